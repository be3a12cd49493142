"""The pages of each event, station and band of the coda method."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Integers
from yure.earthquakes.coda.result import Coda
from yure.earthquakes.shown.evidence import FREQUENCY, Evidence, event_links, named_curves
from yure.report.style import BLUE, GREY, ORANGE, SKY, thinned
from yure.report.views import Axis, Listing, Mark, Plot, Record, Series, Span, View, station_links

_OF_FITS = [
    "frequency_hz",
    "lapse_start_s",
    "lapse_end_s",
    "q",
    "q_error",
    "correlation",
    "shortened_by",
    "reason",
]
_OF_BANDS = [
    "frequency_hz",
    "q",
    "q_error",
    "records",
    "lapse_start_s",
    "lapse_end_s",
    "joint_q",
    "joint_q_error",
]
_LAPSE = Axis("Lapse time (s)")
# More dots only hide each other.
_MOST_DOTS = 1000


def band_table(result: Coda) -> Iterator[Listing]:
    yield Listing(result.q, links=list(map(_band_name, result.q["frequency_hz"])))


def event_table(result: Coda) -> Iterator[Listing]:
    by_event = result.fits.groupby("event")
    table = by_event.agg(
        stations=("station", "nunique"), fits=("station", "size"), accepted=("accepted", "sum")
    )
    table = table.reset_index()
    yield Evidence(result).listed(table, has_value=table["accepted"] > 0)


def station_table(result: Coda) -> Iterator[Listing]:
    sites = result.sites[["station", "frequency_hz", "site_factor"]]
    table = result.stations[["station", *_OF_BANDS]].merge(sites, "left")
    yield Listing(table, links=station_links(table))


def pages(result: Coda) -> Iterator[Record]:
    yield from _event_pages(result)
    for station, fits in result.fits.groupby("station"):
        yield _station_page(str(station), fits, result)
    fits_of = result.fits.groupby("frequency_hz").indices
    for frequency_hz, q in zip(result.q["frequency_hz"], result.q["q"], strict=True):
        yield _band_page(frequency_hz, q, result.fits.iloc[fits_of[frequency_hz]])


def _event_pages(result: Coda) -> Iterator[Record]:
    evidence = Evidence(result)
    rows_of = result.fits.groupby("event").indices
    windows_of = _windows_by_event(result.shown)
    for event in evidence.events(result.fits["event"].drop_duplicates()):
        fits = result.fits.iloc[rows_of.get(event, [])]
        views: list[View] = []
        spans: dict[str, list[Span]] = {}
        if event in windows_of:
            views += _envelopes(
                result.shown.isel(window=windows_of[event]), result.fits["has_response"].all()
            )
            spans = _spans(fits)
        if len(fits):
            table = fits[["station", "distance_km", *_OF_FITS]]
            views.append(Listing(table, "Fits", links=station_links(fits), greyed=fits["reason"] != ""))
        used = fits["station"][fits["log_level"].notna()]  # in the mean of one band at least
        yield evidence.page(event, "", views, used=used, windows=spans)


def _windows_by_event(shown: xr.Dataset) -> dict[str, Integers]:
    if "window_event" not in shown:
        return {}
    events = pd.Series(shown["window_event"].values)
    return {str(event): np.asarray(numbers) for event, numbers in events.groupby(events).indices.items()}


def _spans(fits: pd.DataFrame) -> dict[str, list[Span]]:
    """Each band's window. They overlap, so the shade is darkest where all bands were fitted."""
    spans: dict[str, list[Span]] = {}
    for station, start_s, end_s in fits[["station", "lapse_start_s", "lapse_end_s"]].to_numpy():
        spans.setdefault(station, []).append(Span(start_s, end_s, "Coda windows, one a band", SKY))
    return spans


def _envelopes(windows: xr.Dataset, has_response: bool) -> Iterator[Plot]:
    stations, bands_hz, lapse_s, rms, fit = (
        windows[f"window_{name}"].values for name in ("station", "frequency_hz", "lapse_s", "rms", "fit")
    )
    amplitude = Axis("Rms velocity (m/s)" if has_response else "Rms (m/s, or counts)", log=True)
    for band_hz in np.unique(bands_hz):
        rows = np.flatnonzero(bands_hz == band_hz)
        envelopes = [(stations[row], lapse_s[row], rms[row]) for row in rows]
        series = [
            *named_curves(envelopes, BLUE, "Envelope, less the noise", named_at=0),
            *(Series(lapse_s[row], fit[row], "thin", ORANGE, "Its own fit", stations[row]) for row in rows),
        ]
        yield Plot(f"Envelopes at {band_hz:g} Hz", "", _LAPSE, amplitude, series)


def _station_page(station: str, fits: pd.DataFrame, result: Coda) -> Record:
    own = result.stations[result.stations["station"] == station]
    dots = thinned(fits[fits["accepted"]], _MOST_DOTS)
    series = [
        Series(dots["frequency_hz"], dots["q"], "points", GREY, "One event", links=event_links(dots)),
        Series(result.q["frequency_hz"], result.q["q"], "dashed", ORANGE, "All stations"),
        Series(
            own["frequency_hz"],
            own["q"],
            key=station,
            low=own["q"] - own["q_error"],
            high=own["q"] + own["q_error"],
        ),
    ]
    plot = Plot("Coda Q", "The band is one standard error.", FREQUENCY, Axis("Q", log=True), series)
    table = Listing(fits[["event", *_OF_FITS]], "Fits", links=event_links(fits), greyed=fits["reason"] != "")
    return Record(f"Station {station}", [plot, table])


def _band_page(frequency_hz: float, q: float, fits: pd.DataFrame) -> Record:
    """It shows 1/Q = b / (π f), which is what is averaged, and which a coda that does not decay has too."""
    dots = thinned(fits[fits["log_level"].notna()], _MOST_DOTS)
    middles_s = (dots["lapse_start_s"] + dots["lapse_end_s"]) / 2
    inverse_q = dots["decay_per_s"] / (np.pi * frequency_hz)
    labels = dots["event"] + " at " + dots["station"]
    series = [Series(middles_s, 1000 * inverse_q, "points", labels=labels, links=event_links(dots))]
    axis = Axis("1000 / Q", marks=[Mark(1000 / q, f"Q = {q:.0f}")])
    caption = f"Up to {_MOST_DOTS:,} of the records in the mean, which is the line. A dot leads to its event."
    plot = Plot("Each record's decay", caption, Axis("Middle of the window (s)"), axis, series, wide=True)
    return Record(_band_name(frequency_hz), [plot])


def _band_name(frequency_hz: float) -> str:
    return f"Coda at {frequency_hz:g} Hz"
