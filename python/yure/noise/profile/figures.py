"""The figures of an S-wave profile."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from yure.noise.profile import views, volume_figures
from yure.noise.profile.result import Profile
from yure.report.style import BLUE, GREEN, GREY, ORANGE, Panel, canvas, log_axes


def panels(result: Profile) -> Iterator[Panel]:
    is_of_maps = "model" in result.tables
    if is_of_maps:
        yield from volume_figures.panels(result)
    title = "The profile of the mean curve, and its fit" if is_of_maps else "The profile and its fit"
    caption = (
        "Grey lines come from other starting models, and the band is one standard error. "
        "The data say nothing in the shade. Dots are the measured velocities with their errors, "
        "and black lines the profile's."
    )
    yield Panel("profile", title, caption, _profile)
    yield Panel("layers", "Layers", "Vs with one standard error.", views=views.layer_table)
    yield Panel("fit", "Points", "What the profile was fitted to, and what it gives.", views=views.fit_table)
    if is_of_maps:
        caption = "Click a cell for its curve, its fit and its profile. Grey ones resolve nothing."
        yield Panel("cell_table", "Cells", caption, views=views.cell_views, records=views.pages)


def _profile(result: Profile) -> Figure:
    figure, (left, right) = canvas(1, 2)
    layers = result.profile
    depths_km = np.append(layers["top_km"].repeat(2)[1:], views.DRAWN_DEPTH * layers["top_km"].max())
    vs, error = (layers[name].repeat(2) for name in ("vs_km_s", "uncertainty_km_s"))
    left.plot(result.data["models_km_s"].values.repeat(2, axis=1).T, depths_km, color=GREY, linewidth=0.5)
    left.fill_betweenx(depths_km, vs - error, vs + error, color=BLUE, alpha=0.15, linewidth=0)
    left.plot(vs, depths_km, color=BLUE, linewidth=2)
    left.axhspan(result.data.attrs["resolved_to_km"], depths_km[-1], color=GREY, alpha=0.3, linewidth=0)
    left.set(xlabel="Vs (km/s)", ylabel="Depth (km)", ylim=(depths_km[-1], 0))
    for (kind, rows), colour in zip(result.fit.groupby("kind"), (ORANGE, GREEN), strict=False):
        right.errorbar(
            1 / rows["frequency_hz"],
            rows["velocity_km_s"],
            rows["uncertainty_km_s"],
            fmt="o",
            markersize=3,
            color=colour,
            label=kind.capitalize(),
        )
        right.plot(1 / rows["frequency_hz"], rows["model_km_s"], color="black", linewidth=0.8)
    right.set(xlabel="Period (s)", ylabel="Velocity (km/s)")
    right.legend(loc="upper left")
    log_axes(right, "x")
    return figure
