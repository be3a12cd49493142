"""The job that inverts dispersion curves for a layered S-wave profile, and maps for a volume."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Floats
from yure.io.tables.curves import load_curves
from yure.jobs.result import rejected_table
from yure.model.maps import VelocityMaps
from yure.noise.profile import checks, layers, map_curves, tables, volume
from yure.noise.profile.cells import CellCurves, CellInversion
from yure.noise.profile.inversion import Inversion, model_errors, roughness_matrix, starting_models
from yure.noise.profile.modes import Modes
from yure.noise.profile.result import Profile
from yure.noise.profile.settings import ProfileInputs, ProfileSettings
from yure.runtime.runner import Runner
from yure.storage.maps import load_maps


def run(inputs: ProfileInputs, settings: ProfileSettings, runner: Runner) -> Profile:
    """Find the layered Vs that gives group or phase velocities of the fundamental mode, or both.

    Maps give a profile under every cell: a volume, or a section under a line of stations.
    """
    if maps := load_maps(inputs.curves):
        result = _of_maps(maps, settings, runner)
    else:
        result = _of_curves(load_curves(inputs.curves), settings, runner)
    return replace(result, inputs=inputs.recorded())


def _of_curves(curves: pd.DataFrame, settings: ProfileSettings, runner: Runner) -> Profile:
    points = tables.point_table(curves, settings.min_error)
    checks.check_enough_points(len(points))
    observed = tables.as_observed(points)
    tops_km = layers.layer_tops_km(observed.wavelengths_km, settings.layers, settings.max_depth_km)
    forward = partial(
        layers.model_velocities_km_s, tops_km, vp_vs=settings.vp_vs, wave=settings.wave, observed=observed
    )
    return _profile(points, tops_km, forward, settings, runner)


def _of_maps(maps: list[VelocityMaps], settings: ProfileSettings, runner: Runner) -> Profile:
    checks.check_wave({one.wave for one in maps}, settings.wave)
    grid = maps[0]
    maps = [grid, *(map_curves.on_grid_of(grid, other) for other in maps[1:])]
    mean_curve = map_curves.mean_curve(maps, settings.min_error)
    checks.check_enough_periods(len(mean_curve))
    points = tables.point_table(mean_curve, settings.min_error)
    chosen = points.pop("point").to_numpy()
    observed = tables.as_observed(points)
    tops_km = layers.layer_tops_km(observed.wavelengths_km, settings.layers, settings.max_depth_km)
    modes = Modes(tops_km, settings.vp_vs, settings.wave, observed)
    mean = _profile(points, tops_km, modes.velocities_km_s, settings, runner)

    velocities_km_s = map_curves.by_cell(maps, "velocities_km_s")[:, chosen]
    errors_km_s = map_curves.by_cell(maps, "uncertainties_km_s")[:, chosen]
    curves = CellCurves.of(velocities_km_s, errors_km_s, settings.min_error)
    roughness = roughness_matrix(len(tops_km), settings.smoothing)
    reference = np.log(mean.profile["vs_km_s"].to_numpy())
    inversion = CellInversion(modes, reference, roughness, settings.vs_limits_km_s)
    columns = volume.invert_cells(inversion, curves, runner)

    resolutions_km = map_curves.by_cell(maps, "resolutions_km")[:, chosen]
    found = {
        "model": volume.model_table(grid, tops_km, columns),
        "cells": volume.cell_table(grid, tops_km, columns, curves, resolutions_km),
        "stations": grid.stations,
    }
    data = volume.arrays(grid, tops_km, columns).assign(mean.data).assign_attrs(mean.data.attrs)
    notes = mean.notes or checks.notes_on_cells(columns.misfits)
    inherited = [f"From the {one.kind} maps: {note}" for one in maps for note in one.notes]
    shown = volume.fitted_curves(columns, curves)
    return replace(mean, data=data, tables=mean.tables | found, notes=notes + inherited, shown=shown)


def _profile(
    points: pd.DataFrame,
    tops_km: Floats,
    forward: Callable[[Floats], Floats],
    settings: ProfileSettings,
    runner: Runner,
) -> Profile:
    observed = tables.as_observed(points)
    roughness = roughness_matrix(len(tops_km), settings.smoothing)
    inversion = Inversion(
        forward, observed.velocities_km_s, observed.errors_km_s, roughness, settings.vs_limits_km_s
    )
    middles_km = layers.layer_middles_km(tops_km)
    starts = starting_models(observed.wavelengths_km, observed.velocities_km_s, middles_km, settings.starts)
    solutions = list(runner.map("Inverting", inversion.descend, starts))

    costs = np.array([solution.cost for solution in solutions])
    models = np.array([solution.model for solution in solutions])
    fitting_km_s = np.exp(models[checks.fitting(costs)])
    best = models[costs.argmin()]
    jacobian = inversion.jacobian(best)
    is_resolved = checks.resolved(jacobian)
    errors = model_errors(jacobian, roughness)
    misfit = inversion.misfit(best)

    found = {
        "profile": tables.profile_table(tops_km, np.exp(best), errors, fitting_km_s, is_resolved),
        "fit": points.assign(model_km_s=inversion.predicted_km_s(best)),
    }
    about = {"resolved_to_km": tops_km[is_resolved.sum()], "misfit": misfit, "models": len(fitting_km_s)}
    data = xr.Dataset({"models_km_s": (("start", "top_km"), fitting_km_s)}, {"top_km": tops_km}, about)
    return Profile(settings, data, found, rejected_table([]), checks.notes_on(misfit))
