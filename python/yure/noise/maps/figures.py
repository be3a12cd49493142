"""The figures of velocity maps, and of what the rays resolve."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from yure.arrays import Floats
from yure.noise.map_drawing import draw_area, draw_line, height_over_width, name_line_stations, name_stations
from yure.noise.maps import views
from yure.noise.maps.colours import colour_span, percentile
from yure.noise.maps.result import Maps
from yure.noise.maps.tables import OUTLIER_WEIGHT
from yure.report.style import BLUE, GREY, ORANGE, Panel, canvas, log_axes, name_rows, thinned
from yure.report.views import Listing, station_links

#: Slow is red. Its middle is yellow, which an empty cell is not.
_SLOW_TO_FAST = "RdYlBu"
#: Maps that are lower than this share of their width would be too small side by side.
_WIDE_MAP = 0.6
_MOST_MAPS = 6
_MOST_CHECKED_PERIODS = 2
_MOST_CURVES = 5
_MOST_DOTS = 5000
_BINS = 12
_FEWEST_IN_BIN = 5
_MOST_NAMED_STATIONS = 25


class _Layer(NamedTuple):
    """Values by period and cell, and how to colour them."""

    values: xr.DataArray
    label: str
    colours: str
    norm: Normalize


def panels(result: Maps) -> Iterator[Panel]:
    pale = "An anomaly within the errors stays pale, and a cell that the rays do not resolve is empty."
    if _is_line(result):
        yield Panel("maps", "Velocity along the line", f"Triangles are stations. {pale}", _line)
    else:
        yield Panel(
            "maps",
            "Maps",
            "Triangles are stations, named on the first map where there is room. "
            f"{pale} The table of periods leads to the others.",
            _maps,
        )
    caption = (
        "Triangles are stations. Many rays need not resolve a cell. "
        "A body smaller than the resolving length is blurred."
    )
    yield Panel("coverage", "Rays, resolution and uncertainty", caption, _coverage)
    if "recovered_percent" in result.data:
        caption = (
            "A pattern, and what the same paths, noise and smoothing make of it. "
            "It speaks only for bodies of its own size."
        )
        yield Panel("checkerboard", "Checkerboard", caption, _checkerboard)
    if len(result.tables.get("tradeoff", ())):
        caption = (
            "Circles mark the smoothing that was used. Held-out pairs took no part in the map they test."
        )
        yield Panel("tradeoff", "Misfit against smoothing", caption, _tradeoff)
    caption = (
        "The pairs' velocities less the maps'. Orange dots were weighed down, and the line is the median. "
        "A trend with distance points to a bias of the measurement, and one with azimuth to anisotropy "
        "or one-sided noise. The bars are the stations that misfit most, with the suspects in orange."
    )
    yield Panel("residuals", "Residuals", caption, _residuals)
    if result.stations["suspect"].any():
        caption = "Check their coordinates, clocks and polarity. stations.csv has every station."
        yield Panel("suspects", "Stations whose pairs misfit", caption, views=_suspects)
    caption = "Click a period for its map and the pairs that it comes from."
    yield Panel("periods", "Periods", caption, views=views.period_table, records=views.pages)
    yield Panel(
        "stations", "Stations", "Click a station for the residuals of its pairs.", views=views.station_views
    )
    caption = "Those that misfit most come first. Click one for its curve beside that of the maps."
    yield Panel("pairs", "Pairs", caption, views=views.pair_table)


def _suspects(result: Maps) -> Iterator[Listing]:
    suspects = result.stations.query("suspect").drop(columns="suspect")
    yield Listing(suspects, links=station_links(suspects))


def _is_line(result: Maps) -> bool:
    return bool(result.data.attrs["geometry"] == "line")


def _spread(periods_s: Floats, most: int) -> Floats:
    """The middle periods of so many equal groups, which spares the ends of the band, where pairs are few."""
    count = min(most, len(periods_s))
    middles = (np.arange(count) + 0.5) * len(periods_s) / count
    return np.asarray(periods_s[middles.astype(int)])


def _shown_periods_s(result: Maps, most: int) -> Floats:
    velocities = result.data["velocity_km_s"]
    has_map = velocities.notnull().any(velocities.dims[1:]).to_numpy()
    periods_s = result.data["period_s"].to_numpy()
    return _spread(periods_s[has_map] if has_map.any() else periods_s, most)


def _mean_km_s(result: Maps) -> xr.DataArray:
    means = result.periods.set_index("period_s")["mean_velocity_km_s"]
    return xr.DataArray(means.reindex(result.data["period_s"].to_numpy()))


def _velocity_label(result: Maps) -> str:
    return f"{result.data.attrs['velocity'].capitalize()} velocity (km/s)"


def _maps(result: Maps) -> Figure:
    periods_s = _shown_periods_s(result, _MOST_MAPS)
    columns = min(len(periods_s), 2)
    rows = -(-len(periods_s) // columns)
    row_in = min(0.55 + (2.3 if columns == 2 else 5.6) * height_over_width(result.data), 6)
    figure, grid = canvas(rows, columns, height_in=rows * row_in, squeeze=False)
    figure.set_layout_engine("compressed")
    for axes, period_s in zip(grid.flat, periods_s, strict=False):
        cells = result.data.sel(period_s=period_s)
        mean_km_s = float(_mean_km_s(result).sel(period_s=period_s))
        span_km_s = colour_span(cells["velocity_km_s"] - mean_km_s, cells["uncertainty_km_s"])
        norm = Normalize(mean_km_s - span_km_s, mean_km_s + span_km_s)
        mesh = draw_area(axes, cells, cells["velocity_km_s"], result.stations, cmap=_SLOW_TO_FAST, norm=norm)
        if axes is grid[0, 0]:
            name_stations(axes, result.stations)
        figure.colorbar(mesh, label=_velocity_label(result), extend="both")
        axes.set_title(f"{period_s:.3g} s")
    for axes in grid.flat[len(periods_s) :]:
        axes.remove()
    return figure


def _line(result: Maps) -> Figure:
    velocities = result.data["velocity_km_s"]
    means = _mean_km_s(result)
    anomalies = 100 * (velocities / means - 1)
    span = colour_span(anomalies, 100 * result.data["uncertainty_km_s"] / means)
    layers = [
        _Layer(anomalies, "From the period's mean (%)", _SLOW_TO_FAST, Normalize(-span, span)),
        _Layer(velocities, _velocity_label(result), "viridis", Normalize()),
    ]
    return _layered(result, layers)


def _coverage(result: Maps) -> Figure:
    data = result.data
    is_resolved = data["velocity_km_s"].notnull()
    rays = data["rays"].where(data["rays"] > 0)
    lengths_km = data["resolution_km"].where(is_resolved)
    errors_km_s = data["uncertainty_km_s"]
    layers = [
        _Layer(rays, "Rays", "viridis", LogNorm(1, max(percentile(rays, 100, 1), 10))),
        _Layer(lengths_km, "Resolving length (km)", "YlOrBr", Normalize(0, percentile(lengths_km, 99, 1))),
        _Layer(errors_km_s, "Uncertainty (km/s)", "YlOrBr", Normalize(0, percentile(errors_km_s, 99, 1))),
    ]
    return _layered(result, layers)


def _checkerboard(result: Maps) -> Figure:
    given = result.data["checkerboard_percent"]
    recovered = result.data["recovered_percent"].where(result.data["rays"] > 0)
    span = 1.5 * percentile(abs(given), 100, 1)  # leaves room for an overshoot
    layers = [
        _Layer(given, "Given (%)", _SLOW_TO_FAST, Normalize(-span, span)),
        _Layer(recovered, "Recovered (%)", _SLOW_TO_FAST, Normalize(-span, span)),
    ]
    return _layered(result, layers)


def _layered(result: Maps, layers: list[_Layer]) -> Figure:
    return _layered_line(result, layers) if _is_line(result) else _layered_maps(result, layers)


def _layered_line(result: Maps, layers: list[_Layer]) -> Figure:
    figure, column = canvas(len(layers), height_in=0.5 + 2 * len(layers))
    for axes, layer in zip(column, layers, strict=True):
        mesh = draw_line(
            axes, result.data, layer.values, result.stations, cmap=layer.colours, norm=layer.norm
        )
        _colour_bar(figure, mesh, layer)
    name_line_stations(column[0], result.stations)
    return figure


def _layered_maps(result: Maps, layers: list[_Layer]) -> Figure:
    """A column per layer and a row per period. Wide maps have a row per layer, of one period."""
    shape = height_over_width(result.data)
    if shape < _WIDE_MAP:
        periods_s = _shown_periods_s(result, 1)
        figure, by_layer = canvas(len(layers), height_in=len(layers) * (0.4 + 5 * shape), squeeze=False)
        figure.set_layout_engine("compressed")
        bar: dict[str, Any] = {"pad": 0.02}
    else:
        periods_s = _shown_periods_s(result, _MOST_CHECKED_PERIODS)
        height_in = 0.9 + len(periods_s) * (0.3 + 6.3 / len(layers) * shape)
        figure, grid = canvas(len(periods_s), len(layers), height_in=height_in, squeeze=False)
        by_layer = grid.T
        bar = {"pad": 0.02, "location": "bottom", "shrink": 0.85}
    for group, layer in zip(by_layer, layers, strict=True):
        for axes, period_s in zip(group, periods_s, strict=True):
            values = layer.values.sel(period_s=period_s)
            mesh = draw_area(axes, result.data, values, result.stations, cmap=layer.colours, norm=layer.norm)
            axes.set_title(f"{period_s:.3g} s")
            axes.label_outer()
        _colour_bar(figure, mesh, layer, ax=group, **bar)
    return figure


def _colour_bar(figure: Figure, mesh: Any, layer: _Layer, **options: Any) -> None:
    figure.colorbar(mesh, label=layer.label, format="%g", **options).minorticks_off()


def _tradeoff(result: Maps) -> Figure:
    figure, (left, right) = canvas(1, 2, height_in=3.3)
    periods_s = _spread(np.unique(result.tradeoff["period_s"]), _MOST_CURVES)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(periods_s)))
    for period_s, colour in zip(periods_s, colours, strict=True):
        tried = result.tradeoff[result.tradeoff["period_s"] == period_s]
        chosen = tried[tried["chosen"]]
        for axes, x, y in (
            (left, "smoothing", "held_out_misfit_percent"),
            (right, "roughness", "misfit_percent"),
        ):
            axes.plot(tried[x], tried[y], ".-", color=colour, label=f"{period_s:.3g} s")
            axes.plot(chosen[x], chosen[y], "o", color=colour, markersize=9, fillstyle="none")
    left.set(xlabel="Smoothing", ylabel="Misfit of held-out pairs (%)")
    right.set(xlabel="Roughness", ylabel="Misfit of fitted pairs (%)")
    log_axes(left, "x")
    if (result.tradeoff["roughness"] > 0).any():
        log_axes(right, "x")
    figure.legend(*left.get_legend_handles_labels(), loc="outside right upper")
    return figure


def _residuals(result: Maps) -> Figure:
    pairs = result.pairs.dropna(subset="residual_percent")
    # The pairs of a line all have one azimuth.
    against = {"distance_km": "Distance (km)"}
    against |= {"period_s": "Period (s)"} if _is_line(result) else {"azimuth_deg": "Azimuth (°)"}
    figure, row = canvas(1, 3, height_in=3.6, width_ratios=[3, 3, 2])
    reach_percent = max(1.5 * pairs["residual_percent"].abs().quantile(0.98), 0.01)
    for axes, (column, label) in zip(row, against.items(), strict=False):
        x = pairs[column] % 180 if column == "azimuth_deg" else pairs[column]
        _draw_residuals(axes, pairs.assign(x=x), reach_percent)
        axes.set(xlabel=label)
    row[0].set(ylabel="Residual (%)")
    row[1].tick_params(labelleft=False)
    if _is_line(result):
        log_axes(row[1], "x")
    else:
        row[1].set(xlim=(0, 180), xticks=range(0, 181, 45))
    _draw_stations(row[2], result.stations)
    return figure


def _draw_residuals(axes: Axes, pairs: pd.DataFrame, reach_percent: float) -> None:
    """Residuals against the column x. Those beyond the reach are drawn at the edge."""
    dots = thinned(pairs, _MOST_DOTS)
    heights = dots["residual_percent"].clip(-reach_percent, reach_percent)
    is_outlier = dots["weight"] < OUTLIER_WEIGHT
    for is_drawn, colour in ((~is_outlier, GREY), (is_outlier, ORANGE)):
        axes.plot(dots["x"][is_drawn], heights[is_drawn], ".", color=colour, markersize=2, rasterized=True)
    bins = pairs.groupby(pd.cut(pairs["x"], _BINS), observed=True)[["x", "residual_percent"]]
    medians = bins.median()[bins.size() >= _FEWEST_IN_BIN]
    axes.axhline(0, color="black", linewidth=0.5)
    axes.plot(medians["x"], medians["residual_percent"], "o-", color=BLUE, markersize=3)
    axes.set_ylim(-1.03 * reach_percent, 1.03 * reach_percent)


def _draw_stations(axes: Axes, stations: pd.DataFrame) -> None:
    """The suspects, and then the stations that misfit most."""
    ranked = stations.assign(size=stations["residual_percent"].abs())
    worst = ranked.sort_values(["suspect", "size"], ascending=False).head(_MOST_NAMED_STATIONS)
    axes.barh(range(len(worst)), worst["residual_percent"], color=np.where(worst["suspect"], ORANGE, GREY))
    name_rows(axes, worst["station"].tolist())
    axes.axvline(0, color="black", linewidth=0.5)
    axes.set(xlabel="Median residual (%)", ylim=(len(worst) - 0.5, -0.5))
