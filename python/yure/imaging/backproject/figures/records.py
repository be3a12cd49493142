"""Figures of what was imaged: the aligned records, their onsets, and the stations."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from yure.arrays import Floats
from yure.imaging.backproject.figures import symbols
from yure.imaging.backproject.result import BackProjection
from yure.report.maps import Box, draw_map, name_places
from yure.report.style import BLUE, ORANGE, canvas, name_rows, thinned

_MOST_TRACES = 70
_MOST_NAMES = 25
# The margin of the stations' map, as a share of their distance.
_MARGIN = 0.1
# The zoom, in the band's longest periods: enough for the noise before, and for the onset that is aligned.
ONSET_PERIODS = (-2, 5)


def _nearest_first(result: BackProjection) -> xr.DataArray:
    return result.data["records"][np.argsort(result.stations["distance_km"].to_numpy())]


def time_label(result: BackProjection) -> str:
    return f"After the predicted {result.settings.phase} from the hypocentre (s)"


def records(result: BackProjection) -> Figure:
    section = thinned(_nearest_first(result), _MOST_TRACES)
    figure, axes = canvas(height_in=min(3 + len(section) / 14, 7))
    times_s = section["after_arrival_s"].values
    lines = [np.column_stack([times_s, row + 0.9 * samples]) for row, samples in enumerate(section.values)]
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.4))
    axes.axvline(0, color=ORANGE, linewidth=0.8)
    name_rows(axes, list(section["station"].values))
    axes.set(xlim=times_s[[0, -1]], ylim=(-1, len(section)), title=f"Component {section.attrs['component']}")
    axes.set(xlabel=time_label(result))
    return figure


def onsets(result: BackProjection) -> Figure:
    section = _nearest_first(result)
    limits_s = np.array(ONSET_PERIODS) / result.settings.band_hz[0]
    zoom = section.sel(after_arrival_s=slice(*limits_s))
    times_s = zoom["after_arrival_s"].values
    samples = zoom.values / np.maximum(np.abs(zoom.values).max(axis=1, keepdims=True), 1e-37)

    figure, (top, bottom) = canvas(2, 1, height_in=5.5, sharex=True, height_ratios=[1, 3])
    _draw_overlaid(top, times_s, samples)
    top.set(ylabel="Amplitude / peak", title=f"Component {section.attrs['component']}")
    rows = np.arange(len(samples))
    shown = bottom.pcolormesh(times_s, rows, samples, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True)
    figure.colorbar(shown, ax=bottom, label="Amplitude / peak", aspect=30)
    name_rows(bottom, list(zoom["station"].values), most=25)
    bottom.set(xlabel=time_label(result), xlim=times_s[[0, -1]])
    for axes in (top, bottom):
        axes.axvline(0, color="black", linewidth=0.6, linestyle="--")
    return figure


def _draw_overlaid(axes: Axes, times_s: Floats, samples: Floats) -> None:
    lines = [np.column_stack([times_s, row]) for row in thinned(samples, _MOST_TRACES)]
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.3, alpha=0.3))
    axes.plot(times_s, samples.mean(axis=0), color=ORANGE, label=f"Mean of {len(samples)}")
    axes.set_ylim(-1.05, 1.05)
    axes.legend(loc="upper left", fontsize=8)


def stations(result: BackProjection) -> Figure:
    figure, (left, right) = canvas(1, 2, height_in=4.4, width_ratios=[2, 3])
    table = result.stations
    azimuth = np.radians(table["azimuth_deg"])
    _draw_stations(
        left, table, table["distance_km"] * np.sin(azimuth), table["distance_km"] * np.cos(azimuth)
    )
    symbols.draw_hypocentre(left, 0, 0)
    left.set_aspect("equal", "datalim")
    left.set(xlabel="East of the epicentre (km)", ylabel="North of the epicentre (km)")

    box = Box.around(table["latitude"], table["longitude"], margin_km=_MARGIN * table["distance_km"].median())
    draw_map(right, box)
    x = box.x(table["longitude"])
    marks = _draw_stations(right, table, x, table["latitude"])
    about = result.data.attrs
    symbols.draw_hypocentre(right, float(box.x(about["hypocenter_longitude"])), about["hypocenter_latitude"])
    if len(table) <= _MOST_NAMES:
        name_places(right, box, table["station"], table["latitude"], table["longitude"])
    if table["shift_s"].any():
        label = "Arrival later than predicted (s)"
        figure.colorbar(marks, ax=right, location="bottom", label=label, shrink=0.8)
    return figure


def _draw_stations(axes: Axes, table: pd.DataFrame, x: ArrayLike, y: ArrayLike) -> PathCollection:
    limit_s = table["shift_s"].abs().max()
    colours: dict[str, Any] = {"c": BLUE}
    if limit_s > 0:
        colours = {"c": table["shift_s"], "cmap": "RdBu_r", "vmin": -limit_s, "vmax": limit_s}
    areas = 30 * table["weight"]
    return axes.scatter(x, y, areas, marker="^", edgecolors="black", linewidths=0.4, zorder=3, **colours)
