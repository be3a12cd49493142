"""When a separated term counts as a measurement."""

import numpy as np

from yure.arrays import Array, Booleans, Floats, Integers

#: 1/Q must stand this many standard errors above zero. Nearer to zero, Q has no useful upper limit.
_CLEAR_SIGMAS = 2
#: Exact spectra have no error, and a 1/Q below this is their rounding.
LEAST_INVERSE_Q = 1e-9
#: The path's inflation is about 10 for well-spread distances, and 1e13 where each station has only one.
_MOST_PATH_INFLATION = 1e10
#: The inflation of a site or source is at most about the number of records, unless it trades off against the path.
_MOST_TERM_INFLATION = 1e6
#: A curve takes up a fractional number of unknowns. With less than half a record left, the scatter is unknown.
_LEAST_FREEDOM = 0.5
#: A standard deviation from fewer bootstrap rounds is itself uncertain by more than a third.
_LEAST_ROUNDS = 6
#: A peak of 1/Q needs two frequencies on either side, and must be 10 % above both ends of the band.
_LEAST_PEAK_FREQUENCIES = 5
_LEAST_PEAK_RATIO = 1.1
#: The peak's place is searched for, so it needs more standard errors than one value of 1/Q.
_PEAK_SIGMAS = 2.5
#: A law must give Q to a third somewhere in its band, and tell a constant Q from one that grows as f.
_MOST_LAW_ERROR = 1 / 3
_MOST_EXPONENT_ERROR = 0.5


def q_notes(inverse_q: Floats, error: Floats, has_range: Booleans, *, is_given: bool) -> Array:
    """Per frequency, the first reason for which Q is not resolved, or an empty string."""
    reasons = {
        "given": np.full(len(inverse_q), is_given),
        "too little range in distance": ~has_range,
        "on its bound": inverse_q == 0,
        "too few records": np.isnan(error),
        "not clear of zero": inverse_q <= np.maximum(_CLEAR_SIGMAS * error, LEAST_INVERSE_Q),
    }
    return np.select(list(reasons.values()), list(reasons), "")


def has_range_in_distance(path_inflation: Floats) -> Booleans:
    """Whether the distances can tell the path from the sites at all.

    An inflation is a term's variance over that of the weighted mean of all records. Here the term is the path's
    fall out to the farthest record.
    """
    return path_inflation < _MOST_PATH_INFLATION


def trades_off_with_path(inflation: Floats, has_range: Booleans) -> Booleans:
    """Per frequency and term, whether it moves freely with the path, so that no finite error describes it."""
    return ~has_range[:, None] & (inflation > _MOST_TERM_INFLATION)


def has_freedom(degrees_of_freedom: Floats) -> Booleans:
    """Whether the residuals can give the variance of a record."""
    return degrees_of_freedom > _LEAST_FREEDOM


def has_enough_rounds(rounds: Floats) -> Booleans:
    """Whether a term was solved in enough rounds of the bootstrap to have an error."""
    return rounds >= _LEAST_ROUNDS


def has_peak(inverse_q: Floats) -> bool:
    """Whether 1/Q, by rising frequency, peaks inside its band."""
    if len(inverse_q) < _LEAST_PEAK_FREQUENCIES:
        return False
    return bool(inverse_q.max() >= _LEAST_PEAK_RATIO * max(inverse_q[0], inverse_q[-1]))


def are_lucky_few(is_resolved: Booleans) -> bool:
    """Whether Q is resolved at some frequencies, but at under half. Its 1/Q is then typically below the limit."""
    return bool(0 < is_resolved.sum() < len(is_resolved) / 2)


def is_peak_significant(rises: Floats, errors: Floats) -> bool:
    """Whether 1/Q at a peak stands above each flank by more than chance."""
    return bool((rises > _PEAK_SIGMAS * errors).all())


def is_law_determined(log_q_error: float, exponent_error: float) -> bool:
    """Whether a power law says anything, given the least error of its ln Q and that of its exponent."""
    return log_q_error < _MOST_LAW_ERROR and exponent_error < _MOST_EXPONENT_ERROR


def anchored_sites(groups: Integers, is_reference: Booleans) -> Booleans:
    """Per frequency and station, whether the constraint sets the site's level.

    ``groups`` labels the stations that share events, from 1 on, and is 0 without a record. With reference sites, a
    group must hold one. Without, it needs two sites: a lone site lies on the bound whatever its ground.
    """
    anchored = np.zeros(groups.shape, bool)
    for row, group in enumerate(groups):
        if is_reference.any():
            anchored[row] = np.isin(group, group[is_reference])
        else:
            anchored[row] = np.bincount(group)[group] > 1
    return anchored & (groups > 0)


def is_well_recorded(points: Array) -> Booleans:
    """Whether a station has half the median number of points. A site with few is often the lowest by chance."""
    return np.asarray(points >= np.median(points) / 2)
