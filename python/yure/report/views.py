"""Views: what the page draws by its own script, from compact data, when it comes into sight.

A view costs microseconds where a figure costs tenths of a second, so every event or pair can have its own.
Views know no method. A method's ``figures.py`` hands them over in a panel::

    Panel("events", "Events", "Click an event for its records.", views=_table, records=_records)

    def _table(result):
        yield Listing(result.events, links="Event " + result.events["event"])

    def _records(result):
        for event in ...:
            yield Record(f"Event {event}", [Section(...), Plot(...), Map(...), Listing(...)])

A link is the name of a :class:`Record` of any panel. One that names no record is shown as plain text.
Colours are CSS colours, such as those of ``style.py``. Every text is shown as it is, so none is escaped here.
"""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from yure.report.style import BLUE, ORANGE

Texts: TypeAlias = Sequence[str] | pd.Series


class Mark(NamedTuple):
    """A line across a trace or a plot, such as a pick or a corner frequency. One at NaN is not drawn."""

    at: float
    label: str = ""  # written beside the line
    colour: str = ORANGE
    dashed: bool = False


class Span(NamedTuple):
    """A shaded stretch of a trace or an axis, such as a window. One that ends at NaN is not drawn."""

    start: float
    end: float
    label: str = ""  # named once in the key
    colour: str = BLUE


class Wiggle(NamedTuple):
    """A row of a section. It is scaled to its own peak, and kept in 8 bits.

    ``samples`` has the shape (n,), or (n, 2) for the least and the greatest value of each step.
    int8 is taken as it is, with -128 for a gap; in other types a gap is NaN. It may be empty.
    """

    label: str
    samples: ArrayLike
    start: float  # of the first sample, in the units of the section's axis
    step: float
    marks: Sequence[Mark] = ()
    spans: Sequence[Span] = ()
    remark: str = ""  # written under the label, such as "12.4 km"
    left_out: str = ""  # the reason, which greys the trace and is written over it
    colour: str = ""
    link: str = ""


class Section(NamedTuple):
    """Traces one above the other, on one axis. Dragging over it zooms in."""

    title: str
    caption: str  # explains the marks
    rows: Sequence[Wiggle]
    x_label: str = "Time (s)"
    limits: tuple[float, float] | None = None


class Axis(NamedTuple):
    """An axis of a plot. Values of datetime64 make it an axis of dates."""

    label: str
    log: bool = False
    limits: tuple[float, float] | None = None  # by default those of the data
    reverse: bool = False
    marks: Sequence[Mark] = ()
    spans: Sequence[Span] = ()


class Series(NamedTuple):
    """A curve or a set of points. NaN breaks a curve, as does a value that a log axis cannot show."""

    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "thin", "dashed", "points", "circles", "triangles", "stars"] = "line"
    colour: str = BLUE
    key: str = ""  # its entry in the key, which series may share
    name: str = ""  # shown under the pointer, which lights up all series of this name
    low: ArrayLike | None = None  # the ends of error bars in y; around a line they are a band
    high: ArrayLike | None = None
    labels: Texts | None = (
        None  # one a point: written beside it if there is room, and shown under the pointer
    )
    links: Texts | None = None  # one a point


class Image(NamedTuple):
    """Values on an even grid, as (y, x) with both ascending, kept in 8 bits. NaN is blank.

    On a log axis, the grid must be even in the logarithm.
    """

    values: ArrayLike
    x: tuple[float, float]  # the centres of the first and the last column
    y: tuple[float, float]
    label: str = ""  # of the colour bar
    limits: tuple[float, float] | None = None
    colours: str = "magma_r"  # one of matplotlib's colour maps


class Plot(NamedTuple):
    """Curves and points, over an image if there is one. Plots that follow each other stand side by side."""

    title: str
    caption: str
    x: Axis
    y: Axis
    series: Sequence[Series]
    image: Image | None = None
    wide: bool = False  # it takes the page's whole width
    same_scale: bool = False  # a unit is as long on both axes


class Map(NamedTuple):
    """Named places. Each series has longitude as x and latitude as y. For places in km, use a ``Plot``."""

    title: str
    caption: str
    series: Sequence[Series]
    image: Image | None = None  # under the series; such a map takes the page's whole width


class Movie(NamedTuple):
    """A plot with a slider. Its image has the shape (frame, y, x), and its series are in every frame."""

    plot: Plot
    labels: Texts  # one a frame, such as its time
    series: Sequence[Sequence[Series]] = ()  # what each frame adds
    first: int = 0  # the frame that is shown at first


class Listing(NamedTuple):
    """A table of any length, which sorts and filters.

    Headings and units come from the columns' names and the result's declarations. A value shares a cell with
    its ``error``, or its ``low`` and ``high``, and is rounded to them. Empty columns are not shown.
    """

    table: pd.DataFrame
    title: str = ""
    caption: str = ""
    links: Texts | None = None  # one a row
    headings: Mapping[str, str] | None = None  # by column, where the name does not make a good one
    greyed: ArrayLike | None = None  # true for each row that was left out


View = Section | Plot | Map | Movie | Listing


class Record(NamedTuple):
    """What lies behind a value: the views that open when a link to it is followed."""

    name: str  # its heading and what links call it, such as "Event 38443183"; unique in the report
    views: Sequence[View]
    about: str = ""  # a line under the heading


def station_links(table: pd.DataFrame) -> pd.Series:
    """The names of the records of the stations in the column ``station``."""
    return "Station " + table["station"].astype(str)
