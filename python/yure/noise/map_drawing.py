"""Values by cell as pictures: a map at one period, or a line of stations against period."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.ticker import MaxNLocator

from yure.arrays import Floats
from yure.report.maps import KM_PER_DEG, Box, draw_map, near
from yure.report.style import log_axes, plain

EMPTY = "#e3e6ea"
#: A lone period is drawn over this factor either way.
_LONE_PERIOD_REACH = 1.1
_MOST_NAMED = 60
_MOST_NAMED_ON_LINE = 45
#: The room of a name's letter, as shares of a small map.
_LETTER_WIDTH, _LETTER_HEIGHT = 0.024, 0.045


def edges(centres: Floats, lone_width: float) -> Floats:
    """The borders of cells, half way between their centres."""
    if len(centres) == 1:
        return np.asarray(centres[0] + lone_width * np.array([-0.5, 0.5]))
    padded = np.pad(centres, 1, mode="reflect", reflect_type="odd")
    return np.asarray((padded[1:] + padded[:-1]) / 2)


def height_over_width(data: xr.Dataset) -> float:
    """The shape of a map of these cells, within what a page can hold."""
    rows, columns = ("latitude", "longitude") if data.attrs["geometry"] == "sphere" else ("y_km", "x_km")
    cell = cell_width(data)
    height, width = (np.ptp(edges(data[name].to_numpy(), cell)) for name in (rows, columns))
    if rows == "latitude":
        width *= np.cos(np.radians(data["latitude"].to_numpy().mean()))
    return float(np.clip(height / width, 0.4, 1.4))


def cell_width(data: xr.Dataset) -> float:
    """In the units of the axes."""
    return float(data.attrs["cell_km"] / (KM_PER_DEG if data.attrs["geometry"] == "sphere" else 1))


def draw_area(
    axes: Axes, data: xr.Dataset, values: xr.DataArray, stations: pd.DataFrame, **colours: Any
) -> QuadMesh:
    """One period's values, with the stations, and on the sphere with coasts."""
    rows, columns = values.dims
    y, x = (edges(values[name].to_numpy(), cell_width(data)) for name in (rows, columns))
    station_x = stations[columns].to_numpy()
    if rows == "latitude":
        y = y.clip(-90, 90)
        box = Box(x[0], x[-1], y[0], y[-1])
        draw_map(axes, box)
        station_x = box.x(station_x)
    else:
        axes.set(xlabel="East (km)", ylabel="North (km)", xlim=x[[0, -1]], ylim=y[[0, -1]], aspect=1)
        axes.set_facecolor(EMPTY)
        axes.spines[:].set_visible(True)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 3, 5, 6, 10]))
    axes.tick_params(labelsize=8)
    mesh = axes.pcolormesh(x, y, values.to_numpy(), rasterized=True, zorder=1, **colours)
    # Many stations must not hide the map.
    size_pt = float(np.clip(25 / np.sqrt(len(stations)), 0.7, 4))
    axes.plot(station_x, stations[rows], "^", color="black", markersize=size_pt, markeredgewidth=0)
    return mesh


def draw_line(
    axes: Axes, data: xr.Dataset, values: xr.DataArray, stations: pd.DataFrame, **colours: Any
) -> QuadMesh:
    """Values along the line. Period rises downward, as the depth that it senses does."""
    x_km = edges(values["distance_km"].to_numpy(), cell_width(data))
    periods_s = np.exp(edges(np.log(values["period_s"].to_numpy()), 2 * np.log(_LONE_PERIOD_REACH)))
    mesh = axes.pcolormesh(x_km, periods_s, values.to_numpy(), rasterized=True, **colours)
    mark_line_stations(axes, stations)
    axes.set(xlabel="Distance along the line (km)", ylabel="Period (s)", facecolor=EMPTY)
    axes.set_ylim(periods_s[-1], periods_s[0])
    log_axes(axes, "y")
    axes.label_outer()
    return mesh


def name_stations(axes: Axes, stations: pd.DataFrame) -> None:
    """On a map of ``draw_area``. The names of very many stations would hide it."""
    if len(stations) > _MOST_NAMED:
        return
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    if "latitude" in stations:
        places = np.column_stack([near(stations["longitude"], (west + east) / 2), stations["latitude"]])
    else:
        places = stations[["x_km", "y_km"]].to_numpy()
    longest = stations["station"].str.len().max()
    room = np.array([(longest + 1) * _LETTER_WIDTH * (east - west), _LETTER_HEIGHT * (north - south)])
    for row in _apart(places, room):
        name = plain(stations["station"].iloc[row])
        axes.annotate(
            name, places[row], (0, 2.5), textcoords="offset points", ha="center", fontsize=5.5, clip_on=True
        )


def name_line_stations(axes: Axes, stations: pd.DataFrame) -> None:
    """Above their triangles, as many as fit."""
    along_km = stations[["distance_km"]].to_numpy()
    for row in _apart(along_km, np.ptp(axes.get_xlim()) / _MOST_NAMED_ON_LINE):
        place: dict[str, Any] = {
            "xy": (along_km[row, 0], 1),
            "xycoords": axes.get_xaxis_transform(),
            "annotation_clip": False,
        }
        name = plain(stations["station"].iloc[row])
        axes.annotate(
            name, xytext=(0, 7), textcoords="offset points", ha="center", rotation=90, fontsize=6.5, **place
        )


def _apart(places: Floats, room: Floats | float) -> list[int]:
    """The rows that are farther than ``room`` from all earlier such rows, along one axis at least."""
    rows: list[int] = []
    for row, place in enumerate(places):
        if (np.abs(places[rows] - place) > room).any(axis=1).all():
            rows.append(row)
    return rows


def mark_line_stations(axes: Axes, stations: pd.DataFrame) -> None:
    axes.plot(
        stations["distance_km"],
        np.ones(len(stations)),
        linestyle="",
        marker=7,  # a triangle that stands on its tip
        color="black",
        clip_on=False,
        transform=axes.get_xaxis_transform(),
    )
