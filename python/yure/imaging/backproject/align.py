"""Alignment of the first arrivals by cross-correlation with their own stack (Ishii et al. 2005)."""

from typing import NamedTuple

import numpy as np

from yure.arrays import Array, Floats, Integers
from yure.kernels import fft
from yure.signal import filters

# So many records are tried as the first template. One clean record among them is enough.
_SEEDS = 24
# The stack and the lags are refined in turn, this many times.
_ROUNDS = 6
# The energy below which a window counts as silent, in records that peak at 1.
_SILENT_ENERGY = 1e-6


class Alignment(NamedTuple):
    #: Per station, how much later than the middle of the search its onset comes.
    lags_samples: Integers
    #: 1 or -1, shaped (stations, components).
    signs: Floats
    correlation: Floats

    def relative_to(self, kept: Array, reach: int) -> "Alignment":
        """Correlation gives only differences, so the ``kept`` get a median lag of 0 and mostly positive signs.

        A median between two samples is rounded as a place in the search, which starts at ``-reach``.
        """
        median = round(np.median(self.lags_samples[kept]) + reach) - reach
        majority = np.where(self.signs[kept].sum(axis=0) < 0, -1, 1)
        return Alignment(self.lags_samples - median, self.signs * majority, self.correlation)


def centred_envelopes(onsets: Floats) -> Floats:
    """Envelopes less their means, which would otherwise correlate at any lag."""
    envelopes = np.abs(filters.analytic(onsets))
    return np.asarray(envelopes - envelopes.mean(axis=-1, keepdims=True))


def align_onsets(onsets: Floats, reach: int, min_correlation: float, *, may_flip: bool) -> Alignment:
    """Each station's lag and signs against the stack of those that correlate well.

    Parameters
    ----------
    onsets
        Shaped (stations, components, samples): the window to compare, with ``reach`` samples more at each end.
    reach
        The largest lag that is tried, in samples.
    min_correlation
        Records below this stay out of the stack, unless they are in the better half.
    may_flip
        Whether a component can have the opposite sign.
    """
    stations = len(onsets)
    matcher = _Matcher(onsets, reach, may_flip=may_flip)
    seeds = np.unique(np.linspace(0, stations - 1, _SEEDS).astype(int))
    templates = matcher.windows(np.zeros(stations, int))[seeds]
    found = max(map(matcher.match, templates), key=lambda match: float(np.median(match.correlation)))
    for _ in range(_ROUNDS):
        good = found.correlation >= np.minimum(min_correlation, np.median(found.correlation))
        centred = found.relative_to(good, reach)
        members = matcher.windows(centred.lags_samples) * centred.signs[..., None]
        found = matcher.match(members[good].sum(axis=0))
    members = matcher.windows(found.lags_samples) * found.signs[..., None]
    return found._replace(correlation=correlation_with_others(members, good))


def correlation_with_others(members: Floats, in_stack: Array) -> Floats:
    """c_j = x_j · b_j / |b_j|, where b_j is the stack without x_j, and each window x_j has unit norm.

    A stack that held the record itself would flatter a small array.
    """
    others = members[in_stack].sum(axis=0) - members * in_stack[:, None, None]
    norms = np.maximum(np.linalg.norm(others, axis=(1, 2)), 1e-30)
    return np.asarray((members * others).sum(axis=(1, 2)) / norms)


class _Matcher:
    """Slides a template along each station's onset. Components share a lag, and each has its own sign."""

    def __init__(self, onsets: Floats, reach: int, *, may_flip: bool) -> None:
        self.onsets = onsets / np.maximum(np.abs(onsets).max(axis=(1, 2), keepdims=True), 1e-37)
        self.reach = reach
        self.may_flip = may_flip
        self.count = onsets.shape[2] - 2 * reach
        self.size = fft.fast_size(onsets.shape[2])
        self.spectra = fft.rfft(self.onsets, self.size)
        power = np.square(self.onsets, dtype=float).sum(axis=1)
        energy_before = np.pad(power.cumsum(axis=1), ((0, 0), (1, 0)))
        window_energy = energy_before[:, self.count :] - energy_before[:, : -self.count]
        self.norms = np.sqrt(np.maximum(window_energy, _SILENT_ENERGY))

    def windows(self, lags: Integers) -> Floats:
        """Each station's window at its lag, with unit norm."""
        firsts = self.reach + np.clip(lags, -self.reach, self.reach)
        cut = np.take_along_axis(self.onsets, firsts[:, None, None] + np.arange(self.count), axis=2)
        return np.asarray(cut / np.maximum(np.linalg.norm(cut, axis=(1, 2), keepdims=True), 1e-30))

    def match(self, template: Floats) -> Alignment:
        """Each station's best lag, its components' signs there, and its correlation coefficient."""
        unit = template / max(float(np.linalg.norm(template)), 1e-30)
        products = self.spectra * fft.rfft(unit, self.size).conj()
        sums = fft.irfft(products, self.size)[..., : self.norms.shape[1]]
        scores = (np.abs(sums) if self.may_flip else sums).sum(axis=1, dtype=float) / self.norms
        best = scores.argmax(axis=1)
        rows = np.arange(len(best))
        signs = np.where(self.may_flip & (sums[rows, :, best] < 0), -1.0, 1.0)
        return Alignment(best - self.reach, signs, scores[rows, best])
