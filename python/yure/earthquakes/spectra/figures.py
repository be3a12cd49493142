"""The figures of measured spectra."""

from collections.abc import Iterator

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from yure.earthquakes.shown.picks import arrival_table, pick_plots
from yure.earthquakes.spectra import views
from yure.earthquakes.spectra.result import Spectra
from yure.report.style import BLUE, GREY, Panel, canvas, log_axes, thinned


def panels(result: Spectra) -> Iterator[Panel]:
    caption = (
        "Up to 200 spectra with their noise, and the share of all records that clear the noise threefold. "
        "Short windows do not reach the lowest frequencies."
    )
    yield Panel("spectra", "Signal and noise", caption, _spectra)
    caption = "An event leads to its traces, picks, windows and spectra. Grey events have no spectrum."
    yield Panel("events", "Events", caption, views=views.event_table, records=views.pages)
    arrivals = arrival_table(result.records, result.shown)
    if (arrivals[["p_from", "s_from"]] == "picked").any(axis=None):
        caption = "A dot leads to its traces. Of a large catalogue, the oddest picks are shown, and some of the rest."
        yield Panel("picks", "Picks", caption, views=lambda _: pick_plots(arrivals))
    caption = (
        "Times count from the origin. With ten picks or more, the residual says how much later than their trend "
        f"the {result.settings.phase} time is. records.csv has further columns."
    )
    yield Panel("records", "Records", caption, views=views.record_table)


def _spectra(result: Spectra) -> Figure:
    figure, (left, right) = canvas(1, 2, width_ratios=[3, 2])
    table = result.spectra
    shown = table.merge(thinned(result.records[["event", "station"]], 200)).groupby(["event", "station"])
    for name, colour, label in (("noise", GREY, "Noise"), ("amplitude", BLUE, "Signal")):
        lines = [points.to_numpy() for _, points in shown[["frequency_hz", name]]]
        left.add_collection(LineCollection(lines, colors=colour, linewidths=0.4, label=label))
    left.set(xscale="log", yscale="log")
    left.autoscale()
    left.set(xlabel="Frequency (Hz)", ylabel="Displacement (m·s)")
    left.legend(loc="lower left")
    is_clear = (table["amplitude"] >= 3 * table["noise"]).groupby(table["frequency_hz"])
    right.plot(100 * is_clear.size() / len(result.records), "--", color=GREY, label="Measured")
    right.plot(100 * is_clear.sum() / len(result.records), color=BLUE, label="Above the noise")
    right.set(xlabel="Frequency (Hz)", ylabel="Records (%)", ylim=(0, 102))
    right.legend(loc="lower center")
    log_axes(left)
    log_axes(right, "x")
    return figure
