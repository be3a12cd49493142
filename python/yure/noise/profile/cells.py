"""Gauss–Newton inversion of many cells' curves side by side. A model m is ln Vs of each layer.

Each cell starts from the profile m₀ of the mean curve, and its cost is

    Σ ((observed − predicted(m)) / error)² + |R (m − m₀)|² + |(m − m₀) / 0.2|²

So the smoothing keeps the steps that all cells share, and a layer that a cell's curve does not feel stays near m₀.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure.arrays import Floats, Integers
from yure.noise.profile.inversion import LONGEST_STEP
from yure.noise.profile.modes import Modes
from yure.uncertainty.crossed import few_groups_factor

#: A layer this far from m₀ in ln Vs costs as much as a misfit of one error. A Moho is a step of this size.
_UNIT_DEPARTURE = 0.2
#: A cell is done once its next step would move it by a tenth of a standard error, and so gain this little.
_LEAST_GAIN = 0.01
#: A step that does not lower the cost is shortened by this factor.
_SHORTENING = 0.3
_MOST_TRIES = 30


class CellCurves(NamedTuple):
    """Shaped (cell, point), with NaN where a map is empty."""

    velocities_km_s: Floats
    #: The maps' own errors, and those that weigh the points, which have a floor.
    map_errors_km_s: Floats
    errors_km_s: Floats

    @classmethod
    def of(cls, velocities_km_s: Floats, map_errors_km_s: Floats, min_error: float) -> "CellCurves":
        errors_km_s = np.maximum(np.nan_to_num(map_errors_km_s), min_error * velocities_km_s)
        return cls(velocities_km_s, map_errors_km_s, errors_km_s)

    def rows(self, which: Integers) -> "CellCurves":
        return CellCurves(*(values[which] for values in self))


class Fits(NamedTuple):
    """A row per cell. The residuals and G = ∂ predicted / ∂m are in errors, and 0 where a map is empty."""

    models: Floats
    residuals: Floats
    jacobians: Floats
    #: NaN for a model that lacks the mode.
    costs: Floats


@dataclass(frozen=True)
class CellInversion:
    modes: Modes
    reference: Floats
    roughness: Floats
    vs_limits_km_s: tuple[float, float]

    @property
    def penalty(self) -> Floats:
        """P, with which the last two terms of the cost are (m − m₀)ᵀ P (m − m₀)."""
        return self.roughness.T @ self.roughness + np.eye(len(self.reference)) / _UNIT_DEPARTURE**2

    def descend(self, curves: CellCurves, starts: Floats) -> Fits:
        """Step every cell until its cost settles. ``starts`` has a row per cell, or one for all."""
        fits = self._fits(starts, curves)
        shares = np.ones(len(fits.costs))
        for _ in range(_MOST_TRIES):
            steps, gains = self._steps(fits)
            moving = np.flatnonzero(shares * gains > _LEAST_GAIN)
            if not len(moving):
                break
            models = fits.models[moving] + shares[moving, None] * steps[moving]
            tried = self._fits(np.clip(models, *np.log(self.vs_limits_km_s)), curves.rows(moving))
            is_better = tried.costs < fits.costs[moving]
            for kept, new in zip(fits, tried, strict=True):
                kept[moving[is_better]] = new[is_better]
            shares[moving] = np.where(is_better, 1, _SHORTENING * shares[moving])
        return fits

    def errors(self, fits: Fits, curves: CellCurves) -> Floats:
        """The standard errors of ln Vs: √(diag(C + (s² − 1) C RᵀR C) + shared), with C = (GᵀG + P)⁻¹.

        C RᵀR C is the part of C that the curve cannot see, in ground as rough as the smoothing expects. The cell's
        own steps are s times as large.
        """
        covariances = np.linalg.inv(self._normal_matrices(fits))
        unseen = np.sum((covariances @ self.roughness.T) ** 2, axis=2)
        growths = self._relative_roughnesses(fits.models, covariances) - 1
        variances = np.einsum("cii->ci", covariances) + growths[:, None] * unseen
        return np.asarray(np.sqrt(variances + _shared_variances(fits, curves, covariances)))

    def _relative_roughnesses(self, models: Floats, covariances: Floats) -> Floats:
        """s² = t² (1 + |R m|²) / (1 + ν), where the curve determines ν = tr(1 − C P) values.

        What the smoothing expects counts as one value more, so a curve without dispersion still allows for layers.
        Student's t allows for how few the values are.
        """
        counts = 1 + len(self.reference) - np.einsum("cij,ji->c", covariances, self.penalty)
        squares = 1 + np.sum(np.einsum("ij,cj->ci", self.roughness, models) ** 2, axis=1)
        return np.asarray(squares / counts * few_groups_factor(counts + 1))

    def _fits(self, models: Floats, curves: CellCurves) -> Fits:
        """``models`` has a row per cell, or one for all."""
        predicted_km_s, derivatives_km_s = self.modes.with_derivatives(np.exp(models))
        is_there = np.isfinite(curves.velocities_km_s)
        residuals = np.where(is_there, (curves.velocities_km_s - predicted_km_s) / curves.errors_km_s, 0)
        jacobians = np.nan_to_num(derivatives_km_s / curves.errors_km_s[..., None], copy=False)
        departures = models - self.reference
        costs = np.sum(residuals**2, axis=1) + np.einsum("ci,ij,cj->c", departures, self.penalty, departures)
        return Fits(models + np.zeros((len(costs), 1)), residuals, jacobians, costs)

    def _normal_matrices(self, fits: Fits) -> Floats:
        return np.asarray(fits.jacobians.swapaxes(1, 2) @ fits.jacobians + self.penalty)

    def _steps(self, fits: Fits) -> tuple[Floats, Floats]:
        """δ = (GᵀG + P)⁻¹ (Gᵀ residuals − P (m − m₀)), and the fall of the cost that it promises.

        A layer that presses on a bound stays there.
        """
        downhill = np.einsum("cpi,cp->ci", fits.jacobians, fits.residuals)
        downhill -= np.einsum("ij,cj->ci", self.penalty, fits.models - self.reference)
        lowest, highest = np.log(self.vs_limits_km_s)
        is_free = np.where(downhill > 0, fits.models < highest, fits.models > lowest)
        are_both_free = is_free[:, :, None] & is_free[:, None, :]
        matrices = np.where(are_both_free, self._normal_matrices(fits), np.eye(len(self.reference)))
        steps = np.linalg.solve(matrices, (is_free * downhill)[..., None])[..., 0]
        longest = np.abs(steps).max(axis=1, keepdims=True)
        return steps / np.maximum(longest / LONGEST_STEP, 1), np.sum(steps * downhill, axis=1)


def _shared_variances(fits: Fits, curves: CellCurves, covariances: Floats) -> Floats:
    """The same pairs make the maps of all periods, so a cell's points err together, by the maps' errors e.

    Each point moves the model by a = C Gᵀ e, and all by Σ a. C already holds Σ a², so only the excess is added.
    """
    errors = np.nan_to_num(curves.map_errors_km_s / curves.errors_km_s)
    moves = covariances @ (fits.jacobians * errors[..., None]).swapaxes(1, 2)
    return np.asarray(np.maximum(moves.sum(axis=2) ** 2 - np.sum(moves**2, axis=2), 0))
