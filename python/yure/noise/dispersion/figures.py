"""The figures of group velocity. They draw samples and densities, "
"so that their size does not follow the job's."""

from collections.abc import Iterator

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from yure.model.numbers import significant
from yure.noise.dispersion import views
from yure.noise.dispersion.result import Dispersion
from yure.noise.illumination import TABLE_STEP_DEG
from yure.noise.shown.curves import CURVE_CAPTION, curve_table
from yure.report.style import BLUE, GREY, ORANGE, Panel, canvas, log_axes, plain, say_why_empty, thinned

_VELOCITY = "Group velocity (km/s)"


def panels(result: Dispersion) -> Iterator[Panel]:
    if len(result.curve):
        caption = "Accepted symmetric sides of up to 300 pairs; the median and its band, which holds 68 %, are of all pairs."
        yield Panel("curves", "Group velocity", caption, _curves)
    caption = (
        "Envelopes of the symmetric side, each period scaled to its peak. Dots are accepted picks at their "
        "instantaneous period, and crosses are refused ones."
    )
    yield Panel("images", "Period and velocity", caption, _images)
    if result.dispersion["accepted"][result.dispersion["side"] != "symmetric"].any():
        yield Panel(
            "sides",
            "One side against the other",
            "A dot per pair and period at which both are clear. "
            "A clock error moves a pair off the line of equal sides.",
            _sides,
        )
    if "directions" in result.tables:
        caption = (
            "From the amplitudes of the two sides of the pairs. Even noise is 1 all round. "
            "Directions along which no pair lies are blank."
        )
        yield Panel("directions", "Where the noise comes from", caption, _directions)
    if "growth" in result.tables and result.growth["accepted_periods"].any():
        yield Panel(
            "growth",
            "The accepted band against the months stacked",
            "Each bar runs from the median shortest accepted period to the longest, "
            "over the pairs that have a band.",
            _growth,
        )
    if len(result.curve):
        yield Panel("curve", "The median curve", CURVE_CAPTION, views=curve_table)
    caption = "Click a pair for its correlation and picks. The counts are of the sum of its sides."
    yield Panel("pairs", "Pairs", caption, views=views.pair_table, records=views.pages)


def _curves(result: Dispersion) -> Figure:
    figure, axes = canvas()
    rows, curve = result.dispersion[result.dispersion["side"] == "symmetric"], result.curve
    points = rows[["instantaneous_period_s", "group_velocity_km_s"]].where(rows["accepted"]).to_numpy()
    lines = thinned(points.reshape(-1, result.data.sizes["period_s"], 2), 300)
    axes.add_collection(LineCollection(list(lines), colors=GREY, linewidths=0.5, label="Pairs"))
    axes.fill_between(
        curve["period_s"], curve["low_km_s"], curve["high_km_s"], color=BLUE, alpha=0.2, linewidth=0
    )
    axes.plot(curve["period_s"], curve["group_velocity_km_s"], color=BLUE, linewidth=2, label="Median")
    axes.set(xlabel="Period (s)", ylabel=_VELOCITY, xlim=result.data["period_s"].values[[0, -1]])
    log_axes(axes, "x")
    axes.legend()
    return figure


def _images(result: Dispersion) -> Figure:
    count, table = result.data.sizes["shown_pair"], result.dispersion
    columns = min(count, 3)
    figure, grid = canvas(-(-count // columns), columns, height_in=4.8 if count != 2 else 3.4, squeeze=False)
    for number, axes in enumerate(grid.flat):
        if number >= count:
            axes.remove()
            continue
        shown = result.data.isel(shown_pair=number)
        first, second, velocities = (
            shown["first"].item(),
            shown["second"].item(),
            shown["velocity_km_s"].values,
        )
        mesh = axes.pcolormesh(
            shown["period_s"],
            velocities,
            shown["envelope"].T,
            vmin=0,
            vmax=1,
            cmap="cividis",
            shading="gouraud",
            rasterized=True,
        )
        if shown["envelope"].isnull().all():
            say_why_empty(axes, "The lags are\ntoo short.")
        rows = table[table["distance_km"] == shown["distance_km"].item()]
        rows = rows[(rows["first"] == first) & (rows["second"] == second) & (rows["side"] == "symmetric")]
        for accepted, style in (
            (True, {"marker": "o", "color": "black"}),
            (False, {"marker": "x", "color": ORANGE}),
        ):
            picks = rows[rows["accepted"] == accepted]
            axes.plot(
                picks["instantaneous_period_s"],
                picks["group_velocity_km_s"],
                linestyle="",
                markersize=3,
                **style,
            )
        axes.set(xlim=shown["period_s"].values[[0, -1]], ylim=velocities[[0, -1]])
        axes.set_title(
            plain(f"{first} – {second}\n{significant(shown['distance_km'].item())} km"), fontsize=8
        )
        log_axes(axes, "x")
    figure.supxlabel("Period (s)", fontsize="medium")
    figure.supylabel(_VELOCITY, fontsize="medium")
    figure.colorbar(mesh, ax=list(grid.flat)[:count], label="Envelope / its peak", aspect=35)
    return figure


def _sides(result: Dispersion) -> Figure:
    figure, axes = canvas()
    table = result.dispersion
    clear = table["group_velocity_km_s"].where(table["accepted"] | (table["reason"] == "sides disagree"))
    positive, negative = (clear[table["side"] == side].to_numpy() for side in ("positive", "negative"))
    rows = np.column_stack([positive, negative, table["period_s"][table["side"] == "positive"]])
    x, y, periods_s = thinned(rows[np.isfinite(rows).all(axis=1)], 5000).T
    limits = result.data["period_s"].values
    dots = axes.scatter(x, y, c=periods_s, s=8, vmin=limits[0], vmax=limits[-1], rasterized=True)
    axes.axline((clear.median(), clear.median()), slope=1, color=GREY, linewidth=0.8, zorder=0)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(xlabel="Positive side (km/s)", ylabel="Negative side (km/s)")
    figure.colorbar(dots, label="Period (s)")
    return figure


def _directions(result: Dispersion) -> Figure:
    figure, axes = canvas(subplot_kw={"projection": "polar"})
    grid = result.directions.pivot(index="period_s", columns="from_deg", values="intensity")
    periods_s = result.data["period_s"].values
    grid = grid.reindex(index=periods_s, columns=range(0, 360, TABLE_STEP_DEG))
    mesh = axes.pcolormesh(
        np.radians(grid.columns),
        np.log(periods_s),
        np.log2(grid),
        vmin=-3,
        vmax=3,
        cmap="coolwarm",
        rasterized=True,
    )
    shown_s = np.geomspace(periods_s[0], periods_s[-1], 4)
    axes.set(
        theta_zero_location="N",
        theta_direction=-1,
        rorigin=np.log(periods_s[0] ** 1.3 / periods_s[-1] ** 0.3),
    )
    axes.set_yticks(np.log(shown_s), [f"{significant(period_s, 2)} s" for period_s in shown_s])
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["N", "E", "S", "W"])
    bar = figure.colorbar(mesh, label="Intensity / its mean", extend="both")
    bar.set_ticks(range(-3, 4), labels=["1/8", "1/4", "1/2", "1", "2", "4", "8"])
    return figure


def _growth(result: Dispersion) -> Figure:
    figure, axes = canvas(height_in=3.4)
    band = result.growth.groupby("months")[["shortest_period_s", "longest_period_s"]].median()
    axes.vlines(band.index, band["shortest_period_s"], band["longest_period_s"], linewidth=8)
    axes.set(xlabel="Months stacked", ylabel="Accepted periods (s)", xticks=band.index)
    axes.set(ylim=result.data["period_s"].values[[0, -1]] * [0.9, 1.1])
    log_axes(axes, "y")
    return figure
