"""The first arrivals of an array: whether they are one wave, and whether they stack without being aligned."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from yure.arrays import Array, Floats
from yure.imaging.backproject.align import Alignment, align_onsets, centred_envelopes
from yure.imaging.backproject.gather import Gather
from yure.imaging.backproject.scene import Scene
from yure.imaging.backproject.settings import BackprojectSettings
from yure.uncertainty.significance import FALSE_ALARM, chance_of, phase_randomised

# The zero-phase filter spreads an onset to before its arrival.
LEAD_SHARE = 1 / 8
# A peak needs lags on both sides of it to be told from the limit of the search.
_LEAST_REACH_SAMPLES = 2
# The fewest that can reach a chance of 5 %.
_SURROGATES = 19
# So many stations tell a wave from noise, and more only cost time.
_MOST_STATIONS_TESTED = 40
# Records stack as they are if they keep this share of the semblance that alignment gives them.
_STACKING_SHARE = 0.5
_CELLS_PER_SIDE = 61


@dataclass(frozen=True)
class Onsets:
    """An array's records about the time at which the hypocentre's wave is due."""

    gather: Gather
    rate_hz: float
    settings: BackprojectSettings

    @property
    def reach(self) -> int:
        """The largest shift, in samples."""
        return max(round(self.settings.reach_s * self.rate_hz), _LEAST_REACH_SAMPLES)

    @property
    def lead_s(self) -> float:
        return LEAD_SHARE * self.settings.onset_s

    @cached_property
    def alignment(self) -> Alignment:
        return self._align(self.windows(0, self.reach))

    @property
    def is_alike(self) -> Array:
        return self.alignment.correlation >= self.settings.min_correlation

    @property
    def is_kept(self) -> Array:
        return np.asarray(self.is_alike & (np.abs(self.alignment.lags_samples) < self.reach))

    def are_one_wave(self) -> bool:
        """Whether they match better than unrelated records of the same spectra do after the same search."""
        rows = np.unique(np.linspace(0, len(self.gather) - 1, _MOST_STATIONS_TESTED).astype(int))
        onsets = self.windows(0, self.reach)[rows]
        rng = np.random.default_rng(0)
        surrogates = [self._likeness(phase_randomised(onsets, rng)) for _ in range(_SURROGATES)]
        return chance_of(self._likeness(onsets), np.array(surrogates)) <= FALSE_ALARM

    def stack_unaligned(self, scene: Scene) -> bool:
        """Whether the model's times stack them, from the hypocentre or from the cell that best explains their lags.

        Alignment would move a source in that cell onto the hypocentre.
        """
        if self.first_pulse_stacks:
            return True
        kept = self.is_kept
        lags_s = self.alignment.lags_samples / self.rate_hz
        cells = scene.grid.places[scene.grid.sample(_CELLS_PER_SIDE).ravel()]
        delays_s = scene.times_s(cells, self.gather.places, list(self.gather.names)) - self.gather.arrival_s
        delays_s -= np.median((delays_s - lags_s)[:, kept], axis=1, keepdims=True)
        best_s = delays_s[np.abs(delays_s - lags_s)[:, kept].mean(axis=1).argmin()]

        signs = self.alignment.signs
        given = signs if self.settings.mechanism else np.ones_like(signs)  # a mechanism sets the polarities
        unaligned = max(self._semblance(late_s, given) for late_s in (np.median(lags_s[kept]), best_s))
        return unaligned >= _STACKING_SHARE * self._semblance(lags_s, signs)

    @property
    def first_pulse_stacks(self) -> bool:
        return self.first_pulse_share >= _STACKING_SHARE

    @cached_property
    def first_pulse_share(self) -> float:
        """The semblance of the first period, from 0 for that of chance to 1.

        A rupture can leave the hypocentre within the onset's window, so that period is judged alone.
        """
        period_s = self.settings.longest_period_s
        start_s = self.gather.arrival_s - period_s / 2
        windows = self.gather.cut(start_s, round(period_s * self.rate_hz), self.rate_hz)
        by_chance = 1 / len(windows)
        return (unit_semblance(windows) - by_chance) / (1 - by_chance)

    def windows(self, late_s: Floats | float = 0, spare: int = 0) -> Floats:
        """The windows that are compared, ``late_s`` after they are due, with ``spare`` samples more at each end."""
        onset_s = self.settings.onset_s
        start_s = self.gather.arrival_s + late_s - self.lead_s - spare / self.rate_hz
        windows = self.gather.cut(start_s, round(onset_s * self.rate_hz) + 2 * spare, self.rate_hz)
        return centred_envelopes(windows) if self.settings.envelope else windows

    def _align(self, onsets: Floats) -> Alignment:
        settings = self.settings
        return align_onsets(onsets, self.reach, settings.min_correlation, may_flip=not settings.envelope)

    def _likeness(self, onsets: Floats) -> float:
        return float(self._align(onsets).correlation.mean())

    def _semblance(self, late_s: Floats | float, signs: Floats) -> float:
        return unit_semblance((self.windows(late_s) * signs[..., None])[self.is_kept])


def unit_semblance(windows: Floats) -> float:
    """The semblance of windows shaped (stations, components, samples), each station's scaled to unit norm."""
    norms = np.linalg.norm(windows.astype(float), axis=(1, 2), keepdims=True)
    return float(np.square((windows / np.maximum(norms, 1e-300)).mean(axis=0)).sum())
