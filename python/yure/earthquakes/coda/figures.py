"""The figures of the coda method."""

from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from yure.earthquakes.coda import views
from yure.earthquakes.coda.result import Coda
from yure.report.style import BLUE, GREEN, GREY, ORANGE, Panel, canvas, log_axes, plain, thinned
from yure.report.views import Listing


def panels(result: Coda) -> Iterator[Panel]:
    if result.q["q"].notna().any():
        yield Panel(
            "q",
            "Q against frequency and lapse time",
            "Left: Q over the lapse times in the key, with its power laws; grey dots are the table's stations. "
            "Right: Q in stretches of lapse time. Bars are one standard error.",
            _q,
        )
    yield Panel(
        "envelopes",
        "Envelopes and their joint fit",
        "Grey are up to 40 records a band, each divided by its level. Blue is the fit to all records.",
        _envelopes,
    )
    yield Panel(
        "sources",
        "Coda source spectra",
        f"Single events in grey, and the geometric means by {result.settings.compare_by}.",
        _sources,
    )
    yield Panel("bands", "Q by band", "A band leads to the decays of its records.", views=views.band_table)
    caption = (
        "An event leads to its traces and envelopes. Left out counts the records that lost one band or more."
    )
    yield Panel("events", "Events", caption, views=views.event_table, records=views.pages)
    yield Panel("stations", "Stations", "A station leads to its fits.", views=views.station_table)
    caption = (
        "Seconds to fall tenfold; the lapse time at which the fitted codas reach the noise; "
        "and the rate needed after that."
    )
    yield Panel("plan", "Recording plan", caption, views=lambda result: [Listing(result.durations)])


def _q(result: Coda) -> Figure:
    figure, (left, right) = canvas(1, 2, height_in=3.8, sharey=True)
    table, f = result.q, result.q["frequency_hz"].to_numpy()
    left.plot(result.stations["frequency_hz"], result.stations["q"], ".", color=GREY, markersize=3)
    laws = result.laws[result.laws["station"] == ""].set_index("part")
    for part, prefix, colour in (("whole", "", BLUE), ("early", "early_", ORANGE), ("late", "late_", GREEN)):
        left.errorbar(f, table[f"{prefix}q"], table[f"{prefix}q_error"], fmt="o", color=colour)
        if part in laws.index:
            law = laws.loc[part]
            label = (
                f"{law.lapse_start_s:.0f}–{law.lapse_end_s:.0f} s: {law.q0:.0f} $f^{{{law.exponent:.2f}}}$"
            )
            fitted_hz = f[table[f"{prefix}q"].notna()]
            left.plot(fitted_hz, law.q0 * fitted_hz**law.exponent, color=colour, label=label)
    for centre_hz, rows in result.lapse.groupby("frequency_hz"):
        right.errorbar(
            np.sqrt(rows["lapse_start_s"] * rows["lapse_end_s"]),
            rows["q"],
            rows["q_error"],
            marker="o",
            markersize=3,
            label=f"{centre_hz:g} Hz",
        )
    left.set(xlabel="Frequency (Hz)", ylabel="Q")
    right.set(xlabel="Lapse time (s)")
    log_axes(right, "x" * bool(len(result.lapse)))
    log_axes(left)
    for axes in (left, right):
        if axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize=8, ncols=1 + (axes is right))
    return figure


def _envelopes(result: Coda) -> Figure:
    samples = result.data.to_dataframe()
    centres_hz = thinned(samples["frequency_hz"].unique(), 6)
    figure, grid = canvas(1, len(centres_hz), height_in=3.6, sharey=True, squeeze=False)
    for axes, centre_hz in zip(grid.flat, centres_hz, strict=True):
        rows = samples[samples["frequency_hz"] == centre_hz]
        lines = [part.to_numpy() for _, part in rows.groupby("record")[["lapse_s", "envelope"]]]
        axes.add_collection(LineCollection(lines, colors=GREY, linewidths=0.3, rasterized=True))
        axes.plot(rows.groupby("lapse_s")["fit"].first(), color=BLUE)
        axes.set(title=f"{centre_hz:g} Hz", yscale="log")
    grid[0, 0].set(ylabel="Rms amplitude / level")
    log_axes(grid[0, 0], "y")
    figure.supxlabel("Lapse time (s)", fontsize="medium")
    return figure


def _sources(result: Coda) -> Figure:
    figure, axes = canvas()
    has_unit = result.sources["displacement_density_m2_hz"].notna().any()
    column, label = (
        ("displacement_density_m2_hz", "Displacement density (m²/Hz)")
        if has_unit
        else ("source_factor", "Source factor (counts)")
    )
    wide = result.sources.pivot(index="event", columns="frequency_hz", values=column)
    axes.plot(wide.columns, thinned(wide.to_numpy(), 100).T, color=GREY, linewidth=0.4)
    for name, rows in result.shapes.groupby("class"):
        axes.plot(rows["frequency_hz"], rows[column], marker="o", linewidth=2, label=plain(name))
    axes.set(xlabel="Frequency (Hz)", ylabel=label)
    axes.legend(title=plain(result.settings.compare_by))
    log_axes(axes)
    return figure
