"""What a coda result keeps for its report: a stretch of each record, and its envelopes with their own fits."""

import math

import numpy as np
import xarray as xr

from yure.arrays import Array, Integers
from yure.earthquakes.coda.cut import Cut
from yure.earthquakes.coda.settings import CodaSettings
from yure.earthquakes.coda.tables import FittedBand
from yure.earthquakes.records import Record
from yure.earthquakes.shown.traces import Frame, variable

# A longer outline would blur the picks. The envelopes show the rest of a window.
_MOST_CODA_S = 60
_MOST_NOISE_S = 10
# Of each envelope, evenly spread over its window.
_POINTS = 48
# Envelopes are thinned in blocks of about so many samples, which bounds the memory.
_BLOCK_SAMPLES = 1 << 16


def frame(job: CodaSettings, record: Record, cut: Cut | None) -> Frame:
    """The coda's windows differ by band, and are in the table ``fits``."""
    arrivals = record.arrivals
    latest_s = max(arrivals.p_s, arrivals.s_s, record.distance_km / job.vs_km_s)
    first_s = min(arrivals.quiet_s, arrivals.s_s, 0) - _MOST_NOISE_S
    last_s = job.start_factor * latest_s + (job.window_s or _MOST_CODA_S)
    if cut is None:
        return Frame(first_s, last_s)
    noise_s = len(cut.noise[0]) / cut.rate_hz or math.nan
    return Frame(first_s, last_s, arrivals.quiet_s - noise_s, arrivals.quiet_s, components=job.components)


def envelopes(bands: list[FittedBand], events: frozenset[str]) -> dict[str, xr.Variable]:
    """The windows of these events, along the dimension ``window``."""
    parts = []
    for band in bands:
        rows = np.flatnonzero(band.fits["event"].isin(events))
        block_count = band.fit.decay.count[rows].sum() // _BLOCK_SAMPLES + 1
        parts += [_of_windows(band, block) for block in np.array_split(rows, block_count)]
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {
        f"window_{name}": variable(("window", "point")[: values.ndim], values)
        for name, values in joined.items()
    }


def _of_windows(band: FittedBand, rows: Integers) -> dict[str, Array]:
    """A record's own line is ln A = C − a ln t − b t, with C such that the residuals sum to zero."""
    fit, table = band
    counts = fit.decay.count[rows]
    owner = np.repeat(np.arange(len(rows)), counts)
    time_s, corrected = fit.decay.samples_of(rows)
    log_time = np.log(time_s)
    log_rms = corrected - fit.fixed_spreading * log_time
    fall = fit.spreading * log_time + fit.own.decay_per_s[rows][owner] * time_s
    levels = np.bincount(owner, log_rms + fall, len(rows)) / counts

    within = np.rint(np.outer(counts - 1, np.linspace(0, 1, _POINTS))).astype(int)
    points = (np.cumsum(counts) - counts)[:, None] + within
    curves = {
        "lapse_s": time_s[points],
        "rms": np.exp(log_rms[points]),
        "fit": np.exp(levels[:, None] - fall[points]),
    }
    names = {name: table[name].iloc[rows].to_numpy() for name in ("event", "station", "frequency_hz")}
    return names | {name: values.astype(np.float32) for name, values in curves.items()}
