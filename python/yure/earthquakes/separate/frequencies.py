"""The frequencies at which the terms are known well enough for a fit of the sources.

The ends of a band have few records: only long windows reach the lowest frequencies, and only near stations the
highest. The sources there can be wrong by orders of magnitude, and a fit would take its plateau or t* from them.
"""

import numpy as np

from yure.arrays import Booleans, Floats
from yure.earthquakes.separate.constraints import SiteConstraints
from yure.earthquakes.separate.solve import Terms

#: With this many times the error of the good frequencies, one would have a ninth of their weight in a weighted fit.
_MOST_ERROR_RATIO = 3
#: A single record scatters by up to this in ln amplitude, so a source with a smaller error is always of use.
_ALWAYS_USEFUL_ERROR = 0.5
#: Of ln amplitude, which is 0.06 in Mw. Chance moves the level by about as much from one frequency to the next.
_MOST_LEVEL_JUMP = 0.2


def determined(terms: Terms, constraints: SiteConstraints) -> Booleans:
    """Where the sources are precise, and on the same level as at the other frequencies."""
    is_precise = _is_precise(terms)
    is_sound = is_precise & (_level_jump(terms.sites, constraints) <= _MOST_LEVEL_JUMP)
    # If the sites that set the level are missing from most of the band, theirs is not the band's level.
    return is_sound if 2 * is_sound.sum() > is_precise.sum() else is_precise


def _is_precise(terms: Terms) -> Booleans:
    """Judges the median error of the sources, which is large where the distances leave Q free.

    The good frequencies are the best quarter, so a band that is poor throughout is kept whole.
    """
    errors = np.where(np.isnan(terms.source_errors), np.inf, terms.source_errors)
    errors[np.isnan(terms.sources)] = np.nan
    typical = np.nanquantile(errors, 0.5, axis=1, method="lower")
    good = np.quantile(typical, 0.25, method="lower")
    return np.asarray(typical <= max(_MOST_ERROR_RATIO * good, _ALWAYS_USEFUL_ERROR))


def _level_jump(log_sites: Floats, constraints: SiteConstraints) -> Floats:
    """Per frequency, how far ln of the level moves because stations have no record there.

    That shows at the nearest frequency with the most stations: it is the level that the remaining ones would set.
    """
    has_site = np.isfinite(log_sites)
    stations = has_site.sum(axis=1)
    fullest = np.flatnonzero(stations == stations.max())
    nearest = fullest[np.abs(np.arange(len(stations))[:, None] - fullest).argmin(axis=1)]
    remains = has_site & has_site[nearest]
    if not constraints.is_reference.any():
        return np.asarray(constraints.room(log_sites[nearest]).min(axis=1, where=remains, initial=np.inf))
    remains &= constraints.is_reference
    offsets = np.sum(log_sites[nearest] - constraints.log_level, axis=1, where=remains)
    return np.where(remains.any(axis=1), np.abs(offsets) / np.maximum(remains.sum(axis=1), 1), np.inf)
