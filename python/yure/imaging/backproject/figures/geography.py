"""The rupture on a map."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from yure.imaging.backproject.figures import symbols
from yure.imaging.backproject.result import BackProjection
from yure.model.numbers import bearing
from yure.report.maps import Box, draw_map, name_places
from yure.report.style import GREY, canvas, thinned

# The mean of the stations' unit vectors is this long when they fill a half circle. Beyond that, they surround.
_ONE_SIDED = 2 / np.pi
_MOST_NAMES = 100
_CONTOURS = (0.5, 0.7, 0.9)
_HALO = withStroke(linewidth=2.5, foreground="white")


def rupture_map(result: BackProjection) -> Figure:
    figure, axes = canvas(height_in=5.5)
    figure.set_layout_engine("compressed")
    figure.colorbar(draw_rupture_map(axes, result), ax=axes, label="Source time (s)", shrink=0.7, aspect=30)
    return figure


def draw_rupture_map(axes: Axes, result: BackProjection) -> ScalarMappable:
    """Returns the scale of source time."""
    data = result.data
    box = Box.around(
        data["latitude"].values, data["longitude"].values, margin_km=2 * data.attrs["spacing_km"]
    )
    draw_map(axes, box)
    _draw_image(axes, box, result)
    rows = symbols.radiators(result)
    colours = symbols.draw_radiators(axes, rows, box.x(rows["longitude"]), rows["latitude"])
    _draw_stages(axes, box, symbols.stages(result))
    epicentre_x = float(box.x(data.attrs["hypocenter_longitude"]))
    symbols.draw_hypocentre(axes, epicentre_x, data.attrs["hypocenter_latitude"])
    _draw_stations(axes, box, result.stations)
    symbols.draw_legend(axes, "lower right")
    return colours


def _draw_stages(axes: Axes, box: Box, stages: pd.DataFrame) -> None:
    for number, stage in enumerate(stages.itertuples()):
        if stage.is_stalled:
            continue
        start = (float(box.x(stage.longitude)), stage.latitude)
        end = (float(box.x(stage.end_longitude)), stage.end_latitude)
        colour = symbols.stage_colour(number)
        arrow = {"arrowstyle": "-|>", "color": colour, "linewidth": 1.5, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", end, start, arrowprops=arrow, zorder=5)
        axes.plot([], [], color=colour, label=symbols.stage_name(stage) if len(stages) > 1 else "Rupture")


def _draw_image(axes: Axes, box: Box, result: BackProjection) -> None:
    """The grid's outline, and the image's contours unless the grid is a line from above."""
    x = box.x(result.data["longitude"].values)
    y = result.data["latitude"].values
    rim_x, rim_y = (np.concatenate([v[0], v[:, -1], v[-1, ::-1], v[::-1, 0]]) for v in (x, y))
    axes.plot(rim_x, rim_y, color=GREY, linewidth=0.6, linestyle=":")
    if min(x.shape) > 1 and result.settings.dip_deg < 90:
        energy = result.data["energy"].values
        axes.contourf(x, y, energy, [*_CONTOURS, 1], colors=["#fdd9a0", "#fbb36b", "#f08a4b"], alpha=0.6)


def array_azimuth_deg(azimuths_deg: pd.Series) -> float:
    """The stations' mean direction, or NaN if they surround the source."""
    mean = np.exp(1j * np.radians(azimuths_deg.to_numpy())).mean()
    return float(np.degrees(np.angle(mean)) % 360) if abs(mean) >= _ONE_SIDED else np.nan


def _draw_stations(axes: Axes, box: Box, stations: pd.DataFrame) -> None:
    """Stations that are on the map, and from a corner an arrow toward each array."""
    x = box.x(stations["longitude"])
    axes.plot(x, stations["latitude"], "^", color="black", markersize=4)
    is_inside = (box.west < x) & (x < box.east) & stations["latitude"].between(box.south, box.north)
    named = thinned(stations[is_inside], _MOST_NAMES)
    name_places(axes, box, named["station"], named["latitude"], named["longitude"])
    hub = (0.8, 0.85)
    for number, array in stations.groupby("array"):
        azimuth_deg = array_azimuth_deg(array["azimuth_deg"])
        if np.isnan(azimuth_deg):
            continue
        name = "To the array" if stations["array"].nunique() == 1 else f"Array {number}"
        heading = np.array([np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))])
        at_hub: dict[str, Any] = {"xy": hub, "xycoords": "axes fraction", "textcoords": "offset points"}
        arrow = {"arrowstyle": "<|-", "color": "black", "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", xytext=tuple(22 * heading), arrowprops=arrow, **at_hub)
        # One label stands at the arrow's tail. Several would meet there, so they stand at the tips.
        offset = -12 * heading if stations["array"].nunique() == 1 else 36 * heading
        label = f"{name}\n{bearing(azimuth_deg)}°"
        side = "bottom" if offset[1] >= 0 else "top"
        text: dict[str, Any] = {"ha": "center", "va": side, "fontsize": 8, "path_effects": [_HALO]}
        axes.annotate(label, xytext=(offset[0], offset[1] / 2), **text, **at_hub)
