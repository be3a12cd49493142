"""From a panel to its figure, and from a figure to the bytes of its files."""

import io
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import matplotlib as mpl
from fontTools import subset
from matplotlib.backends import backend_pdf  # noqa: F401 - once, before processes are forked
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from yure.report.style import STYLE, Panel

_PNG_DPI = 130
#: A font's rules for kerning, ligatures, accents and formulas.
_LAYOUT_TABLES = ("GDEF", "GPOS", "GSUB", "MATH", "kern")
_replacing = threading.Lock()


class Picture(NamedTuple):
    """A figure that is drawn."""

    png: bytes
    pdf: bytes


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


def picture(drawing: Figure) -> Picture:
    pdf = io.BytesIO()
    with _styled():
        png = _png(drawing)
        with _fonts_without_layout():
            drawing.savefig(pdf, format="pdf", dpi=200, metadata={"CreationDate": None})
    return Picture(png, pdf.getvalue())


def with_truth(drawing: Figure, x: ArrayLike, y: ArrayLike, style: str) -> bytes:
    """A figure as PNG, with known values drawn over it."""
    with _styled():
        drawing.axes[0].plot(
            x, y, style, color="#e4002b", markersize=11, fillstyle="none", label="Truth", zorder=9
        )
        drawing.axes[0].legend(frameon=True)
        return _png(drawing)


def _png(drawing: Figure) -> bytes:
    _fix_layout(drawing)
    png = io.BytesIO()
    drawing.savefig(
        png, format="png", dpi=_PNG_DPI, metadata={"Software": None}, pil_kwargs={"compress_level": 4}
    )
    return png.getvalue()


def _fix_layout(drawing: Figure) -> None:
    """Place the axes for good. Matplotlib would draw the whole figure once more for that, at every saving."""
    drawing.set_dpi(_PNG_DPI)
    FigureCanvasAgg(drawing)  # it remembers the sizes of the texts from here to the PNG
    if engine := drawing.get_layout_engine():
        for axes in drawing.axes:
            axes.apply_aspect()
        engine.execute(drawing)
    drawing.set_layout_engine(None)


@contextmanager
def _fonts_without_layout() -> Iterator[None]:
    """A PDF places each glyph itself, and needs no font's rules for that. Trimming them took half of its time.

    Matplotlib has no setting for this, so the function with which it opens a font to embed is replaced meanwhile.
    """
    with _replacing:
        usual = subset.load_font
        subset.load_font = partial(_without_layout, usual)
        try:
            yield
        finally:
            subset.load_font = usual


def _without_layout(load_font: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    font = load_font(*arguments, **options)
    for table in _LAYOUT_TABLES:
        if table in font:
            del font[table]
    return font
