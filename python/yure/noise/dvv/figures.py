"""The figures of velocity changes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from yure.arrays import Array, Floats
from yure.noise.dvv import views
from yure.noise.dvv.result import BAND, VelocityChanges, date_in_words
from yure.noise.figures import cells_by_date
from yure.report import maps
from yure.report.style import GREY, Panel, canvas, name_rows, plain, say_why_empty, thinned

_DVV = "dv/v (%)"
#: A slower medium is red, as in tomography.
_COLOURS = "RdBu"
_MOST_PAIRS = 30
_MOST_NAMES = 40
#: A longer curve needs no mark at each date.
_MOST_MARKS = 120
#: The colours end at this many times the coda's rms. The direct waves pass it.
_CLIP_RMS = 3
_HOUR = np.timedelta64(1, "h")


def panels(result: VelocityChanges) -> Iterator[Panel]:
    yield Panel(
        "dvv",
        "Velocity change",
        "The network's mean, with one standard error on each side. Grey lines are a sample of the first band's pairs.",
        _curves,
    )
    if result.stations["station"].nunique() > 2:
        yield Panel(
            "stations",
            "Change by station",
            "The mean of each station's pairs, in the first band. Grey is no accepted measurement.",
            _stations,
        )
    yield Panel(
        "coherence",
        "Coherence by date",
        "The median correlation of the coda with its reference, after the change is undone, and the range of 68 % "
        "of the pairs. A drop means weaker sources, a faulty station, or a change of the scatterers.",
        _coherence,
    )
    yield Panel(
        "history",
        "One pair by date",
        "The most coherent pair, in the first band. Lines mark the coda. A slower medium moves both sides outward; "
        "a clock error moves them the same way.",
        _history,
    )
    if len(_mapped(result)) > 2:
        yield Panel(
            "map",
            "Change between two dates",
            "Each station's mean over its pairs, in the first band. A small symbol is within two errors of zero.",
            _map,
        )
    caption = "The network's curve. Click a date for the pairs that it is the mean of."
    yield Panel("dates", "Dates", caption, views=views.date_table, records=views.pages)
    yield Panel(
        "station_table", "Stations", "Click a station for its curve and its pairs.", views=views.station_views
    )
    yield Panel(
        "pairs",
        "Pairs",
        "Click a pair for its curve, its coda and its correlations by date.",
        views=views.pair_table,
    )


def _times(rows: pd.DataFrame) -> Array:
    return np.asarray(pd.to_datetime(rows["time"], utc=True).dt.tz_localize(None), "datetime64[s]")


def _first_band(table: pd.DataFrame) -> pd.DataFrame:
    return table[(table[BAND] == table[BAND].iloc[0]).all(axis=1)]


def _broken(times: Array, *columns: pd.Series) -> tuple[Array, Floats]:
    """Times and columns with a NaN wherever periods are missing, so that no line spans a gap."""
    edges, values = cells_by_date(times, np.column_stack(columns))
    return edges[:-1], values.T


def _date_axis(axes: Axes) -> None:
    axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set(xlabel="Date (UTC)")


def _banded(axes: Axes, rows: pd.DataFrame, middle: pd.Series, low: pd.Series, high: pd.Series) -> None:
    times, values = _broken(_times(rows), middle, low, high)
    label = f"{rows['low_hz'].iloc[0]:g}–{rows['high_hz'].iloc[0]:g} Hz"
    (line,) = axes.plot(times, values[0], ".-" if len(times) <= _MOST_MARKS else "-", label=label)
    axes.fill_between(times, values[1], values[2], color=line.get_color(), alpha=0.25, linewidth=0, zorder=2)


def _curves(result: VelocityChanges) -> Figure:
    figure, axes = canvas()
    for _, curve in result.dvv.groupby(BAND, sort=False):
        change, error = curve["dvv_percent"], curve["uncertainty_percent"]
        _banded(axes, curve, change, change - error, change + error)
    # The pairs must not squeeze the mean.
    axes.margins(y=0.2)
    axes.set_ylim(axes.get_ylim())
    pairs = _first_band(result.pairs).groupby(["first", "second", "component"], sort=False)
    for rows in thinned(list(pairs.groups.values()), _MOST_PAIRS) if pairs.ngroups > 1 else ():
        pair = result.pairs.loc[rows]
        times, values = _broken(_times(pair), pair["dvv_percent"])
        axes.plot(times, values[0], color=GREY, linewidth=0.4, alpha=0.5, zorder=1)
    if result.dvv["dvv_percent"].notna().any():
        axes.axhline(0, color="black", linewidth=0.5, zorder=1)
    else:
        times = _times(result.dvv)
        axes.set_xlim(times.min() - _HOUR, times.max() + _HOUR)
        axes.set_yticks([])
        say_why_empty(axes, "No date has an accepted measurement.")
    axes.legend()
    periods = result.settings.stack_periods
    axes.set(ylabel=_DVV, title=f"Stacks of {periods} periods, dated by the last" if periods > 1 else "")
    _date_axis(axes)
    return figure


def _stations(result: VelocityChanges) -> Figure:
    table = _first_band(result.stations).pivot(index="time", columns="station", values="dvv_percent")
    figure, axes = canvas(height_in=min(2.2 + table.shape[1] / 7, 6.5))
    edges, values = cells_by_date(_times(table.index.to_frame()), table.to_numpy())
    limit = _colour_limit(values)
    rows = np.arange(table.shape[1] + 1) - 0.5
    mesh = axes.pcolormesh(edges, rows, values.T, cmap=_COLOURS, vmin=-limit, vmax=limit, rasterized=True)
    figure.colorbar(mesh, label=_DVV)
    name_rows(axes, list(table.columns))
    axes.set_facecolor(GREY)
    axes.invert_yaxis()
    _date_axis(axes)
    return figure


def _colour_limit(values: Floats) -> float:
    return float(np.nanmax(np.abs(values), initial=1e-6))


def _coherence(result: VelocityChanges) -> Figure:
    figure, axes = canvas(height_in=3.2)
    for _, rows in result.pairs.groupby(BAND, sort=False):
        shares = rows.groupby("time")["correlation"].quantile(np.array([0.16, 0.5, 0.84])).unstack()
        dates = rows.drop_duplicates("time").sort_values("time")
        _banded(axes, dates, shares[0.5], shares[0.16], shares[0.84])
    axes.legend()
    axes.set(ylabel="Correlation coefficient", ylim=(0, 1.02))
    _date_axis(axes)
    return figure


def _history(result: VelocityChanges) -> Figure:
    figure, axes = canvas()
    history = result.data["history"]
    lags_s = history["lag_s"].values
    edges, values = cells_by_date(history["time"].values, history.values)
    half_step_s = (lags_s[1] - lags_s[0]) / 2
    limits_s = (lags_s[0] - half_step_s, lags_s[-1] + half_step_s)
    lag_edges_s = np.linspace(*limits_s, len(lags_s) + 1)
    mesh = axes.pcolorfast(
        lag_edges_s, date2num(edges), values, cmap="RdBu_r", vmin=-_CLIP_RMS, vmax=_CLIP_RMS
    )
    figure.colorbar(mesh, label="Correlation / rms of its coda", extend="both")
    for sign in views.SIGNS[result.settings.sides]:
        for lag_s in history.attrs["coda_s"]:
            axes.axvline(sign * lag_s, color="black", linewidth=1.2)
    axes.yaxis_date()
    axes.yaxis.set_major_formatter(ConciseDateFormatter(axes.yaxis.get_major_locator()))
    axes.set(xlabel="Lag (s)", xlim=limits_s, ylabel="Date (UTC)", title=plain(history.attrs["pair"]))
    return figure


def _mapped(result: VelocityChanges) -> pd.DataFrame:
    """The first band's stations that have a change and a place."""
    if result.changes.empty:
        return result.changes
    rows = _first_band(result.changes).dropna(subset="change_percent")
    on_globe = rows.dropna(subset=["latitude", "longitude"])
    return on_globe if len(on_globe) else rows.dropna(subset=["x_m", "y_m"])


def _map(result: VelocityChanges) -> Figure:
    figure, axes = canvas(height_in=5)
    rows = _mapped(result)
    x, y = _draw_places(axes, rows)
    changes = rows["change_percent"].to_numpy()
    limit = _colour_limit(changes)
    sizes = np.where(np.abs(changes) > 2 * rows["uncertainty_percent"], 110, 35)
    dots = axes.scatter(
        x,
        y,
        sizes,
        changes,
        cmap=_COLOURS,
        vmin=-limit,
        vmax=limit,
        edgecolors="black",
        linewidths=0.6,
        zorder=3,
    )
    figure.colorbar(dots, label="Change of dv/v (%)", shrink=0.8)
    before, after = (
        " to ".join(dict.fromkeys(map(date_in_words, result.data.attrs[name].split())))
        for name in ("before", "after")
    )
    axes.set(title=f"{after}, less {before}")
    return figure


def _draw_places(axes: Axes, rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """The map and the stations' names. Returns where the stations are on it."""
    if rows["latitude"].notna().all():
        extent_km = 100 * np.ptp(rows["latitude"])
        box = maps.Box.around(rows["latitude"], rows["longitude"], max(0.15 * extent_km, 0.05))
        maps.draw_map(axes, box)
        x, y = box.x(rows["longitude"]), rows["latitude"].to_numpy()
    else:
        x, y = rows["x_m"].to_numpy() / 1000, rows["y_m"].to_numpy() / 1000
        axes.set(xlabel="x (km)", ylabel="y (km)")
        axes.set_aspect("equal", "datalim")
        axes.margins(0.15)
    for name, *place in zip(rows["station"], x, y, strict=True) if len(rows) <= _MOST_NAMES else ():
        axes.annotate(
            plain(name), (place[0], place[1]), (7, 0), textcoords="offset points", va="center", fontsize=7
        )
    return x, y
