"""Velocity change and clock shift by stretching a reference (Sens-Schönfelder and Wegler 2006, GRL 33).

A correlation is modelled as c(τ) = r((τ − s)(1 + ε)), where ε is dv/v and s its delay as a whole.
"""

from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from yure.arrays import Booleans, Floats, Integers
from yure.noise.coda_window import Coda, Interpolator, scaled

#: Trials per shortest period of delay at the coda's end. A parabola then finds the peak to 1 % of a step.
TRIALS_PER_PERIOD = 10
#: The share of a step below which interpolation, and not noise, limits a measurement.
RESOLUTION = 0.01
#: Values of the similarity that are held at once.
BLOCK_VALUES = 1 << 20
#: Dates that are measured at once, few enough to stay in the cache.
BLOCK_DATES = 128


class Changes(NamedTuple):
    """A value per correlation. Errors are standard errors, and an empty correlation gives NaN."""

    change: Floats  #: dv/v, as a fraction
    change_error: Floats
    shift_s: Floats  #: positive if the correlation is later than the reference; zero if it was not sought
    shift_error_s: Floats
    correlation: Floats  #: the correlation coefficient at the peak
    rival: Floats  #: that at the next highest peak, which is a cycle away; zero if there is none
    on_edge: Booleans  #: the best trial is the first or the last, so that the peak may lie beyond


def stretch(
    traces: Floats, reference: Floats, coda: Coda, *, max_change: float = 0.03, max_shift_s: float = 0.0
) -> Changes:
    """Compares ``prepared`` correlations (dates, lags) with a reference. A limit of zero fixes that unknown."""
    trials = _Trials(reference, coda, max_change, max_shift_s)
    rows = int(np.clip(BLOCK_VALUES // max(trials.templates.shape), 1, BLOCK_DATES))
    blocks = [trials.fit(traces[first : first + rows]) for first in range(0, max(len(traces), 1), rows)]
    return Changes(*map(np.concatenate, zip(*blocks, strict=True)))


def independent_samples(reference: Floats, coda: Coda) -> float:
    """The coda's degrees of freedom n. Unrelated noise correlates with it to 1/√n rms."""
    window = reference[len(reference) // 2 + coda.offsets(len(reference))]
    return window.size / _correlation_length(window, window)


def moved_lags(lags_s: Floats, values: Floats) -> Floats:
    """(τ − s)(1 + ε) for each row (ε, s) of ``values``."""
    single = values.astype(np.float32)
    return (lags_s.astype(np.float32) - single[:, 1:]) * (1 + single[:, :1])


class _Trials:
    """The reference at every trial of stretch and shift, so that all dates take one matrix product."""

    def __init__(self, reference: Floats, coda: Coda, max_change: float, max_shift_s: float) -> None:
        reference = scaled(reference)
        offsets = coda.offsets(len(reference))
        self.columns = len(reference) // 2 + offsets.ravel()
        self.lags_s = offsets.ravel() / coda.rate_hz
        step_s = 1 / (TRIALS_PER_PERIOD * coda.band_hz[1])
        change_step = step_s / np.abs(self.lags_s).max()
        if max_change > 0:
            change_step = max_change / max(4, np.ceil(max_change / change_step))
        sample_s = coda.stride / coda.rate_hz
        parts = int(np.ceil(sample_s / step_s - 1e-9)) if max_shift_s > 0 else 1
        self.steps = np.array([change_step, sample_s / parts])
        self.changes = _axis(max_change, change_step)
        self.shifts_s = _axis(max_shift_s, self.steps[1])
        self.max_shift_s = max_shift_s
        self.free = np.array([max_change > 0, max_shift_s > 0])
        self.reference = Interpolator(reference, coda)
        # The misfit is taken to have the reference's spectrum. The slope's is higher, and shares less of it.
        model, slope = self.reference.with_slope((offsets / coda.rate_hz).astype(np.float32))
        self.correlation_length = _correlation_length(model, slope)
        self.templates = self._templates(offsets[:, 0] / coda.rate_hz, offsets.shape[1], parts)
        self.norms = _norm(self.templates)[:, 0]

    def _templates(self, starts_s: Floats, samples: int, parts: int) -> Floats:
        """A step of shift is a whole part of a sample, so each stretch is interpolated once for all shifts."""
        span = (samples - 1) * parts + 1
        reach = len(self.shifts_s) // 2
        fine_s = starts_s[:, None] + np.arange(-reach, span + reach) * self.steps[1]
        stretched = self.reference(((1 + self.changes[:, None, None]) * fine_s).astype(np.float32))
        shifted = sliding_window_view(stretched, span, axis=2)[:, :, ::-1, ::parts]
        return shifted.transpose(0, 2, 1, 3).reshape(-1, len(self.lags_s))

    def fit(self, traces: Floats) -> Changes:
        windows = _unit(scaled(traces.take(self.columns, axis=1)))
        shape = (len(self.changes), len(self.shifts_s))
        similarity = (windows @ self.templates.T / self.norms).reshape(len(windows), *shape)
        best = similarity.reshape(len(windows), len(self.templates)).argmax(axis=1)
        node = np.stack(np.unravel_index(best, shape), axis=1)
        on_edge = (((node == 0) | (node == np.array(shape) - 1)) & self.free).any(axis=1)
        height, gradient, curvature = _quadratic(similarity, node, self.free)
        is_peak = (np.linalg.det(curvature) > 0) & (curvature[:, 0, 0] > 0) & ~on_edge
        inverse = np.linalg.inv(np.where(is_peak[:, None, None], curvature, np.eye(2)))
        move = np.clip(np.einsum("nij,nj->ni", inverse, gradient), -2, 2) * is_peak[:, None]
        correlation = np.minimum(height + 0.5 * (gradient * move).sum(axis=1), 1)
        values = np.stack([self.changes[node[:, 0]], self.shifts_s[node[:, 1]]], axis=1) + move * self.steps
        # Where stretch and shift trade off, as on one side alone, the trials straddle a ridge. A step of
        # Newton's method with the exact gradient removes what the parabola then leaves.
        gradient, scatter = self._gradient(windows, values)
        values += np.clip(np.einsum("nij,nj->ni", inverse, gradient), -1, 1) * is_peak[:, None] * self.steps
        on_edge |= np.abs(values[:, 1]) > self.max_shift_s + self.steps[1] / 2
        is_peak &= ~on_edge
        variances = np.einsum("nij,njk,nik->ni", inverse, scatter, inverse)
        errors = np.where(is_peak[:, None], np.sqrt(variances + RESOLUTION**2), np.inf) * self.steps
        errors[:, ~self.free] = 0
        is_empty = height == 0
        values[is_empty] = errors[is_empty] = correlation[is_empty] = np.nan
        rival = _rival(similarity, node)
        return Changes(values[:, 0], errors[:, 0], values[:, 1], errors[:, 1], correlation, rival, on_edge)

    def _gradient(self, windows: Floats, values: Floats) -> tuple[Floats, Floats]:
        """The similarity's gradient Σ gᵢ e and its covariance L Σ gᵢ gⱼ e², for a misfit e and model derivatives g.

        For a steady coda and a flat band this leads to the error of Weaver et al. (2011, GJI 185). Unlike
        that, it holds for a coda that decays into the noise, and for a spectrum narrower than the band.
        """
        model, slope = self.reference.with_slope(moved_lags(self.lags_s, values))
        norm = _norm(model)
        model /= norm
        misfit = windows - model * np.einsum("nt,nt->n", windows, model)[:, None]
        pull = slope / norm * misfit
        levers = np.stack([self.lags_s, -np.ones_like(self.lags_s)]) * (self.steps * self.free)[:, None]
        levers = levers.astype(np.float32)
        products = (levers[:, None] * levers).reshape(4, -1)
        return pull @ levers.T, self.correlation_length * (pull**2 @ products.T).reshape(-1, 2, 2)


def _axis(limit: float, step: float) -> Floats:
    """One more trial at each end lets a peak just within the limit be refined."""
    count = int(np.ceil(limit / step - 1e-9)) + 1 if limit > 0 else 0
    return np.arange(-count, count + 1) * step


def _norm(rows: Floats) -> Floats:
    norm = np.sqrt(np.einsum("...t,...t->...", rows, rows))[..., None]
    return np.where(norm > 0, norm, 1)


def _unit(rows: Floats) -> Floats:
    return rows / _norm(rows)


def _correlation_length(one: Floats, other: Floats) -> float:
    """L = Σ ρ₁ ρ₂, the samples of a product that count as one, from its factors' windows (sides, lags)."""
    return float(1 + 2 * _autocorrelation(one) @ _autocorrelation(other))


def _autocorrelation(sides: Floats) -> Floats:
    """ρ from lag 1 on. The estimate has noise of its own, which would double L, so only its first lags are kept."""
    length = sides.shape[1]
    power = (np.abs(scipy.fft.rfft(sides.astype(float), 2 * length)) ** 2).sum(axis=0)
    covariance = scipy.fft.irfft(power)[: max(2, length // 6)]
    return np.asarray(covariance[1:] / (covariance[0] or 1))


def _quadratic(similarity: Floats, node: Integers, free: Booleans) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and negative Hessian at each date's node, in steps of the trials."""
    around = np.arange(-1, 2)
    changes = np.clip(node[:, :1] + around, 0, similarity.shape[1] - 1)
    shifts = np.clip(node[:, 1:] + around, 0, similarity.shape[2] - 1)
    x = similarity[np.arange(len(node))[:, None, None], changes[:, :, None], shifts[:, None]].astype(float)
    lines = np.stack([x[:, :, 1], x[:, 1, :]], axis=1)
    gradient = (lines[..., 2] - lines[..., 0]) / 2
    diagonal = np.where(free, 2 * lines[..., 1] - lines[..., 0] - lines[..., 2], 1)
    mixed = (x[:, 0, 2] + x[:, 2, 0] - x[:, 0, 0] - x[:, 2, 2]) / 4
    curvature = diagonal[:, :, None] * np.eye(2) + mixed[:, None, None] * (1 - np.eye(2))
    return x[:, 1, 1], gradient, curvature


def _rival(similarity: Floats, node: Integers) -> Floats:
    """The highest local maximum but the best. One on the edge counts, since it may rise further beyond."""
    highest = np.array(similarity)
    for axis in (1, 2):
        target = np.moveaxis(highest, axis, 0)
        source = target.copy(order="K")
        np.maximum(target[1:], source[:-1], out=target[1:])
        np.maximum(target[:-1], source[1:], out=target[:-1])
    peaks = similarity * (similarity == highest)
    peaks[np.arange(len(node)), node[:, 0], node[:, 1]] = 0
    return np.asarray(peaks.max(axis=(1, 2)), float)
