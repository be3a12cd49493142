"""Multiple filter analysis (Dziewonski et al. 1969): the envelope's peaks at each period, and their ridge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure.arrays import Booleans, Complexes, Floats, Integers
from yure.kernels import compiled, fft
from yure.noise.sides import Sides
from yure.signal import filters
from yure.signal.bank import gaussian_band

#: The noise is measured over the lags beyond this share of the largest.
NOISE_FROM = 0.8
#: A lengthened noise window starts no earlier than this share, to stay clear of the wave.
_EARLIEST_NOISE_FROM = 0.4
#: An envelope is 0.53 √α periods wide, and less than three widths say little about the noise.
_LEAST_NOISE_WIDTH = 1.6
#: The mean absolute amplitude of a narrow band over its mean envelope.
_AMPLITUDE_PER_ENVELOPE = np.float32(2 / np.pi)
#: How many of an envelope's highest peaks the ridge may pass through.
_CANDIDATES = 4
#: Group time can change about twice as fast as the period, in the logarithm, over a sedimentary basin.
STEEPEST_RIDGE = 2
#: Noise moves a peak by about this share of its time, however close the periods are.
_RIDGE_SLACK = 0.02
#: Fewer points do not make a curve to undo the dispersion with.
_LEAST_MATCHED_PERIODS = 3
#: Keeps the quotients and logarithms of silent records finite, in float32.
TINY = 1e-30


class Peaks(NamedTuple):
    """Shaped (record, period), with a last axis of candidates until one is chosen. Height 0 is no peak."""

    time_s: Floats
    height: Floats
    #: The instantaneous frequency at the peak.
    frequency_hz: Floats
    on_edge: Booleans
    snr: Floats
    #: Against a noise window that is long enough to measure the noise at this period.
    safe_snr: Floats

    @property
    def is_inside(self) -> Booleans:
        """Whether there is a true maximum inside the window of travel times."""
        return np.asarray((self.height > 0) & ~self.on_edge)

    def chosen(self, index: Integers) -> "Peaks":
        """One of the candidates at each record and period."""
        return Peaks._make(
            np.take_along_axis(np.asarray(values), index[..., None], -1)[..., 0] for values in self
        )


def default_alphas(distances_km: Floats) -> Floats:
    """α = 20 √(distance / 1000 km), the rule of AFTAN, rounded and at least 10.

    Farther waves are more dispersed, and bear narrower filters.
    """
    return np.asarray(np.maximum(20 * np.sqrt(distances_km / 1000), 10).round())


def safe_noise_start_s(end_s: float, alphas: Floats, period_s: float) -> Floats:
    """Where a noise window that ends at ``end_s`` must start to hold three widths of the filter's envelope."""
    length_s = _LEAST_NOISE_WIDTH * np.sqrt(alphas) * period_s
    return np.asarray(np.clip(end_s - length_s, _EARLIEST_NOISE_FROM * end_s, NOISE_FROM * end_s))


@dataclass(frozen=True)
class Filtering:
    """The filters exp(−α((f − f₀)/f₀)²), and each record's α and window of travel times."""

    sides: Sides
    periods_s: Floats
    alphas: Floats
    #: Shaped (record, 2).
    windows_s: Floats

    def peaks(self, spectra: Complexes) -> Peaks:
        """The highest peaks of each record's envelope at each period, the highest first."""
        end_s = self.sides.end_s
        shape = (len(spectra), len(self.periods_s))
        found = np.empty((*shape, _CANDIDATES, 4), np.float32)
        mean_envelopes = np.empty((*shape, 2), np.float32)
        steps_s = np.empty((len(self.periods_s), 1))
        shifts_hz = np.empty_like(steps_s)
        alphas, which = np.unique(self.alphas, return_inverse=True)
        noise_start_s = np.full(len(spectra), NOISE_FROM * end_s)
        for k, period_s in enumerate(self.periods_s):
            band = gaussian_band(self.sides.size, self.sides.rate_hz, 1 / period_s, alphas)
            steps_s[k] = band.step_s
            shifts_hz[k] = band.shift_hz
            safe_start_s = safe_noise_start_s(end_s, self.alphas, period_s)
            limits_samples = np.column_stack([self.windows_s, noise_start_s, safe_start_s]) / band.step_s
            centre_cycles = (1 / period_s - band.shift_hz) * band.step_s
            for rows, waves in band.waves(spectra, which):
                found[rows, k], mean_envelopes[rows, k] = compiled.find_peaks(
                    waves, limits_samples[rows], end_s / band.step_s, centre_cycles, _CANDIDATES
                )
        position, height, cycles_per_sample, on_edge = np.moveaxis(found, -1, 0)
        noise = np.maximum(mean_envelopes * _AMPLITUDE_PER_ENVELOPE, TINY)
        late_noise = noise[..., :1]
        longer_noise = noise[..., 1:]
        return Peaks(
            time_s=position * steps_s,
            height=height,
            frequency_hz=cycles_per_sample / steps_s + shifts_hz,
            on_edge=on_edge > 0,
            snr=height / late_noise,
            safe_snr=height / np.maximum(late_noise, longer_noise),
        )

    def envelopes(self, spectrum: Complexes, alpha: float, times_s: Floats) -> Floats:
        """One record's envelopes at the times, shaped (period, time), each with a peak of 1.

        They are NaN beyond the last lag.
        """
        image = np.empty((len(self.periods_s), len(times_s)))
        for k, period_s in enumerate(self.periods_s):
            band = gaussian_band(self.sides.size, self.sides.rate_hz, 1 / period_s, np.array([alpha]))
            _, waves = next(band.waves(spectrum[None]))
            image[k] = np.interp(times_s / band.step_s, np.arange(band.samples), np.abs(waves[0]))
        is_held = times_s <= self.sides.end_s
        peaks = image.max(axis=1, keepdims=True, where=is_held, initial=TINY)
        return np.asarray(np.where(is_held, image, np.nan) / peaks)


def peak_scores(peaks: Peaks, min_snr: float) -> Floats:
    """What a candidate adds to a ridge: its power relative to the highest, lowered if it is under ``min_snr``."""
    relative_height = peaks.height / np.maximum(peaks.height[..., :1], TINY)
    clarity = np.minimum(peaks.safe_snr / max(min_snr, 1e-9), 1)
    return np.where(peaks.is_inside, (relative_height * clarity) ** 2, -np.inf)


def follow_ridge(peaks: Peaks, periods_s: Floats, min_snr: float) -> tuple[Peaks, Booleans]:
    """The unbroken chain of peaks from period to period with the highest score, and which periods it reaches.

    Beyond the chain, the highest peak is given.
    """
    totals = peak_scores(peaks, min_snr)
    log_times = np.log(np.maximum(peaks.time_s, TINY), dtype=np.float32)
    predecessors = np.full(totals.shape, -1, np.int8)
    largest_jumps = STEEPEST_RIDGE * np.diff(np.log(periods_s)) + _RIDGE_SLACK
    for k, largest_jump in enumerate(largest_jumps, 1):
        jumps = np.abs(log_times[:, k, :, None] - log_times[:, k - 1, None])
        reachable = np.where(jumps <= largest_jump, totals[:, k - 1, None], -np.inf)
        best = reachable.max(axis=-1)
        predecessors[:, k] = np.where(best >= 0, reachable.argmax(axis=-1), -1)
        totals[:, k] += np.maximum(best, 0)
    path = _traced_back(totals, predecessors)
    return peaks.chosen(np.maximum(path, 0)), path >= 0


def _traced_back(totals: Floats, predecessors: Integers) -> Integers:
    """The candidate at each period of the chain that ends with the highest total; −1 beyond that chain."""
    records, periods, candidates = totals.shape
    last_period, last_candidate = np.divmod(totals.reshape(records, -1).argmax(axis=1), candidates)
    rows = np.arange(records)
    path = np.empty((records, periods), int)
    current = np.full(records, -1)
    for k in reversed(range(periods)):
        current = np.where(last_period == k, last_candidate, current)
        path[:, k] = current
        current = np.where(current >= 0, predecessors[rows, k, current], -1)
    return path


def nearest_peaks(peaks: Peaks, times_s: Floats) -> Peaks:
    """The candidates nearest to the times."""
    offsets_s = np.where(peaks.height > 0, np.abs(peaks.time_s - times_s[..., None]), np.inf)
    return peaks.chosen(offsets_s.argmin(axis=-1))


def phase_matched(spectra: Complexes, sides: Sides, ridge: Peaks, is_accepted: Booleans) -> Complexes:
    """Undo each record's dispersion, keep the pulse that results, and disperse it again (Herrin and Goforth 1977).

    The phase is 2π ∫ t(f) df, with t the ridge's group time. The pulse is kept whole for one longest period
    on each side, and tapered over another.
    """
    cleaned = spectra.copy()
    frequencies_hz = sides.frequencies_hz
    from_zero_s = np.abs(np.fft.fftfreq(sides.size, sides.rate_hz / sides.size))
    for row in np.flatnonzero(is_accepted.sum(axis=1) >= _LEAST_MATCHED_PERIODS):
        known_hz = ridge.frequency_hz[row, is_accepted[row]]
        known_s = ridge.time_s[row, is_accepted[row]]
        order = np.argsort(known_hz)
        delays_s = np.interp(frequencies_hz, known_hz[order], known_s[order])
        cycles = (np.cumsum(delays_s) - (delays_s[0] + delays_s) / 2) * frequencies_hz[
            1
        ]  # trapezoids from 0 Hz
        compression = np.exp(2j * np.pi * cycles)
        pulse = fft.irfft(spectra[row] * compression, sides.size)
        window = filters.ramp(2 - from_zero_s * known_hz.min())
        cleaned[row] = fft.rfft(pulse * window, sides.size) / compression
    return cleaned
