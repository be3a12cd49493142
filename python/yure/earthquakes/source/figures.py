"""The figures of source parameters."""

from collections.abc import Iterator
from urllib.parse import urlencode

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from yure.earthquakes import plausibility
from yure.earthquakes.source import views
from yure.earthquakes.source.result import Sources
from yure.geometry.earth import east_north_km
from yure.report import page
from yure.report.sketch import log_plot
from yure.report.style import BLUE, GREY, ORANGE, Panel, canvas, log_axes

_IN_REPORT, _PER_PAGE = 60, 240
_KEY = "Blue is the signal, orange a marked record, black the fit and grey the noise, over the band that was fitted."


def panels(result: Sources) -> Iterator[Panel]:
    sized = result.events.dropna(subset="stress_drop_mpa")
    if len(sized):
        bars = (
            "A dot per event, with its 68 % intervals. Dashed lines are constant stress drops, which go as k⁻³, "
            f"with k = {result.data.attrs['k']:.4g}."
        )
        yield Panel("scaling", "Moment, size and stress drop", bars, _scaling)
        if "latitude" in sized and sized["latitude"].notna().any():
            yield Panel("map", "Stress drop on the map", "Larger dots are larger earthquakes.", _map)
    if "magnitude" in result.events and result.events[["mw", "magnitude"]].notna().all(axis=1).any():
        caption = (
            "The solid line is equality. Between the dashed lines, the scales of magnitude can explain a "
            "difference; events beyond them are orange."
        )
        yield Panel("magnitudes", "Mw and the catalogue's magnitude", caption, _magnitudes)
    caption = (
        "An event leads to its traces, spectra and fits. Grey events have no Mw. events.csv has every column."
    )
    yield Panel("events", "Events", caption, views=views.event_table, records=views.pages)
    caption = (
        "Medians over each station's records. A station far from zero has a strong site or a wrong gain."
    )
    yield Panel("stations", "Stations", caption, views=views.station_table)
    yield Panel(
        "fits",
        "Spectra and their fits",
        f"The largest events come first. {_KEY} The pointer names a station, and a plot leads to its event.",
        html=_first_fits,
    )


def more_pages(result: Sources) -> Iterator[tuple[str, str]]:
    for first in range(_IN_REPORT, len(result.events), _PER_PAGE):
        body = _fits(result, slice(first, first + _PER_PAGE), "../report.html")
        yield _page_name(first), page.document("yure source", [_KEY], [], [body])


def _page_name(first: int) -> str:
    return f"figures/fits_from_{first + 1}.html"


def _first_fits(result: Sources) -> str:
    links = [
        page.link(_page_name(first), f"from number {first + 1:,}")
        for first in range(_IN_REPORT, len(result.events), _PER_PAGE)
    ]
    return _fits(result, slice(_IN_REPORT)) + (
        f"<p>The other events: {' · '.join(links)}</p>" if links else ""
    )


def _fits(result: Sources, ranks: slice, report: str = "") -> str:
    """Each sketch leads to its event in ``report``, which is empty within the report itself."""
    starts = np.searchsorted(result.data["record"].values, np.arange(len(result.records) + 1))
    f, amplitude, noise, model = (
        result.data[name].values for name in ("frequency_hz", "amplitude", "noise", "model")
    )
    rows, stations, flags = (
        result.records.groupby("event").indices,
        result.records["station"].to_numpy(),
        result.records["flag"].to_numpy(),
    )
    plots = []
    for event in result.events.sort_values("mw", ascending=False)[ranks].itertuples():
        lines = []
        for row in rows[event.event]:
            own = slice(starts[row], starts[row + 1], 1 + (starts[row + 1] - starts[row]) // 100)
            lines.append(
                (f[own], np.where(noise[own] > 1e-3 * amplitude[own].min(), noise[own], 0), "noise", "")
            )
            lines.append(
                (
                    f[own],
                    amplitude[own],
                    "marked" if flags[row] else "signal",
                    f"{stations[row]} {flags[row]}",
                )
            )
            lines.append((f[own], model[own], "fit", ""))
        title = f"{event.event[:24]}: Mw {event.mw:.2f}, {event.corner_hz:.3g} Hz".replace(
            ", nan Hz", ""
        ).replace(": Mw nan", "")
        sketch = log_plot(title, "Frequency (Hz)", "Displacement (m·s)", lines)
        address = urlencode({"record": f"Event {event.event}"}, errors="backslashreplace")
        plots.append(f'<a href="{report}#{address}">{sketch}</a>')
    return f'<div class="sketches">{"".join(plots)}</div>'


def _dots(axes: Axes, x: pd.Series, events: pd.DataFrame, name: str, unit: str, factor: float = 1) -> None:
    low, value, high = (factor * events[f"{name}{part}_{unit}"] for part in ("_low", "", "_high"))
    if len(events) <= 500:
        axes.vlines(x, low, high, color=GREY, linewidth=0.6)
    axes.plot(x, value, "o", markersize=3.5 if len(events) <= 500 else 1.5, rasterized=len(events) > 500)


def _scaling(result: Sources) -> Figure:
    figure, grid = canvas(2, 2, height_in=5.4)
    whole = grid[0, 0]
    whole.set_subplotspec(whole.get_gridspec()[:, 0])
    grid[1, 0].remove()
    events = result.events.dropna(subset="stress_drop_mpa")
    _dots(whole, events["corner_hz"], events, "moment", "nm")
    whole.hlines(
        events["moment_nm"][:500],
        events["corner_low_hz"][:500],
        events["corner_high_hz"][:500],
        color=GREY,
        linewidth=0.6,
    )
    corners_hz = np.array([events["corner_hz"].min() / 2.5, events["corner_hz"].max() * 2.5])
    moments_nm = events["moment_nm"].min() / 4, events["moment_nm"].max() * 4
    speed_m_s = result.data.attrs["k"] * 1000 * result.settings.vs_km_s
    for stress_mpa in 10.0 ** np.arange(-4, 4):
        whole.plot(
            corners_hz,
            stress_mpa * 1e6 / 0.44 * (speed_m_s / corners_hz) ** 3,
            color=GREY,
            linewidth=0.6,
            linestyle="--",
        )
        # The label stands near where the line enters: at the top, or at the left.
        scale = stress_mpa * 1e6 / 0.44 * speed_m_s**3
        at_hz = max((scale / (moments_nm[1] / 1.2)) ** (1 / 3), 1.1 * corners_hz[0])
        whole.annotate(
            f"{stress_mpa:g} MPa",
            (at_hz, scale / at_hz**3),
            fontsize=7,
            rotation=-60,
            va="top",
            annotation_clip=True,
        )
    whole.set(xlim=corners_hz, ylim=moments_nm, xlabel="Corner frequency (Hz)", ylabel="Moment (N·m)")
    log_axes(whole)
    for axes, label, what in zip(
        grid[:, 1],
        ("Fault length (m)", "Stress drop (MPa)"),
        (("radius", "m", 2), ("stress_drop", "mpa", 1)),
        strict=True,
    ):
        _dots(axes, events["mw"], events, *what)
        axes.set(xlabel="Moment magnitude", ylabel=label)
        log_axes(axes, "y")
    return figure


def _magnitudes(result: Sources) -> Figure:
    figure, axes = canvas(height_in=3.6)
    events = result.events.dropna(subset=["mw", "magnitude"])
    span = np.linspace(events["magnitude"].min() - 0.5, events["magnitude"].max() + 0.5)
    axes.plot(span, span, color=GREY, linewidth=0.6)
    for limit in plausibility.expected_mw(span):
        axes.plot(span, limit, color=GREY, linewidth=0.6, linestyle="--")
    is_far = plausibility.is_far_from_catalogue(events)
    is_crowded = len(events) > 500
    for shown, colour in ((events[~is_far], BLUE), (events[is_far], ORANGE)):
        errors = None if is_crowded else shown["mw_error"]
        axes.errorbar(
            shown["magnitude"],
            shown["mw"],
            errors,
            fmt="o",
            color=colour,
            markersize=3.5,
            rasterized=is_crowded,
        )
    axes.set(xlabel="Magnitude in the catalogue", ylabel="Moment magnitude")
    return figure


def _map(result: Sources) -> Figure:
    figure, axes = canvas(height_in=4.8)
    events = result.events.dropna(subset=["stress_drop_mpa", "latitude"]).sort_values("mw", ascending=False)
    centre = events.iloc[0]
    east_km, north_km = east_north_km(
        centre["latitude"], centre["longitude"], events["latitude"], events["longitude"]
    )
    sizes = (8 + 30 * (events["mw"] - events["mw"].min())) * min(1, 20 / np.sqrt(len(events)))
    low, high = events["stress_drop_mpa"].quantile([0.02, 0.98])
    dots = axes.scatter(
        east_km,
        north_km,
        sizes,
        events["stress_drop_mpa"],
        norm=LogNorm(low / 1.2, high * 1.2),
        rasterized=len(events) > 500,
    )
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(
        xlabel=f"East of {centre['longitude']:.3f}° (km)", ylabel=f"North of {centre['latitude']:.3f}° (km)"
    )
    log_axes(figure.colorbar(dots, label="Stress drop (MPa)").ax, "y")
    return figure
