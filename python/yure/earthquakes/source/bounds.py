"""Corners that are only bounds, and what they do to their event.

Near the top of a band, the records that show a corner are those whose ripple pulled it down, so their mean is too
low. Where an event has bounds, its corner therefore comes from one fit to all its records.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from yure.arrays import Booleans
from yure.earthquakes.parameters import QUANTITIES, Constants, parameters

# A bound this many standard deviations beyond four or more measured corners is an outlier, and not their tail.
_OUTLIER_SIGMAS = 6
_LEAST_RECORDS = 4
# Records of one event scatter by at least this in ln f_c.
_LEAST_SCATTER = 0.05
_OF_CORNER = [name for name, quantity in QUANTITIES.items() if quantity.corner_power]


class Bounded(NamedTuple):
    """Per event. ``values`` and ``errors`` have the columns of ``QUANTITIES``."""

    values: pd.DataFrame
    errors: pd.DataFrame
    #: Where the corner has no value: what it is at least, or at most. Otherwise NaN.
    least_hz: pd.Series
    most_hz: pd.Series
    #: The number of records in the joint fit, or 0 where the corner is a plain mean.
    joined: pd.Series


def with_bounds(
    fits: pd.DataFrame,
    kept: pd.DataFrame,
    values: pd.DataFrame,
    errors: pd.DataFrame,
    constants: Constants,
    fit_jointly: Callable[[Booleans], pd.DataFrame],
) -> Bounded:
    """The events' means and errors, with the corners of those that have bounds replaced.

    ``kept`` has the records' values that went into the means. ``fit_jointly`` fits the chosen records again.
    """
    is_chosen = _to_join(fits, kept["corner"])
    joined = is_chosen.groupby(fits["event"]).sum()
    if not is_chosen.any():
        nothing = pd.Series(np.nan, values.index)
        return Bounded(values, errors, nothing, nothing, joined)
    joint = fit_jointly(is_chosen.to_numpy())
    of_records, errors_of_records = parameters(joint, constants)
    events = joint["event"]
    shared = np.exp(np.log(of_records).groupby(events).mean()).reindex(values.index)
    shared = shared.assign(**constants.sizes(values["moment"].to_numpy(), shared["corner"].to_numpy()))
    corner_error = errors_of_records["corner"].groupby(events).mean().reindex(values.index)

    is_joined = joined > 0
    measured_share = kept["corner"].groupby(fits["event"]).count() / joined.where(is_joined)
    values, errors = values.copy(), errors.copy()
    for name in _OF_CORNER:
        quantity = QUANTITIES[name]
        of_moment = quantity.plateau_power * errors["moment"].fillna(0)
        # The scatter among the stations that measured a corner remains a floor.
        error = np.fmax(
            errors[name] * np.sqrt(measured_share), np.hypot(of_moment, quantity.corner_power * corner_error)
        )
        values[name] = values[name].mask(is_joined, shared[name])
        errors[name] = errors[name].mask(is_joined, error.where(shared[name].notna()))
    limits = joint.groupby("event")[["least_corner_hz", "most_corner_hz"]].first().reindex(values.index)
    return Bounded(values, errors, limits["least_corner_hz"], limits["most_corner_hz"], joined)


def _to_join(fits: pd.DataFrame, corner_hz: pd.Series) -> pd.Series:
    """The records with a corner or a bound, without outliers, of the events that have a bound."""
    events = fits["event"]
    measured = np.log(corner_hz).groupby(events)
    of_fits = (fits["log_corner_error"].where(corner_hz.notna()) ** 2).groupby(events).transform("mean")
    scatter = np.sqrt(np.fmax(measured.transform("var"), of_fits)).clip(lower=_LEAST_SCATTER)
    mean = measured.transform("mean")
    beyond = (np.log(fits["least_corner_hz"]) - mean).fillna(mean - np.log(fits["most_corner_hz"]))
    is_outlier = (beyond > _OUTLIER_SIGMAS * scatter) & (measured.transform("count") >= _LEAST_RECORDS)
    is_bound = (fits["least_corner_hz"].notna() | fits["most_corner_hz"].notna()) & ~is_outlier
    return (is_bound | corner_hz.notna()) & is_bound.groupby(events).transform("any")
