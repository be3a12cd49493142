"""The figures of noise correlation."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from yure.arrays import Array, Floats
from yure.jobs.result import Result
from yure.report.style import BLUE, GREY, ORANGE, Panel, canvas, log_axes, name_rows, plain, say_why_empty

_LAG = "Lag (s); positive is from the first station to the second"
#: So many names fit one above the other.
_MOST_NAMES = 45
_DAY = np.timedelta64(1, "D")


def panels(result: Result[Any], names: list[str]) -> Iterator[Panel]:
    """``names`` are those of the sampled pairs, if they are known."""
    yield Panel(
        "section",
        "Correlations by distance",
        "An even sample of the pairs, each scaled to its peak, and named where there is room. "
        "Surface waves make a V. A pair without a usable window has no line.",
        partial(_section, names),
    )
    if "availability" in result.tables:
        yield Panel("availability", "Data by station and day", "White is no usable window.", _availability)
    if result.data.sizes["shown_time"] > 1:
        yield Panel(
            "history",
            "One pair by date",
            "The pair at the median distance. A jump or a drift of the whole pattern is a clock error.",
            _history,
        )
        yield Panel(
            "growth",
            "Signal against length",
            "The peak over the mean amplitude of the last fifth of the lags. Noise alone stays near 5. "
            "Grey lines are the sampled pairs.",
            _growth,
        )


def _scaled(rows: Floats) -> Floats:
    """A row of zeros had no usable window. It is NaN, so that it is not drawn as a weak correlation."""
    peaks = np.abs(rows).max(axis=1, keepdims=True)
    return np.asarray(rows / np.where(peaks > 0, peaks, np.nan))


def _section(names: list[str], result: Result[Any]) -> Figure:
    figure, axes = canvas(height_in=5.2)
    lags_s = result.data["shown_lag_s"].values
    distances_km = result.data["shown_distance_km"].values
    is_placed = np.isfinite(distances_km).all() and np.ptp(distances_km) > 0
    levels = distances_km if is_placed else np.arange(len(distances_km))
    height = max(np.ptp(levels), 1e-9 if is_placed else 1) / min(len(levels) + 2, 30)
    lines = [
        np.column_stack([lags_s, level + height * row])
        for level, row in zip(levels, _scaled(result.data["section"].values), strict=True)
    ]
    axes.add_collection(LineCollection(lines, colors="black", linewidths=0.45))
    axes.set(xlim=lags_s[[0, -1]], ylim=(levels.min() - 1.2 * height, levels.max() + 1.2 * height))
    axes.set(xlabel=_LAG, ylabel="Distance (km)" if is_placed else "Pair")
    if not is_placed:
        axes.set_yticks([])
    if names:
        _name_traces(axes, names, levels)
    return figure


def _name_traces(axes: Axes, names: list[str], levels: Array) -> None:
    """On the right, each name that would not cover the one below it."""
    room = np.ptp(axes.get_ylim()) / _MOST_NAMES
    named: list[int] = []
    for row in np.argsort(levels, kind="stable"):
        if not named or levels[row] - levels[named[-1]] >= room:
            named.append(row)
    right = axes.secondary_yaxis("right")
    right.set_yticks(levels[named], [plain(names[row]) for row in named], fontsize=6.5)


def cells_by_date(starts: Array, rows: Floats, step: np.timedelta64 | None = None) -> tuple[Array, Floats]:
    """Edges and values for a mesh over time, with a blank cell wherever periods are missing.

    ``step`` is the length of a period, by default the median time from one to the next.
    """
    if step is None:
        step = np.median(np.diff(starts)) if len(starts) > 1 else _DAY
    breaks = np.flatnonzero(np.diff(starts) > 1.5 * step) + 1
    edges = np.insert(np.append(starts, starts[-1] + step), breaks, starts[breaks - 1] + step)
    return edges, np.insert(rows.astype(float), breaks, np.nan, axis=0)


def _availability(result: Result[Any]) -> Figure:
    table = result.tables["availability"].pivot(index="date", columns="station", values="windows")
    figure, axes = canvas(height_in=min(1.8 + table.shape[1] / 7, 6.5))
    edges, values = cells_by_date(
        table.index.to_numpy(str).astype("datetime64[s]"), table.where(table > 0).to_numpy(), _DAY
    )
    mesh = axes.pcolormesh(edges, np.arange(table.shape[1] + 1) - 0.5, values.T, vmin=0, rasterized=True)
    figure.colorbar(mesh, label="Windows")
    name_rows(axes, list(table.columns))
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set(xlabel="Date (UTC)")
    return figure


def _history(result: Result[Any]) -> Figure:
    figure, axes = canvas()
    history = result.data["history"]
    lags_s = result.data["shown_lag_s"].values
    edges, values = cells_by_date(history["shown_time"].values, _scaled(history.values))
    lag_edges_s = np.linspace(lags_s[0], lags_s[-1], len(lags_s) + 1)
    mesh = axes.pcolorfast(lag_edges_s, date2num(edges), values, cmap="RdBu_r", vmin=-1, vmax=1)
    if not history.any():
        say_why_empty(axes, "These two stations have no usable window in common.")
    axes.yaxis_date()
    figure.colorbar(mesh, label="Correlation / its peak")
    axes.yaxis.set_major_formatter(ConciseDateFormatter(axes.yaxis.get_major_locator()))
    axes.set(xlabel=_LAG, ylabel="Date (UTC)", title=plain(history.attrs["pair"]))
    return figure


def _growth(result: Result[Any]) -> Figure:
    figure, axes = canvas(height_in=3.6)
    windows, ratios = (
        result.data[name].where(result.data["snr_so_far"] > 0).to_pandas()
        for name in ("windows_so_far", "snr_so_far")
    )
    axes.plot(windows.to_numpy(), ratios.to_numpy(), color=GREY, linewidth=0.5)
    count = windows.median(axis=1).to_numpy()
    ratio = ratios.median(axis=1).to_numpy()
    axes.plot(count, ratio, color=BLUE, linewidth=2, label="Median")
    axes.plot(
        count, ratio[-1] * np.sqrt(count / count[-1]), "--", color=ORANGE, label="Square root of the length"
    )
    axes.legend()
    axes.set(xlabel="Windows stacked", ylabel="Signal / noise")
    if np.isfinite(ratio).any():
        log_axes(axes)
    return figure
