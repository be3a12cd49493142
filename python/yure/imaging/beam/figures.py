"""The figures of beamforming."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from yure.imaging.beam import views
from yure.imaging.beam.planes import slowness_vector
from yure.imaging.beam.result import Beams
from yure.report.style import BLUE, GREY, ORANGE, Panel, canvas, log_axes, plain, thinned

_MOST_POINTS = 20_000
_MOST_BARS = 500
_MOST_NAMED = 30
_MOST_WAVEFORMS = 6


def panels(result: Beams) -> Iterator[Panel]:
    caption = (
        "The best plane wave of each window: in colour, with one standard error, if accepted, or else grey."
    )
    yield Panel("beams", "Direction, speed and semblance", caption, _beams)
    if "slowness_map" in result.data:
        caption = (
            "The most coherent window of the strongest arrivals. The cross is the peak, toward the source."
        )
        yield Panel("slowness", "Slowness maps", caption, _maps)
    if "beam" in result.data:
        yield Panel(
            "waveforms", "Beams", "In the band, and in the records' unit. They are in beam.mseed.", _waveforms
        )
    if "vespagram" in result.data:
        caption = f"The beam's rms from a back azimuth of {result.settings.vespagram_deg:g}°."
        yield Panel("vespagram", "Vespagram", caption, _vespagram)
    caption = (
        "The sensors, with faulty ones in orange, and the semblance that one wave with a flat spectrum gives around "
        "its own slowness. The central peak is the resolution, and any other high one is an alias."
    )
    yield Panel("response", "The array and its response", caption, _response)
    if len(result.arrivals):
        caption = "A click on an arrival opens its aligned records. Its values are those of its most coherent window."
        yield Panel("arrivals", "Arrivals", caption, views=views.arrivals, records=views.records)
    if not result.beams["accepted"].all():
        caption = "Why windows were not accepted as a plane wave. beams.csv has each one's reason."
        yield Panel("refused", "Refused windows", caption, views=views.refusals)
    caption = "A sensor that was left out leads to an arrival at which that can be seen."
    yield Panel("sensors", "Sensors", caption, views=views.sensors)


def _times(texts: Any) -> Any:
    return pd.to_datetime(list(texts), format="ISO8601").tz_localize(None)


def _date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
    axes.set(xlabel="Time (UTC)")


def _beams(result: Beams) -> Figure:
    figure, (direction, speed, semblance) = canvas(3, height_in=6, sharex=True)
    others = thinned(result.beams[~result.beams["accepted"]], _MOST_POINTS)
    accepted = result.beams[result.beams["accepted"]]
    bands = [(band, thinned(rows, _MOST_POINTS)) for band, rows in accepted.groupby(["low_hz", "high_hz"])]
    for axes, name, error, label in (
        (direction, "back_azimuth_deg", "back_azimuth_uncertainty_deg", "Back azimuth (°)"),
        (speed, "velocity_km_s", "velocity_uncertainty_km_s", "Velocity (km/s)"),
        (semblance, "semblance", None, "Semblance"),
    ):
        axes.plot(_times(others["time"]), others[name], ".", color=GREY, markersize=2.5, rasterized=True)
        for band, rows in bands:
            bars = rows[error] if error and len(accepted) <= _MOST_BARS else None
            style: dict[str, Any] = {
                "fmt": "o",
                "markersize": 3,
                "linewidth": 0.8,
                "rasterized": bars is None,
            }
            axes.errorbar(
                _times(rows["time"]), rows[name], bars, label="{:.3g}–{:.3g} Hz".format(*band), **style
            )
        axes.set(ylabel=label)
    direction.set(ylim=(0, 360), yticks=range(0, 361, 90))
    shown_km_s = (accepted if len(accepted) else others)["velocity_km_s"]
    slowest_km_s, fastest_km_s = result.settings.velocities_km_s or (shown_km_s.min(), shown_km_s.max())
    speed.set(ylim=(0.8 * slowest_km_s, 1.5 * np.clip(shown_km_s.max(), slowest_km_s, fastest_km_s)))
    log_axes(speed, "y")
    semblance.set(ylim=(0, 1.02))
    _date_axis(semblance)
    if len(bands) > 1:
        figure.legend(*semblance.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


def _slowness_image(axes: Axes, values: Any) -> Any:
    reach_s_km = float(values["east_s_km"][-1] + (values["east_s_km"][1] - values["east_s_km"][0]) / 2)
    extent = (-reach_s_km, reach_s_km, -reach_s_km, reach_s_km)
    return axes.imshow(values, origin="lower", extent=extent, vmin=0, vmax=1, cmap="magma")


def _title(row: Any) -> str:
    time = row.time[5:19].replace("T", " ")
    return f"Arrival {row.name}, {time}\n{row.back_azimuth_deg:.0f}°, {row.velocity_km_s:.3g} km/s"


def _maps(result: Beams) -> Figure:
    maps = result.data["slowness_map"]
    columns = min(len(maps), 3)
    rows = -(-len(maps) // columns)
    figure, grid = canvas(rows, columns, height_in=0.7 + 2.3 * rows, squeeze=False, sharex=True, sharey=True)
    arrivals = result.arrivals.set_index("arrival")
    for axes, values in zip(grid.flat, maps, strict=False):
        row: Any = arrivals.loc[int(values["arrival"])]
        image = _slowness_image(axes, values)
        axes.plot(*slowness_vector(row.back_azimuth_deg, row.slowness_s_km), "+", color=BLUE, markersize=7)
        axes.set(title=_title(row), xlabel=views.EAST, ylabel=views.NORTH)
        axes.label_outer()
    for axes in grid.flat[len(maps) :]:
        axes.set_visible(False)
    figure.colorbar(image, ax=grid, label=views.height_label(result), shrink=0.8)
    return figure


def _waveforms(result: Beams) -> Figure:
    strongest = result.arrivals.nlargest(_MOST_WAVEFORMS, "semblance").set_index("arrival")
    pairs = zip(result.segments["arrival"], result.traces(), strict=True)
    shown = [(number, trace) for number, trace in pairs if not number or number in strongest.index][
        :_MOST_WAVEFORMS
    ]
    figure, grid = canvas(len(shown), height_in=0.9 + 1.05 * len(shown), squeeze=False)
    for axes, (number, trace) in zip(grid.flat, shown, strict=True):
        # The extremes of each bin keep a long beam's outline.
        starts = thinned(np.arange(len(trace.data)), _MOST_POINTS)
        extremes = np.column_stack(
            [np.minimum.reduceat(trace.data, starts), np.maximum.reduceat(trace.data, starts)]
        )
        axes.plot(np.repeat(starts, 2) / trace.rate_hz, extremes.ravel(), linewidth=0.6)
        name = f"Arrival {number}, from {strongest['back_azimuth_deg'][number]:.0f}°" if number else trace.id
        start = np.datetime64(trace.start_ns, "ns").astype("datetime64[ms]")
        axes.set_title(f"{name}; starts at {start}", loc="left", fontsize=8)
        axes.set(ylabel="Amplitude")
    grid[-1, 0].set(xlabel="Time after the start (s)")
    return figure


def _vespagram(result: Beams) -> Figure:
    figure, axes = canvas()
    values = result.data["vespagram"]
    times = _times([result.data.attrs["start"]])[0] + pd.to_timedelta(
        values["vespagram_time_s"].to_numpy(), "s"
    )
    mesh = axes.pcolormesh(
        times, values["vespagram_slowness_s_km"], values, cmap="magma", norm=PowerNorm(0.5), rasterized=True
    )
    figure.colorbar(mesh, ax=axes, label="Beam rms (the records' unit)")
    axes.set(ylabel="Slowness (s/km)")
    _date_axis(axes)
    return figure


def _response(result: Beams) -> Figure:
    figure, (places, response) = canvas(1, 2, height_in=3.3)
    sensors = result.sensors
    is_sound = (sensors["fault"] == "") & (sensors["windows"] > 0)
    places.scatter(sensors["east_km"], sensors["north_km"], c=np.where(is_sound, BLUE, ORANGE), marker="^")
    if len(sensors) <= _MOST_NAMED:
        for name, east_km, north_km in sensors[["sensor", "east_km", "north_km"]].to_numpy():
            label = plain(" ".join(name.split(".")[1:3]))
            places.annotate(label, (east_km, north_km), (3, 3), textcoords="offset points", fontsize=7)
    places.set(xlabel="East (km)", ylabel="North (km)")
    places.margins(0.15)
    places.set_aspect("equal", "datalim")
    # The highest band has the most aliases.
    values = result.data["response"][-1]
    figure.colorbar(_slowness_image(response, values), ax=response, label="Semblance", shrink=0.8)
    band = f"{float(values['low_hz']):.3g}–{result.beams['high_hz'].max():.3g} Hz"
    response.set(xlabel=views.EAST, ylabel=views.NORTH, title=band)
    return figure
