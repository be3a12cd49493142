"""Phase velocity along single paths: the number of wavelengths N = f d / c between two stations."""

import numpy as np
from scipy.special import ndtr

from yure.arrays import Booleans, Complexes, Floats, Integers
from yure.noise.phase import checks
from yure.noise.sides import Sides

#: The standard deviation of the window around an arrival: this many periods, or, for a wave that has dispersed
#: over a long path, this share of its travel time.
_WINDOW_PERIODS = 0.7
_WINDOW_SHARE_OF_TIME = 0.05
#: The window is cut this many standard deviations out, where it has fallen to 0.2 %.
_WINDOW_REACH = 3.5
#: The far field of J₀ leads a plane wave by π/4.
_FAR_FIELD_LEAD_CYCLES = 1 / 8
#: Without a reference, phase velocity is taken as this multiple of group velocity.
_PHASE_OVER_GROUP = 1.1
#: That guess is good to about a tenth, so it tells the branches apart up to this many wavelengths.
_MOST_GUESSED_CYCLES = 4


def arrival_spectra(sides: Sides, correlations: Floats, times_s: Floats, frequencies_hz: Floats) -> Complexes:
    """The summed spectra of each pair's sides, under a Gaussian around the group time at each frequency.

    The window keeps later arrivals out of the phase. ``times_s`` and the result are shaped (pair, frequency).
    """
    spectra = np.zeros(times_s.shape, complex)
    widths_s = _widths_s(times_s, frequencies_hz)
    for indices, start_s in sides.parts:
        side = correlations[:, indices]
        for k, frequency_hz in enumerate(frequencies_hz):
            centres = np.round((times_s[:, k] - start_s) * sides.rate_hz).astype(int)
            local = _gaussian_transform(side, sides.rate_hz, centres, widths_s[:, k], frequency_hz)
            centres_s = start_s + centres / sides.rate_hz
            spectra[:, k] += local * np.exp(-2j * np.pi * frequency_hz * centres_s)
    return spectra


def _widths_s(times_s: Floats, frequencies_hz: Floats) -> Floats:
    return np.asarray(np.maximum(_WINDOW_PERIODS / frequencies_hz, _WINDOW_SHARE_OF_TIME * times_s))


def window_lag_cycles(times_s: Floats, slopes_s_hz: Floats, frequencies_hz: Floats) -> Floats:
    """How far the window delays the phase of a wave whose group time t changes with frequency.

    A Gaussian of width σ multiplies the spectrum by (1 + iβ)^−½, with β = (dt/df) / 2πσ².
    """
    chirp = slopes_s_hz / (2 * np.pi * _widths_s(times_s, frequencies_hz) ** 2)
    return np.asarray(np.arctan(chirp) / (4 * np.pi))


def other_mode_error_cycles(times_s: Floats, frequencies_hz: Floats, is_mixed: Booleans) -> Floats:
    """How far another mode, which is the stronger at the frequencies ``is_mixed``, turns the phase at each frequency.

    A window of width σ averages the spectrum under a Gaussian of width 1 / 2πσ. The share a of that Gaussian which
    lies on the mixed frequencies is a wave of another phase, and turns the sum by a / √2 radians rms.
    """
    widths_hz = 1 / (2 * np.pi * _widths_s(times_s, frequencies_hz))
    borders_hz = np.concatenate([[-np.inf], np.sqrt(frequencies_hz[1:] * frequencies_hz[:-1]), [np.inf]])
    shares = np.zeros(times_s.shape)
    for k in np.flatnonzero(is_mixed):
        lower, upper = ((border_hz - frequencies_hz) / widths_hz for border_hz in borders_hz[k : k + 2])
        shares += ndtr(upper) - ndtr(lower)
    return np.asarray(shares / np.sqrt(2) / (2 * np.pi))


def _gaussian_transform(
    side: Floats, rate_hz: float, centres: Integers, widths_s: Floats, frequency_hz: float
) -> Complexes:
    """Σ x(τ) exp(−τ² / 2σ²) exp(−2πi f τ) for each row, with τ counted from its centre sample."""
    reach = int(min(_WINDOW_REACH * widths_s.max() * rate_hz, side.shape[1]))
    offsets = np.arange(-reach, reach + 1)
    offsets_s = offsets / rate_hz
    index = centres[:, None] + offsets
    is_inside = (index >= 0) & (index < side.shape[1])
    samples = np.take_along_axis(side, index * is_inside, axis=1) * is_inside
    window = np.exp(-((offsets_s / widths_s[:, None]) ** 2) / 2, dtype=np.float32)
    return np.asarray((samples * window) @ np.exp(-2j * np.pi * frequency_hz * offsets_s))


def starting_cycles(
    group_s: Floats,
    distances_km: Floats,
    frequency_hz: float,
    reference_km_s: float,
    relative_error: float = 0,
) -> Floats:
    """About how many wavelengths lie between each pair: by the reference, or else by the group time, or NaN."""
    if np.isfinite(reference_km_s):
        cycles = frequency_hz * distances_km / reference_km_s
        return np.where(checks.reference_is_sharp(cycles, relative_error), cycles, np.nan)
    guessed = frequency_hz * group_s / _PHASE_OVER_GROUP
    return np.where(guessed < _MOST_GUESSED_CYCLES, guessed, np.nan)


def path_cycles(
    spectra: Complexes,
    group_s: Floats,
    is_accepted: Booleans,
    distances_km: Floats,
    frequencies_hz: Floats,
    reference_km_s: Floats,
    relative_errors: Floats,
) -> Floats:
    """N for each pair and rising frequency, or NaN where the branch is not known.

    The far field of J₀ is exp(−i(2πN − π/4)), which gives N but for a whole number. The reference chooses that
    at the lowest accepted frequency, where the branches lie furthest apart. The group time is dN/df, and
    carries it on.
    """
    fractions = _FAR_FIELD_LEAD_CYCLES - np.angle(spectra) / (2 * np.pi)
    cycles = np.full(spectra.shape, np.nan)
    last_cycles, last_hz, last_group_s = np.full((3, len(spectra)), np.nan)
    for k, frequency_hz in enumerate(frequencies_hz):
        is_first = np.isnan(last_cycles)
        started = starting_cycles(
            group_s[:, k], distances_km, frequency_hz, reference_km_s[k], relative_errors[k]
        )
        carried = last_cycles + (frequency_hz - last_hz) * (last_group_s + group_s[:, k]) / 2
        expected = np.where(is_first, started, carried)
        nearest = fractions[:, k] + np.round(expected - fractions[:, k])
        is_known = is_accepted[:, k] & checks.branch_is_clear(nearest, expected, is_first)
        cycles[is_known, k] = nearest[is_known]
        last_cycles[is_known] = nearest[is_known]
        last_hz[is_known] = frequency_hz
        last_group_s[is_known] = group_s[is_known, k]
    return cycles
