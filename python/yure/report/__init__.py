"""Figures, and the HTML page that shows them. A method's ``figures.py`` yields the panels."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from yure.report import page
from yure.report.style import STYLE, Panel
from yure.storage.writing import free_path, write_file


class Content(NamedTuple):
    """What a report says beside its panels."""

    title: str
    answer: list[str]
    notes: list[str]
    rejected: pd.DataFrame
    settings_toml: str
    settings_name: str = "settings.toml"


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def figure(panels: Iterable[Panel], result: object, name: str | None) -> Figure:
    """Draw the named figure of a result, by default its first."""
    drawers = {panel.name: panel.draw for panel in panels if panel.draw}
    draw = drawers.get(name or next(iter(drawers), ""))
    if draw is None:
        raise ValueError(f"There is no figure '{name}'. The figures are: {', '.join(drawers)}.")
    with _styled():
        return draw(result)


def with_truth(drawing: Figure, x: ArrayLike, y: ArrayLike, style: str) -> bytes:
    """A figure as PNG, with known values drawn over it."""
    with _styled():
        drawing.axes[0].plot(
            x, y, style, color="#e4002b", markersize=11, fillstyle="none", label="Truth", zorder=9
        )
        drawing.axes[0].legend(frameon=True)
        return _png(drawing)


def _png(drawing: Figure) -> bytes:
    png = io.BytesIO()
    drawing.savefig(png, format="png", dpi=130, metadata={"Software": None}, pil_kwargs={"compress_level": 4})
    return png.getvalue()


def write(folder: Path, content: Content, panels: Iterable[Panel], result: object) -> Path:
    """Write ``report.html``, and each figure as PNG and PDF in ``figures/``."""
    sections = []
    for panel in panels:
        if not (panel.html or panel.draw):
            continue
        body = panel.html(result) if panel.html else _saved(panel, result, folder / "figures")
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


def _saved(panel: Panel, result: object, folder: Path) -> str:
    assert panel.draw is not None
    with _styled():
        drawing, pdf = panel.draw(result), io.BytesIO()
        png = _png(drawing)
        drawing.set_layout_engine(None)  # it is laid out by now
        drawing.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
    write_file(free_path(folder / f"{panel.name}.png"), png)
    write_file(free_path(folder / f"{panel.name}.pdf"), pdf.getbuffer())
    return page.image(png, panel.title)
