"""The figures of Vs under maps: depth slices, sections, and what is resolved."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from yure.arrays import Floats
from yure.model.numbers import significant
from yure.noise.map_drawing import (
    EMPTY,
    cell_width,
    draw_area,
    edges,
    height_over_width,
    mark_line_stations,
    name_line_stations,
    name_stations,
)
from yure.noise.profile.result import Profile
from yure.report.maps import degrees, near
from yure.report.style import Panel, canvas

_MOST_SLICES = 6
#: Slow is red, as is the custom.
_COLOURS = "RdYlBu"
#: Colours span at least this much either way, so that a uniform layer looks uniform.
_LEAST_ANOMALY_PERCENT = 3
_ANOMALY_LABEL = "From the layer's median (%)"


def panels(result: Profile) -> Iterator[Panel]:
    if not result.data["resolved"].any():
        return
    hidden = "What the maps do not resolve is left blank."
    if result.data.attrs["geometry"] == "line":
        yield Panel("sections", "Vs under the line", f"Triangles are the stations. {hidden}", _line)
        return
    yield Panel(
        "slices", "Depth slices", f"Triangles are stations, and dashes mark the sections. {hidden}", _slices
    )
    caption = f"They cross under a cell that differs much from the others. {hidden}"
    yield Panel("sections", "Sections", caption, _sections)
    caption = "The depth to which each cell is resolved, and the misfit of its curve. Triangles are stations."
    yield Panel("cells", "Depth and fit by cell", caption, _cells)


def _resolved_km_s(result: Profile) -> xr.DataArray:
    """Vs where it is resolved, down to the last layer that is so anywhere."""
    is_resolved = result.data["resolved"]
    count = np.flatnonzero(is_resolved.any(is_resolved.dims[1:])).max() + 1
    return result.data["vs_km_s"].where(is_resolved)[:count]


def _anomalies_percent(vs_km_s: xr.DataArray) -> xr.DataArray:
    medians_km_s = vs_km_s.dropna("depth_km", how="all").median(vs_km_s.dims[1:])
    return 100 * (vs_km_s / medians_km_s.reindex_like(vs_km_s) - 1)


def _either_way(anomalies_percent: xr.DataArray) -> Normalize:
    span = max(float(np.nanpercentile(np.abs(anomalies_percent), 99)), _LEAST_ANOMALY_PERCENT)
    return Normalize(-span, span)


def _crossing(vs_km_s: xr.DataArray) -> dict[str, float]:
    """The place of the cell with the largest sum of squared anomalies, weighted by the length of its sections."""
    strengths = (_anomalies_percent(vs_km_s) ** 2).sum("depth_km", min_count=1)
    for name in strengths.dims:
        strengths = strengths * strengths.count([name])
    indices = np.unravel_index(np.nanargmax(strengths), strengths.shape)
    return {str(name): float(strengths[name][n]) for name, n in zip(strengths.dims, indices, strict=True)}


def _borders_km(result: Profile, count: int) -> Floats:
    return result.data["top_km"].to_numpy()[: count + 1]


def _slices(result: Profile) -> Figure:
    vs_km_s = _resolved_km_s(result)
    borders_km = _borders_km(result, len(vs_km_s))
    filled = np.flatnonzero(vs_km_s.notnull().any(vs_km_s.dims[1:]))
    shown = filled[np.unique(np.linspace(0, len(filled) - 1, _MOST_SLICES).round().astype(int))]
    shape = height_over_width(result.data)
    columns = min(len(shown), 3 if shape > 0.8 else 2)
    rows = -(-len(shown) // columns)
    height_in = min(rows * (6.8 / columns * shape + 1.3), 10)
    figure, grid = canvas(rows, columns, height_in=height_in, squeeze=False)
    north, east = _crossing(vs_km_s).values()
    anomalies_percent = _anomalies_percent(vs_km_s)
    for axes, layer in zip(grid.flat, shown, strict=False):
        span, median_km_s = _either_way(anomalies_percent[layer]), float(vs_km_s[layer].median())
        norm = Normalize(*median_km_s * (1 + span.inverse(np.array([0, 1])) / 100))
        mesh = draw_area(axes, result.data, vs_km_s[layer], result.stations, cmap=_COLOURS, norm=norm)
        axes.axhline(north, color="black", linewidth=0.6, linestyle="--")
        axes.axvline(east, color="black", linewidth=0.6, linestyle="--")
        axes.set_title(f"{significant(borders_km[layer])}–{significant(borders_km[layer + 1])} km")
        axes.label_outer()
        _colour_bar(figure, mesh, "Vs (km/s)", location="bottom", shrink=0.85)
    for axes in grid.flat[len(shown) :]:
        axes.remove()
    return figure


def _sections(result: Profile) -> Figure:
    vs_km_s = _resolved_km_s(result)
    anomalies_percent = _anomalies_percent(vs_km_s)
    decimals = 1 - int(np.floor(np.log10(cell_width(result.data))))  # a tenth of a cell
    figure, grid = canvas(2, 2, height_in=5.6, sharey=True)
    layers = [
        (vs_km_s, "Vs (km/s)", Normalize(float(vs_km_s.min()), float(vs_km_s.max()))),
        (anomalies_percent, _ANOMALY_LABEL, _either_way(anomalies_percent)),
    ]
    for row, (values, label, norm) in zip(grid, layers, strict=True):
        for axes, (name, place) in zip(row, _crossing(vs_km_s).items(), strict=True):
            mesh = _draw_section(axes, result, values.sel({name: place}), cmap=_COLOURS, norm=norm)
            axes.set_title(f"Along {_in_words(name, place, decimals)}")
        row[1].set_ylabel("")
        _colour_bar(figure, mesh, label, ax=row)
    return figure


def _line(result: Profile) -> Figure:
    vs_km_s = _resolved_km_s(result)
    anomalies_percent = _anomalies_percent(vs_km_s)
    errors_percent = 100 * result.data["uncertainty_km_s"] / vs_km_s
    layers: list[tuple[xr.DataArray, str, dict[str, Any]]] = [
        (vs_km_s, "Vs (km/s)", {"cmap": _COLOURS}),
        (anomalies_percent, _ANOMALY_LABEL, {"cmap": _COLOURS, "norm": _either_way(anomalies_percent)}),
        (errors_percent, "Standard error (%)", {"cmap": "viridis", "vmin": 0}),
    ]
    figure, column = canvas(len(layers), height_in=7, sharex=True)
    for axes, (values, label, colours) in zip(column, layers, strict=True):
        _colour_bar(figure, _draw_section(axes, result, values, **colours), label)
        mark_line_stations(axes, result.stations)
        axes.label_outer()
    name_line_stations(column[0], result.stations)
    return figure


def _draw_section(axes: Axes, result: Profile, values: xr.DataArray, **colours: Any) -> QuadMesh:
    along = str(values.dims[1])
    x = edges(values[along].to_numpy(), cell_width(result.data))
    borders_km = _borders_km(result, len(values))
    mesh = axes.pcolormesh(x, borders_km, values.to_numpy(), rasterized=True, **colours)
    axes.set(ylabel="Depth (km)", ylim=(borders_km[-1], 0), facecolor=EMPTY)
    if along.endswith("_km"):
        axes.set_xlabel(f"{result.variables[along].long_name.capitalize()} (km)")
    else:
        axes.locator_params("x", nbins=4, steps=[1, 2, 5, 10])
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _in_words(along, value)))
    return mesh


def _in_words(axis: str, value: float, decimals: int = 6) -> str:
    if axis.endswith("_km"):
        return f"{axis[0]} = {round(value, decimals):.9g} km"
    return degrees(float(near(value, 0).round(decimals)), "SN" if axis == "latitude" else "WE")


def _cells(result: Profile) -> Figure:
    vs_km_s = _resolved_km_s(result)
    bottoms_km = xr.DataArray(_borders_km(result, len(vs_km_s))[1:], dims="depth_km")
    depths_km = (0 * vs_km_s + bottoms_km).max("depth_km")
    layers = [(depths_km, "Resolved to (km)"), (result.data["misfit"], "Misfit (errors)")]
    figure, row = canvas(1, 2, height_in=3.2 * height_over_width(result.data) + 1)
    for axes, (values, label) in zip(row, layers, strict=True):
        mesh = draw_area(axes, result.data, values, result.stations, cmap="viridis", vmin=0)
        axes.label_outer()
        _colour_bar(figure, mesh, label, location="bottom", shrink=0.85)
    name_stations(row[0], result.stations)
    return figure


def _colour_bar(figure: Figure, mesh: QuadMesh, label: str, **options: Any) -> None:
    options.setdefault("ax", mesh.axes)
    figure.colorbar(mesh, label=label, ticks=MaxNLocator(5, steps=[1, 2, 5, 10]), **options).ax.tick_params(
        labelsize=8
    )
