"""From a panel to its figure, and from a figure to the bytes of its files."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import matplotlib as mpl
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from yure.report.style import STYLE, Panel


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
        drawing.set_layout_engine(None)  # it is laid out by now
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
    png = io.BytesIO()
    drawing.savefig(png, format="png", dpi=130, metadata={"Software": None}, pil_kwargs={"compress_level": 4})
    return png.getvalue()
