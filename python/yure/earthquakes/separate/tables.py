"""The tables, arrays and notes of a separation."""

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array, Booleans, Floats, Integers
from yure.earthquakes.separate import attenuation, averages, checks
from yure.earthquakes.separate.design import Design
from yure.earthquakes.separate.resampling import Resampled
from yure.earthquakes.separate.settings import FREE_SURFACE, SeparateSettings
from yure.earthquakes.separate.solve import Terms

_MOST_NAMED_STATIONS = 6
#: Over a whole band, rock lies 2 to 3 times below a network's median site. A factor of 5 is 0.47 in Mw.
_FAR_BELOW_MEDIAN = 5
#: Ground amplifies this much only at a resonance, and never over most of a band.
_FAR_FROM_MEDIAN = 20


def q_table(design: Design, terms: Terms, vs_km_s: float) -> pd.DataFrame:
    """A row per frequency. ``q`` is empty unless it is resolved or held."""
    frequency_hz = design.frequency_hz
    fall_per_km = np.where(terms.has_range, terms.fall_per_km, np.nan)
    fall_error_per_km = np.where(terms.has_range, terms.fall_error_per_km, np.nan)
    inverse_q = attenuation.inverse_q(frequency_hz, fall_per_km, vs_km_s)
    inverse_q_error = attenuation.inverse_q(frequency_hz, fall_error_per_km, vs_km_s)
    note = checks.q_notes(inverse_q, inverse_q_error, terms.has_range, is_given=design.held_q is not None)
    resolved = note == ""
    q = 1 / np.where(resolved, inverse_q, np.nan)
    table = pd.DataFrame(
        {
            "frequency_hz": frequency_hz,
            "q": q,
            "resolved": resolved,
            "q_error": q**2 * inverse_q_error,
            "inverse_q": inverse_q + 0.0,  # turns −0 into 0
            "inverse_q_error": inverse_q_error,
            "records": np.count_nonzero(design.weights, axis=1),
            "note": note,
        }
    )
    if design.held_q is None:
        return table
    return table.assign(q=design.held_q, inverse_q=1 / design.held_q, inverse_q_error=np.nan)


def site_table(design: Design, terms: Terms, groups: Integers, anchored: Booleans, rock: int) -> pd.DataFrame:
    counts = _record_counts(design.station, len(design.stations), design.weights)
    ratios = averages.spectral_ratios(
        terms.sites, terms.residuals, design.weights, design.event, design.station, rock
    )
    columns = {
        "amplification": np.exp(terms.sites),
        "log_error": terms.site_errors,
        "log_scatter": averages.scatter_by(design.station, counts, terms.residuals, design.weights),
        "records": counts,
        "ratio_to_rock": ratios,
        "group": groups,
        "anchored": anchored,
    }
    return _long_table("station", design.stations, design.frequency_hz, columns)


def source_table(design: Design, terms: Terms, anchored_sites: Booleans) -> pd.DataFrame:
    """A source is anchored where one of its records is from an anchored site."""
    events = len(design.events)
    counts = _record_counts(design.event, events, design.weights)
    anchored_share = averages.means_by(
        design.event, events, anchored_sites[:, design.station], design.weights
    )
    columns = {
        "amplitude": np.exp(terms.sources),
        "log_error": terms.source_errors,
        "log_scatter": averages.scatter_by(design.event, counts, terms.residuals, design.weights),
        "records": counts,
        "anchored": anchored_share > 0,
    }
    return _long_table("event", design.events, design.frequency_hz, columns)


def arrays(
    design: Design, terms: Terms, resampled: Resampled, anchored: Booleans, job: SeparateSettings
) -> xr.Dataset:
    """The result's ``data``, which holds all that is needed to correct other spectra."""
    decay_change = resampled.joined("path")
    if design.held_q is None:
        decay = terms.path
        decay_error = terms.path_errors
    else:
        fall_per_km = attenuation.decay_per_km(design.frequency_hz, design.held_q, job.vs_km_s)
        decay = -np.outer(fall_per_km, design.nodes_km)
        decay_error = np.zeros_like(decay)
        decay_change = np.zeros((len(decay_change), *decay.shape), np.float32)
    return xr.Dataset(
        {
            "amplification": (("frequency_hz", "station"), np.exp(terms.sites)),
            "anchored": (("frequency_hz", "station"), anchored),
            "decay": (("frequency_hz", "distance_km"), decay),
            "decay_error": (("frequency_hz", "distance_km"), decay_error),
            "site_error": (("frequency_hz", "station"), terms.site_errors),
            "level_error": ("frequency_hz", resampled.level_error),
            "site_change": (("part", "frequency_hz", "station"), resampled.joined("sites")),
            "decay_change": (("part", "frequency_hz", "distance_km"), decay_change),
            "omits_stations": ("part", np.arange(len(decay_change)) >= len(resampled.by_event)),
            "spreading": ("hinge_km", np.array(job.spreading, float)),
            "residual": (("frequency_hz", "record"), terms.residuals),
            "record_event": ("record", design.event.astype(np.int32)),
            "record_station": ("record", design.station.astype(np.int32)),
            "record_distance_km": ("record", design.distance_km),
        },
        {
            "frequency_hz": design.frequency_hz,
            "station": design.stations,
            "event": design.events,
            "distance_km": design.nodes_km,
            "hinge_km": [0.0, *(job.hinges_km or [])],
        },
    )


def notes(
    design: Design, terms: Terms, groups: Integers, is_determined: Booleans, job: SeparateSettings
) -> list[str]:
    """What the reader must know about the level of the terms."""
    found = []
    frequencies = len(design.frequency_hz)
    groups = groups[is_determined]  # at the others, the tables mark the terms, and no fit uses them
    if split := (groups.max(axis=1) > 1).sum():
        apart = ", ".join(design.stations[(groups > 1).any(axis=0)][:_MOST_NAMED_STATIONS])
        found.append(
            f"At {split} of {frequencies} frequencies the stations fall into as many as {groups.max()} groups "
            f"that share no record ({apart}). Each has a level of its own; see group and anchored in sites.csv."
        )
    if lacking := np.isnan(terms.sites[:, design.sites.is_reference]).any(axis=1).sum():
        found.append(
            f"At {lacking} of {frequencies} frequencies a reference site has no record, "
            "so all levels jump there. Narrow --band-hz, or choose other sites."
        )
    if not terms.has_range[is_determined].all():
        found.append(
            "Where the distances cannot tell Q from the sites, the sites hold the attenuation too. "
            "Give Q with --q or --q-table."
        )
    reference_gain = job.reference_level * job.free_surface
    if job.reference_sites and reference_gain != FREE_SURFACE:
        found.append(
            "The moments take the reference sites to amplify by "
            f"{reference_gain:g} with the free surface; --free-surface changes that."
        )
    return found


def gain_notes(design: Design, terms: Terms) -> list[str]:
    """A wrong response passes for a site. Where that site sets the level, it moves every moment."""
    sites = pd.DataFrame(terms.sites, columns=design.stations)
    log_gain = sites.sub(sites.median(axis=1), axis=0).median()
    lowest = log_gain.idxmin()
    if not design.sites.is_reference.any() and log_gain[lowest] < -np.log(_FAR_BELOW_MEDIAN):
        factor = np.exp(-log_gain[lowest])
        return [
            f"The lowest site, {lowest}, sets the level, and lies {factor:,.0f} times below the median site. That "
            f"lowers every Mw by {np.log10(factor) / 1.5:.1f}. Check its response and unit, or give --reference-sites."
        ]
    far = log_gain[log_gain.abs() > np.log(_FAR_FROM_MEDIAN)]
    if far.empty:
        return []
    return [
        f"Over most of the band, some sites are more than {_FAR_FROM_MEDIAN} times above or below the median site "
        f"({', '.join(far.index[:_MOST_NAMED_STATIONS])}). Check their responses and units: a wrong one passes "
        "for amplification, and at a reference site it moves every moment."
    ]


def selection_notes(q: pd.DataFrame, band_hz: tuple[float, float]) -> list[str]:
    """A warning where the values of Q are a lucky few."""
    resolved = q["resolved"][q["frequency_hz"].between(*band_hz)]
    if not checks.are_lucky_few(resolved.to_numpy()):
        return []
    return [
        f"From {band_hz[0]:g} Hz up, 1/Q is clear of zero at only {resolved.sum()} of {len(resolved)} frequencies. "
        "Chance raised it at many of those, so their Q is too low. Use inverse_q at all frequencies, or the power law."
    ]


def _record_counts(owner: Integers, owners: int, weights: Floats) -> Integers:
    return averages.sums_by(owner, owners, weights > 0).astype(int)


def _long_table(owner: str, names: Array, frequency_hz: Floats, columns: dict[str, Array]) -> pd.DataFrame:
    """From arrays shaped (frequency, owner), a row per owner and frequency that has a record."""
    number, row = np.nonzero(columns["records"].T)
    values = {name: array[row, number] for name, array in columns.items()}
    return pd.DataFrame({owner: names[number], "frequency_hz": frequency_hz[row], **values})
