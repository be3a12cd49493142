"""Velocity change and clock shift from moving-window cross-spectra (Clarke et al. 2011, GJI 186).

Windows that stay in place read a delay too low, and a phase beyond half a cycle is ambiguous. So the reference
is first moved by the best stretch, and the cross-spectra then measure and undo what remains, in turn.
"""

import numpy as np

from yure.arrays import Booleans, Complexes, Floats
from yure.noise.coda_window import Coda, Interpolator, scaled
from yure.noise.stretching import BLOCK_DATES, Changes, moved_lags, stretch
from yure.uncertainty.crossed import few_groups_factor

#: A window's length, in units of 1 / bandwidth: about the number of independent phases in it.
WINDOW_LENGTH = 7
#: Each round leaves about a fifth of the remaining delay.
ROUNDS = 3
#: A coherence above this earns no more weight.
MAX_COHERENCE = 0.99
#: Hann windows that overlap by half share a little of their noise.
OVERLAP_VARIANCE = 1.2


def mwcs(
    traces: Floats, reference: Floats, coda: Coda, *, max_change: float = 0.03, max_shift_s: float = 0.0
) -> Changes:
    """As ``stretch``, but from a line dt = s − ε τ through the delays of short windows."""
    start = stretch(traces, reference, coda, max_change=max_change, max_shift_s=max_shift_s)
    free = np.array([max_change > 0, max_shift_s > 0])
    windows = _Windows(scaled(reference), coda, free)
    values = np.stack([start.change, start.shift_s], axis=1)
    errors = np.stack([start.change_error, start.shift_error_s], axis=1)
    usable = np.flatnonzero(np.isfinite(errors).all(axis=1))
    for first in range(0, len(usable) * int(free.any()), BLOCK_DATES):
        dates = usable[first : first + BLOCK_DATES]
        values[dates], scatter = windows.fit(traces[dates], values[dates])
        # A few windows may line up by chance, but cannot know more than the whole waveform does.
        errors[dates] = np.maximum(scatter, errors[dates])
    return start._replace(
        change=values[:, 0], change_error=errors[:, 0], shift_s=values[:, 1], shift_error_s=errors[:, 1]
    )


class _Windows:
    def __init__(self, reference: Floats, coda: Coda, free: Booleans) -> None:
        offsets = coda.offsets(len(reference))
        rate_hz, (low_hz, high_hz) = coda.rate_hz / coda.stride, coda.band_hz
        count = offsets.shape[1]
        length = max(3, min(round(WINDOW_LENGTH * rate_hz / (high_hz - low_hz)), count // 2))
        starts = np.linspace(0, count - length, round(2 * count / length) - 1).round().astype(int)
        starts = (starts + count * np.arange(len(offsets))[:, None]).ravel()
        self.members = starts[:, None] + np.arange(length)
        self.columns = len(reference) // 2 + offsets.ravel()
        self.lags_s = offsets.ravel() / coda.rate_hz
        self.reference = Interpolator(reference, coda)
        self.free = free
        taper = np.hanning(length + 2)[1:-1]
        bins = max(5, round(1.5 * (high_hz - low_hz) * length / rate_hz))
        self.omega = (2 * np.pi * np.linspace(low_hz, high_hz, bins)).astype(np.float32)
        waves = taper[:, None] * np.exp(-1j * np.outer(np.arange(length) / rate_hz, self.omega))
        self.transform = waves.astype(np.complex64).view(np.float32)
        kernel = np.exp(-0.5 * ((np.arange(bins) - np.arange(bins)[:, None]) / 2.0) ** 2)
        self.smoother = (kernel / kernel.sum(axis=0)).astype(np.float32)
        # A window's delay belongs to the lag at which its energy is centred.
        energy = (reference[self.columns][self.members] * taper) ** 2 + np.finfo(float).tiny
        centres_s = np.average(self.lags_s[self.members], weights=energy, axis=1)
        self.design = np.stack([-centres_s, np.ones_like(centres_s)], axis=1) * free

    def fit(self, traces: Floats, values: Floats) -> tuple[Floats, Floats]:
        """Refines (change, shift) of each date, and gives their errors from the scatter of the windows."""
        current = self._spectra(traces[:, self.columns])
        for _ in range(ROUNDS):
            model = self._spectra(self.reference(moved_lags(self.lags_s, values)))
            delays_s, weights = self._delays(current, model)
            normal = np.einsum("nw,wi,wj->nij", weights, self.design, self.design, optimize=True)
            solver = np.linalg.inv(normal + np.diag(~self.free)) @ (self.design.T * weights[:, None])
            move = np.einsum("niw,nw->ni", solver, delays_s)
            values = values + move
        leverage = np.einsum("wi,niw->nw", self.design, solver)
        misfit = (delays_s - move @ self.design.T) ** 2 / np.maximum(1 - leverage, 0.05)
        variances = OVERLAP_VARIANCE * np.einsum("niw,nw->ni", solver**2, misfit)
        freedom = len(self.members) / OVERLAP_VARIANCE - self.free.sum()
        return values, np.sqrt(variances * few_groups_factor(freedom + 1))

    def _spectra(self, codas: Floats) -> Complexes:
        """(dates × windows, frequencies), of codas scaled to a peak of one."""
        pieces = scaled(codas)[:, self.members].reshape(-1, self.members.shape[1])
        return np.asarray(pieces @ self.transform).view(np.complex64)

    def _delays(self, current: Complexes, model: Complexes) -> tuple[Floats, Floats]:
        """Each window's delay from phase = ω dt, and its weight from the coherence γ."""
        tiny = np.float32(1e-20)
        cross = model * current.conj()
        real, imaginary = cross.real @ self.smoother, cross.imag @ self.smoother
        powers = [(each.real**2 + each.imag**2) @ self.smoother for each in (current, model)]
        amplitude = np.sqrt(real**2 + imaginary**2)
        # The phases scatter as (1 − γ²) / γ². One γ serves a window, since single frequencies give it poorly.
        phase_sum = (amplitude * np.arctan2(imaginary, real)) @ self.omega
        delays_s = phase_sum / (amplitude @ self.omega**2 + tiny)
        coherence = amplitude.sum(axis=1) / (np.sqrt(powers[0] * powers[1]).sum(axis=1) + tiny)
        squared = np.clip(coherence, 0.01, MAX_COHERENCE).astype(float) ** 2
        shape = (-1, len(self.members))
        return delays_s.astype(float).reshape(shape), (squared / (1 - squared)).reshape(shape)
