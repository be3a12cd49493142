"""The figures of the stations' clocks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from yure.noise.clocks import views
from yure.noise.clocks.result import Clocks
from yure.report.style import BLUE, GREEN, GREY, ORANGE, Panel, canvas, name_rows, plain, thinned

_COLOURS = (BLUE, ORANGE, GREEN, "#CC79A7", "#56B4E9", "#E69F00")
_MOST_PAIRS = 60


def panels(result: Clocks) -> Iterator[Panel]:
    caption = (
        "Label minus true time. The clocks that are most wrong are in colour, with one standard error and "
        "their fitted lines; the others are grey. Crosses mark a reversed polarity."
    )
    yield Panel("clocks", "Clock errors", caption, _clocks)
    yield Panel(
        "drifts", "Drifts and offsets", "Bars are one standard error. Faulty clocks are orange.", _drifts
    )
    caption = (
        "Each pair's shift, and what the stations' clocks leave of it. Grey cells have no accepted shift."
    )
    yield Panel("shifts", "Shifts of the pairs", caption, _shifts)
    caption = "Click a station for its clock by date, and the pairs that measure it."
    yield Panel("stations", "Stations", caption, views=views.station_table, records=views.pages)
    yield Panel(
        "pairs", "Pairs", "Click a pair for its shifts and its correlations by date.", views=views.pair_table
    )


def _times(table: pd.DataFrame) -> pd.Series:
    return pd.to_datetime(table["time"]).dt.tz_localize(None)


def _date_axis(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)
    axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))


def _clocks(result: Clocks) -> Figure:
    figure, axes = canvas()
    clocks = result.clocks.assign(time=_times(result.clocks))
    is_marked = clocks["station"].isin(result.drifts.query("faulty")["station"]) | clocks["reversed"]
    worst = clocks[is_marked].groupby("station")["error_s"].agg(lambda errors: errors.abs().max())
    colours = dict(zip(worst.nlargest(len(_COLOURS)).index, _COLOURS, strict=False))
    for station, rows in clocks.groupby("station"):
        times, error_s, uncertainty_s = rows["time"], rows["error_s"], rows["uncertainty_s"]
        if colour := colours.get(station):
            low_s, high_s = error_s - uncertainty_s, error_s + uncertainty_s
            axes.fill_between(times, low_s, high_s, color=colour, alpha=0.2, linewidth=0)
            axes.plot(times, rows["model_s"], color=colour, linewidth=0.8)
            axes.plot(times, error_s, "o", color=colour, markersize=3, label=plain(station))
        else:
            axes.plot(times, error_s, color=GREY, linewidth=0.7, zorder=1)
        axes.plot(times[rows["reversed"]], error_s[rows["reversed"]], "x", color="black", markersize=5)
    axes.set(xlabel="Date (UTC)", ylabel="Clock error (s)")
    _date_axis(axes)
    if colours:
        axes.legend()
    return figure


def _drifts(result: Clocks) -> Figure:
    drifts = result.drifts[~result.drifts["trusted"]].reset_index(drop=True)
    drifts = result.drifts if drifts.empty else drifts
    figure, (left, right) = canvas(1, 2, height_in=min(1.6 + 0.18 * len(drifts), 7), sharey=True)
    for axes, value, error, label in (
        (left, "drift_ms_day", "uncertainty_ms_day", "Drift (ms/day)"),
        (right, "offset_s", "offset_uncertainty_s", "Offset on the first date (s)"),
    ):
        axes.axvline(0, color=GREY, linewidth=0.8)
        for is_faulty, rows in drifts.groupby("faulty"):
            colour = ORANGE if is_faulty else BLUE
            axes.errorbar(rows[value], rows.index, xerr=rows[error], fmt="o", markersize=3, color=colour)
        axes.set(xlabel=label)
    if drifts["offset_s"].isna().all():
        right.set_visible(False)
    name_rows(left, drifts["station"].tolist())
    left.set(ylabel="Station", ylim=(len(drifts) - 0.5, -0.5))
    return figure


def _shifts(result: Clocks) -> Figure:
    shifts = result.shifts[result.shifts["accepted"]]
    shifts = shifts.assign(
        pair=shifts["first"] + " – " + shifts["second"] + " " + shifts["component"],
        time=_times(shifts),
    )
    names = thinned(shifts["pair"].unique().tolist(), _MOST_PAIRS)
    shifts = shifts[shifts["pair"].isin(names)]
    step = shifts.groupby("pair")["time"].diff().median()
    start = shifts["time"].min()
    columns = ((shifts["time"] - start) / step).round().to_numpy(int)
    edges = (start + step * pd.Index(np.arange(columns.max() + 2) - 0.5)).to_numpy()

    figure, both = canvas(1, 2, height_in=min(2.4 + 0.12 * len(names), 7), sharey=True)
    for axes, name, label in zip(both, ("shift_s", "residual_s"), ("Shift (s)", "Residual (s)"), strict=True):
        cells = np.full((len(names), len(edges) - 1), np.nan)
        cells[pd.Index(names).get_indexer(shifts["pair"]), columns] = shifts[name]
        most = max(np.nanmax(np.abs(cells)), 1e-6)
        rows = np.arange(len(names) + 1) - 0.5
        mesh = axes.pcolormesh(edges, rows, cells, cmap="RdBu_r", vmin=-most, vmax=most, rasterized=True)
        figure.colorbar(mesh, ax=axes, label=label, location="top")
        axes.set(xlabel="Date (UTC)", facecolor=GREY)
        _date_axis(axes)
    name_rows(both[0], names)
    both[0].set(ylabel="Pair", ylim=(len(names) - 0.5, -0.5))
    return figure
