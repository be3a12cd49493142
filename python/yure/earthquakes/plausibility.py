"""Spectra in a wrong unit fit well, so only their slope, and the sizes that come out of them, give them away."""

import numpy as np
import pandas as pd

from yure.arrays import Array
from yure.earthquakes.settings import BRUNE_K
from yure.model.spectra import SpectrumSet

# The largest earthquake on record, in Chile in 1960, had Mw 9.5.
_MOST_MW = 9.6
# Scales of magnitude differ by up to a half, and single events scatter by a quarter more.
_FAR_MAGNITUDES = 0.75
# Stress drops lie between 0.1 and 100 MPa with Brune's k. Smaller k raise them, so they are compared at his.
_MOST_STRESS_DROP_MPA = 300
# Below the corner, a spectrum of displacement goes as f⁰ and one of velocity as f¹. This lies halfway.
_MOST_SLOPE = 0.5
# The slope is taken over a record's lowest two octaves, and needs a factor of 3.
_SLOPE_BAND_RATIO = 4
_LEAST_SLOPE_BAND_RATIO = 3
# One record's slope scatters by about 0.3, so the median of these stays three errors below the limit.
_LEAST_SLOPES = 5


def notes(spectra: SpectrumSet, events: pd.DataFrame, k: float, hinge_flag: str) -> list[str]:
    """On spectra and sizes that no earthquake has, or that the catalogue contradicts. ``hinge_flag`` bends the spreading."""
    return [
        *magnitude_notes(events["mw"].to_numpy()),
        *(slope_notes(spectra) or stress_drop_notes(events, k)),
        *far_magnitude_notes(events, hinge_flag),
    ]


def expected_mw(magnitude: Array) -> tuple[Array, Array]:
    """The least and the most Mw that go with a catalogue's magnitude of any kind.

    Below about 3.5, Mw falls only as two thirds of a local magnitude (Munafò et al. 2016).
    """
    of_local = 2 / 3 * magnitude + 1.15
    return magnitude - _FAR_MAGNITUDES, np.maximum(magnitude, of_local) + _FAR_MAGNITUDES


def is_far_from_catalogue(events: pd.DataFrame) -> pd.Series:
    if "magnitude" not in events:
        return pd.Series(False, events.index)
    least, most = expected_mw(events["magnitude"].to_numpy(float))
    return (events["mw"] < least) | (events["mw"] > most)


def far_magnitude_notes(events: pd.DataFrame, hinge_flag: str) -> list[str]:
    far = events[is_far_from_catalogue(events)]
    if far.empty:
        return []
    worst = far.loc[(far["mw"] - far["magnitude"]).abs().idxmax()]
    causes = (
        "a window that is too short or misses the main S wave (--window-s in 'yure spectra')"
        if worst["mw"] < worst["magnitude"]
        else f"another earthquake in the window, regional distances without {hinge_flag}"
    )
    return [
        f"Mw is far from the catalogue's magnitude for {len(far):,} of the {len(events):,} events: {worst['event']} "
        f"has {worst['mw']:.2f} against {worst['magnitude']:g}. Unless the catalogue's scale explains that, look "
        f"for {causes}, or wrong responses or units."
    ]


def magnitude_notes(mw: Array) -> list[str]:
    if not (mw > _MOST_MW).any():
        return []
    return [
        "A magnitude is above any earthquake's. The amplitudes must be displacement in m·s: check their unit."
    ]


def slope_notes(spectra: SpectrumSet) -> list[str]:
    """No source's displacement rises with frequency. This also tells velocity in small earthquakes, which get no corner."""
    frequency_hz = spectra.frequency_hz
    firsts = spectra.starts[:-1]
    is_low = frequency_hz <= _SLOPE_BAND_RATIO * frequency_hz[firsts][spectra.record]
    lasts = firsts + np.add.reduceat(is_low, firsts, dtype=int) - 1
    is_wide = frequency_hz[lasts] >= _LEAST_SLOPE_BAND_RATIO * frequency_hz[firsts]
    if is_wide.sum() < _LEAST_SLOPES:
        return []
    ends = np.array([firsts[is_wide], lasts[is_wide]])
    rise, run = (np.diff(np.log(values[ends]), axis=0) for values in (spectra.amplitude, frequency_hz))
    slope = np.median(rise / run)
    if not slope > _MOST_SLOPE:
        return []
    return [
        f"In their lowest two octaves the spectra rise as f^{slope:.1f}, where an earthquake's are flat or fall. "
        "The amplitudes must be displacement in m·s, not velocity or acceleration: check their unit and the "
        "responses. If the records were high-passed, raise the lower end of --band-hz."
    ]


def stress_drop_notes(events: pd.DataFrame, k: float) -> list[str]:
    """Spectra of velocity, taken for displacement, are fitted well by a very high corner."""
    at_least_mpa = events["stress_drop_mpa"].dropna()
    if at_least_mpa.empty:
        at_least_mpa = events["stress_drop_low_mpa"].dropna()
    if at_least_mpa.empty or at_least_mpa.median() * (k / BRUNE_K) ** 3 <= _MOST_STRESS_DROP_MPA:
        return []
    return [
        f"The median stress drop is {at_least_mpa.median():,.0f} MPa or more, far above what earthquakes have. "
        "The amplitudes must be displacement in m·s, not velocity or acceleration: check their unit and the responses."
    ]
