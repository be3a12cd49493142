"""Figures, and the HTML page that shows them. Each command has a module here that yields its panels."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from yure.io.files import write_file
from yure.jobs.result import Result
from yure.jobs.settings import to_toml
from yure.report import page
from yure.report.style import STYLE, Panel


def _module(result: Result[Any]) -> Any:
    return import_module(f"yure.report.{result.command}")


def _panels(result: Result[Any]) -> list[Panel]:
    return list(_module(result).panels(result))


@contextmanager
def _styled() -> Iterator[None]:
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script that the font lacks
        yield


def figure(result: Result[Any], name: str | None) -> Figure:
    """Draw the named figure of a result, by default its first."""
    panels = {panel.name: panel for panel in _panels(result) if panel.draw}
    panel = panels.get(name or next(iter(panels), ""))
    if panel is None or panel.draw is None:
        raise ValueError(f"There is no figure '{name}'. The figures are: {', '.join(panels)}.")
    with _styled():
        return panel.draw(result)


def with_truth(result: Result[Any], name: str, x: ArrayLike, y: ArrayLike, style: str) -> bytes:
    """A figure as PNG, with known values drawn over it."""
    drawing = figure(result, name)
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


def write(result: Result[Any], folder: Path) -> Path:
    """Write ``report.html``, and each figure as PNG and PDF in ``figures/``."""
    sections = []
    for panel in _panels(result):
        body = panel.html(result) if panel.html else _saved(panel, result, folder / "figures")
        sections.append(page.section(panel.title, panel.caption, body))
    if len(result.rejected):
        sections.append(page.section("Left out", "rejected.csv has every row.", page.table(result.rejected)))
    toml = to_toml(result.command, result.inputs, result.settings)
    sections.append(page.section("Settings", "settings.toml runs this job again.", page.code(toml)))
    for name, text in getattr(_module(result), "more_pages", lambda _: ())(result):
        write_file(folder / name, text)
    path = folder / "report.html"
    write_file(path, page.document(f"yure {result.command}", result.answer(), result.notes, sections))
    return path


def _saved(panel: Panel, result: Result[Any], folder: Path) -> str:
    assert panel.draw is not None
    with _styled():
        drawing, pdf = panel.draw(result), io.BytesIO()
        png = _png(drawing)
        drawing.set_layout_engine(None)  # it is laid out by now
        drawing.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
    write_file(folder / f"{panel.name}.png", png)
    write_file(folder / f"{panel.name}.pdf", pdf.getbuffer())
    return page.image(png, panel.title)
