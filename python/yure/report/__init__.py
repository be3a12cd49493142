"""Figures, and the HTML page that shows them. A method's ``figures.py`` yields the panels."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from yure.report import page
from yure.report.pictures import Picture
from yure.report.style import Panel
from yure.storage.writing import free_path, write_file


class Content(NamedTuple):
    """What a report says beside its panels."""

    title: str
    answer: list[str]
    notes: list[str]
    rejected: pd.DataFrame
    settings_toml: str
    settings_name: str = "settings.toml"


def write(
    folder: Path, content: Content, panels: Iterable[Panel], result: object, pictures: Iterator[Picture]
) -> Path:
    """Write ``report.html``, and each figure as PNG and PDF in ``figures/``.

    ``pictures`` has one for each panel that draws. Other processes may still be at work on them.
    """
    sections = []
    for panel in panels:
        if not (panel.html or panel.draw):
            continue
        body = panel.html(result) if panel.html else _saved(panel, next(pictures), folder / "figures")
        sections.append(page.section(panel.title, panel.caption, body))
    if len(content.rejected):
        sections.append(page.section("Left out", "rejected.csv has every row.", page.table(content.rejected)))
    sections.append(
        page.section(
            "Settings", f"{content.settings_name} runs this job again.", page.code(content.settings_toml)
        )
    )
    path = folder / "report.html"
    write_file(path, page.document(content.title, content.answer, content.notes, sections))
    return path


def _saved(panel: Panel, picture: Picture, folder: Path) -> str:
    write_file(free_path(folder / f"{panel.name}.png"), picture.png)
    write_file(free_path(folder / f"{panel.name}.pdf"), picture.pdf)
    return page.image(picture.png, panel.title)
