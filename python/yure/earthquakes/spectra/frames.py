"""How much of a record the report shows: its windows, and enough around them to see a pick that is wrong."""

import math

from yure.earthquakes.records import Record
from yure.earthquakes.shown.traces import Frame
from yure.earthquakes.spectra import lengths
from yure.earthquakes.spectra.settings import SpectraSettings
from yure.earthquakes.spectra.tables import Spectrum
from yure.model.times import SECOND_NS

# Of the window's length, at each end.
_MARGIN_SHARE = 0.25


def frame(job: SpectraSettings, record: Record, spectrum: Spectrum | None) -> Frame:
    """The frame also holds the times that the velocities predict, where the waves are if a pick is far off."""
    arrivals = record.arrivals
    due_s = record.distance_km / job.vs_km_s
    length_s = spectrum.record.window_s if spectrum else _planned_length_s(job, record)
    reach_s = (1 + _MARGIN_SHARE) * max(length_s, lengths.SHORTEST_S)
    first_s = min(arrivals.quiet_s, arrivals.s_s, due_s / job.vp_vs) - reach_s
    last_s = max(arrivals.p_s, arrivals.s_s, arrivals.guided_s or 0, due_s) + reach_s
    if spectrum is None:
        return Frame(first_s, last_s)
    start_s = (spectrum.record.window_start - record.event.origin_ns) / SECOND_NS
    noise_s = spectrum.record.noise_window_s or math.nan
    windows_s = arrivals.quiet_s - noise_s, arrivals.quiet_s, start_s, start_s + length_s
    return Frame(first_s, last_s, *windows_s, job.components)


def _planned_length_s(job: SpectraSettings, record: Record) -> float:
    if job.window_s or math.isnan(record.event.magnitude):
        return job.window_s or lengths.SHORTEST_S
    return float(lengths.wanted_s(record.event.magnitude, record.distance_km, 0, job.lead_share))
