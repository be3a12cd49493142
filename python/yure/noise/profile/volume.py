"""A profile under every cell of the maps: their inversion in blocks, and their arrays and tables."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Booleans, Floats, Integers
from yure.model.maps import VelocityMaps
from yure.noise.profile import checks
from yure.noise.profile.cells import CellCurves, CellInversion
from yure.noise.profile.layers import layer_middles_km
from yure.runtime.runner import Runner

#: Enough cells to a task that its time goes to the kernel, which frees Python's lock.
_BLOCK_CELLS = 128
#: A cell that misfits by more than its errors may lie in a side minimum, as group velocities have many.
_DOUBTFUL_MISFIT = 1
#: So many cells sample the shapes of the curves well enough.
_MOST_LENDERS = 300


class Columns(NamedTuple):
    """What lies under each cell, shaped (cell, layer) or (cell,). It is NaN under one that is not inverted."""

    vs_km_s: Floats
    uncertainties_km_s: Floats
    is_resolved: Booleans
    misfits: Floats
    costs: Floats
    #: The curve less the model's, in errors, shaped (cell, point).
    residuals: Floats


def invert_cells(inversion: CellInversion, curves: CellCurves, runner: Runner) -> Columns:
    """Start each cell from the mean profile, and those that end badly again from a cell with a like curve."""
    count, layers = len(curves.velocities_km_s), len(inversion.reference)
    columns = Columns(
        vs_km_s=np.full((count, layers), np.nan),
        uncertainties_km_s=np.full((count, layers), np.nan),
        is_resolved=np.zeros((count, layers), bool),
        misfits=np.full(count, np.nan),
        costs=np.full(count, np.inf),
        residuals=np.full(curves.velocities_km_s.shape, np.nan),
    )

    def improve(stage: str, cells: Integers, starts_of: Callable[[Integers], Floats]) -> None:
        blocks = np.split(cells, range(_BLOCK_CELLS, len(cells), _BLOCK_CELLS))
        inverted = runner.map(
            stage, lambda block: _invert_block(inversion, curves.rows(block), starts_of(block)), blocks
        )
        for found, block in zip(inverted, blocks, strict=True):
            is_better = found.costs < columns.costs[block]
            for whole, part in zip(columns, found, strict=True):
                whole[block[is_better]] = part[is_better]

    wanted = checks.cells_with_enough_points(_point_counts(curves))
    improve("Inverting cells", wanted, lambda _: inversion.reference[None])
    doubtful = np.flatnonzero(columns.misfits > _DOUBTFUL_MISFIT)
    fitted = np.flatnonzero(columns.misfits <= _DOUBTFUL_MISFIT)
    if len(doubtful) and len(fitted):
        lenders = fitted[:: len(fitted) // _MOST_LENDERS + 1]
        improve("Trying other starts", doubtful, partial(_borrowed_starts, curves, columns, lenders))
    return columns


def _borrowed_starts(curves: CellCurves, columns: Columns, lenders: Integers, block: Integers) -> Floats:
    """For each cell of the block, the model of the lender whose curve is most like its own."""
    squares = np.log(curves.velocities_km_s[block, None] / curves.velocities_km_s[lenders]) ** 2
    shared = np.isfinite(squares).sum(axis=2)
    distances = np.where(shared > 0, np.nansum(squares, axis=2) / np.maximum(shared, 1), np.inf)
    return np.asarray(np.log(columns.vs_km_s[lenders[distances.argmin(axis=1)]]))


def _invert_block(inversion: CellInversion, curves: CellCurves, starts: Floats) -> Columns:
    fits = inversion.descend(curves, starts)
    counts = _point_counts(curves)
    misfits = np.sqrt(np.sum(fits.residuals**2, axis=1) / counts)
    shortest_km = np.nanmin(curves.velocities_km_s / inversion.modes.observed.frequencies_hz, axis=1)
    is_resolved = checks.resolved(fits.jacobians, counts[:, None])
    is_resolved &= checks.deep_enough(inversion.modes.tops_km, shortest_km)
    is_resolved &= checks.fits_its_curve(misfits)[:, None]
    vs_km_s = np.exp(fits.models)
    return Columns(
        vs_km_s, vs_km_s * inversion.errors(fits, curves), is_resolved, misfits, fits.costs, fits.residuals
    )


def _point_counts(curves: CellCurves) -> Integers:
    return np.asarray(np.isfinite(curves.velocities_km_s).sum(axis=1))


def arrays(grid: VelocityMaps, tops_km: Floats, columns: Columns) -> xr.Dataset:
    """Shaped (depth_km, *axes)."""
    dimensions = ("depth_km", *grid.axes)
    shape = (len(tops_km), *(len(centres) for centres in grid.axes.values()))
    layered = {
        "vs_km_s": columns.vs_km_s,
        "uncertainty_km_s": columns.uncertainties_km_s,
        "resolved": columns.is_resolved,
    }
    places = {name: (tuple(grid.axes), values) for name, values in grid.places.items()}
    return xr.Dataset(
        {name: (dimensions, values.T.reshape(shape)) for name, values in layered.items()}
        | {"misfit": (dimensions[1:], columns.misfits.reshape(shape[1:]))},
        {"depth_km": layer_middles_km(tops_km), **grid.axes, **places},
        grid.layout,
    )


def model_table(grid: VelocityMaps, tops_km: Floats, columns: Columns) -> pd.DataFrame:
    """A row per inverted cell and layer."""
    cells = np.flatnonzero(np.isfinite(columns.misfits))
    layers = {
        "depth_km": np.tile(layer_middles_km(tops_km), len(cells)),
        "vs_km_s": columns.vs_km_s[cells].ravel(),
        "resolved": columns.is_resolved[cells].ravel(),
        "uncertainty_km_s": columns.uncertainties_km_s[cells].ravel(),
        "top_km": np.tile(tops_km, len(cells)),
    }
    return _places(grid).iloc[cells.repeat(len(tops_km))].assign(**layers).reset_index(drop=True)


def cell_table(
    grid: VelocityMaps, tops_km: Floats, columns: Columns, curves: CellCurves, resolutions_km: Floats
) -> pd.DataFrame:
    """A row per cell that some map has. ``resolutions_km`` is shaped like the curves."""
    counts = _point_counts(curves)
    bottoms_km = np.append(tops_km[1:], np.inf)
    table = _places(grid).assign(
        points=counts,
        misfit=columns.misfits,
        resolved_from_km=np.fmin.reduce(np.where(columns.is_resolved, tops_km, np.nan), axis=1),
        resolved_to_km=np.fmax.reduce(np.where(columns.is_resolved, bottoms_km, np.nan), axis=1),
        resolution_km=pd.DataFrame(resolutions_km).where(np.isfinite(curves.velocities_km_s)).median(axis=1),
        reason=checks.cell_reasons(counts, columns.misfits, columns.is_resolved),
    )
    return table[counts > 0].reset_index(drop=True)


def fitted_curves(columns: Columns, curves: CellCurves) -> xr.Dataset:
    """For the report: each curve and its fit, by row of the table of cells and point of the mean curve."""
    by_name = {
        "velocity_km_s": curves.velocities_km_s,
        "uncertainty_km_s": curves.errors_km_s,
        "model_km_s": curves.velocities_km_s - columns.residuals * curves.errors_km_s,
    }
    is_listed = _point_counts(curves) > 0
    return xr.Dataset(
        {name: (("cell", "point"), values[is_listed].astype(np.float32)) for name, values in by_name.items()}
    )


def _places(grid: VelocityMaps) -> pd.DataFrame:
    """A row per cell of the grid, with longitudes within ±180°."""
    centres = np.meshgrid(*grid.axes.values(), indexing="ij")
    places = grid.places | {name: values.ravel() for name, values in zip(grid.axes, centres, strict=True)}
    order = [name for name in ("latitude", "longitude", "x_km", "y_km", "distance_km") if name in places]
    table = pd.DataFrame(places)[order]
    if "longitude" in table:
        table["longitude"] -= 360 * np.round(table["longitude"] / 360)
    return table
