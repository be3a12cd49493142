"""What a coda result keeps for its report: a stretch of each record, and its envelopes with their own fits."""

import math

import numpy as np
import pandas as pd
import xarray as xr

from yure.earthquakes.coda.cut import Cut
from yure.earthquakes.coda.settings import CodaSettings
from yure.earthquakes.coda.tables import FittedBand
from yure.earthquakes.records import Record
from yure.earthquakes.shown.traces import Frame

# A longer outline would blur the picks. The envelopes show the rest of a window.
_MOST_CODA_S = 60
_MOST_NOISE_S = 10
# Of each envelope, evenly spread over its window.
_POINTS = 48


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


def envelopes(bands: list[FittedBand], events: frozenset[str]) -> xr.Dataset:
    """The windows of these events, along the dimension ``window``."""
    return xr.concat([_of_band(band, events) for band in bands], "window")


def _of_band(band: FittedBand, events: frozenset[str]) -> xr.Dataset:
    """A record's own line is ln A = C − a ln t − b t, with C such that the residuals sum to zero."""
    fit, table = band
    rows = np.flatnonzero(table["event"].isin(events))
    counts = fit.decay.count[rows]
    owner = np.repeat(np.arange(len(rows)), counts)
    time_s, corrected = fit.decay.samples_of(rows)
    log_rms = corrected - fit.fixed_spreading * np.log(time_s)
    fall = fit.spreading * np.log(time_s) + fit.own.decay_per_s[rows][owner] * time_s
    levels = np.bincount(owner, log_rms + fall, len(rows)) / counts

    within = np.rint(np.outer(counts - 1, np.linspace(0, 1, _POINTS))).astype(int)
    points = (np.cumsum(counts) - counts)[:, None] + within
    curves = {"lapse_s": time_s, "rms": np.exp(log_rms), "fit": np.exp(levels[owner] - fall)}
    names: pd.DataFrame = table[["event", "station", "frequency_hz"]].iloc[rows]
    return xr.Dataset(
        {f"window_{name}": ("window", names[name].to_numpy()) for name in names.columns}
        | {f"window_{name}": (("window", "point"), np.float32(curves[name][points])) for name in curves}
    )
