"""The spectra job: a catalogue and its waveforms in, a table of spectra out."""

import math
from functools import partial

import xarray as xr

from yure.earthquakes.doubts import doubt_notes
from yure.earthquakes.gather import measure_records
from yure.earthquakes.settings import RecordInputs
from yure.earthquakes.spectra import lengths
from yure.earthquakes.spectra.frames import frame
from yure.earthquakes.spectra.measure import measure
from yure.earthquakes.spectra.misses import missed_by_s, missed_wave_notes
from yure.earthquakes.spectra.result import Spectra
from yure.earthquakes.spectra.settings import SpectraSettings
from yure.earthquakes.spectra.tables import (
    SpectralColumns,
    batches,
    prediction_notes,
    record_table,
    spectra_table,
    window_notes,
)
from yure.jobs.result import rejected_table
from yure.model.catalogue import Event, event_table
from yure.runtime.runner import Runner

# A window given in samples is read whole from records of this rate or more.
_LOWEST_RATE_HZ = 10
# A pick may be this many times later than --vs-km-s predicts, and the origin time this far off.
_LATEST_S_FACTOR = 1.3
_MARGIN_S = 10
# Where the catalogue gives no magnitude, enough is read for this one.
_UNKNOWN_MAGNITUDE = 7.5
# Farther out, P comes late enough for the noise window to lie after the origin.
_NEAR_KM = 100
# Windows are short, so a task takes many: about 4 MB of them at 5 s and 100 Hz.
_EXCERPTS_PER_TASK = 384


def run(inputs: RecordInputs, job: SpectraSettings, runner: Runner) -> Spectra:
    """Measure the displacement spectrum of each earthquake at each station, in m·s.

    The waveforms are event files or a continuous archive. They are matched to the events by time.
    """
    columns = SpectralColumns()
    found = measure_records(
        inputs,
        job,
        partial(_span_s, job),
        partial(measure, job),
        batches,
        runner,
        frame=partial(frame, job),
        excerpts_per_task=_EXCERPTS_PER_TASK,
        take=columns.take,
    )
    records = record_table(found.outcomes)
    records["missed_by_s"] = missed_by_s(records, job.phase, job.lead_share)
    tables = {
        "spectra": spectra_table(found.outcomes, columns.arrays(), records),
        "records": records,
        "events": event_table(found.events),
    }
    notes = found.notes + prediction_notes(records, job.phase) + window_notes(found.outcomes, job.phase)
    notes += missed_wave_notes(records, job.phase)
    notes += doubt_notes(tables["events"], records["event"])
    rejected = rejected_table(found.rejected)
    return Spectra(job, xr.Dataset(), tables, rejected, notes, inputs.recorded(), shown=found.traces)


def _span_s(job: SpectraSettings, event: Event) -> tuple[float, float]:
    """The seconds after the origin that hold the noise and the signal at any of the distances."""
    length_s = job.window_samples / _LOWEST_RATE_HZ if job.window_samples else job.window_s
    if length_s is None:
        # The time that is allowed for a late pick also holds what the path adds to a window.
        magnitude = _UNKNOWN_MAGNITUDE if math.isnan(event.magnitude) else event.magnitude
        length_s = float(lengths.wanted_s(magnitude, _NEAR_KM, 0, job.lead_share))
    latest_s = _LATEST_S_FACTOR * job.distance_km[1] / job.vs_km_s
    return -length_s - _MARGIN_S, latest_s + length_s + _MARGIN_S
