"""The pages of each event and station of source fits."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from yure.arrays import Floats
from yure.earthquakes.shown.evidence import (
    DISTANCE,
    FREQUENCY,
    Evidence,
    event_links,
    named_curves,
)
from yure.earthquakes.source.result import Sources
from yure.model.numbers import with_error
from yure.report.style import BLUE, GREEN, GREY, ORANGE, thinned
from yure.report.views import Axis, Listing, Mark, Plot, Record, Series, View, station_links

_BLACK = "#000000"
_DISPLACEMENT = Axis("Displacement (m·s)", log=True)
_MW = ["mw", "mw_error"]
_CORNER = ["corner_hz", "corner_low_hz", "corner_high_hz"]
_RADIUS = ["radius_m", "radius_low_m", "radius_high_m"]
_STRESS_DROP = ["stress_drop_mpa", "stress_drop_low_mpa", "stress_drop_high_mpa"]
_OF_EVENTS = ["event", *_MW, *_CORNER, *_RADIUS, *_STRESS_DROP, "stations", "note"]
_OF_RECORDS = [
    "distance_km",
    *_MW,
    *_CORNER,
    "t_star_s",
    "t_star_error_s",
    "flag",
    "moment_used",
    "corner_used",
]
# A spectrum that was not smoothed has more points than a plot can show.
_MOST_POINTS = 200


class _Fitted(NamedTuple):
    """One record's points. The noise is NaN where it is not known."""

    frequency_hz: Floats
    amplitude: Floats
    noise: Floats
    model: Floats


def event_table(result: Sources) -> Iterator[Listing]:
    yield Evidence(result).listed(result.events[_OF_EVENTS], has_value=result.events["mw"].notna())


def station_table(result: Sources) -> Iterator[Listing]:
    by_station = _with_excess(result).groupby("station")
    table = by_station.agg(records=("event", "size"), mw_excess=("mw_excess", "median"))
    table = table.assign(t_star_s=by_station["t_star_s"].median()).round({"mw_excess": 2}).reset_index()
    yield Listing(table, links=station_links(table), headings={"mw_excess": "Mw less the event's"})


def pages(result: Sources) -> Iterator[Record]:
    yield from _event_pages(result)
    for station, own in _with_excess(result).groupby("station"):
        yield _station_page(str(station), own)


def _with_excess(result: Sources) -> pd.DataFrame:
    event_mw = result.records["event"].map(result.events.set_index("event")["mw"])
    return result.records.assign(mw_excess=result.records["mw"] - event_mw)


def _event_pages(result: Sources) -> Iterator[Record]:
    evidence = Evidence(result)
    fitted = _fitted(result)
    records = result.records[["station", *_OF_RECORDS]]
    rows = list(records.itertuples())
    links = station_links(records).to_numpy()
    numbers_of = result.records.groupby("event").indices
    events = {event.event: event for event in result.events.itertuples()}
    for name in evidence.events(result.events["event"]):
        if name not in events:
            yield evidence.page(name, "No record of this event could be fitted.", [], used=[])
            continue
        numbers = sorted(numbers_of[name], key=lambda number: rows[number].distance_km)
        views: list[View] = [
            _all_fits([(rows[number], fitted[number]) for number in numbers]),
            Listing(records.iloc[numbers], "Records", links=links[numbers].tolist()),
        ]
        if evidence.is_detailed(name, len(records)):
            views += [_one_fit(rows[number], fitted[number]) for number in numbers]
        yield evidence.page(name, _in_words(events[name]), views, used=[rows[n].station for n in numbers])


def _fitted(result: Sources) -> list[_Fitted]:
    points = np.array([result.data[name].values for name in _Fitted._fields])
    points[points <= 0] = np.nan
    starts = np.searchsorted(result.data["record"].values, np.arange(1, len(result.records)))
    return [_Fitted(*thinned(own, _MOST_POINTS).T) for own in np.split(points.T, starts)]


def _in_words(event: Any) -> str:
    parts = [_values(event), event.note]
    return " ".join(f"{part[0].upper()}{part[1:]}." for part in parts if part)


def _values(row: Any) -> str:
    """Of an event or a record, as far as it has them."""
    texts = {
        f"Mw {with_error(row.mw, row.mw_error)}": row.mw,
        f"corner {row.corner_hz:.3g} Hz": row.corner_hz,
    }
    return ", ".join(text for text, value in texts.items() if math.isfinite(value))


def _all_fits(records: list[tuple[Any, _Fitted]]) -> Plot:
    series = [Series(one.frequency_hz, one.model, "thin", _BLACK, "Fit", row.station) for row, one in records]
    for is_marked, colour, key in ((False, BLUE, "Signal"), (True, ORANGE, "Marked record")):
        curves = [(row.station, *one[:2]) for row, one in records if bool(row.flag) == is_marked]
        series += named_curves(curves, colour, key)
    caption = "Over the band that was fitted. The pointer lights up a station's spectrum and fit."
    return Plot("Spectra and their fits", caption, FREQUENCY, _DISPLACEMENT, series)


def _one_fit(row: Any, fitted: _Fitted) -> Plot:
    series = [
        Series(fitted.frequency_hz, fitted.amplitude, colour=ORANGE if row.flag else BLUE, key="Signal"),
        Series(fitted.frequency_hz, fitted.model, "thin", _BLACK, "Fit"),
    ]
    if np.isfinite(fitted.noise).any():
        series.append(Series(fitted.frequency_hz, fitted.noise, "thin", GREY, "Noise"))
    frequency = FREQUENCY._replace(marks=[Mark(row.corner_hz, "corner", GREEN, dashed=True)])
    caption = "; ".join(filter(None, [_values(row), row.flag]))
    return Plot(row.station, caption, frequency, _DISPLACEMENT, series)


def _station_page(station: str, records: pd.DataFrame) -> Record:
    links = event_links(records)
    dots = Series(
        records["distance_km"], records["mw_excess"], "points", labels=records["event"], links=links
    )
    excess = Axis("Mw less the event's", marks=[Mark(0, colour=GREY)])
    caption = "A dot per event. An offset is the site or a wrong gain, and a trend is a wrong path."
    plot = Plot("Magnitudes at this station", caption, DISTANCE, excess, [dots])
    return Record(
        f"Station {station}", [plot, Listing(records[["event", *_OF_RECORDS]], "Records", links=links)]
    )
