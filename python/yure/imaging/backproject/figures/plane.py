"""Figures on the grid's plane: the image and its resolution."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from yure.arrays import Floats
from yure.imaging.backproject.figures import symbols
from yure.imaging.backproject.result import BackProjection
from yure.report.style import canvas


def is_north_up_map(result: BackProjection) -> bool:
    return result.settings.dip_deg == 0 and result.settings.strike_deg % 360 == 0


def plane_xy(result: BackProjection, along_km: Any, down_km: Any) -> tuple[Any, Any]:
    return (down_km, along_km) if is_north_up_map(result) else (along_km, down_km)


def is_drawn_to_scale(values: Floats) -> bool:
    """A grid that is much longer than wide would be too thin to read."""
    return bool(max(values.shape) <= 6 * min(values.shape))


def axis_labels(result: BackProjection) -> tuple[str, str]:
    if is_north_up_map(result):
        return "East (km)", "North (km)"
    return f"Along strike, toward {result.settings.strike_deg % 360:g}° (km)", "Down dip (km)"


def draw_plane(axes: Axes, result: BackProjection, values: Floats, **options: Any) -> Any:
    """Draw values shaped (down dip, along strike): a map with north up, or a fault with its top up."""
    half_km = result.data.attrs["spacing_km"] / 2
    along_km, down_km = (
        result.data[name].values[[0, -1]] + [-half_km, half_km] for name in ("along_strike_km", "down_dip_km")
    )
    is_map = is_north_up_map(result)
    extent = (*down_km, *along_km) if is_map else (*along_km, *down_km[::-1])
    options = {"cmap": "magma_r", "vmin": 0, "vmax": 1, **options}
    shown = axes.imshow(
        values.T[::-1] if is_map else values, extent=extent, interpolation="nearest", **options
    )
    if not is_drawn_to_scale(values):
        axes.set_aspect("auto")
    axes.autoscale(False)
    symbols.draw_hypocentre(axes, 0, 0)
    return shown


def image(result: BackProjection) -> Figure:
    figure, (left, right) = canvas(1, 2, sharex=True, sharey=True)
    energy = result.data["energy"].values
    shown = draw_plane(left, result, energy)
    figure.colorbar(shown, ax=left, location="bottom", label="Energy / largest", shrink=0.8)
    draw_plane(right, result, energy, cmap="Greys", vmax=3)
    rows = symbols.radiators(result)
    x, y = plane_xy(result, rows["along_strike_km"], rows["down_dip_km"])
    colours = symbols.draw_radiators(right, rows, x, y)
    symbols.draw_legend(right, "best")
    if "ellipse_major_km" in result.track:
        _draw_ellipses(right, result, result.track[result.track["strong"]])
    figure.colorbar(colours, ax=right, location="bottom", label="Source time (s)", shrink=0.8)
    left.set(xlabel=axis_labels(result)[0], ylabel=axis_labels(result)[1])
    right.set(xlabel=axis_labels(result)[0])
    return figure


def _draw_ellipses(axes: Axes, result: BackProjection, track: pd.DataFrame) -> None:
    for row in track.itertuples():
        centre = plane_xy(result, row.along_strike_km, row.down_dip_km)
        angle_deg = 90 - row.ellipse_angle_deg if is_north_up_map(result) else row.ellipse_angle_deg
        size_km = (2 * row.ellipse_major_km, 2 * row.ellipse_minor_km)
        axes.add_patch(Ellipse(centre, *size_km, angle=angle_deg, fill=False, linewidth=0.4))


def resolution(result: BackProjection) -> Figure:
    figure, (left, right) = canvas(1, 2, sharex=True, sharey=True)
    widths_km = result.data["widest_km"].values
    figure.colorbar(
        draw_plane(left, result, result.data["point_response"].values),
        ax=left,
        location="bottom",
        label="Beam power",
        shrink=0.8,
    )
    shown = draw_plane(right, result, widths_km, cmap="viridis", vmin=None, vmax=np.percentile(widths_km, 95))
    figure.colorbar(shown, ax=right, location="bottom", label="Largest width (km)", shrink=0.8)
    left.set(xlabel=axis_labels(result)[0], ylabel=axis_labels(result)[1])
    right.set(xlabel=axis_labels(result)[0])
    return figure
