"""Figures, and the HTML page that shows them. A method's ``figures.py`` yields the panels."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from yure.report import page, records
from yure.report.pictures import Picture
from yure.report.style import Panel
from yure.report.views import Listing
from yure.storage.writing import free_path, write_file

# More inputs that were left out are also counted by their reasons.
_MOST_UNCOUNTED = 10


class Content(NamedTuple):
    """What a report says beside its panels."""

    title: str
    answer: list[str]
    notes: list[str]
    rejected: pd.DataFrame
    settings_toml: str
    settings_name: str
    files: Mapping[str, str]  # what each holds, by its name
    units: Mapping[str, str]  # of the columns whose names do not carry them


def write(
    folder: Path, content: Content, panels: Iterable[Panel], result: object, pictures: Iterator[Picture]
) -> Path:
    """Write ``report.html``, and each figure as PNG and PDF in ``figures/``.

    ``pictures`` has one for each panel that draws. Other processes may still be at work on them.
    """
    panels = list(panels)
    # The records come first, so that they are packed while the figures are being drawn.
    behind = (record for panel in panels if panel.records for record in panel.records(result))
    records_html = records.store(folder, behind, content.units)
    sections = []
    for panel in panels:
        body = _saved(panel, next(pictures), folder) if panel.draw else ""
        if panel.html:
            body += panel.html(result)
        if panel.views:
            body += page.views(panel.views(result), content.units)
        if body:
            sections.append(page.section(panel.title, panel.caption, body))
    sections += _last_sections(content)
    path = folder / "report.html"
    write_file(path, page.document(content.title, content.answer, content.notes, sections, records_html))
    return path


def _saved(panel: Panel, picture: Picture, folder: Path) -> str:
    paths = {}
    for kind, content in (("png", picture.png), ("pdf", picture.pdf)):
        path = free_path(folder / "figures" / f"{panel.name}.{kind}")
        write_file(path, content)
        paths[kind.upper()] = path.relative_to(folder).as_posix()
    return page.image(picture.png, panel.title) + page.downloads(paths)


def _last_sections(content: Content) -> Iterator[str]:
    if len(content.rejected):
        yield page.section("Left out", "Every input that was not used, with the reason.", _left_out(content))
    yield page.section(
        "Files", "They lie beside this page, and hold every digit.", page.file_list(content.files)
    )
    again = f"{content.settings_name} runs this job again."
    yield page.section("Settings", again, page.code(content.settings_toml))


def _left_out(content: Content) -> str:
    counts = content.rejected["reason"].value_counts().rename("inputs").reset_index()
    events, inputs = content.rejected["event"], content.rejected["input"]
    rows = Listing(content.rejected, links=("Event " + events).where(events != "", "Station " + inputs))
    tables = [Listing(counts), rows] if len(content.rejected) > _MOST_UNCOUNTED else [rows]
    return page.views(tables, content.units)
