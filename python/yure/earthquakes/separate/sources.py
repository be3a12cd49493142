"""What the separated source spectra give: further events, and each event's moment and size."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Floats, Integers
from yure.earthquakes import fitting, terms
from yure.earthquakes.parameters import QUANTITIES, Constants, parameters, with_intervals, with_limits
from yure.earthquakes.separate.design import Design
from yure.earthquakes.separate.points import clear_points, point_weights
from yure.earthquakes.separate.resampling import Resampled
from yure.earthquakes.separate.settings import SeparateSettings
from yure.model.rejections import Rejection
from yure.model.spectra import SpectrumSet
from yure.runtime.runner import Runner


class Fitted(NamedTuple):
    events: pd.DataFrame
    #: The same, with what a corner outside the band says of each interval.
    bounded: pd.DataFrame
    k: float
    #: The model, for each row of the sources.
    amplitude: Floats
    rejected: list[Rejection]


def of_further_events(
    spectra: SpectrumSet, held: xr.Dataset, job: SeparateSettings
) -> tuple[pd.DataFrame, pd.DataFrame, list[Rejection]]:
    """The sources of the events that ``held`` lacks: the mean over the stations, with path and sites taken out.

    The errors are those of that mean, and of the sites and path that are taken out. The records that were used
    come second.
    """
    usable, rejected = clear_points(spectra, job.band_hz, job.min_snr)
    is_new = ~usable.records["event"].isin(held["event"].values).to_numpy()
    usable, gain, unknown = terms.corrected(usable.points(is_new[usable.record]), held)
    logs = np.log(usable.amplitude / gain)
    weights = point_weights(usable, job.weights)
    points = pd.DataFrame(
        {
            "event": usable.records["event"].to_numpy()[usable.record],
            "frequency_hz": usable.frequency_hz,
            "log": logs,
            "weight": weights,
            "weighted_log": weights * logs,
        }
    )
    each = points.groupby(["event", "frequency_hz"])
    table = {
        "amplitude": np.exp(each["weighted_log"].sum() / each["weight"].sum()),
        "log_error": each["log"].sem(),
        "log_scatter": each["log"].std(),
        "records": each.size(),
    }
    owner = each.ngroup().to_numpy()
    table["log_error"] = np.hypot(table["log_error"], _error_of_terms(usable, gain, held, owner, weights))
    sources = pd.DataFrame(table).reset_index().assign(anchored=True)
    return sources, usable.records, spectra.rejected + rejected + unknown


def _error_of_terms(
    spectra: SpectrumSet, gain: Floats, held: xr.Dataset, owner: Integers, weights: Floats
) -> Floats:
    """Per owner of points, the jackknife error of the weighted mean of their ln gain."""
    total_weight = np.bincount(owner, weights)
    variance = np.zeros(len(total_weight))
    for site_change, decay_change in zip(
        held["site_change"].values, held["decay_change"].values, strict=True
    ):
        changed = held.assign(
            amplification=held["amplification"] * np.exp(site_change), decay=held["decay"] + decay_change
        )
        changed_gain = terms.corrected(spectra, changed)[1]
        variance += (np.bincount(owner, weights * np.log(changed_gain / gain)) / total_weight) ** 2
    return np.sqrt(variance)


def source_parameters(
    sources: pd.DataFrame,
    unsound_hz: Floats,
    design: Design,
    resampled: Resampled,
    job: SeparateSettings,
    phase: str,
    runner: Runner,
) -> Fitted:
    """Fit each source spectrum, without the frequencies ``unsound_hz``.

    The spectra are those at 1 km. Their t* is the attenuation under the sites that set the level.
    """
    if job.c_s:  # radius = c_s Vs / (2π corner) = k Vs / corner
        job = job.model_copy(update={"k": job.c_s / (2 * math.pi)})
    constants = Constants.of(job, phase, job.free_surface)
    is_sound = ~np.isinf(sources["log_error"]) & ~sources["frequency_hz"].isin(unsound_hz)
    rows = sources[sources["anchored"] & is_sound]
    spectra = _spectra_at_1_m(rows)
    usable, rejected = fitting.usable_band(spectra, None, 0)
    t_star_s = job.t_star_s or (0, np.inf)
    fits = fitting.fit(usable, job, t_star_s, runner)
    # An error of a source spectrum is much the same at all frequencies, so the fit's residuals do not show it.
    shared_error = rows.groupby("event")["log_error"].median().reindex(fits["event"]).fillna(0).to_numpy()
    plateau_error = np.hypot(fits["log_plateau_error"], shared_error)
    values, errors = parameters(fits.assign(log_plateau_error=plateau_error), constants)

    refit = partial(fitting.solve, job=job, t_star_s=t_star_s, runner=replace(runner, progress=None))
    refits = (refit(changed) for changed in _changed_spectra(usable, design, resampled))
    errors = np.maximum(errors, _jackknife_errors(fits, refits))
    # The level's error changes with frequency, and so moves the corner too.
    level_error = np.interp(usable.frequency_hz, design.frequency_hz, resampled.level_error)
    at_other_level = refit(replace(usable, amplitude=usable.amplitude * np.exp(level_error)))
    errors = np.hypot(errors, _jackknife_errors(fits, [at_other_level]))
    table = pd.concat([fits[["event"]], with_intervals(values, errors)], axis=1)
    table = table.assign(
        area_km2=np.pi * (values["radius"] / 1000) ** 2,
        t_star_s=fits["t_star_s"].where(fits["has_t_star"]),
        k=constants.k,
        flag=fits["flag"],
    )
    bounded = with_limits(table, fits["least_corner_hz"], fits["most_corner_hz"], constants)
    return Fitted(
        table, bounded, constants.k, _fitted_at_1_km(sources, usable, fits, constants.sharpness), rejected
    )


def _fitted_at_1_km(sources: pd.DataFrame, usable: SpectrumSet, fits: pd.DataFrame, sharpness: int) -> Floats:
    """NaN in the rows that were not fitted."""
    points = pd.DataFrame(
        {
            "event": usable.records["event"].array[usable.record],
            "frequency_hz": usable.frequency_hz,
            "fit": fitting.model_amplitude(usable, fits, sharpness) / 1000,
        }
    )
    keys = ["event", "frequency_hz"]
    return np.asarray(sources[keys].merge(points.drop_duplicates(keys), "left")["fit"], np.float32)


def _changed_spectra(spectra: SpectrumSet, design: Design, resampled: Resampled) -> Iterator[SpectrumSet]:
    """The source spectra as each part of the jackknife changes them. Further events are in no part."""
    event = pd.Index(design.events).get_indexer(pd.Index(spectra.records["event"]))[spectra.record]
    row = np.searchsorted(design.frequency_hz, spectra.frequency_hz).clip(max=len(design.frequency_hz) - 1)
    for changes in (*resampled.by_event.sources, *resampled.by_station.sources):
        factor = np.exp(np.where(event >= 0, changes[row, event], 0))
        yield replace(spectra, amplitude=spectra.amplitude * factor)


def _jackknife_errors(fits: pd.DataFrame, refits: Iterable[dict[str, Floats]]) -> Floats:
    """The error of ln of each quantity Ω₀ᵃ f_cᵇ, shaped (event, quantity)."""
    columns = ["log_plateau", "log_corner"]
    powers = np.array([(one.plateau_power, one.corner_power) for one in QUANTITIES.values()]).T
    whole = fits[columns].to_numpy()
    variance = np.zeros((len(fits), len(QUANTITIES)))
    for refit in refits:
        changed = np.column_stack([refit[name] for name in columns])
        variance += (np.nan_to_num(changed - whole) @ powers) ** 2
    return np.sqrt(variance)


def _spectra_at_1_m(sources: pd.DataFrame) -> SpectrumSet:
    """A record per event, brought from 1 km to 1 m by 1/R."""
    record, events = pd.factorize(sources["event"])
    return SpectrumSet(
        records=pd.DataFrame({"event": events, "station": "source spectrum", "distance_km": 1.0}),
        record=record,
        frequency_hz=sources["frequency_hz"].to_numpy(),
        amplitude=1000 * sources["amplitude"].to_numpy(),
        noise=np.zeros(len(sources)),
    )
