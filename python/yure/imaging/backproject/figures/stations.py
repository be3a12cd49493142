"""The page's table and map of stations, and behind each station and array its records."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from yure.imaging.backproject.figures.records import ONSET_PERIODS, time_label
from yure.imaging.backproject.onsets import LEAD_SHARE
from yure.imaging.backproject.result import BackProjection
from yure.report.style import BLUE, GREEN, GREY, ORANGE, thinned
from yure.report.views import (
    Axis,
    Listing,
    Map,
    Mark,
    Plot,
    Record,
    Section,
    Series,
    Span,
    View,
    Wiggle,
    station_links,
)
from yure.signal.eight_bits import in_8_bits

# Of a larger network, the stations that correlate worst get a page of their own, and an array's page has a sample.
_MOST_PAGES = 300
_MOST_ROWS = 600
# A station is shown between so many neighbours in azimuth on each side, among which a skipped cycle stands out.
_NEIGHBOURS = 2
_PLACE = ["station", "latitude", "longitude", "distance_km", "azimuth_deg"]


def all_stations(result: BackProjection) -> pd.DataFrame:
    """Those in use, and after them those that were left out with a record. The index is the row of that record."""
    used = result.stations.assign(reason="")
    if "unused_records" not in result.shown:
        return used
    unused = pd.DataFrame({name: result.shown[f"unused_{name}"].values for name in _PLACE})
    reasons = {
        row.input: f"{row.reason} ({row.detail})".removesuffix(" ()") for row in result.rejected.itertuples()
    }
    return pd.concat([used, unused.assign(reason=unused["station"].map(reasons))], ignore_index=True)


def overview(result: BackProjection) -> Iterator[View]:
    table = all_stations(result).sort_values("reason", ascending=False, kind="stable")
    yield _arrays(result.stations)
    yield _map(result, table)
    if result.stations["shift_s"].any():
        yield _shifts(result.stations)
    telling = [name for name in table if name in (*_PLACE, "reason") or table[name].nunique() > 1]
    listed = table[telling].drop(columns=["latitude", "longitude", "travel_time_s"], errors="ignore")
    counts = {name: "Int64" for name in listed if name.startswith(("polarity", "array", "aftershock"))}
    headings = {name: f"Polarity of {name[-1].upper()}" for name in listed if name.startswith("polarity")}
    yield Listing(
        listed.astype(counts), links=station_links(table), headings=headings, greyed=table["reason"] != ""
    )


def _arrays(used: pd.DataFrame) -> Listing:
    table = used.groupby("array", as_index=False).agg(
        stations=("station", "size"),
        median_correlation=("correlation", "median"),
        scatter_of_shifts_s=("shift_s", lambda shifts_s: shifts_s.std(ddof=0)),
    )
    names = [f"Array {number}" for number in table["array"]]
    caption = "An array leads to all its records, and a station to its own between those of its neighbours."
    return Listing(table.assign(array=names), caption=caption, links=names)


def _map(result: BackProjection, table: pd.DataFrame) -> Map:
    about = result.data.attrs
    series = [
        Series([about["hypocenter_longitude"]], [about["hypocenter_latitude"]], "stars", ORANGE, "Epicentre")
    ]
    is_used = table["reason"] == ""
    for own, colour, key in ((table[is_used], BLUE, "Used"), (table[~is_used], GREY, "Left out")):
        places = Series(own["longitude"], own["latitude"], "triangles", colour, key, labels=own["station"])
        series += [places._replace(links=station_links(own))] if len(own) else []
    return Map("Map", "A click on a station opens its record.", series)


def _shifts(used: pd.DataFrame) -> Plot:
    points = Series(
        used["azimuth_deg"], used["shift_s"], "points", labels=used["station"], links=station_links(used)
    )
    caption = "A station that is a period away from its neighbours may have skipped a cycle."
    return Plot("Shifts", caption, Axis("Azimuth (°)"), Axis("Arrival later than predicted (s)"), [points])


def by_azimuth(table: pd.DataFrame) -> pd.DataFrame:
    """Clockwise from behind the stations' mean direction, so that an array to the north stays in one piece."""
    behind_deg = np.angle(-np.exp(1j * np.radians(table["azimuth_deg"].to_numpy())).mean(), deg=True)
    return table.iloc[np.argsort((table["azimuth_deg"].to_numpy() - behind_deg) % 360, kind="stable")]


def records(result: BackProjection) -> Iterator[Record]:
    table = by_azimuth(all_stations(result))
    whole = _wiggles(result, table)
    onsets = [_onset(result, wiggle) for wiggle in whole]
    label, component = time_label(result), result.data["records"].attrs["component"]
    marks = _marks(result, table)
    for number in result.stations["array"].unique():
        rows = thinned(np.flatnonzero(table["array"].isna() | (table["array"] == number)), _MOST_ROWS)
        sections = [
            Section("Onsets", "", [onsets[row] for row in rows], label),
            Section("Whole records", "", [whole[row] for row in rows], label),
        ]
        yield Record(f"Array {number}", sections, f"{marks} The component is {component}.")
    stations: list[Any] = list(table.itertuples())
    for row in np.argsort(table["correlation"].fillna(-1).to_numpy(), kind="stable")[:_MOST_PAGES]:
        near = range(max(row - _NEIGHBOURS, 0), min(row + _NEIGHBOURS + 1, len(table)))
        between = [onsets[other]._replace(colour=BLUE if other == row else "") for other in near]
        sections = [
            Section("Its onset, between those of its neighbours", marks, between, label),
            Section("Its whole record", "", [whole[row]], label),
        ]
        yield Record(f"Station {stations[row].station}", sections, _about(stations[row]))


def _marks(result: BackProjection, table: pd.DataFrame) -> str:
    """Explains those marks that this result has."""
    parts = "envelopes" if result.settings.envelope else "crests"
    lines = [
        f"Records are filtered and scaled, in order of azimuth, and their {parts} should line up.",
        "The orange line is the arrival that the image uses.",
    ]
    if table["shift_s"].any():
        lines.append("The dashed line is the model's, so the two differ by the station's shift.")
    if table["reason"].any():
        lines.append("A grey record was left out, and correlation has neither shifted nor flipped it.")
    return " ".join(lines)


def _about(station: Any) -> str:
    place = f"{station.distance_km:,.0f} km from the epicentre, toward {station.azimuth_deg:.0f}°."
    if station.reason:
        return f"{place} It was left out: {station.reason}."
    alike = "" if np.isnan(station.correlation) else f" Its correlation is {station.correlation:.2f}."
    return f"{place} Its shift is {station.shift_s:+z.2f} s, and its weight {station.weight:.2f}.{alike}"


def _wiggles(result: BackProjection, table: pd.DataFrame) -> list[Wiggle]:
    section = result.data["records"]
    samples = list(section.values)
    if "unused_records" in result.shown:
        samples += list(result.shown["unused_records"].values)
    start_s, next_s = section["after_arrival_s"].values[:2]
    spans = _compared_window(result)
    polarity = f"polarity_{section.attrs['component'].lower()}"
    wiggles = []
    for row, station in zip(table.index, table.to_dict("records"), strict=True):
        remark = f"{station['azimuth_deg']:.0f}°"
        marks = [Mark(0)]
        if abs(station["shift_s"]) > 0:
            remark += f", {station['shift_s']:+z.2f} s"
            marks.append(Mark(-station["shift_s"], colour="black", dashed=True))
        remark += ", flipped" if station[polarity] < 0 else ""
        name = station["station"]
        wiggle = Wiggle(
            name, samples[row], start_s, next_s - start_s, marks, spans, remark, station["reason"]
        )
        wiggles.append(wiggle._replace(link=f"Station {name}"))
    return wiggles


def _compared_window(result: BackProjection) -> list[Span]:
    if result.stations["correlation"].isna().all():
        return []
    onset_s = result.settings.onset_s
    return [Span(-LEAD_SHARE * onset_s, (1 - LEAD_SHARE) * onset_s, "The window that was correlated", GREEN)]


def _onset(result: BackProjection, whole: Wiggle) -> Wiggle:
    """The part about the arrival, with the whole window that was correlated, at its own scale."""
    first_s, last_s = np.array(ONSET_PERIODS) / result.settings.band_hz[0]
    first_s = min([first_s, *(span.start for span in whole.spans)])
    last_s = max([last_s, *(span.end - first_s / 2 for span in whole.spans)])
    first, last = (max(round((time_s - whole.start) / whole.step), 0) for time_s in (first_s, last_s))
    samples = np.asarray(whole.samples, float)[first : last + 1]
    return whole._replace(samples=in_8_bits(samples), start=whole.start + first * whole.step)
