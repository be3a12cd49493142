"""The pages of each event, station and frequency of a separation.

A record's residual says how far it alone would move a term, so a term times exp(residual) is that record's estimate.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yure.arrays import Floats, Integers
from yure.earthquakes.separate.result import Separation
from yure.earthquakes.shown.evidence import (
    DISTANCE,
    FREQUENCY,
    Evidence,
    event_links,
    named_curves,
)
from yure.report.style import BLUE, GREY, ORANGE, thinned
from yure.report.views import Axis, Listing, Plot, Record, Series, View, station_links

_OF_EVENTS = [
    *(
        "event",
        "mw",
        "mw_error",
        "corner_hz",
        "corner_low_hz",
        "corner_high_hz",
    ),
    *("radius_m", "radius_low_m", "radius_high_m"),
    *("stress_drop_mpa", "stress_drop_low_mpa", "stress_drop_high_mpa", "t_star_s", "flag"),
]
_AMPLIFICATION = Axis("Amplification", log=True)
_AT_1_KM = Axis("Displacement at 1 km (m·s)", log=True)
_RESIDUAL = {"residual": "Mean ln observed / model"}
# More curves or dots than these only hide each other.
_MOST_CURVES = 40
_MOST_DOTS = 1000
# A band of e² to each side fills the plot already.
_WIDEST_LOG_ERROR = 2


def event_table(result: Separation) -> Iterator[Listing]:
    table = result.sources[["event"]].drop_duplicates().merge(result.events[_OF_EVENTS], "left")
    yield Evidence(result).listed(table.fillna({"flag": ""}), has_value=table["mw"].notna())


def q_table(result: Separation) -> Iterator[Listing]:
    yield Listing(result.q, links=list(map(_frequency_name, result.q["frequency_hz"])))


def site_table(result: Separation) -> Iterator[Listing]:
    by_station = result.sites.groupby("station")
    table = by_station.agg(
        amplification=("amplification", "median"), records=("records", "max")
    ).reset_index()
    yield Listing(table, links=station_links(table), headings={"amplification": "Median amplification"})


def pages(result: Separation) -> Iterator[Record]:
    records = _records(result)
    yield from _event_pages(result, records)
    yield from _station_pages(result, records)
    yield from _frequency_pages(result, records)


def _records(result: Separation) -> pd.DataFrame:
    """In the order of ``data``."""
    data = result.data
    names = {name: data[name].values[data[f"record_{name}"].values] for name in ("event", "station")}
    residual = pd.DataFrame(data["residual"].values).mean().round(2).to_numpy()
    return pd.DataFrame({**names, "distance_km": data["record_distance_km"].values, "residual": residual})


def _event_pages(result: Separation, records: pd.DataFrame) -> Iterator[Record]:
    evidence = Evidence(result)
    numbers_of = records.groupby("event").indices
    rows_of = result.sources.groupby("event").indices
    estimates = _Estimates(result, records["station"])
    for event in evidence.events(result.sources["event"].drop_duplicates()):
        views: list[View] = []
        numbers = numbers_of.get(event, np.zeros(0, int))
        own = records.iloc[numbers]
        if event in rows_of:
            source = result.sources.iloc[rows_of[event]]
            series = [
                *named_curves(estimates.of(source, "amplitude", numbers), GREY, "One station"),
                _term(source, "amplitude", "log_error", "Source and its error"),
            ]
            if "source_fit" in result.shown:
                fit = result.shown["source_fit"].values[rows_of[event]]
                series.append(Series(source["frequency_hz"].to_numpy(), fit, "dashed", ORANGE, "Fit"))
            caption = "Each station's spectrum is divided by its site and path."
            views.append(Plot("Source spectrum", caption, FREQUENCY, _AT_1_KM, series))
            if len(own):
                views.append(Listing(own.drop(columns="event"), "Records", "", station_links(own), _RESIDUAL))
        yield evidence.page(event, "", views, used=own["station"])


def _station_pages(result: Separation, records: pd.DataFrame) -> Iterator[Record]:
    numbers_of = records.groupby("station").indices
    estimates = _Estimates(result, records["event"])
    rock = result.data["amplification"].sel(station=result.data.attrs["rock_site"]).to_pandas()
    rock.name = result.data.attrs["rock_site"]
    for station, site in result.sites.groupby("station"):
        numbers = numbers_of[station]
        curves = estimates.of(site, "amplification", numbers)
        series = [Series(x, y, "thin", GREY, "One event", event) for event, x, y in curves]
        series.append(_term(site, "amplification", "log_error", "Site and its error"))
        caption = f"The spectra of up to {_MOST_CURVES} events, each divided by its source and path."
        own = records.iloc[numbers]
        views: list[View] = [
            Plot("Site", caption, FREQUENCY, _AMPLIFICATION, series),
            _against_rock(site, rock),
            Listing(own.drop(columns="station"), "Records", "", event_links(own), _RESIDUAL),
        ]
        yield Record(f"Station {station}", views)


def _against_rock(site: pd.DataFrame, rock: pd.Series) -> Plot:
    """``rock`` is the rock site's term by frequency, under that site's name."""
    frequency_hz = site["frequency_hz"].to_numpy()
    ratio = site["ratio_to_rock"].to_numpy() * rock[frequency_hz].to_numpy()
    series = [
        Series(frequency_hz, ratio, "thin", ORANGE, "From the ratio to rock"),
        _term(site, "amplification", "log_scatter", "Site and its scatter"),
    ]
    caption = (
        f"Orange is the spectral ratio to {rock.name} times that site's term. "
        "The band is the scatter from event to event."
    )
    return Plot("Site and ratio to rock", caption, FREQUENCY, _AMPLIFICATION, series)


def _frequency_pages(result: Separation, records: pd.DataFrame) -> Iterator[Record]:
    data = result.data
    nodes_km = data["distance_km"].values
    labels = records["event"] + " at " + records["station"]
    caption = (
        f"Up to {_MOST_DOTS:,} records, each divided by its source, its site and the spreading. "
        "The slope is −π f / (Q v), with v the wave's speed. A dot leads to its event."
    )
    rows = zip(data["frequency_hz"].values, data["decay"].values, data["residual"].values, strict=True)
    for frequency_hz, decay, residuals in rows:
        numbers = thinned(np.flatnonzero(np.isfinite(residuals)), _MOST_DOTS)
        own = records.iloc[numbers]
        along_km = np.sort(own["distance_km"])
        observed = np.interp(own["distance_km"], nodes_km, decay) + residuals[numbers]
        series = [
            Series(
                own["distance_km"],
                observed,
                "points",
                GREY,
                "Record",
                labels=labels.iloc[numbers],
                links=event_links(own),
            ),
            Series(along_km, np.interp(along_km, nodes_km, decay), colour=BLUE, key="Fitted path"),
        ]
        plot = Plot("Decay with distance", caption, DISTANCE, Axis("ln amplitude"), series, wide=True)
        yield Record(_frequency_name(frequency_hz), [plot])


def _frequency_name(frequency_hz: float) -> str:
    return f"Path at {frequency_hz:.4g} Hz"


def _term(rows: pd.DataFrame, value: str, log_spread: str, key: str) -> Series:
    values = rows[value].to_numpy()
    factor = np.exp(np.minimum(rows[log_spread].to_numpy(), _WIDEST_LOG_ERROR))
    return Series(rows["frequency_hz"].to_numpy(), values, key=key, low=values / factor, high=values * factor)


class _Estimates:
    """The term that single records give, as curves with the given names of the records."""

    def __init__(self, result: Separation, names: pd.Series) -> None:
        self._frequency_hz = result.data["frequency_hz"].values
        self._residuals = result.data["residual"].values
        self._names = names.tolist()

    def of(self, term: pd.DataFrame, value: str, numbers: Integers) -> list[tuple[str, Floats, Floats]]:
        on_grid = np.interp(self._frequency_hz, term["frequency_hz"], term[value])
        curves = []
        for number in thinned(numbers, _MOST_CURVES):
            estimate = on_grid * np.exp(self._residuals[:, number])
            if len(known := np.flatnonzero(np.isfinite(estimate))):
                band = slice(known[0], known[-1] + 1)
                curves.append((self._names[number], self._frequency_hz[band], estimate[band]))
        return curves
