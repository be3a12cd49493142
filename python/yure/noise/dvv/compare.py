"""A pair's dates compared with a reference: one that is given, or one that is stacked from those dates."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import sparse

from yure.arrays import Booleans, Floats, Integers
from yure.noise.coda_window import Coda, Interpolator
from yure.noise.dvv import checks
from yure.noise.mwcs import mwcs
from yure.noise.stretching import independent_samples, stretch

#: The dates of a reference are measured in so many groups, each against a stack of the others.
_GROUPS = 4
#: The share of the dates in the first reference. More would mix different states of the ground.
_SEED_SHARE = 1 / 3
#: The first reference is chosen among so many dates at most, since all are compared with all.
_MOST_SEED_DATES = 1000
#: A shift of under a quarter period cannot be a skipped cycle.
_SMALL_SHIFT_PERIODS = 0.25
#: How much likelier such a small shift is than a larger one, before the data are seen.
_ODDS_OF_GOOD_CLOCK = 20
#: Whatever the limit, a better peak is looked for up to this change, which landslides reach.
_LOOKED_CHANGE = 0.1
#: A jump of a clock is looked for in this share of the dates, those that are least like the typical ones.
_ODD_SHARE = 0.1
#: It is looked for up to so many times the usual shift. The trials' time and memory grow with it.
_JUMP_REACH = 10
#: Trials that are a quarter of a period apart count as independent.
_TRIALS_PER_PERIOD = 4


class Measured(NamedTuple):
    """By date."""

    dvv_percent: Floats
    uncertainty_percent: Floats
    shift_s: Floats
    correlation: Floats
    #: Places in ``checks.REASONS``; 0 is accepted.
    reasons: Integers

    @classmethod
    def empty(cls, dates: int) -> "Measured":
        change, error, shift, correlation = np.full((4, dates), np.nan)
        return cls(change, error, shift, correlation, np.zeros(dates, np.int8))

    def without_refused(self) -> "Measured":
        names = ("dvv_percent", "uncertainty_percent", "shift_s")
        return self._replace(**{n: np.where(self.reasons == 0, getattr(self, n), np.nan) for n in names})


@dataclass(frozen=True)
class Search:
    coda: Coda
    method: Literal["stretching", "mwcs"]
    max_change_percent: float
    max_shift_s: float
    min_correlation: float

    @property
    def trials(self) -> float:
        """How many independent trials the search has."""
        per_s = _TRIALS_PER_PERIOD * sum(self.coda.band_hz) / 2
        stretches = 1 + 2 * self.max_change_percent / 100 * self.coda.end_s * per_s
        return stretches * (1 + 2 * self.max_shift_s * per_s)

    def against(self, traces: Floats, reference: Floats) -> Measured:
        """A change far beyond the search leaves a side lobe inside it, so a quick look goes further."""
        found = self._within_limits(traces, reference)
        limit = self.max_change_percent / 100
        far = stretch(traces, reference, self.coda, max_change=max(_LOOKED_CHANGE, 2 * limit))
        is_beyond = (np.abs(far.change) > limit) & (far.correlation > found.correlation)
        is_beyond &= far.correlation > checks.chance_level(
            independent_samples(reference, self.coda), self.trials
        )
        return found._replace(reasons=np.where(is_beyond, checks.REASONS.index(checks.EDGE), found.reasons))

    def _within_limits(self, traces: Floats, reference: Floats) -> Measured:
        """Most clocks are right, so a small shift is tried first. A larger one must fit clearly better."""
        samples = independent_samples(reference, self.coda)
        small_shift_s = _SMALL_SHIFT_PERIODS * 2 / sum(self.coda.band_hz)
        wide = self.judged(traces, reference, samples)
        if self.max_shift_s <= small_shift_s:
            return wide
        near = replace(self, max_shift_s=small_shift_s).judged(traces, reference, samples)
        is_moved = checks.is_clearly_better(wide.correlation, near.correlation, samples, _ODDS_OF_GOOD_CLOCK)
        is_moved |= (near.reasons != 0) & (wide.reasons == 0)
        return Measured._make(np.where(is_moved, *columns) for columns in zip(wide, near, strict=True))

    def judged(self, traces: Floats, reference: Floats, samples: float) -> Measured:
        estimate = mwcs if self.method == "mwcs" else stretch
        max_change = self.max_change_percent / 100
        found = estimate(traces, reference, self.coda, max_change=max_change, max_shift_s=self.max_shift_s)
        reasons = checks.reasons_of(found, samples, self.trials, self.min_correlation)
        return Measured(
            100 * found.change, 100 * found.change_error, found.shift_s, found.correlation, reasons
        )

    def codas(self, traces: Floats) -> Floats:
        return traces[:, traces.shape[1] // 2 + self.coda.offsets(traces.shape[1]).ravel()]


def against_own_stack(
    search: Search, stacks: Floats, periods: Floats, shares: sparse.csr_array, in_reference: Booleans
) -> Measured:
    """Measure the stacks against the mean of the periods that are ``in_reference``.

    A plain mean is blurred by the very changes that are sought, so the periods are aligned first. It also holds
    each date's own noise, which matches best at no change and pulls the result there. So no stack is compared
    with a period that it holds.

    Parameters
    ----------
    stacks, periods
        Prepared correlations of one scale, shaped (date, lag).
    shares
        The share of each period in each stack, shaped (stack, period).
    """
    members = np.flatnonzero(in_reference)
    changes_percent, shifts_s = _changes_of_periods(search, stacks, periods, shares, members)
    aligned = undone(periods[members], changes_percent, shifts_s, search.coda)

    holds = shares[:, members] > 0
    expected_percent = shares[:, members] @ changes_percent
    is_inside = holds.sum(axis=1) == (shares > 0).sum(axis=1)
    groups = _groups(holds.sum(axis=1))
    result = Measured.empty(len(stacks))
    for group in np.unique(groups):
        rows = groups == group
        is_other = holds[np.flatnonzero(rows)].sum(axis=0) == 0
        if not is_other.any():
            is_other[:] = True
        found = search.against(stacks[rows], aligned[is_other].mean(axis=0))
        for column, values in zip(result, found, strict=True):
            column[rows] = values
        # What the alignment missed in this group, the others' mean lacks with the opposite sign.
        own = rows & is_inside & (result.reasons == 0)
        if own.any():
            missed_percent = np.mean(result.dvv_percent[own] - expected_percent[own])
            result.dvv_percent[rows] -= (1 - is_other.mean()) * missed_percent
    return result


def _changes_of_periods(
    search: Search, stacks: Floats, periods: Floats, shares: sparse.csr_array, members: Integers
) -> tuple[Floats, Floats]:
    """The rough changes and shifts of the reference's periods.

    A moving stack lags behind its last period, so its change would misalign that period. The periods are measured
    themselves, and if most are too noisy for that, each takes the values of the stack that is centred on it.
    """
    if shares.nnz == len(periods):
        return rough_changes(search, periods[members])
    found = replace(search, method="stretching").against(periods[members], _seed(search, periods[members]))
    is_known = found.reasons == 0
    if is_known.mean() > 0.5:
        return _about_mean(found.dvv_percent, is_known), _about_mean(found.shift_s, is_known)
    centres = (shares @ np.arange(len(periods)))[members]
    changes, shifts = (np.interp(members, centres, each) for each in rough_changes(search, stacks[members]))
    return changes - changes.mean(), shifts - shifts.mean()


def reaching_jump(search: Search, traces: Floats) -> Search:
    """The search, widened if the oddest dates are the typical ones shifted beyond it.

    Such a jump of a clock would leave two patterns in the mean of all dates. Each date would match its own,
    and a change across the jump would be lost.
    """
    if not search.max_shift_s:
        return search
    typical = _seed(search, traces)
    likeness = search.codas(traces) @ search.codas(typical[None])[0]
    odd = _seed(search, traces[likeness <= np.quantile(likeness, _ODD_SHARE)])
    near = replace(search, method="stretching")
    samples = independent_samples(typical, search.coda)
    close = near.judged(odd[None], typical, samples)
    if close.reasons[0] == 0 and abs(close.shift_s[0]) < search.max_shift_s / 2:
        return search
    far = replace(near, max_shift_s=min(_JUMP_REACH * search.max_shift_s, search.coda.end_s / 2))
    found = far.judged(odd[None], typical, samples)
    jump_s = abs(float(found.shift_s[0]))
    if found.reasons[0] or jump_s < search.max_shift_s / 2:
        return search
    # A narrow-band coda can match a cycle away. A clock moves all lags, also those before and after the coda.
    if undone(odd[None], found.dvv_percent, found.shift_s, search.coda)[0] @ typical <= odd @ typical:
        return search
    return replace(search, max_shift_s=jump_s + search.max_shift_s)


def rough_changes(search: Search, traces: Floats) -> tuple[Floats, Floats]:
    """Each date's change in percent and its shift in seconds, good enough to align the dates."""
    found = replace(search, method="stretching").against(traces, _seed(search, traces))
    is_known = found.reasons == 0
    return _about_mean(found.dvv_percent, is_known), _about_mean(found.shift_s, is_known)


def _seed(search: Search, traces: Floats) -> Floats:
    """A mean of the dates that resemble the most typical one. It stays sharp where a clock drifts by periods."""
    traces = traces[:: -(-len(traces) // _MOST_SEED_DATES)]
    codas = search.codas(traces)
    likeness = np.maximum(codas @ codas.T, 0)
    np.fill_diagonal(likeness, 0)
    typical = likeness.sum(axis=1).argmax()
    weights = likeness[typical]
    weights[weights < np.quantile(weights, 1 - _SEED_SHARE)] = 0
    weights[typical] = weights.max() or 1
    return np.asarray(weights @ traces / weights.sum())


def _about_mean(values: Floats, is_known: Booleans) -> Floats:
    """Less their mean, so that aligning leaves the reference's level alone. Gaps are interpolated."""
    if not is_known.any():
        return np.zeros(len(values))
    filled = np.interp(np.arange(len(values)), np.flatnonzero(is_known), values[is_known])
    return np.asarray(filled - filled.mean())


def undone(traces: Floats, changes_percent: Floats, shifts_s: Floats, coda: Coda) -> Floats:
    """r(τ) = c(τ / (1 + ε) + s)."""
    lags_s = (np.arange(traces.shape[1]) - traces.shape[1] // 2) / coda.rate_hz
    return np.array(
        [
            Interpolator(trace, coda)(lags_s / (1 + change_percent / 100) + shift_s)
            for trace, change_percent, shift_s in zip(traces, changes_percent, shifts_s, strict=True)
        ]
    )


def _groups(held: Integers) -> Integers:
    """Each stack's group, from how many periods of the reference it holds; −1 if none.

    Groups take turns, so that each sees a reference of all seasons. Moving stacks take turns in runs, since
    neighbours share their periods.
    """
    is_inside = held > 0
    run = _GROUPS * (held.max() - 1)
    run = max(min(run, is_inside.sum() // _GROUPS), 1)
    return np.where(is_inside, (np.cumsum(is_inside) - 1) // run % _GROUPS, -1)
