"""What the path does to a spectrum between 1 m from the source and the sensor."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Floats
from yure.earthquakes import terms
from yure.earthquakes.source import decay, resonances
from yure.earthquakes.source.settings import SourceSettings
from yure.model.spectra import SpectrumSet
from yure.uncertainty.crossed import few_groups_factor

# A spectrum is divided by its attenuation, which must therefore stay well clear of underflow.
_MOST_NEPERS = 200
# Q₀ and n that an active crust may have: a mild rise, as in southern California, and a steep one.
_USUAL_LAWS = ((180, 0.45), (120, 0.8))
# A factor of 1.5 in stress drop, which is about what the scatter among a dozen stations leaves.
_NOTABLE_LOG_ERROR = 0.4


@dataclass(frozen=True)
class Path:
    """At each point, the spectrum at the sensor over that at 1 m from the source, as far as it is known."""

    gain: Floats
    #: Independent changes of ln gain, each of one standard error, that all records share.
    doubts: Iterable[Floats] = ()
    #: The Q(f) that the spectra show, if they do.
    law: decay.Law | None = None


def geometric_spreading(distance_m: Floats, hinge_m: float = np.inf) -> Floats:
    """G = 1 / r of body waves out to the hinge r₀, and 1 / √(r r₀) of guided waves beyond it, in 1/m."""
    return np.asarray(1 / np.sqrt(distance_m * np.minimum(distance_m, hinge_m)))


def attenuation(frequency_hz: Floats, travel_time_s: Floats, *, q: float, q_exponent: float) -> Floats:
    """A = exp(−π f T / Q(f)) over the travel time T, with Q(f) = q fⁿ and f in Hz."""
    quality = q * frequency_hz**q_exponent
    nepers = np.pi * frequency_hz * travel_time_s / quality
    return np.asarray(np.exp(-np.minimum(nepers, _MOST_NEPERS)))


def log_bend(
    frequency_hz: Floats, travel_time_s: Floats, q0: float, exponent: float, top_hz: float
) -> Floats:
    """ln of the attenuation that no t* describes: −π f T (1/Q(f) − 1/Q(top)). It is 0 for a constant Q.

    A t* that is fitted beside it is that of the whole path at ``top_hz``.
    """
    nepers = np.pi * frequency_hz * travel_time_s * (frequency_hz**-exponent - top_hz**-exponent) / q0
    return np.asarray(-np.clip(nepers, -_MOST_NEPERS, _MOST_NEPERS))


def of_separation(spectra: SpectrumSet, separation: xr.Dataset) -> Path:
    _, from_1_km, _ = terms.corrected(spectra, separation)
    return Path(from_1_km / 1000, terms.doubts(spectra, separation))


def of_settings(spectra: SpectrumSet, job: SourceSettings, velocity_m_s: float) -> Path:
    """The spreading, with the Q that is given, or else with the Q(f) and the resonances that the spectra show.

    Limits on t* ask for one t* at all frequencies. Q(f) then stays in the spectra, and all its effect is a doubt.
    """
    record_time_s = 1000 * spectra.records["distance_km"].to_numpy() / velocity_m_s
    time_s = record_time_s[spectra.record]
    frequency_hz = spectra.frequency_hz
    spreading = geometric_spreading(1000 * spectra.distance_km, 1000 * (job.hinge_km or np.inf))
    if job.q:
        return Path(spreading * attenuation(frequency_hz, time_s, q=job.q, q_exponent=job.q_exponent))

    falls = decay.falls(spectra, np.log(spectra.amplitude / spreading), record_time_s)
    law = decay.law_of(falls, float(record_time_s.mean()))
    if law is None:
        bends = [log_bend(frequency_hz, time_s, *usual, frequency_hz.max()) for usual in _USUAL_LAWS]
        return Path(spreading, [bend / np.sqrt(len(bends)) for bend in bends])
    bend = log_bend(frequency_hz, time_s, law.q0, law.exponent, law.top_hz)
    # Q need not be a power law, so what the law leaves of the bands' falls is in doubt too.
    of_misfit = time_s * np.interp(np.log(frequency_hz), np.log(falls.frequency_hz), law.misfit_per_s)
    doubts = [*_doubts_of_law(law, frequency_hz, time_s), of_misfit]
    if job.t_star_s:
        return Path(spreading, [bend, *doubts], law)
    peaks = resonances.of_sites(falls.frequency_hz, falls.sites_under(law))
    station = pd.factorize(spectra.records["station"])[0][spectra.record]
    gain = spreading * np.exp(bend + peaks.at(station, frequency_hz))
    return Path(gain, chain(doubts, peaks.doubts(frequency_hz)), law)


def _doubts_of_law(law: decay.Law, frequency_hz: Floats, time_s: Floats) -> list[Floats]:
    """How :func:`log_bend` changes along each axis of the error ellipse of ln Q₀ and n."""
    by_log_q0 = -log_bend(frequency_hz, time_s, law.q0, law.exponent, law.top_hz)
    slope = (
        np.log(frequency_hz) * frequency_hz**-law.exponent - np.log(law.top_hz) * law.top_hz**-law.exponent
    )
    by_exponent = np.pi * frequency_hz * time_s * slope / law.q0
    variances, axes = np.linalg.eigh(law.covariance)
    steps = np.sqrt(few_groups_factor(law.stations - 1) * np.abs(variances)) * axes
    return [of_q0 * by_log_q0 + of_exponent * by_exponent for of_q0, of_exponent in steps.T]


def notes(law: decay.Law | None, errors: pd.DataFrame, job: SourceSettings) -> list[str]:
    """Say when attenuation that was not taken out widens the events' intervals much. ``errors`` are its part."""
    error = errors["stress_drop"].median()
    if not error > _NOTABLE_LOG_ERROR or (law and not job.t_star_s):
        return []
    effect = f"the stress drops by a factor of about {np.exp(error):.1f}, and the events' intervals allow for that."
    if law:
        return [
            f"The spectra fall with distance as {law.power_law}, which one t* cannot describe. That may move "
            f"{effect} Without --t-star-s, this Q is taken out."
        ]
    return [
        "These records do not show how Q changes with frequency. At their distances, a usual rise of Q would "
        f"move {effect} Add stations and events, or give --q and --q-exponent."
    ]
