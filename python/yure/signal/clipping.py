"""Finding where a recorder ran out of range."""

import numpy as np

from yure.arrays import Array

_FULL_SCALE_24_BITS = 2**23


def clipping_limits(samples: Array, full_scale: float | None = None) -> tuple[float, float]:
    """Samples at or beyond these two values are clipped. They are infinite on a side that is sound.

    Without ``full_scale``, counts that end near 2²³ are taken for those of a 24-bit recorder, whose filter
    rings up to half as high again.
    """
    values = samples.astype(float)
    low, high = float(values.min()), float(values.max())
    if full_scale is None and 0.98 < max(-low, high) / _FULL_SCALE_24_BITS < 1.5 and not (values % 1).any():
        full_scale = _FULL_SCALE_24_BITS
    limit = 0.9 * full_scale if full_scale and max(-low, high) >= 0.98 * full_scale else np.inf
    # Even one clipped sample lowers a corner, so the last value of any recorder of 12 bits or more counts.
    if (end := max(-low, high)) >= 2047 and any(np.log2(end + extra) % 1 == 0 for extra in (0, 1)):
        limit = min(limit, 0.99 * end)
    middle = float(values.mean())
    values -= middle
    return max(-limit, middle - _flat_top(-values)), min(limit, middle + _flat_top(values))


def _flat_top(values: Array) -> float:
    """The foot of a level at which the samples pile up, or infinity."""
    peak = float(values.max())
    upper = np.sort(values[values > 0.45 * peak])
    if len(upper) < 3:
        return np.inf
    # A hard limit repeats one value, more often than the round top of a wave fills the next hundredth.
    at_peak, near_peak = (len(upper) - np.searchsorted(upper, [peak, 0.99 * peak])).tolist()
    if at_peak >= 3 and 2 * at_peak > near_peak and values.std() < 0.6 * peak and _counts(values, peak) > 300:
        return 0.99 * peak
    # A filter rings around the limit. Of a sine's upper third, only 47 % lie in a band of ±4 %.
    levels = np.linspace(0.7, 1, 16) * peak
    foot, top, third = np.searchsorted(upper, np.outer([0.96, 1.04, 0.68], levels))
    piled = (top - foot >= 10) & (top - foot > 0.6 * (len(upper) - third))
    return float(0.9 * levels[piled.argmax()]) if piled.any() and _counts(values, peak) > 100 else np.inf


def _counts(values: Array, peak: float) -> float:
    """The peak in units of the smallest step. A record of a few counts piles up everywhere."""
    steps = np.abs(np.diff(values))
    return float(peak / steps[steps > 0].min())
