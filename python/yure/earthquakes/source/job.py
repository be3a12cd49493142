"""The source job: spectra in, parameters of each record and event out."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Booleans
from yure.earthquakes import fitting, plausibility, residuals, terms
from yure.earthquakes.doubts import doubt_notes
from yure.earthquakes.parameters import Constants, parameters
from yure.earthquakes.source import bounds, checks, means, path, sensors, shared, tables
from yure.earthquakes.source.result import Sources
from yure.earthquakes.source.settings import SourceInputs, SourceSettings
from yure.errors import SettingsError
from yure.io.events.load import load_events
from yure.jobs.result import rejected_table
from yure.model.catalogue import Catalogue, event_table
from yure.model.rejections import Rejection, too_little
from yure.model.spectra import SpectrumSet
from yure.runtime.runner import Runner
from yure.storage.spectra import load_spectra


def run(inputs: SourceInputs, job: SourceSettings, runner: Runner) -> Sources:
    """Fit each spectrum, and derive moment, radius, stress drop, slip and energy per record and per event."""
    given = load_spectra(inputs.spectra)
    separation = None if inputs.separation is None else terms.load_terms(inputs.separation)
    if separation is not None and (job.q or job.hinge_km):
        raise SettingsError("--separation gives the path, so --q, --hinge-km and --preset cannot go with it.")
    if separation is not None and job.boreholes:
        raise SettingsError(
            "--separation gives each sensor's amplification, so --boreholes cannot go with it."
        )
    phase = job.phase or given.made_with.phase or "S"
    # A separation's site terms already hold the free surface's factor of 2.
    free_surface = job.free_surface or (2 if separation is None else 1)
    is_part = checks.is_part_of_wave(given.made_with, has_preset=bool(job.preset))
    constants = Constants.of(job, phase, free_surface, is_part=is_part)

    usable, rejected = _usable(given, separation, job)
    if separation is None:
        way = path.of_settings(usable, job, constants.velocity_m_s)
    else:
        way = path.of_separation(usable, separation)
    boreholes = sensors.boreholes(given, job) if separation is None else set()
    gain = way.gain * sensors.gains(usable.records["station"], boreholes, job, free_surface)[usable.record]
    at_source = replace(usable, amplitude=usable.amplitude / gain)
    t_star_limits_s = (0, 0) if job.q else job.t_star_s or (0, np.inf)
    fits = fitting.fit(at_source, job, t_star_limits_s, runner, joint=job.joint)
    has_t_star = t_star_limits_s[0] < t_star_limits_s[1]
    path_errors = shared.errors(
        usable, fits, way.doubts, sharpness=constants.sharpness, has_t_star=has_t_star
    )
    model = gain * fitting.model_amplitude(usable, fits, constants.sharpness)
    correlation = shared.residual_correlation(usable, np.log(usable.amplitude / model))

    bulletin = Catalogue() if inputs.events is None else load_events(inputs.events)
    rejected += [rejection for rejection in bulletin.rejected if rejection not in given.rejected]
    catalogue = given.events if inputs.events is None else event_table(bulletin.events)

    def fit_jointly(is_chosen: Booleans) -> pd.DataFrame:
        chosen = at_source.points(is_chosen[at_source.record])
        return fitting.fit(chosen, job, t_star_limits_s, runner, joint=True)

    found = _parameters(fits, fit_jointly, path_errors, correlation, job, constants, catalogue)
    data = tables.fitted_points(usable, model, constants)
    if way.law and not job.t_star_s:
        data.attrs |= way.law.power_law._asdict() | {"t_star_hz": way.law.top_hz}
    if boreholes:
        data.attrs["boreholes"] = " ".join(sorted(boreholes))
    notes = [
        *bulletin.notes,
        *doubt_notes(catalogue, usable.records["event"]),
        *residuals.inherited_notes(given.missed, usable.records, "Their events' values may be wrong."),
        *checks.component_notes(given.made_with, has_preset=bool(job.preset), radiation=job.radiation),
        *checks.phase_notes(given.made_with.phase, phase),
        *([] if separation is not None else path.notes(way.law, path_errors, job)),
        *plausibility.notes(at_source, found["events"], constants.k, "--hinge-km"),
    ]
    if inputs.events is not None:
        notes += checks.catalogue_notes(usable.records["event"], (event.name for event in bulletin.events))
    left_out = rejected_table(given.rejected + rejected)
    return Sources(job, data, found, left_out, notes, inputs.recorded(), shown=given.shown)


def _usable(
    spectra: SpectrumSet, separation: xr.Dataset | None, job: SourceSettings
) -> tuple[SpectrumSet, list[Rejection]]:
    """The points that can be fitted: above the noise, in the band, and with a known site and path."""
    without_terms: list[Rejection] = []
    if separation is not None:
        spectra, _, without_terms = terms.corrected(spectra, separation)
    usable, too_narrow = fitting.usable_band(spectra, job.band_hz, job.min_snr)
    rejected = too_narrow + without_terms
    if usable.records.empty:
        raise too_little("No spectrum can be fitted.", rejected, "Widen --band-hz, or lower --min-snr.")
    return usable, rejected


def _parameters(
    fits: pd.DataFrame,
    fit_jointly: Callable[[Booleans], pd.DataFrame],
    path_errors: pd.DataFrame,
    correlation: pd.Series,
    job: SourceSettings,
    constants: Constants,
    catalogue: pd.DataFrame | None,
) -> dict[str, pd.DataFrame]:
    """The tables of the records' parameters, and of their means over each event."""
    values, errors = parameters(fits, constants)
    event = fits["event"]
    if job.mean == "log":
        kept = checks.without_outliers(values, checks.outliers(values, event))
        event_values = means.log_means(kept, event, constants)
    else:
        kept = values
        event_values = means.arithmetic_means(kept, event)
    event_errors = means.errors_of_means(kept, errors, event, joint=job.joint, correlation=correlation)
    records = tables.record_table(fits, values, errors, kept, constants)
    bounded = bounds.with_bounds(fits, kept, event_values, event_errors, constants, fit_jointly)
    bounded = bounded._replace(errors=np.hypot(bounded.errors, path_errors))
    events = tables.event_table(records, bounded, constants, catalogue)
    return {"events": events, "records": records}
