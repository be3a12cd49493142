"""The pages of each event and station of measured spectra."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from yure.arrays import Floats
from yure.earthquakes.residuals import residuals_s
from yure.earthquakes.shown.evidence import FREQUENCY, Evidence, event_links, named_curves
from yure.earthquakes.spectra.result import Spectra
from yure.report.style import BLUE, GREY
from yure.report.views import Axis, Listing, Plot, Record, Series, View, station_links

_DISPLACEMENT = Axis("Displacement (m·s)", log=True)
_COLUMNS = ["distance_km", "p_time_s", "p_from", "s_time_s", "s_from", "window_s", "noise_window_s"]
_RESIDUAL_DECIMALS = 2


def event_table(result: Spectra) -> Iterator[Listing]:
    records = result.records
    is_predicted = records[f"{result.settings.phase.lower()}_from"] != "picked"
    counts = is_predicted.groupby(records["event"]).agg(records="size", without_pick="sum")
    counts = counts.reindex(result.events["event"], fill_value=0).reset_index()
    table = result.events.merge(counts, on="event")
    yield Evidence(result).listed(table, has_value=table["records"] > 0)


def record_table(result: Spectra) -> Iterator[Listing]:
    table = result.records[["event", "station", *_COLUMNS]]
    table = table.assign(residual_s=residuals_s(table, result.settings.phase).round(_RESIDUAL_DECIMALS))
    yield Listing(table, links=event_links(table))


def pages(result: Spectra) -> Iterator[Record]:
    evidence = Evidence(result)
    records = result.records.sort_values("distance_km", kind="stable")
    rows_of = records.groupby("event").indices
    points_of = result.spectra.groupby(["event", "station"]).indices
    points = result.spectra[["frequency_hz", "amplitude", "noise"]].to_numpy()
    origins = {row.event: _origin(row) for row in result.events.itertuples()}
    for event in evidence.events(result.events["event"]):
        views: list[View] = []
        spectra: dict[str, Floats] = {}
        if event in rows_of:
            own = records.iloc[rows_of[event]]
            spectra = {station: points[points_of[event, station]].T for station in own["station"]}
            views += [_all_spectra(spectra), _stations(own)]
            if evidence.is_detailed(event, len(records)):
                views += map(_one_spectrum, spectra, spectra.values())
        yield evidence.page(event, origins.get(event, ""), views, used=spectra)
    for station, own in result.records.groupby("station"):
        yield Record(f"Station {station}", [Listing(own[["event", *_COLUMNS]], links=event_links(own))])


def _origin(event: Any) -> str:
    size = f", magnitude {event.magnitude:g}" if np.isfinite(event.magnitude) else ""
    return f"{event.time}, {event.depth_km:.1f} km deep{size}."


def _stations(records: pd.DataFrame) -> Listing:
    table = records[["station", "back_azimuth_deg", *_COLUMNS]]
    return Listing(table, "Records", "Times count from the origin.", station_links(records))


def _all_spectra(spectra: dict[str, Floats]) -> Plot:
    noise = [Series(f, level, "thin", GREY, "Noise", station) for station, (f, _, level) in spectra.items()]
    signal = named_curves([(station, f, level) for station, (f, level, _) in spectra.items()], BLUE, "Signal")
    caption = "The pointer lights up a station's signal and noise."
    return Plot("Spectra", caption, FREQUENCY, _DISPLACEMENT, [*noise, *signal])


def _one_spectrum(station: str, points: Floats) -> Plot:
    frequency_hz, amplitude, noise = points
    series = [Series(frequency_hz, amplitude, colour=BLUE, key="Signal")]
    if np.isfinite(noise).any():
        series.append(Series(frequency_hz, noise, colour=GREY, key="Noise"))
    return Plot(station, "", FREQUENCY, _DISPLACEMENT, series)
