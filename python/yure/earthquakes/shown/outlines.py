"""Outlines of traces: the least and the greatest sample in each column of a picture, in 8 bits.

An outline keeps every onset, spike and flat top to within a column, which thinning the samples would not.
"""

from typing import NamedTuple

import numpy as np

from yure.arrays import Array, Booleans, Floats, Integers
from yure.model.times import SECOND_NS
from yure.model.trace import Trace
from yure.signal.eight_bits import in_8_bits
from yure.storage import stored_samples

#: An outline of 30 s then places an onset to 0.05 s.
COLUMNS = 600
# Noise of more than this share of a trace's range hides its P wave.
_NOISY_SHARE = 0.1
# A filter changes what the reader sees, so it must lower that share by this factor at least.
_LEAST_GAIN = 2
# Taking off a running mean of this length twice passes 1 Hz and above, and a tenth of the microseism at 0.2 Hz.
_MEAN_S = 0.5


class Stretch(NamedTuple):
    """What is to be outlined of one channel."""

    segments: list[Trace]
    start_ns: int
    #: The width of a column.
    step_s: float
    #: So many columns come before P.
    quiet_columns: int


def outlines(stretches: list[Stretch]) -> tuple[Array, Booleans]:
    """Each stretch at its own scale, shaped (stretch, column, 2), and whether it was high-passed.

    The samples are taken as recorded, unless long periods hide the earthquake.
    """
    extremes = _extremes(stretches, high_pass=False)
    quiet_columns = np.array([stretch.quiet_columns for stretch in stretches])
    shares = _noise_shares(extremes, quiet_columns)
    is_filtered = np.zeros(len(stretches), bool)
    if len(noisy := np.flatnonzero(shares > _NOISY_SHARE)):
        filtered = _extremes([stretches[row] for row in noisy], high_pass=True)
        is_clearer = _LEAST_GAIN * _noise_shares(filtered, quiet_columns[noisy]) < shares[noisy]
        extremes[noisy[is_clearer]] = filtered[is_clearer]
        is_filtered[noisy[is_clearer]] = True
    return in_8_bits(_centred(extremes), axis=(1, 2)), is_filtered


def _extremes(stretches: list[Stretch], *, high_pass: bool) -> Floats:
    """Shaped (stretch, column, 2), with NaN in the gaps."""
    segments = [segment for stretch in stretches for segment in stretch.segments]
    counts = np.array([len(stretch.segments) for stretch in stretches])
    edges = np.ceil(_edges(stretches, segments, counts)).astype(int)
    lengths = np.array([[len(segment.data)] for segment in segments])
    is_outside = (edges[:, 1:] <= 0) | (edges[:, :-1] >= lengths)
    edges = edges.clip(0, lengths)

    # A column that is narrower than the sampling interval shows the next sample, so one more is read.
    windows = stored_samples.windows([one.data for one in segments], edges[:, 0], edges[:, -1] + 1)
    if high_pass:
        windows = list(map(_high_passed, windows, [segment.rate_hz for segment in segments]))
    offsets = np.cumsum([0, *map(len, windows)])[:-1, None]
    firsts = (edges - edges[:, :1] + offsets).ravel()
    samples = np.concatenate([*windows, [0]], dtype=float)

    sides = []
    for extreme, known_extreme in ((np.minimum, np.fmin), (np.maximum, np.fmax)):
        of_segments = extreme.reduceat(samples, firsts).reshape(edges.shape)[:, :-1]
        of_segments[is_outside] = np.nan
        sides.append(known_extreme.reduceat(of_segments, np.cumsum(counts) - counts))
    return np.stack(sides, axis=-1)


def _edges(stretches: list[Stretch], segments: list[Trace], counts: Integers) -> Floats:
    """The edges of the columns in each segment's own samples, shaped (segment, column + 1)."""
    starts_ns = np.repeat([stretch.start_ns for stretch in stretches], counts)
    steps_s = np.repeat([stretch.step_s for stretch in stretches], counts)
    leads_s = (starts_ns - np.array([segment.start_ns for segment in segments])) / SECOND_NS
    rates_hz = np.array([[segment.rate_hz] for segment in segments])
    return np.asarray((leads_s[:, None] + np.outer(steps_s, np.arange(COLUMNS + 1))) * rates_hz)


def _high_passed(samples: Array, rate_hz: float) -> Array:
    """The filter is causal, so nothing rings ahead of an onset."""
    if not len(samples):
        return samples
    width = max(round(_MEAN_S * rate_hz), 2)
    # The trace's slope is continued backward, as a kink at its start would pass the filter.
    passed = np.pad(samples - np.float64(samples[0]), (2 * width, 0), "reflect", reflect_type="odd")
    for _ in range(2):
        sums = np.cumsum(passed)
        passed = passed[width:] - (sums[width:] - sums[:-width]) / width
    return passed


def _noise_shares(extremes: Floats, quiet_columns: Integers) -> Floats:
    """The range before P over the whole range. It is NaN where there are no samples before P, or all are alike."""
    is_quiet = np.arange(COLUMNS) < quiet_columns[:, None]
    whole = _ranges(extremes)
    quiet = _ranges(np.where(is_quiet[..., None], extremes, np.nan))
    return np.asarray(quiet / np.where(whole > 0, whole, np.nan))


def _ranges(extremes: Floats) -> Floats:
    return np.asarray(np.fmax.reduce(extremes, axis=(1, 2)) - np.fmin.reduce(extremes, axis=(1, 2)))


def _centred(extremes: Floats) -> Floats:
    is_known = np.isfinite(extremes)
    known = np.where(is_known, extremes, 0)
    means = known.sum(axis=(1, 2), keepdims=True) / is_known.sum(axis=(1, 2), keepdims=True).clip(1)
    return np.asarray(extremes - means)
