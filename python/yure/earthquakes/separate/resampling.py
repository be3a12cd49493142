"""How the terms change when some of the events, or some of the stations, are left out."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from yure.arrays import Booleans, Floats, Integers
from yure.earthquakes.separate import averages
from yure.earthquakes.separate.design import Design
from yure.earthquakes.separate.solve import Terms, from_zero, slope_weights, solution
from yure.runtime.runner import Runner
from yure.uncertainty.crossed import excess_variance
from yure.uncertainty.resampling import LEAST_JACKKNIFE_PARTS

#: Each part costs a solution. Twenty give an error to 16 %, and the six of a large problem to 32 %.
_MOST_PARTS = 20
_PARTS_IF_LARGE = 6
_LARGE_POINTS = 500_000
#: A fall of ln amplitude out to the farthest record, far beyond what noise can undo.
_TILT = 20
#: An excess of variance is a mean over the frequencies within this factor, which steadies it.
_POOLED_FACTOR = 2.1


@dataclass(frozen=True)
class Changes:
    """A jackknife, by part and then frequency. It is scaled so that the squares of the parts sum to a variance."""

    sites: Floats
    sources: Floats
    path: Floats
    fall_per_km: Floats

    def __len__(self) -> int:
        return len(self.sites)


@dataclass(frozen=True)
class Resampled:
    by_event: Changes
    by_station: Changes
    #: The fall without its bound at zero. A mean over frequencies needs the values below zero too.
    free_fall_per_km: Floats
    #: Per frequency, the error of ln of the level, which raises all sites and lowers all sources.
    level_error: Floats

    def joined(self, name: str) -> Floats:
        return np.concatenate([getattr(self.by_event, name), getattr(self.by_station, name)])


def resample(design: Design, terms: Terms, runner: Runner, *, robust: bool) -> Resampled:
    """Solve again without each part of the events, and without each part of the stations."""
    # With a steep decay added to all records, the bound 1/Q ≥ 0 holds no part back.
    tilt = _TILT if len(design.penalty) == 1 else 0
    tilted = replace(design, values=design.values - tilt * design.position)
    quiet = replace(runner, progress=None)
    whole = solution(tilted, design.weights, quiet, robust=robust, with_errors=False)
    anchors = _anchors(design, terms)
    slope = slope_weights(design)

    def changes(kind: Literal["events", "stations"], owner: Integers) -> Changes:
        part = _parts(owner, design.values.size)
        count = part.max() + 1
        count *= count >= LEAST_JACKKNIFE_PARTS
        sites, sources, path = (
            np.zeros((count, *like.shape), np.float32) for like in (terms.sites, terms.sources, terms.path)
        )
        for number in range(count):
            is_out = part == number
            found = solution(tilted, design.weights * ~is_out, quiet, robust=robust, with_errors=False)
            path[number] = from_zero(found["path"] - whole["path"])
            site, source = _filled(
                design,
                is_out,
                found["sites"] - whole["sites"],
                found["sources"] - whole["sources"],
                path[number],
            )
            level = _level_change(site, anchors, terms.group_roots)
            sites[number] = site - level
            sources[number] = source + _event_levels(design, level)
            if tilt:  # a part with no range in distance has no decay, and says nothing
                is_blind = found["path"][:, 0] == 0
                sites[number, is_blind] = sources[number, is_blind] = path[number, is_blind] = 0
            runner.report(f"Resampling {kind}", (number + 1) / count)
        scale = float(np.sqrt((count - 1) / count)) if count else 0
        sites, sources, path = (scale * np.nan_to_num(one) for one in (sites, sources, path))
        return Changes(sites, sources, path, path @ slope)

    free_fall_per_km = from_zero(whole["path"] + tilt) @ slope
    return Resampled(
        by_event=changes("events", design.event),
        by_station=changes("stations", design.station),
        free_fall_per_km=np.where(terms.has_range, free_fall_per_km, np.nan),
        level_error=_level_error(design, terms),
    )


def widened(terms: Terms, formal: Terms, jackknives: list[Changes], frequency_hz: Floats) -> Terms:
    """``terms`` with the variance that each jackknife has in excess of the ``formal`` one, the covariance's."""
    is_near = np.abs(np.log(frequency_hz / frequency_hz[:, None])) <= np.log(_POOLED_FACTOR)

    def errors(name: str, error_name: str) -> Floats:
        independent = getattr(formal, error_name) ** 2
        is_known = np.isfinite(independent) & (independent > 0)
        unit = np.where(is_known, independent, np.inf)
        variance = getattr(terms, error_name) ** 2
        for changes in jackknives:
            ratio = np.square(getattr(changes, name)).sum(axis=0) / unit
            pooled = is_near @ ratio / np.maximum(is_near @ is_known.astype(float), 1)
            # Where the terms share records, a jackknife of n parts comes out high by about n / (n − 1).
            pooled *= 1 - 1 / max(len(changes), 1)
            variance += excess_variance(pooled, 1, len(changes)) * np.where(is_known, independent, 0)
        return np.asarray(np.sqrt(variance))

    return replace(
        terms,
        site_errors=errors("sites", "site_errors"),
        source_errors=errors("sources", "source_errors"),
        path_errors=errors("path", "path_errors"),
        fall_error_per_km=errors("fall_per_km", "fall_error_per_km"),
    )


def _parts(owner: Integers, points: int) -> Integers:
    """Each record's part. The owners are dealt out by their number of records, so the parts are alike in size."""
    rank = np.argsort(np.argsort(-np.bincount(owner), kind="stable"))
    return np.asarray(rank[owner] % (_PARTS_IF_LARGE if points > _LARGE_POINTS else _MOST_PARTS))


def _filled(
    design: Design, is_out: Booleans, sites: Floats, sources: Floats, path: Floats
) -> tuple[Floats, Floats]:
    """The changes of all sites and sources. One that was left out undoes what the rest of its records gain."""
    event = design.event[is_out]
    station = design.station[is_out]
    weights = design.weights[:, is_out]
    nodes = np.arange(path.shape[1])
    on_paths = np.array([np.interp(design.position[is_out], nodes, row) for row in path])
    site_gains = averages.means_by(station, sites.shape[1], sources[:, event] + on_paths, weights)
    source_gains = averages.means_by(event, sources.shape[1], sites[:, station] + on_paths, weights)
    return np.where(np.isnan(sites), -site_gains, sites), np.where(np.isnan(sources), -source_gains, sources)


def _anchors(design: Design, terms: Terms) -> Booleans:
    """Per frequency, the sites that set the level of each group: its reference sites, or else its lowest."""
    anchors = design.sites.is_reference & (terms.group_roots >= 0)
    for own, room, roots in zip(anchors, design.sites.room(terms.sites), terms.group_roots, strict=True):
        order = np.argsort(room)
        groups, first = np.unique(roots[order], return_index=True)
        own[order[first[(groups >= 0) & ~np.isin(groups, roots[own])]]] = True
    return anchors


def _level_change(site_changes: Floats, anchors: Booleans, group_roots: Integers) -> Floats:
    """Per frequency and station, the mean change of its group's anchors."""
    rows, stations = anchors.shape
    group = (np.maximum(group_roots, 0) + stations * np.arange(rows)[:, None]).ravel()
    means = averages.means_by(group, group.size, site_changes.reshape(1, -1), anchors.reshape(1, -1) * 1.0)
    return np.where(group_roots >= 0, means[0, group].reshape(rows, stations), np.nan)


def _event_levels(design: Design, level: Floats) -> Floats:
    """The change of level of each event's group."""
    if not (np.fmax.reduce(level, axis=1) > np.fmin.reduce(level, axis=1)).any():  # one group, as is usual
        return np.asarray(np.fmax.reduce(level, axis=1, keepdims=True))
    return averages.means_by(design.event, len(design.events), level[:, design.station], design.weights)


def _level_error(design: Design, terms: Terms) -> Floats:
    """The jackknife error of the level, since other stations would have set another.

    For n reference sites it is the standard error of their mean. The lowest site has the step to the next lowest.
    A single reference site is taken at the user's word.
    """
    is_reference = design.sites.is_reference
    if not is_reference.any():
        lowest, next_lowest = np.sort(design.sites.room(terms.sites), axis=1)[:, :2].T
        count = np.count_nonzero(terms.group_roots >= 0, axis=1)
        return np.asarray(np.nan_to_num(next_lowest - lowest) * (count - 1) / count)
    offsets = terms.sites[:, is_reference] - design.sites.log_level
    count = np.isfinite(offsets).sum(axis=1)
    return np.asarray(np.sqrt(np.nansum(offsets**2, axis=1) / np.maximum(count * (count - 1), 1)))
