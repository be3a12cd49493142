"""What all figures share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

if TYPE_CHECKING:
    from yure.report.views import Record, View

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, PINK, SKY, GREY = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#9aa3ad"

STYLE: Any = {
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PINK, SKY, "#e69f00", "#000000"]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 9.5,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # journals want real fonts
}


@dataclass(frozen=True)
class Panel:
    """A section of a report: a figure that ``draw`` makes from the result, HTML, or views.

    Any panel may also bring ``records``, which the links of views lead to. ``views.py`` has an example.
    """

    name: str
    title: str
    caption: str
    draw: Callable[[Any], Figure] | None = None
    html: Callable[[Any], str] | None = None
    views: Callable[[Any], Iterable["View"]] | None = None
    records: Callable[[Any], Iterable["Record"]] | None = None


def canvas(rows: int = 1, columns: int = 1, *, height_in: float = 4.2, **options: Any) -> tuple[Figure, Any]:
    """A figure as wide as a journal's page."""
    figure = Figure(figsize=(7.2, height_in), layout="constrained")
    return figure, figure.subplots(rows, columns, **options)


def thinned(rows: Any, most: int) -> Any:
    """At most so many rows, evenly spread."""
    return rows[:: max(-(-len(rows) // most), 1)]


def plain(text: object) -> str:
    """A user's text, which matplotlib must not take for a formula or a hidden label."""
    return str(text).replace("$", r"\$").replace("_", "\u200b_", str(text).startswith("_"))


def log_axes(axes: Axes, which: str = "xy") -> None:
    """Logarithmic axes with plain numbers. Call it after plotting: the ticks depend on the range."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = axes.xaxis if name == "x" else axes.yaxis
        low, high = sorted(axis.get_view_interval())
        steps = (1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else (1, 1.5, 2, 3, 4, 5, 6, 8)
        # Within a factor of 2, those steps may give a single tick, from which no value can be read.
        axis.set_major_locator(
            LogLocator(subs=steps) if high > 2 * low else MaxNLocator(4, steps=[1, 2, 5, 10])
        )
        axis.set_major_formatter(FuncFormatter(lambda value, _: tick_label(value)))
        axis.set_minor_locator(NullLocator())


def tick_label(value: float) -> str:
    if 1e-3 <= value < 1e5:
        return f"{value:g}"
    digits, exponent = f"{value:.1e}".split("e")
    power = "10" + str(int(exponent)).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return power if float(digits) == 1 else f"{float(digits):g}×{power}"


def say_why_empty(axes: Axes, reason: str) -> None:
    """Axes with nothing in them could be read as values of zero."""
    axes.text(0.5, 0.5, reason, transform=axes.transAxes, ha="center", va="center")


def name_rows(axes: Axes, names: list[str], most: int = 40) -> None:
    """Label the rows 0, 1, … with names, as many as fit."""
    rows = range(0, len(names), -(-len(names) // most))
    axes.set_yticks(rows, [plain(names[row]) for row in rows], fontsize=7)
