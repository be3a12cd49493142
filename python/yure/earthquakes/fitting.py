"""The model of a source spectrum, and its fit to measured ones."""

from functools import partial

import numpy as np
import pandas as pd

from yure.arrays import Array, Floats, Integers
from yure.earthquakes import fit_checks
from yure.earthquakes.settings import SourceModelSettings
from yure.kernels import compiled
from yure.model.rejections import Rejection
from yure.model.spectra import SpectrumSet
from yure.runtime.runner import Runner

#: The γ of :func:`source_spectrum`, after Brune (1970) and Boatwright (1980).
SHARPNESS = {"brune": 1, "boatwright": 2}
# A free fall-off is sought well to both sides of the 2 to 3 of source models.
_FALLOFF_LIMITS = (1, 4)


def source_spectrum(
    frequency_hz: Floats,
    *,
    log_plateau: Floats,
    log_corner: Floats,
    t_star_s: Floats,
    falloff: Floats,
    sharpness: int,
) -> Floats:
    """Ω(f) = Ω₀ exp(−π f t*) / (1 + (f / f_c)^(γ n))^(1/γ), in the unit of Ω₀.

    The plateau Ω₀ and the corner f_c, in Hz, are given as natural logarithms. n is the fall-off, and γ the
    sharpness of the corner.
    """
    above_corner = np.exp(sharpness * falloff * (np.log(frequency_hz) - log_corner))
    log_source = log_plateau - np.log1p(above_corner) / sharpness
    return np.asarray(np.exp(log_source - np.pi * frequency_hz * t_star_s))


def usable_band(
    spectra: SpectrumSet, band_hz: tuple[float, float] | None, min_snr: float
) -> tuple[SpectrumSet, list[Rejection]]:
    """Each record's widest stretch above the noise, and the records that have none to fit."""
    is_clear = fit_checks.above_noise(spectra.amplitude, spectra.noise, spectra.record, min_snr)
    if band_hz:
        is_clear &= fit_checks.in_band(spectra.frequency_hz, band_hz)
    is_usable = fit_checks.widest_stretch(spectra.frequency_hz, spectra.record, is_clear)
    points = np.bincount(spectra.record[is_usable], minlength=len(spectra.records))
    detail = (
        f"a fit needs {fit_checks.LEAST_POINTS} frequencies over a factor of {fit_checks.LEAST_BAND_RATIO}, "
        "within the band and above the noise"
    )
    rejected = [
        Rejection(row.station, "too narrow a usable band", detail, row.event)
        for row in spectra.records[points == 0].itertuples()
    ]
    return spectra.points(is_usable), rejected


def fit(
    spectra: SpectrumSet,
    job: SourceModelSettings,
    t_star_s: tuple[float, float],
    runner: Runner,
    *,
    joint: bool = False,
) -> pd.DataFrame:
    """Fit :func:`source_spectrum` by least squares in ln Ω, with t* within the limits ``t_star_s``.

    Returns the records with the solver's columns, the band from ``low_hz`` to ``high_hz``, and the columns of a
    :class:`fit_checks.Verdict`. With ``joint``, the records of an event share their corner and fall-off.
    A corner near or beyond the top of the band, or below it, is a bound, in ``least_corner_hz`` or ``most_corner_hz``.
    """
    starts = spectra.starts
    groups = _event_starts(spectra.records["event"].to_numpy()) if joint else np.arange(len(starts))
    found = solve(spectra, job, t_star_s, runner, groups)
    low_hz = spectra.frequency_hz[starts[:-1]]
    high_hz = spectra.frequency_hz[starts[1:] - 1]
    # A shared corner needs only to lie in the band of one of its records.
    lowest_hz = np.repeat(np.minimum.reduceat(low_hz, groups[:-1]), np.diff(groups))
    highest_hz = np.repeat(np.maximum.reduceat(high_hz, groups[:-1]), np.diff(groups))
    corner_hz = np.exp(found["log_corner"])
    top_hz = fit_checks.top_corner_hz(highest_hz, found["log_corner_error"])
    least_hz, most_hz = fit_checks.corner_bounds_hz(corner_hz, found["log_corner_error"], lowest_hz, top_hz)
    verdict = fit_checks.judge(
        corner_hz=corner_hz,
        low_hz=lowest_hz,
        high_hz=highest_hz,
        log_plateau_error=found["log_plateau_error"],
        log_corner_error=found["log_corner_error"],
        t_star_s=found["t_star_s"],
        t_star_limits_s=t_star_s,
        falloff=found["falloff"],
        falloff_limits=_falloff_limits(job),
    )
    return spectra.records.assign(
        **found,
        low_hz=low_hz,
        high_hz=high_hz,
        least_corner_hz=least_hz,
        most_corner_hz=most_hz,
        **verdict._asdict(),
    )


def solve(
    spectra: SpectrumSet,
    job: SourceModelSettings,
    t_star_s: tuple[float, float],
    runner: Runner,
    group_starts: Integers | None = None,
) -> dict[str, Floats]:
    """The solver's columns alone, which is all that a resampling needs. By default each record is its own group."""
    starts = spectra.starts
    return compiled.fit_spectra(
        frequency_hz=spectra.frequency_hz,
        log_amplitude=np.log(spectra.amplitude),
        record_starts=starts,
        group_starts=np.arange(len(starts)) if group_starts is None else group_starts,
        sharpness=SHARPNESS[job.shape],
        falloff=_falloff_limits(job),
        t_star_s=t_star_s,
        threads=runner.threads,
        progress=partial(runner.report, "Fitting"),
    )


def _falloff_limits(job: SourceModelSettings) -> tuple[float, float]:
    return _FALLOFF_LIMITS if job.free_falloff else (job.falloff, job.falloff)


def _event_starts(events: Array) -> Integers:
    """Each event's first record, and the number of records."""
    is_start = np.ones(len(events) + 1, bool)
    is_start[1:-1] = events[1:] != events[:-1]
    return np.flatnonzero(is_start)


def model_amplitude(spectra: SpectrumSet, fits: pd.DataFrame, sharpness: int) -> Floats:
    """The fitted spectra at their points."""
    names = ("log_plateau", "log_corner", "t_star_s", "falloff")
    at_points = {name: fits[name].to_numpy()[spectra.record] for name in names}
    return source_spectrum(spectra.frequency_hz, **at_points, sharpness=sharpness)
