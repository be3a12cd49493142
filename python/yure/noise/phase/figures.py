"""The figures of phase velocity."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from yure.noise.phase import views
from yure.noise.phase.result import PhaseVelocities
from yure.noise.shown.curves import CURVE_CAPTION, curve_table
from yure.report.style import ORANGE, Panel, canvas, log_axes, plain, say_why_empty, thinned

_LABELS = {"xlabel": "Frequency (Hz)", "ylabel": "Phase velocity (km/s)"}


def panels(result: PhaseVelocities) -> Iterator[Panel]:
    caption = (
        "How well J₀ fits all pairs. Black dots are the array's curve with one standard error, "
        "and orange ones single pairs."
    )
    if _has_too_few_pairs(result):
        caption = (
            "Orange dots are single pairs. No fit of J₀ is drawn, since so few distances fit many velocities."
        )
    yield Panel("array", "Frequency and velocity", caption, _image)
    if "neighbours" in result.tables:
        yield Panel(
            "neighbours",
            "Between neighbours",
            "From distant stations in line with the two; up to seven are drawn.",
            _neighbours,
            views=views.neighbour_table,
        )
    caption = "Click a frequency for the cross-spectra and their fit. Grey ones are refused."
    yield Panel("table", "The array's curve", caption, views=views.array_table, records=views.pages)
    if len(result.curve):
        yield Panel("curve", "The median curve", CURVE_CAPTION, views=curve_table)
    yield Panel("pairs", "Pairs", "Click a pair for its correlation and picks.", views=views.pair_table)


def _has_too_few_pairs(result: PhaseVelocities) -> bool:
    return bool((result.array["reason"] == "too few pairs").all())


def _image(result: PhaseVelocities) -> Figure:
    figure, axes = canvas()
    fit, array, pairs = (
        result.data["fit"],
        result.array,
        thinned(result.pairs[result.pairs["accepted"]], 1500),
    )
    if not _has_too_few_pairs(result):
        mesh = axes.pcolormesh(
            fit["frequency_hz"], fit["velocity_km_s"], fit.T, vmin=0, vmax=1, cmap="cividis", rasterized=True
        )
        figure.colorbar(mesh, label="Correlation with J₀")
    elif pairs.empty:
        say_why_empty(axes, "No measurement is accepted.")
    axes.plot(pairs["frequency_hz"], pairs["phase_velocity_km_s"], ".", color=ORANGE, markersize=2)
    axes.errorbar(
        array["frequency_hz"],
        array["phase_velocity_km_s"],
        array["uncertainty_km_s"],
        fmt="o",
        color="black",
        markersize=3.5,
    )
    axes.set(**_LABELS, xlim=fit["frequency_hz"].values[[0, -1]], ylim=fit["velocity_km_s"].values[[-1, 0]])
    log_axes(axes)
    return figure


def _neighbours(result: PhaseVelocities) -> Figure:
    figure, (left, right) = canvas(1, 2, sharex=True, sharey=True, height_in=3.6)
    for (first, second), rows in thinned(list(result.neighbours.groupby(["first", "second"])), 7):
        left.plot(rows["frequency_hz"], rows["phase_velocity_km_s"], label=plain(f"{first} – {second}"))
        right.plot(rows["frequency_hz"], rows["group_velocity_km_s"])
    left.set(**_LABELS)
    right.set(**_LABELS | {"ylabel": "Group velocity (km/s)"})
    left.legend(fontsize=7)
    lowest_hz, highest_hz = result.neighbours["frequency_hz"].agg(["min", "max"])
    if highest_hz > 2 * lowest_hz:  # a narrower band would have hardly a tick
        log_axes(left, "x")
    return figure
