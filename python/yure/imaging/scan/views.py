"""What the report's page draws of a scan: its events and stations, and behind each event its records and picks."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from yure.arrays import Floats
from yure.geometry.earth import distance_km
from yure.imaging.scan import excerpts
from yure.imaging.scan.result import Scan
from yure.jobs.result import counted
from yure.model.numbers import significant
from yure.report.style import BLUE, GREEN, GREY, ORANGE
from yure.report.views import Axis, Listing, Map, Mark, Plot, Record, Section, Series, Span, View, Wiggle

PHASE_COLOURS = {"P": ORANGE, "S": GREEN}
_EVENT_COLUMNS = [
    *("event", "latitude", "longitude", "depth_km", "depth_error_km", "east_error_km", "north_error_km"),
    *("coalescence", "picks", "rms_s", "reason"),
]
_PICK_COLUMNS = [
    "station",
    "phase",
    "distance_km",
    "picked_s",
    "residual_s",
    "residual_error_s",
    "snr",
    "reason",
]
_HEADINGS = {"picked_s": "Pick after the origin", "rms_s": "RMS residual"}
_NO_RECORD = "no record at this arrival"
_MARKS = (
    "The nearest stations are at the top, each with its vertical for P and its louder horizontal for S, filtered "
    "and at its own scale. Solid lines are picks, and dashed lines are the times that this location predicts. "
    "A record without a pick still counts in the stack."
)


def events(result: Scan) -> Iterator[Listing]:
    kept = result.data.sizes.get("event", 0)
    caption = (
        f"Only the records of the strongest {kept} events are kept." if kept < len(result.events) else ""
    )
    table = result.events[_EVENT_COLUMNS]
    yield Listing(table, caption=caption, links="Event " + table["event"], headings=_HEADINGS)


def stations(result: Scan) -> Iterator[View]:
    table = result.stations.assign(reason=_why_unused(result))
    is_used = table["reason"] == ""
    found = result.events
    series = [
        *_station_series(table, {"Used": (is_used, BLUE), "Left out": (~is_used, GREY)}),
        Series(
            found["longitude"], found["latitude"], "points", ORANGE, "Event", links="Event " + found["event"]
        ),
    ]
    yield Map("", "A click on an event opens its records.", series)
    headings = {"live_share": "Share of the time", "residual_s": "Median residual"}
    yield Listing(table, headings=headings, greyed=~is_used)


def _why_unused(result: Scan) -> list[str]:
    """For each row of the stations, the reasons that it was never live, or nothing."""
    inputs = result.rejected["input"].str.lstrip(".")
    reasons = []
    for station, live_share in zip(result.stations["station"], result.stations["live_share"], strict=True):
        if live_share > 0:
            reasons.append("")
        else:
            own = result.rejected["reason"][inputs.str.startswith((f"{station}.", f"{station} "))]
            reasons.append("; ".join(own.unique()) or "no usable record")
    return reasons


def _station_series(rows: pd.DataFrame, kinds: dict[str, tuple[pd.Series, str]]) -> Iterator[Series]:
    """A station has a row per phase, and is drawn once, as the first of the ``kinds`` that any row is of."""
    places = list(
        zip(rows["longitude"].tolist(), rows["latitude"].tolist(), rows["station"].tolist(), strict=True)
    )
    drawn: set[tuple[float, float, str]] = set()
    for key, (is_kind, colour) in kinds.items():
        if own := sorted(set(compress(places, is_kind.tolist())) - drawn):
            drawn.update(own)
            longitudes, latitudes, names = zip(*own, strict=True)
            yield Series(longitudes, latitudes, "triangles", colour, key, labels=names)


class Evidence:
    """What lies behind the events whose records were kept. ``rank`` counts them from the strongest."""

    def __init__(self, result: Scan) -> None:
        self._arrays = {name: array.values for name, array in result.data.variables.items()}
        self._events = result.events.set_index("event", drop=False)
        self._stations = result.stations.assign(reason=_why_unused(result))
        self._picks = _timed_picks(result)

    def event(self, rank: int) -> Any:
        return self._events.loc[self._arrays["event"][rank]]

    def times_s(self, rank: int) -> Floats:
        """Of the records' points, from the origin."""
        start_s, end_s = (self._arrays[name][rank] for name in ("record_start_s", "record_end_s"))
        return np.linspace(start_s, end_s, self._arrays["records"].shape[2])

    def arrivals(self, rank: int) -> pd.DataFrame:
        """A row per station and phase, with its pick. Those with a ``record`` come first, and have its number."""
        event = self.event(rank)
        shown = self._arrays["record_row"][rank]
        shown = shown[shown >= 0]
        table = self._stations[["station", "phase", "latitude", "longitude", "reason"]]
        table = table.assign(
            distance_km=distance_km(event.latitude, event.longitude, table["latitude"], table["longitude"]),
            record=pd.Series(range(len(shown)), shown),
            predicted_s=pd.Series(self._arrays["travel_time_s"][rank, : len(shown)], shown),
        )
        if len(shown) < excerpts.MOST_ROWS:  # there was room for every record
            table.loc[table["record"].isna() & (table["reason"] == ""), "reason"] = _NO_RECORD
        picks = self._picks[self._picks["event"] == event.event]
        table = table.merge(picks, "left", on=["station", "phase"])
        return table.sort_values(["record", "distance_km"], ignore_index=True)

    def samples(self, rank: int) -> Any:
        """As int8, shaped (records, points)."""
        return self._arrays["records"][rank]


def _timed_picks(result: Scan) -> pd.DataFrame:
    """The picks of the events that have records, with stations named as in the table of stations."""
    picks = result.picks[result.picks["event"].isin(result.data["event"].values)]
    origins = picks["event"].map(result.events.set_index("event")["time"])
    picked, origin = (pd.to_datetime(times, format="ISO8601", utc=True) for times in (picks["time"], origins))
    return picks.assign(
        station=(picks["network"] + "." + picks["station"]).str.lstrip("."),
        picked_s=(picked - origin).dt.total_seconds(),
    ).drop(columns=["network", "time"])


def records(result: Scan) -> Iterator[Record]:
    if "records" not in result.data:
        return
    evidence = Evidence(result)
    for rank in range(result.data.sizes["event"]):
        event, arrivals = evidence.event(rank), evidence.arrivals(rank)
        is_unused = arrivals["reason"] != ""
        is_unpicked = arrivals["picked_s"].isna() & ~is_unused
        reasons = arrivals["reason"].mask(is_unpicked, "no pick")
        listed = arrivals.assign(reason=reasons, residual_error_s=arrivals["error_s"])[_PICK_COLUMNS]
        views: list[View] = [
            _section(arrivals, evidence.samples(rank), evidence.times_s(rank)),
            _event_map(event, arrivals),
            _residuals(arrivals),
            Listing(listed, "Picks", headings=_HEADINGS, greyed=is_unused),
        ]
        yield Record(f"Event {event.event}", views, _about(event))


def _about(event: Any) -> str:
    doubt = f" It has no errors: {event.reason}." if event.reason else ""
    return (
        f"{event.time}, at {event.latitude:.4f}°, {event.longitude:.4f}°, {event.depth_km:.2f} km deep. "
        f"Its coalescence is {event.coalescence:.2f} over a threshold of {event.threshold:.2f}, "
        f"and it has {counted(event.picks, 'pick')}.{doubt}"
    )


def _section(arrivals: pd.DataFrame, samples: Any, times_s: Floats) -> Section:
    shown: list[Any] = list(arrivals[arrivals["record"].notna()].itertuples())
    wiggles = []
    for row, own in zip(shown, samples, strict=False):
        colour = PHASE_COLOURS[row.phase]
        wiggles.append(
            Wiggle(
                f"{row.station} {row.phase}",
                own,
                times_s[0],
                times_s[1] - times_s[0],
                marks=[
                    Mark(row.predicted_s, "", "black", dashed=True),
                    Mark(row.picked_s, row.phase, colour),
                ],
                spans=[Span(row.picked_s - row.error_s, row.picked_s + row.error_s, "Pick's error", BLUE)],
                remark=f"{significant(row.distance_km)} km{', no pick' if np.isnan(row.picked_s) else ''}",
            )
        )
    return Section("Records", _MARKS, wiggles, "Time after the origin (s)")


def _event_map(event: Any, arrivals: pd.DataFrame) -> Map:
    kinds = {
        "Picked": (arrivals["picked_s"].notna(), BLUE),
        "No pick": (arrivals["reason"] == "", "black"),
        "Left out": (arrivals["reason"] != "", GREY),
    }
    epicentre = Series([event.longitude], [event.latitude], "stars", ORANGE, "Epicentre")
    return Map("Stations", "", [*_station_series(arrivals, kinds), epicentre])


def _residuals(arrivals: pd.DataFrame) -> Plot:
    distances_km, late_s, errors_s, names, phases = (
        arrivals[name].to_numpy() for name in ("distance_km", "residual_s", "error_s", "station", "phase")
    )
    series = []
    for phase, colour in PHASE_COLOURS.items():
        if (own := (phases == phase) & np.isfinite(late_s)).any():
            points = Series(distances_km[own], late_s[own], "points", colour, phase, labels=list(names[own]))
            series.append(points._replace(low=(late_s - errors_s)[own], high=(late_s + errors_s)[own]))
    late = Axis("Pick later than predicted (s)", marks=[Mark(0, colour=GREY, dashed=True)])
    caption = "Bars are the picks' errors. A trend with distance points to a wrong speed."
    return Plot("Residuals", caption, Axis("Distance from the epicentre (km)"), late, series)
