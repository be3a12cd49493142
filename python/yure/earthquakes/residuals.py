"""Arrival times against those that the catalogue's picks lead one to expect."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from yure.arrays import Booleans, Floats
from yure.model.spectra import Phase
from yure.uncertainty.robust import SIGMA_PER_MAD

# Fewer picks of a phase give no trend to judge by.
_LEAST_PICKS = 10
# The trend and the scatter are medians over so many picks at like distances, or over this share of all.
_NEIGHBOURS = 31
_NEIGHBOUR_SHARE = 0.1
# Wrong origin times bend the trend, so the two are found in turns.
_PASSES = 3
# A station needs so many picks of a phase for a delay of its own.
_LEAST_STATION_PICKS = 5
# A pick knows the record better than the trend does, so it must lie far off. A prediction knows it less well.
_PICK_SIGMAS = 5
_PREDICTION_SIGMAS = 2
# Of the travel time. The crust's structure explains as much, and where Sn overtakes Sg the choice of phase does.
_LOCAL_SHARE = 0.1
_REGIONAL_SHARE = 0.25
_CROSSOVER_KM = 100
_NEAREST_KM = 0.001
_MOST_NAMED = 3


class Judged(NamedTuple):
    """Each record's time of one phase. The times are NaN where the picks give no trend."""

    residual_s: Floats
    expected_s: Floats
    #: The standard deviation of the picks at that distance.
    scatter_s: Floats
    #: Whether the residual is too large for chance and for the crust's structure.
    is_odd: Booleans


def residuals_s(records: pd.DataFrame, phase: Phase) -> Floats:
    """Each record's time of the phase, less the trend with distance and its event's and its station's delays.

    An event's delay is the error of its origin time, which P and S share. The residual is NaN where the picks are
    too few, or do not reach the record's distance.
    """
    if is_picked(records, phase).sum() < _LEAST_PICKS:
        return np.full(len(records), np.nan)
    events = pd.factorize(records["event"])[0]
    has_pick = np.concatenate([is_picked(records, "P"), is_picked(records, "S")])
    delays_s = np.zeros(len(records))
    for _ in range(_PASSES):
        off_s = {one: _off_trend_s(records, one, delays_s) for one in ("P", "S")}
        of_picks_s = pd.concat(off_s.values()).where(has_pick)
        steps_s = of_picks_s.groupby(np.tile(events, 2)).median().fillna(0).to_numpy()[events]
        delays_s += steps_s
    left_s = off_s[phase] - steps_s
    by_station = left_s.where(is_picked(records, phase)).groupby(records["station"])
    has_delay = by_station.transform("count") >= _LEAST_STATION_PICKS
    return np.asarray(left_s - by_station.transform("median").where(has_delay, 0))


def judged(records: pd.DataFrame, phase: Phase) -> Judged:
    residual_s = residuals_s(records, phase)
    has_pick = is_picked(records, phase).to_numpy()
    distance_km = records["distance_km"].to_numpy()
    scatter_s = SIGMA_PER_MAD * _along(distance_km, np.where(has_pick, np.abs(residual_s), np.nan))
    expected_s = records[f"{phase.lower()}_time_s"].to_numpy() - residual_s
    explained_s = np.where(distance_km > _CROSSOVER_KM, _REGIONAL_SHARE, _LOCAL_SHARE) * expected_s
    of_picks_s = np.maximum(_PICK_SIGMAS * scatter_s, explained_s)
    most_s = np.where(has_pick, of_picks_s, _PREDICTION_SIGMAS * scatter_s)
    return Judged(residual_s, expected_s, scatter_s, np.abs(residual_s) > most_s)


def inherited_notes(missed: pd.DataFrame | None, used: pd.DataFrame, consequence: str) -> list[str]:
    """For a method that reads spectra: the ``missed`` windows that are among its ``used`` records."""
    if missed is None or missed.empty:
        return []
    missed = missed.merge(used[["event", "station"]])
    if missed.empty:
        return []
    return [
        f"{len(missed):,} of the spectra that were used come from windows that may miss the wave: {worst(missed)}. "
        f"{consequence} Check them on the events' pages, mend the picks or the velocities, and run 'yure spectra' "
        "again. Its records.csv marks them all in the column missed_by_s."
    ]


def worst(table: pd.DataFrame) -> str:
    """Names the records with the largest ``missed_by_s``."""
    largest = table.sort_values("missed_by_s", key=np.abs, ascending=False, kind="stable").head(_MOST_NAMED)
    named = ", ".join(
        f"event {event} at {station} is {abs(residual_s):.2g} s {'late' if residual_s > 0 else 'early'}"
        for event, station, residual_s in largest[["event", "station", "missed_by_s"]].to_numpy()
    )
    return named if len(table) <= _MOST_NAMED else f"{named}, and others less"


def is_picked(records: pd.DataFrame, phase: str) -> pd.Series:
    return records[f"{phase.lower()}_from"] == "picked"


def _off_trend_s(records: pd.DataFrame, phase: str, delays_s: Floats) -> pd.Series:
    times_s = records[f"{phase.lower()}_time_s"] - delays_s
    distance_km = np.maximum(records["distance_km"].to_numpy(), _NEAREST_KM)
    slowness_s_km = (times_s / distance_km).where(is_picked(records, phase)).to_numpy()
    return times_s - _along(distance_km, slowness_s_km) * distance_km


def _along(distance_km: Floats, values: Floats) -> Floats:
    """The running median, with distance, of the values that are known. It is NaN beyond them."""
    known = np.flatnonzero(np.isfinite(values))
    if len(known) < _LEAST_PICKS:
        return np.full(len(values), np.nan)
    known = known[np.argsort(distance_km[known], kind="stable")]
    width = max(_NEIGHBOURS, int(_NEIGHBOUR_SHARE * len(known)))
    medians = pd.Series(values[known]).rolling(width, center=True, min_periods=1).median()
    return np.asarray(np.interp(distance_km, distance_km[known], medians, left=np.nan, right=np.nan))
