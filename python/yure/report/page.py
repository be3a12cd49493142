"""One self-contained HTML page. Every text is escaped here, and nothing is fetched from the network."""

import base64
import re
from collections.abc import Iterable, Mapping
from functools import cache
from html import escape
from importlib.resources import files
from urllib.parse import quote

import yure
from yure.report.encoding import to_json
from yure.report.packing import packed
from yure.report.views import View

#: The page's script. Each file uses only those before it while it loads.
_SCRIPTS = (
    *("elements.js", "numbers.js", "axes.js", "marks.js", "images.js", "records.js"),
    *("section.js", "plot.js", "movie.js", "columns.js", "listing.js", "main.js"),
)
_FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]{1,30}")


@cache
def _asset(name: str) -> str:
    return (files("yure.report") / "assets" / name).read_text(encoding="utf-8")


def document(
    title: str, answer: Iterable[str], notes: Iterable[str], sections: Iterable[str], records_html: str = ""
) -> str:
    """The whole page. Its last line is how yure knows a page as its own."""
    warnings = "".join(f'<div class="note">{paragraphs([note])}</div>' for note in notes)
    return f"""<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">
<title>{escape(title)}</title>
<style>{_asset("page.css")}</style></head>
<body><nav aria-label="Contents"></nav>
<main><div id="overview"><h1 id="summary">{escape(title)}</h1>
<div class="answer">{paragraphs(answer)}</div>{warnings}
<noscript><p class="note">Tables and records need JavaScript. The CSV files hold the same values.</p></noscript>
{"".join(sections)}</div>
<div id="record" hidden></div></main><div id="tip" hidden></div>
{records_html}
<script>"use strict";
{"".join(map(_asset, _SCRIPTS))}</script>
<footer>yure {yure.__version__}</footer></body></html>
"""


def section(title: str, caption: str, body_html: str) -> str:
    return f'<section><h2>{escape(title)}</h2><p class="caption">{escape(caption)}</p>{body_html}</section>\n'


def paragraphs(lines: Iterable[str]) -> str:
    """A browser would break a flag such as --band-hz at any of its hyphens."""
    marked = (_FLAG.sub(r'<span class="flag">\g<0></span>', escape(line)) for line in lines)
    return "".join(f"<p>{line}</p>" for line in marked)


def image(png: bytes, description: str) -> str:
    return f'<img alt="{escape(description)}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def link(path: str, text: str) -> str:
    """To a file, by its path from the page."""
    return f'<a href="{quote(path, errors="surrogateescape")}">{escape(text)}</a>'


def downloads(paths: Mapping[str, str]) -> str:
    """A line of links, from their texts and paths."""
    return f'<p class="downloads">{" · ".join(link(path, text) for text, path in paths.items())}</p>'


def file_list(about: Mapping[str, str]) -> str:
    """Links to files, each with what it holds."""
    entries = "".join(f"<dt>{link(path, path)}</dt><dd>{escape(text)}</dd>" for path, text in about.items())
    return f'<dl class="files">{entries}</dl>'


def code(text: str) -> str:
    return f"<pre>{escape(text)}</pre>"


def template(kind: str, json: str) -> str:
    """Data for the script, which the browser neither shows nor runs."""
    return f'<template class="{kind}">{escape(json, quote=False)}</template>\n'


def views(shown: Iterable[View], declared_units: Mapping[str, str]) -> str:
    return template("views", to_json(packed(shown, declared_units)))
