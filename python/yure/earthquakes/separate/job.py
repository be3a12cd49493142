"""The separation job: spectra in; Q, sites and sources out."""

from functools import partial

import numpy as np
import pandas as pd

from yure.earthquakes import plausibility, residuals
from yure.earthquakes.doubts import doubt_notes
from yure.earthquakes.separate import averages, checks, frequencies, laws, points, sources, tables
from yure.earthquakes.separate.constraints import station_number
from yure.earthquakes.separate.design import Design, design
from yure.earthquakes.separate.resampling import Resampled, resample, widened
from yure.earthquakes.separate.result import Separation
from yure.earthquakes.separate.settings import SeparateInputs, SeparateSettings
from yure.earthquakes.separate.solve import Terms, solve, with_bootstrap_errors
from yure.jobs.result import rejected_table
from yure.runtime.runner import Runner
from yure.storage.spectra import load_spectra


def run(inputs: SeparateInputs, job: SeparateSettings, runner: Runner) -> Separation:
    """Split spectra into a source per event, an amplification per site, and the path, at each frequency."""
    given, notes = points.on_shared_frequencies(load_spectra(inputs.spectra))
    usable, rejected = points.clear_points(given, job.band_hz, job.min_snr)
    phase = job.phase or given.made_with.phase or "S"
    # The path's steps take vs_km_s as the speed of the measured wave.
    of_path = job.model_copy(update={"vs_km_s": job.vs_km_s * job.vp_vs}) if phase == "P" else job
    problem = design(usable, of_path, inputs.q_table, inputs.site_bounds)
    formal = solve(problem, runner, robust=job.robust)
    resampled = resample(problem, formal, runner, robust=job.robust)
    terms = _with_errors(formal, problem, resampled, job, runner)

    groups = averages.groups_by_size(terms.group_roots)
    anchored = checks.anchored_sites(groups, problem.sites.is_reference)
    rock = _rock_site(problem, terms, job.rock_site)
    sites = tables.site_table(problem, terms, groups, anchored, rock)
    q = tables.q_table(problem, terms, of_path.vs_km_s)
    data = tables.arrays(problem, terms, resampled, anchored, of_path)
    is_determined = frequencies.determined(terms, problem.sites)
    data["determined"] = ("frequency_hz", is_determined)
    data.attrs = {"rock_site": problem.stations[rock], **_laws(problem, terms, formal, resampled, of_path)}

    source_table = tables.source_table(problem, terms, anchored)
    if inputs.further is not None:
        more = load_spectra(inputs.further)
        further, used, left_out = sources.of_further_events(more, data, job)
        notes += residuals.inherited_notes(more.missed, used, "These further events' values may be wrong.")
        source_table = pd.concat([source_table, further], ignore_index=True)
        rejected += left_out
    unsound_hz = problem.frequency_hz[~is_determined]
    found = sources.source_parameters(source_table, unsound_hz, problem, resampled, job, phase, runner)

    notes += tables.notes(problem, terms, groups, is_determined, job)
    notes += tables.selection_notes(q, job.q_fit_hz)
    notes += doubt_notes(given.events, usable.records["event"])
    notes += residuals.inherited_notes(given.missed, usable.records, "Their sources and sites may be wrong.")
    listed = found.bounded if given.events is None else found.bounded.merge(given.events, "left", "event")
    # A site with a wrong gain explains wrong sizes.
    notes += tables.gain_notes(problem, terms) or plausibility.notes(usable, listed, found.k, "--hinges-km")
    return Separation(
        job,
        data,
        {"q": q, "sites": sites, "sources": source_table, "events": found.events},
        rejected_table(given.rejected + rejected + found.rejected),
        notes,
        inputs.recorded(),
        shown=given.shown.assign(source_fit=("source_row", found.amplitude)),
    )


def _rock_site(problem: Design, terms: Terms, name: str | None) -> int:
    """The named station, or else the lowest of the reference sites, or else the lowest well-recorded site."""
    if name is not None:
        return station_number(problem.stations, name, "--rock-site")
    candidates = problem.sites.is_reference
    if not candidates.any():
        points_per_station = np.bincount(problem.station, np.count_nonzero(problem.weights, axis=0))
        candidates = checks.is_well_recorded(points_per_station)
    return int(pd.DataFrame(terms.sites).mean()[candidates].idxmin())


def _with_errors(
    formal: Terms, problem: Design, resampled: Resampled, job: SeparateSettings, runner: Runner
) -> Terms:
    if not job.bootstrap:
        return widened(formal, formal, [resampled.by_event, resampled.by_station], problem.frequency_hz)
    by_event = with_bootstrap_errors(formal, problem, runner, rounds=job.bootstrap, robust=job.robust)
    return widened(by_event, formal, [resampled.by_station], problem.frequency_hz)


def _laws(
    problem: Design, terms: Terms, formal: Terms, resampled: Resampled, job: SeparateSettings
) -> dict[str, float]:
    """The power law and the random medium, where the records give them."""
    low_hz, high_hz = job.q_fit_hz
    in_band = (problem.frequency_hz >= low_hz) & (problem.frequency_hz <= high_hz)
    inverse_q = partial(laws.InverseQ.of, problem, terms, formal, resampled, job.vs_km_s)
    law = laws.power_law(inverse_q(in_band))
    medium = laws.random_medium(inverse_q(np.ones_like(in_band)), job.vs_km_s)
    return (law._asdict() if law else {}) | (medium._asdict() if medium else {})
