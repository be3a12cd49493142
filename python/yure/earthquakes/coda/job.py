"""The coda job: a catalogue and its waveforms in; Q, source factors and a recording plan out."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from yure.earthquakes.coda import checks, early_windows, factor_tables, shown, tables
from yure.earthquakes.coda.bands import FilterBank
from yure.earthquakes.coda.cut import cuts, needed_span_s
from yure.earthquakes.coda.decay import Decay
from yure.earthquakes.coda.envelopes import Batch, envelopes
from yure.earthquakes.coda.groups import Groups
from yure.earthquakes.coda.quality import BandFit, find_break
from yure.earthquakes.coda.result import Coda
from yure.earthquakes.coda.settings import CodaSettings
from yure.earthquakes.coda.tables import FittedBand
from yure.earthquakes.coda.windows import WindowRules, Windows
from yure.earthquakes.doubts import doubt_notes
from yure.earthquakes.gather import Gathered, measure_records
from yure.earthquakes.settings import RecordInputs
from yure.earthquakes.shown.traces import variable
from yure.jobs.result import rejected_table
from yure.model.catalogue import Event, event_table
from yure.model.rejections import Rejection, too_little
from yure.runtime.runner import Runner

# Codas of two minutes on three channels at 100 Hz then take about 35 MB.
_EXCERPTS_PER_TASK = 256


def run(inputs: RecordInputs, job: CodaSettings, runner: Runner) -> Coda:
    """Measure coda Q by band, record, station and lapse time, and the coda's source and site factors.

    Q needs no responses; the source spectra do.
    """
    bank = FilterBank(tuple(job.bands_hz), job.band_octaves, job.rms_cycles)
    found = _measure_envelopes(inputs, job, bank, runner)
    bands, refused = _fit_bands(found.outcomes, job, bank, runner)
    rejected = found.rejected + refused
    if not bands:
        remedy = "See --bands-hz, --start-factor, --window-s and --min-snr."
        raise too_little("No coda could be fitted.", rejected, remedy)

    best_s, chance = find_break([band.fit for band in bands], job.break_s)
    break_s = best_s if job.break_s or checks.is_break_significant(chance) else None

    sum_up = partial(tables.band_tables, break_s=break_s, plan_from_s=job.plan_from_s)
    parts = list(runner.map("Summing up", sum_up, bands))
    decays = tables.decay_tables(parts, break_s, job.band_octaves)
    factors, factor_notes = _factors(decays["fits"], found.events, job, runner.threads)

    sample = pd.concat([part.shown for part in parts])
    data = xr.Dataset(
        {name: variable("sample", sample[name].to_numpy()) for name in sample},
        attrs={"two_segment_chance": chance, "break_s": break_s or np.nan},
    )
    notes = found.notes + factor_notes + tables.disagreement_notes(decays["q"])
    notes += early_windows.notes(found.outcomes, decays["fits"], job.start_factor)
    notes += doubt_notes(event_table(found.events), decays["fits"]["event"])
    kept = xr.Dataset({**found.traces.variables, **shown.envelopes(bands, found.shown_events)})
    return Coda(job, data, decays | factors, rejected_table(rejected), notes, inputs.recorded(), shown=kept)


def _measure_envelopes(
    inputs: RecordInputs, job: CodaSettings, bank: FilterBank, runner: Runner
) -> Gathered[Batch]:
    rules = WindowRules(
        start_factor=job.start_factor,
        window_s=job.window_s,
        min_window_s=job.min_window_s,
        max_lapse_s=job.max_lapse_s,
        min_snr=job.min_snr,
        burst_factor=job.burst_factor,
    )
    span_s = needed_span_s(bank, rules, latest_s_s=job.distance_km[1] / job.vs_km_s)
    cut_records = partial(cuts, bank=bank, rules=rules, components=job.components, full_scale=job.full_scale)
    return measure_records(
        inputs,
        job,
        span_s,
        cut_records,
        partial(envelopes, bank=bank, rules=rules),
        runner,
        frame=partial(shown.frame, job),
        excerpts_per_task=_EXCERPTS_PER_TASK,
    )


def _fit_bands(
    batches: list[Batch], job: CodaSettings, bank: FilterBank, runner: Runner
) -> tuple[list[FittedBand], list[Rejection]]:
    """The bands in which any record is accepted, and what each band leaves out."""
    records = pd.DataFrame([facts for batch in batches for facts in batch.records])
    groups = Groups(pd.factorize(records["station"])[0], pd.factorize(records["event"])[0])

    def fit_band(number: int) -> tuple[FittedBand | None, list[Rejection]]:
        centre_hz = bank.centres_hz[number]
        windows = Windows.joined([batch.bands[number] for batch in batches])
        kept = windows.count > 0
        rejected = tables.rejections(records[~kept], windows.refusal[~kept], centre_hz)
        if not kept.any():
            return None, rejected
        step_s = bank.step_s(centre_hz)
        decay = Decay.of(
            step_s, windows.first[kept], windows.count[kept], windows.log_rms, job.spreading, groups.of(kept)
        )
        fit = BandFit(centre_hz, decay, job.spreading, job.free_spreading, job.min_correlation)
        fits = tables.fits_table(records, windows, fit, bank.octaves)
        rejected += tables.rejections(fits[~fit.is_joined], fit.refusals[~fit.is_joined], centre_hz)
        return FittedBand(fit, fits) if fit.is_accepted.any() else None, rejected

    outcomes = list(runner.map("Fitting", fit_band, range(len(bank.centres_hz))))
    return [band for band, _ in outcomes if band], [one for _, rejected in outcomes for one in rejected]


def _factors(
    fits: pd.DataFrame, events: list[Event], job: CodaSettings, threads: int
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    levels, notes = factor_tables.comparable_levels(fits)
    sources, sites = factor_tables.sources_and_sites(levels, job.reference_sites, job.band_octaves, threads)
    sources["class"] = sources["event"].map(factor_tables.classes(events, job.compare_by))
    return {"sources": sources, "shapes": factor_tables.shapes(sources), "sites": sites}, notes
