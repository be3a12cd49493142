"""Q(f) from how a catalogue's spectra fall with travel time.

In each band of frequencies, the record of event i at station j, with the spreading taken out, is

    ln A_ij = event_i + site_j − π f T_ij / Q(f)

The sites are drawn toward zero, as random effects. So where the events lie apart, each station measures Q by itself,
and where they lie together, the stations measure it among them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.linalg import LinearOperator, cg

from yure.arrays import Floats, Integers
from yure.earthquakes.attenuation import PowerLaw
from yure.model.spectra import SpectrumSet

# Half an octave, over which a smoothed spectrum has about one independent value.
_BANDS_PER_LOG_HZ = 2 / np.log(2)
#: The errors come from leaving out each station, and with fewer they are too uncertain themselves.
LEAST_STATIONS = 6
# With fewer, a site's term is mostly the ripple of its records.
_LEAST_SITE_RECORDS = 4
# Twice the two unknowns of the law.
_LEAST_BANDS = 4
# The variance of a record about its site, (0.3)², over that among sites, (0.45)².
_SITE_DAMPING = 0.45
# A standard deviation of the travel times below this, in s, is their rounding.
_LEAST_RANGE_S = 0.01
# Added to each band's error as this share of the median one, so that no band takes all the weight by chance.
_ERROR_FLOOR = 0.5
# The crust has 0 to 1. The search goes further, so that its ends neither bias those nor hide their errors.
_EXPONENTS = np.linspace(-0.5, 1.6, 421)
# The standard deviation of an n of which no more is known than that it lies between 0 and 1.
_MOST_EXPONENT_ERROR = 0.3
# Of ln Q, where it is best known: the fall must stand two errors above zero.
_MOST_LOG_ERROR = 0.5
# Of the exponent of 1/R. Layers, and windows that lose more of a longer wave train, change it by about this.
_SPREADING_ERROR = 0.1


class Falls(NamedTuple):
    """π f / Q in each band, in 1/s. ``deviations`` is shaped (station, band), and its squares sum to the variance."""

    frequency_hz: Floats
    per_s: Floats
    deviations: Floats
    #: By station and band: the site terms of travel time and of −ln amplitude. NaN with too few records.
    sites: Floats

    def sites_under(self, law: "Law") -> Floats:
        """Each station's ln amplification in each band, relative to the others, if Q follows ``law``."""
        return np.asarray(law.fall_per_s(self.frequency_hz) * self.sites[..., 0] - self.sites[..., 1])


@dataclass(frozen=True)
class Law:
    """Q = Q₀ fⁿ, up to the band at ``top_hz``."""

    q0: float
    exponent: float
    #: Of ln Q₀ and n.
    covariance: Floats
    #: How an error of the spreading moves them. The law makes up for that error, so it spares the sources.
    by_spreading: Floats
    #: In each band, what the law leaves of the fall, in 1/s, without the share that the fall's own error explains.
    misfit_per_s: Floats
    top_hz: float
    stations: int

    def fall_per_s(self, frequency_hz: Floats) -> Floats:
        return np.asarray(np.pi * frequency_hz ** (1 - self.exponent) / self.q0)

    @property
    def power_law(self) -> PowerLaw:
        log_q0_error, exponent_error = np.sqrt(self.covariance.diagonal() + self.by_spreading**2).tolist()
        return PowerLaw(self.q0, self.exponent, self.q0 * log_q0_error, exponent_error)


def falls(spectra: SpectrumSet, log_amplitude: Floats, travel_time_s: Floats) -> Falls:
    """The fall with travel time in each band that enough stations have. The times are those of the records."""
    event = pd.factorize(spectra.records["event"])[0]
    station, names = pd.factorize(spectra.records["station"])
    log_hz = np.log(spectra.frequency_hz)
    band = np.floor(_BANDS_PER_LOG_HZ * log_hz).astype(int)
    found = []
    for number in np.flatnonzero(np.bincount(band - band.min())) + band.min():
        inside = np.flatnonzero(band == number)
        record = spectra.record[inside]
        points = np.bincount(record, minlength=len(event))
        # A record that ends within the band would be too high or too low, by its slope.
        is_whole = points >= np.median(points[record])
        is_whole &= np.bincount(event, is_whole)[event] > 1
        if np.count_nonzero(np.bincount(station[is_whole])) < LEAST_STATIONS:
            continue
        means = np.bincount(record, log_amplitude[inside], len(event))[is_whole] / points[is_whole]
        fall = _fall(means, travel_time_s[is_whole], event[is_whole], station[is_whole], len(names))
        if fall is not None:
            found.append((spectra.frequency_hz[inside][is_whole[record]].mean(), *fall))
    if not found:
        return Falls(np.empty(0), np.empty(0), np.empty((len(names), 0)), np.empty((len(names), 0, 2)))
    frequency_hz, per_s, deviations, sites = zip(*found, strict=True)
    return Falls(np.array(frequency_hz), np.array(per_s), np.stack(deviations, 1), np.stack(sites, 1))


def _fall(
    logs: Floats, time_s: Floats, event: Integers, station: Integers, stations: int
) -> tuple[float, Floats, Floats] | None:
    """The slope of one band, how far each station moves it, and the sites. None if the times have no range.

    With t and y the parts of time and amplitude that events and sites leave, the slope is Σ t y / Σ t². A station
    with a share h of Σ t² moves it by Σ t r / Σ t² / (1 − h), over its residuals r: the jackknife in closed form.
    """
    left, sites = _without_events_and_sites(np.column_stack([time_s, -logs]), event, station, stations)
    owner = np.concatenate([station, np.arange(stations)])
    time_left, fall_left = left.T
    total = time_left @ time_left
    if total < len(logs) * _LEAST_RANGE_S**2:
        return None
    slope = time_left @ fall_left / total
    pull = np.bincount(owner, time_left * (fall_left - slope * time_left)) / total
    share = np.bincount(owner, time_left**2) / total
    # Each event's own term takes up one record's worth of the residuals.
    freedom = 1 - np.count_nonzero(np.bincount(event)) / len(logs)
    sites[np.bincount(station, minlength=stations) < _LEAST_SITE_RECORDS] = np.nan
    return float(slope), pull / np.sqrt(freedom) / np.maximum(1 - share, 0.01), sites


def _without_events_and_sites(
    columns: Floats, event: Integers, station: Integers, stations: int
) -> tuple[Floats, Floats]:
    """The residuals of damped least squares, with a last row per station for its damping, and the sites."""
    per_event = np.bincount(event)[event]

    def centred(values: Floats) -> Floats:
        return np.asarray(values - np.bincount(event, values)[event] / per_event)

    def by_station(values: Floats) -> Floats:
        return np.asarray(np.bincount(station, centred(values), stations), float)

    # The normal matrix is never formed, since a nodal array has thousands of stations.
    shape = (stations, stations)
    normal = LinearOperator(shape, lambda sites: by_station(sites[station]) + _SITE_DAMPING * sites)
    diagonal = np.bincount(station, minlength=stations) + _SITE_DAMPING
    scaling = LinearOperator(shape, lambda sites: sites / diagonal)
    sites = np.column_stack([cg(normal, by_station(column), M=scaling)[0] for column in columns.T])
    of_records = np.column_stack([centred(column) for column in (columns - sites[station]).T])
    return np.vstack([of_records, -np.sqrt(_SITE_DAMPING) * sites]), sites


def law_of(found: Falls, mean_time_s: float) -> Law | None:
    """Fit π f¹⁻ⁿ / Q₀ to all bands, whatever their sign. None where they do not determine it."""
    if len(found.frequency_hz) < _LEAST_BANDS:
        return None
    errors = np.linalg.norm(found.deviations, axis=0)
    weights = 1 / (errors**2 + (_ERROR_FLOOR * np.median(errors)) ** 2 + 1e-18)
    shapes = np.pi * found.frequency_hz ** (1 - _EXPONENTS[:, None])
    norms = shapes**2 @ weights
    inverse_q0 = shapes @ (weights * found.per_s) / norms
    best = np.argmax(inverse_q0 * np.sqrt(norms))
    if not inverse_q0[best] > 0:
        return None

    model = inverse_q0[best] * shapes[best]
    slopes = -model * np.array([np.ones(len(model)), np.log(found.frequency_hz)])
    response = np.linalg.solve(slopes * weights @ slopes.T, slopes * weights)
    deviations = found.deviations @ response.T
    covariance = deviations.T @ deviations
    exponent_variance = covariance[1, 1]
    # The variance of ln Q₀ + n ln f is least at ln f = −cov / var n, where it is det / var n.
    is_falling = np.linalg.det(covariance) <= _MOST_LOG_ERROR**2 * exponent_variance
    if not (is_falling and exponent_variance < _MOST_EXPONENT_ERROR**2 and 0 < best < len(_EXPONENTS) - 1):
        return None
    return Law(
        q0=float(1 / inverse_q0[best]),
        exponent=float(_EXPONENTS[best]),
        covariance=covariance,
        # R^−ε falls by ε / T per second, at all frequencies.
        by_spreading=response.sum(axis=1) * _SPREADING_ERROR / mean_time_s,
        misfit_per_s=_beyond_noise(found.per_s - model, found.deviations - deviations @ slopes, weights),
        top_hz=float(found.frequency_hz[-1]),
        stations=len(deviations),
    )


def _beyond_noise(residuals: Floats, deviations: Floats, weights: Floats) -> Floats:
    """The bands' residuals r, scaled to the size of Q's true departure from the law.

    Even an exact law leaves residuals, of the variance σ² that the stations' ``deviations`` give. That is the
    scatter of records and sites, which an event's interval holds already. The departure's share of the squares is

        1 − Σ w σ² / Σ w r², or 0 if that is negative
    """
    observed = weights @ residuals**2
    of_noise = weights @ np.square(deviations).sum(axis=0)
    share = 1 - of_noise / observed if observed > of_noise else 0
    return np.asarray(np.sqrt(share) * residuals)
