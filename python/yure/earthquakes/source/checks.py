"""Which records count toward their event, and what a user must be told about the result."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from yure.arrays import Array
from yure.earthquakes.plausibility import is_far_from_catalogue
from yure.earthquakes.source.settings import HAKONE_RADIATION
from yure.model.spectra import MadeWith, Phase
from yure.uncertainty.robust import SIGMA_PER_MAD

# Three standard deviations of a normal distribution, in median absolute deviations.
_OUTLIER_MADS = 3 * SIGMA_PER_MAD
# ln 1.5. Sites differ by that much, however closely the other stations agree.
_LEAST_OUTLIER = 0.4
# Of three records, two that agree by chance would condemn the third.
_LEAST_RECORDS = 4


def outliers(values: pd.DataFrame, events: pd.Series) -> pd.DataFrame:
    """Which moments and corners lie far from their event's median, in their logarithms."""
    logs = np.log(values[["moment", "corner"]])
    deviations = (logs - logs.groupby(events).transform("median")).abs()
    by_event = deviations.groupby(events)
    limits = (_OUTLIER_MADS * by_event.transform("median")).clip(lower=_LEAST_OUTLIER)
    return (deviations > limits) & (by_event.transform("count") >= _LEAST_RECORDS)


def without_outliers(values: pd.DataFrame, is_outlier: pd.DataFrame) -> pd.DataFrame:
    """An outlying corner spoils all but the moment; an outlying moment, all but the corner and the radius."""
    kept = values.copy()
    kept.loc[is_outlier["corner"], values.columns.drop("moment")] = np.nan
    kept.loc[is_outlier["moment"], values.columns.drop(["corner", "radius"])] = np.nan
    return kept


def event_remarks(moments: Array, corners: Array) -> Array:
    """The note of each event, from how many of its records gave a moment and a corner."""
    remarks = {
        "no record determines the moment or the corner": (moments == 0) & (corners == 0),
        "no record determines the moment": moments == 0,
        "one station; no corner": (moments == 1) & (corners == 0),
        "no record determines the corner": corners == 0,
        "one station": moments == 1,
        "corner from one station": corners == 1,
    }
    return np.select(list(remarks.values()), list(remarks), "")


def full_remarks(events: pd.DataFrame, is_mostly_bounds: Array) -> pd.Series:
    """The events' notes, with what their values add: bounds, a missing energy, and a far catalogue magnitude."""
    has_no_corner = events["corner_hz"].isna()
    more = {
        "the corner is at least corner_low_hz": has_no_corner & events["corner_low_hz"].notna(),
        "the corner is at most corner_high_hz": has_no_corner & events["corner_high_hz"].notna(),
        "most records only bound the corner": ~has_no_corner & is_mostly_bounds,
        "no record determines the energy": events["stress_drop_mpa"].notna() & events["energy_j"].isna(),
        "Mw is far from the catalogue's magnitude": is_far_from_catalogue(events),
    }
    notes = events["note"]
    for remark, applies in more.items():
        notes = notes.mask(applies, notes + "; " + remark)
    return notes.str.removeprefix("; ")


def is_part_of_wave(made_with: MadeWith, *, has_preset: bool) -> bool:
    """Whether the spectra are less than a vector sum. A user's own table is one, except with the preset."""
    if not made_with.components:
        return has_preset
    if made_with.combine == "mean" and len(made_with.components) > 1:
        return True
    if made_with.phase == "P":
        return "Z" not in made_with.components
    return len(set(made_with.components) - {"Z"}) < 2


def component_notes(made_with: MadeWith, *, has_preset: bool, radiation: float | None) -> list[str]:
    """The radiation coefficient must be for as much of the wave as the spectra hold."""
    if not made_with.components:
        return []
    is_part = is_part_of_wave(made_with, has_preset=has_preset)
    if not is_part and has_preset and radiation == HAKONE_RADIATION:
        return [
            "The preset's c = 0.85 is for one component, and these spectra are vector sums, so the "
            "moments are about 1.4 times too high. Use the preset in 'yure spectra' too, or give --radiation 0.6."
        ]
    if is_part and not radiation and made_with.phase == "S":
        return [
            f"The spectra hold only part of the S wave ({made_with.components}), "
            "so the moments and energies are too low unless --radiation allows for that."
        ]
    return []


def phase_notes(measured: Phase | None, fitted: Phase) -> list[str]:
    if measured in (None, fitted):
        return []
    return [f"The spectra were measured on {measured}, and are fitted as {fitted}."]


def catalogue_notes(measured: Iterable[str], listed: Iterable[str]) -> list[str]:
    """Name the events to which the catalogue gives no time, place or magnitude."""
    names = set(listed)
    absent = sorted(set(measured) - names)
    if not absent:
        return []
    has = f"has names such as '{min(names)}'" if names else "has no usable row: see rejected.csv"
    return [
        f"The catalogue lacks {len(absent)} of the events, such as '{absent[0]}', so their times, places and "
        f"catalogue magnitudes are empty. Events are matched by name, and the catalogue {has}."
    ]
