"""Record sections and maps of one event, from the traces that its result kept."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from operator import attrgetter
from types import SimpleNamespace

import numpy as np
import xarray as xr

from yure.earthquakes.shown.outlines import COLUMNS
from yure.model.numbers import significant
from yure.report.style import BLUE, GREEN, GREY, ORANGE, PINK
from yure.report.views import Map, Mark, Section, Series, Span, Wiggle
from yure.signal.eight_bits import MISSING

#: A channel's fields of ``TraceRow`` and ``Frame``, and its ``outline``.
Row = SimpleNamespace

_VERTICAL = "Vertical"
_NORTH = "North, or first horizontal"
_EAST = "East, or second horizontal"
_DIRECTIONS = {"Z": _VERTICAL, "N": _NORTH, "1": _NORTH, "E": _EAST, "2": _EAST}
_MARGIN_S = 0.5
_MARKS = (
    "The nearest station is at the top. Solid lines are picks, and dashed lines are predicted times. "
    "P should stand at the first onset, and S where the horizontals grow. Each trace is as recorded, at its own "
    "scale; HP marks one that was high-passed near 1 Hz for this picture. Grey traces were left out. "
    "Only the components that were measured have windows."
)


def rows_by_event(shown: xr.Dataset) -> dict[str, list[Row]]:
    """Each event's channels, the nearest first."""
    if "outline" not in shown:
        return {}
    columns = {
        str(name): one.values.tolist() for name, one in shown.variables.items() if one.dims == ("trace",)
    }
    columns["outline"] = list(shown.variables["outline"].values)
    rows = [
        SimpleNamespace(**dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)
    ]
    by_event = defaultdict(list)
    for row in sorted(rows, key=attrgetter("distance_km", "sensor")):
        by_event[row.event].append(row)
    return dict(by_event)


def sections(
    rows: list[Row], left_out: Mapping[str, str], windows: Mapping[str, Sequence[Span]]
) -> list[Section]:
    """A section for each direction, on one time axis.

    ``left_out`` has by station the reasons of a later step, and ``windows`` those that the rows do not hold.
    """
    by_direction: dict[str, list[Wiggle]] = {_VERTICAL: [], _NORTH: [], _EAST: []}
    for row in rows:
        direction = _DIRECTIONS.get(row.component, f"Component {row.component}")
        spans = _spans(row, windows.get(row.station, ())) if _is_measured(row) else []
        wiggle = _wiggle(row, row.left_out or left_out.get(row.station, ""), spans)
        by_direction.setdefault(direction, []).append(wiggle)
    limits_s = _limits_s(rows)
    filled = [(direction, wiggles) for direction, wiggles in by_direction.items() if wiggles]
    return [
        Section(direction, "" if number else _MARKS, wiggles, "Time after the origin (s)", limits_s)
        for number, (direction, wiggles) in enumerate(filled)
    ]


def _limits_s(rows: list[Row]) -> tuple[float, float]:
    """The axis ends with the samples, unless a pick lies beyond them."""
    has_samples = np.array([row.outline[:, 0] for row in rows]) != MISSING
    edges_s = np.linspace([row.first_s for row in rows], [row.last_s for row in rows], COLUMNS, axis=1)
    times_s = np.append(edges_s[has_samples], [(row.p_time_s, row.s_time_s) for row in rows])
    return times_s.min() - _MARGIN_S, times_s.max() + _MARGIN_S


def _is_measured(row: Row) -> bool:
    """Any horizontal component may be made of both horizontal channels."""
    return "Z" in row.components if row.component == "Z" else bool(row.components.replace("Z", ""))


def _spans(row: Row, further: Sequence[Span]) -> list[Span]:
    spans = [
        Span(row.noise_start_s, row.noise_end_s, "Noise window", GREY),
        Span(row.signal_start_s, row.signal_end_s, "Signal window", BLUE),
        *further,
    ]
    return [span for span in spans if math.isfinite(span.start)]


def _wiggle(row: Row, left_out: str, spans: Sequence[Span]) -> Wiggle:
    step_s = (row.last_s - row.first_s) / COLUMNS
    marks = [
        Mark(row.p_time_s, "P", ORANGE, dashed=row.p_from != "picked"),
        Mark(row.s_time_s, "S", GREEN, dashed=row.s_from != "picked"),
        Mark(row.guided_time_s, "Sg", GREEN),
        Mark(row.next_time_s if row.next_time_s < row.last_s else math.nan, "other event", PINK, dashed=True),
    ]
    return Wiggle(
        label=row.station,
        samples=row.outline,
        start=row.first_s + step_s / 2,
        step=step_s,
        marks=[mark for mark in marks if math.isfinite(mark.at)],
        spans=spans,
        remark=f"{row.channel}, {significant(row.distance_km)} km{', HP' if row.is_filtered else ''}",
        left_out=left_out,
        link=f"Station {row.station}",
    )


def station_map(rows: list[Row], left_out: Mapping[str, str]) -> Map:
    places = {row.station: (row.longitude, row.latitude) for row in rows}
    used = set(places) - set(left_out)
    series = [Series([rows[0].event_longitude], [rows[0].event_latitude], "stars", ORANGE, "Epicentre")]
    for stations, colour, key in ((used, BLUE, "Used"), (set(left_out), GREY, "Left out")):
        if names := sorted(stations):
            longitudes, latitudes = zip(*(places[name] for name in names), strict=True)
            links = [f"Station {name}" for name in names]
            series.append(Series(longitudes, latitudes, "triangles", colour, key, labels=names, links=links))
    return Map("Stations", "The star is the epicentre, and the triangles are its stations.", series)
