"""The figures of the separation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from yure.earthquakes.separate import views
from yure.earthquakes.separate.result import Separation
from yure.earthquakes.separate.scattering import scattering_inverse_q
from yure.report.style import BLUE, GREY, ORANGE, Panel, canvas, log_axes, plain, thinned

_FREQUENCY = "Frequency (Hz)"
# Seven colours in four styles of line tell so many sites apart.
_LINE_STYLES = ("-", "--", ":", "-.")
_COLOURS = 7
# A source spectrum is drawn grey where its error exceeds a factor of 2.
_VAGUE_LOG_ERROR = np.log(2)


def panels(result: Separation) -> Iterator[Panel]:
    if result.q["q"].notna().any() or result.q["inverse_q_error"].notna().any():
        caption = "Bars are one standard error. Open dots are not resolved, and may lie off the plot. The line is the fit."
        yield Panel("q", "Attenuation", caption, _q)
    else:
        yield Panel("q", "Attenuation", "The table Q gives the reason at each frequency.", _no_q)
    if result.settings.path == "curve":
        yield Panel(
            "path",
            "The path beyond the spreading",
            "A constant Q is a straight line. Bands are one standard error.",
            _path,
        )
    yield Panel("sites", "Sites", "Every site, with the median of their errors as bars around 1.", _sites)
    caption = "A station leads to its amplification, its spectral ratio to rock, and its records."
    yield Panel("each_site", "Each site", caption, views=views.site_table)
    yield Panel(
        "sources",
        "Source spectra",
        "Up to 200 events, at 1 km. They are grey where their error exceeds a factor of 2.",
        _sources,
    )
    if result.events["radius_m"].notna().any():
        caption = "A dot per event. The lines are published relations of constant stress drop, and no fits."
        yield Panel("scaling", "Scaling", caption, _scaling)
    yield Panel(
        "residuals",
        "Residuals against distance",
        "Dots are records, and lines their medians by band. A trend means a wrong form of path: try --path curve.",
        _residuals,
    )
    yield Panel(
        "table", "Q", "A frequency leads to the decay of its records with distance.", views=views.q_table
    )
    caption = "An event leads to its traces and its source spectrum. events.csv has every column."
    yield Panel("events", "Events", caption, views=views.event_table, records=views.pages)


def _no_q(result: Separation) -> Figure:
    figure, axes = canvas(height_in=0.7)
    _say(axes, f"The records give no Q: {'; '.join(result.q['note'].unique())}.")
    return figure


def _say(axes: Axes, text: str) -> None:
    """In place of a plot that would be empty."""
    axes.set_axis_off()
    axes.text(0.5, 0.5, text, ha="center", va="center", transform=axes.transAxes)


def _q(result: Separation) -> Figure:
    figure, (left, right) = canvas(1, 2, height_in=3.6)
    table = result.q
    about = result.data.attrs
    f = table["frequency_hz"].to_numpy()
    left.errorbar(f, table["q"], table["q_error"], fmt="o", color=BLUE)
    for resolved, face in ((True, BLUE), (False, "white")):
        rows = table[table["resolved"] == resolved]
        right.errorbar(
            rows["frequency_hz"],
            1e3 * rows["inverse_q"],
            1e3 * rows["inverse_q_error"],
            fmt="o",
            color=BLUE,
            markerfacecolor=face,
        )
    if "q0" in about:
        fitted = f[
            table["inverse_q_error"].notna() & table["frequency_hz"].between(*result.settings.q_fit_hz)
        ]
        left.plot(
            fitted,
            about["q0"] * fitted ** about["exponent"],
            color=ORANGE,
            label=f"{about['q0']:.0f} $f^{{{about['exponent']:.2f}}}$",
        )
        left.legend()
    if "fluctuation" in about:
        theory = scattering_inverse_q(
            f, result.settings.vs_km_s, about["correlation_length_km"], about["fluctuation"]
        )
        right.plot(f, 1e3 * theory, color=ORANGE, label="Scattering")
        right.legend()
    right.axhline(0, color=GREY, linewidth=0.8)
    # The bars of unresolved frequencies can be a hundred times as long, and would flatten the rest.
    highest = 1e3 * (table["inverse_q"] + table["inverse_q_error"])[table["resolved"]].max()
    if highest > 0:
        low, high = right.get_ylim()
        right.set_ylim(max(low, -highest / 2), min(high, 1.5 * highest))
    for axes, label in ((left, "Q"), (right, "1000 / Q")):
        axes.set(xlabel=_FREQUENCY, ylabel=label, xlim=(f[0] / 1.2, f[-1] * 1.2))
    if table["q"].notna().any():
        log_axes(left)
    else:
        left.clear()
        _say(left, "Q is resolved at no frequency.")
    log_axes(right, "x")
    return figure


def _path(result: Separation) -> Figure:
    figure, axes = canvas()
    for row in thinned(np.arange(result.data.sizes["frequency_hz"]), 6):
        part = result.data.isel(frequency_hz=row)
        axes.plot(part["distance_km"], part["decay"], label=f"{part['frequency_hz'].item():.3g} Hz")
        axes.fill_between(
            part["distance_km"],
            part["decay"] - part["decay_error"],
            part["decay"] + part["decay_error"],
            alpha=0.15,
        )
    axes.set(xlabel="Distance (km)", ylabel="ln amplitude")
    axes.legend()
    return figure


def _curves(axes: Axes, wide: pd.DataFrame, colour: str) -> None:
    """Up to 200 rows of a table that has a column per frequency."""
    lines = [np.column_stack([wide.columns, row]) for row in thinned(wide.to_numpy(), 200)]
    # Matplotlib 3.9 would take the logarithms of a collection's values for its limits.
    axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.6), autolim=False)
    for line in lines:
        axes.update_datalim(line)
    axes.autoscale()


def _sites(result: Separation) -> Figure:
    figure, axes = canvas()
    axes.set(xscale="log", yscale="log", xlabel=_FREQUENCY, ylabel="Amplification")
    wide = result.sites.pivot(index="station", columns="frequency_hz", values="amplification")
    if len(wide) <= _COLOURS * len(_LINE_STYLES):
        for number, (station, row) in enumerate(wide.iterrows()):
            axes.plot(row, linestyle=_LINE_STYLES[number // _COLOURS], linewidth=1, label=plain(station))
    else:
        _curves(axes, wide, BLUE)
    errors = result.sites.groupby("frequency_hz")["log_error"].median().clip(upper=2)
    axes.vlines(errors.index, np.exp(-errors), np.exp(errors), color=GREY, label="Median error")
    figure.legend(loc="outside right upper", fontsize=7, ncols=1 + (len(axes.lines) > 20))
    log_axes(axes)
    return figure


def _sources(result: Separation) -> Figure:
    figure, axes = canvas()
    axes.set(xscale="log", yscale="log", xlabel=_FREQUENCY, ylabel="Displacement at 1 km (m·s)")
    amplitude, log_error = (
        result.sources.pivot(index="event", columns="frequency_hz", values=name)
        for name in ("amplitude", "log_error")
    )
    _curves(axes, amplitude, GREY)
    _curves(axes, amplitude.mask(log_error > _VAGUE_LOG_ERROR), BLUE)
    log_axes(axes)
    return figure


def _scaling(result: Separation) -> Figure:
    figure, (left, right) = canvas(1, 2, height_in=3.6, sharey=True)
    # The published lines are in dyne·cm, which is 1e-7 N·m.
    for axes, column, label, slope, level in (
        (left, "corner_hz", "Corner frequency (Hz)", -3, 23.1),
        (right, "area_km2", "Fault area (km²)", 1.5, 22.3),
    ):
        x = result.events[column]
        ends = np.array([x.min() / 2, x.max() * 2])
        axes.plot(x, result.events["moment_nm"], "o", markersize=3.5, rasterized=len(x) > 500)
        axes.plot(ends, 10 ** (level - 7) * ends**slope, color=GREY)
        axes.set(xlabel=label)
        log_axes(axes)
    left.set(ylabel="Moment (N·m)")
    return figure


def _residuals(result: Separation) -> Figure:
    figure, axes = canvas(height_in=3.6)
    order = thinned(np.argsort(result.data["record_distance_km"].values), 20_000)
    distance_km = result.data["record_distance_km"].values[order]
    residuals = result.data["residual"][:, order].to_pandas()
    axes.plot(distance_km, residuals.mean(), ".", color=GREY, markersize=3, rasterized=True, label="Records")
    bins = np.arange(len(order)) * min(15, len(order) // 4 + 1) // len(order)
    for rows in np.array_split(np.arange(len(residuals)), min(3, len(residuals))):
        band = residuals.iloc[rows]
        axes.plot(
            np.bincount(bins, distance_km) / np.bincount(bins),
            band.mean().groupby(bins).median(),
            label=f"{band.index[0]:.3g}–{band.index[-1]:.3g} Hz",
        )
    axes.set(xlabel="Distance (km)", ylabel="ln observed / model")
    axes.legend(ncols=4)
    return figure
