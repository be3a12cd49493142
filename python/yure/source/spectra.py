"""The spectra job: a catalogue and its waveforms in, a table of spectra out."""

from concurrent.futures import Executor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from yure.earthquakes.gather import Inputs, measure_records
from yure.io.catalogue import event_table
from yure.io.events import EventSource
from yure.io.files import PathLike, listed
from yure.io.stations import StationSource
from yure.io.waveforms import WaveformSource
from yure.jobs.folder import recorded
from yure.jobs.result import rejected_table
from yure.runtime import Progress, Runner
from yure.source import spectrum
from yure.source.result import Spectra
from yure.source.settings import SpectraSettings


def measure_spectra(
    waveforms: WaveformSource,
    *,
    events: EventSource | None = None,
    picks: EventSource | None = None,
    stations: StationSource | None = None,
    model: PathLike | pd.DataFrame | None = None,
    threads: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Spectra:
    """Measure the displacement spectrum of each earthquake at each station, in m·s.

    Parameters
    ----------
    waveforms
        Event files or a continuous archive, or an ``obspy.Stream``. They are matched to the events by time.
    events, picks
        Tables, QuakeML, hypoDD or WIN pick files, or an ``obspy.Catalog``. By default the files' headers.
    stations
        StationXML, RESP, pole-zero files, WIN channel tables, or a table of coordinates.
    model
        Predicts the arrivals that have no pick. By default they follow from ``vs_km_s`` and ``vp_vs``.
    threads, executor, progress
        As in :func:`backproject`.
    **settings
        The flags of ``yure spectra``, with underscores.
    """
    job, sources = (
        SpectraSettings.checked(settings),
        Inputs(*map(listed, (waveforms, events, picks, stations, model))),
    )
    # At 10 Hz or more, a window in samples is no longer than this.
    length_s = job.window_samples / 10 if job.window_samples else job.window_s
    span_s = -length_s - 10, 1.3 * job.distance_km[1] / job.vs_km_s + length_s + 10
    found = measure_records(
        sources, job, span_s, partial(spectrum.measure, job), list, Runner.of(threads, progress, executor)
    )
    records = pd.DataFrame([outcome.about for outcome in found.outcomes])
    rows = np.repeat(records.index, [len(outcome.frequency_hz) for outcome in found.outcomes])
    values = {
        name: np.concatenate([getattr(outcome, name) for outcome in found.outcomes])
        for name in spectrum.Spectrum._fields[1:]
    }
    tables = {
        "spectra": records.loc[rows, ["event", "station", "distance_km"]]
        .reset_index(drop=True)
        .assign(**values),
        "records": records,
        "events": event_table(found.events),
    }
    notes = found.notes
    if predicted := (records[f"{job.phase.lower()}_from"] != "picked").sum():
        notes.append(
            f"{predicted:,} of the {len(records):,} windows stand on a predicted {job.phase} time; records.csv marks them."
        )
    return Spectra(
        job, xr.Dataset(), tables, rejected_table(found.rejected), notes, recorded(**sources._asdict())
    )
