"""When a band, a window, a fit or a break is accepted. An empty reason accepts."""

import numpy as np

from yure.arrays import Array, Booleans, Floats, Integers

# Recorders' anti-alias filters begin to cut near 0.9 of the Nyquist frequency.
_HIGHEST_CORNER_PER_RATE = 0.45
# Envelope samples overlap by half, so fewer leave nothing to judge a line by.
_LEAST_WINDOW_SAMPLES = 5
# A noise window cannot measure a band of which it holds fewer periods.
_LEAST_NOISE_PERIODS = 2
# A flat coda seldom grows by more standard errors than this.
_CHANCE_GROWTH_ERRORS = 3
# Stretches of lapse time are short and many, so each needs more standard errors than a band's one Q.
STRETCH_ERRORS = 2
# Two segments replace the usual single Q, so they need strong evidence.
_BREAK_SIGNIFICANCE = 0.01
# The mean and the joint Q agree to a few per cent where the windows are long enough.
_MOST_DISAGREEMENT = 1.3


def is_below_nyquist(upper_corner_hz: float, rate_hz: float) -> bool:
    return upper_corner_hz <= _HIGHEST_CORNER_PER_RATE * rate_hz


def is_window_short(samples: Integers, step_s: float, least_s: float) -> Booleans:
    return (samples < _LEAST_WINDOW_SAMPLES) | (samples * step_s < least_s)


def is_noise_short(noise_s: Floats, centre_hz: float) -> Booleans:
    return noise_s * centre_hz < _LEAST_NOISE_PERIODS


def window_refusals(
    *, lacks_noise: Booleans, meets_noise: Booleans, is_short: Booleans, is_fixed: bool, shortened_by: Array
) -> Array:
    """Why each window is not fitted. One of fixed length may not end in the noise."""
    reasons = np.where(shortened_by == "", "window too short", shortened_by).astype(object)
    reasons[~is_short] = ""
    reasons[meets_noise & (is_short | is_fixed)] = "coda sinks into the noise"
    reasons[lacks_noise] = "noise window too short for the band"
    return reasons


def fit_refusals(decay_per_s: Floats, correlation: Floats, min_correlation: float) -> Array:
    """Why each record has no Q of its own."""
    grows = ~(decay_per_s > 0)
    return np.select([grows, correlation < min_correlation], ["coda grows", "low correlation"], "")


def joins_fit(
    is_accepted: Booleans, decay_per_s: Floats, error_per_s: Floats, min_correlation: float
) -> Booleans:
    """A flat coda that grows by chance stays in the mean and the joint fit, which would be biased without it."""
    may_be_flat = decay_per_s > -_CHANCE_GROWTH_ERRORS * error_per_s
    return is_accepted | (may_be_flat & (min_correlation == 0))


def is_resolved(decay_per_s: float, error_per_s: float, errors: float = 1) -> bool:
    """A decay within its error of zero sets no upper limit on Q."""
    return decay_per_s > errors * error_per_s


def is_break_significant(chance: float) -> bool:
    return chance < _BREAK_SIGNIFICANCE


def disagrees(mean_q: Floats, mean_error: Floats, joint_q: Floats, joint_error: Floats) -> Booleans:
    """Whether a mean Q lacks the support of the joint fit: they differ much, and their error bars do not meet.

    The bars are those of 1/Q, which is what was fitted. An empty joint Q is taken as 1/Q = 0, with the mean's error.
    """
    is_close = np.abs(np.log(joint_q / mean_q)) < np.log(_MOST_DISAGREEMENT)
    mean_bar = np.nan_to_num(mean_error / mean_q**2)
    joint_bar = np.where(np.isnan(joint_q), mean_bar, np.nan_to_num(joint_error / joint_q**2))
    difference = np.abs(1 / mean_q - np.nan_to_num(1 / joint_q))
    return np.asarray(~is_close & (difference > mean_bar + joint_bar))
