"""The figures of measured spectra."""

from collections.abc import Iterator

from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from yure.earthquakes.shown.picks import pick_plots
from yure.earthquakes.spectra import views
from yure.earthquakes.spectra.result import Spectra
from yure.report.style import BLUE, GREY, Panel, canvas, log_axes, thinned


def panels(result: Spectra) -> Iterator[Panel]:
    caption = (
        "Up to 200 spectra with their noise, and the share of all records that clear the noise threefold."
    )
    yield Panel("spectra", "Signal and noise", caption, _spectra)
    caption = "An event leads to its traces, picks, windows and spectra. Grey events have no spectrum."
    yield Panel("events", "Events", caption, views=views.event_table, records=views.pages)
    if (result.records[["p_from", "s_from"]] == "picked").any(axis=None):
        caption = "A dot leads to its traces. Of a large catalogue, the oddest picks are shown, and some of the rest."
        yield Panel("picks", "Picks", caption, views=lambda result: pick_plots(result.records))
    caption = "Times count from the origin. records.csv has every column."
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
    clear = (table["amplitude"] >= 3 * table["noise"]).groupby(table["frequency_hz"]).sum()
    right.plot(100 * clear / len(result.records))
    right.set(xlabel="Frequency (Hz)", ylabel="Records above the noise (%)", ylim=(0, 102))
    log_axes(left)
    log_axes(right, "x")
    return figure
