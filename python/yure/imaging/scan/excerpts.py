"""Small copies of an event's records, from which the report is drawn."""

from typing import NamedTuple

import numpy as np

from yure.arrays import Array, Integers
from yure.imaging.scan.events import Event
from yure.imaging.scan.records import Records
from yure.model.times import SECOND_NS
from yure.model.trace import Trace
from yure.signal.eight_bits import MISSING, in_8_bits

#: The records of the strongest so many events are kept, at 15 kB each.
MOST_EVENTS = 300
MOST_ROWS = 24
POINTS = 600
#: An excerpt spans these shares of the last travel time that it shows, from the origin time.
SPAN = (-0.1, 1.3)


class Excerpt(NamedTuple):
    """The rows of the nearest stations, filled up with −1; and their records, each scaled to its peak, as int8."""

    rows: Integers
    last_s: float
    samples: Array


def excerpt_of(event: Event, records: Records) -> Excerpt:
    nearness_s: dict[str, float] = {}
    for (station, phase, *_), time_s in zip(records.rows, event.times_s, strict=True):
        nearness_s.setdefault(station, time_s / (2 if phase == "S" else 1))
    heard: dict[int, list[Trace]] = {}
    for row, channels in records.sensings:
        arrival_ns = event.time_ns + round(event.times_s[row] * SECOND_NS)
        if traces := [t for own in channels.values() for t in own if t.start_ns <= arrival_ns < t.end_ns]:
            heard.setdefault(row, traces)
    shown = sorted(heard, key=lambda row: (nearness_s[records.rows[row].station], row))[:MOST_ROWS]
    last_s = float(event.times_s[shown].max(initial=4 * max(records.recipe.sta_s.values())))
    times_s = np.linspace(*SPAN, POINTS) * last_s
    samples = np.full((MOST_ROWS, POINTS), MISSING, np.int8)
    for number, row in enumerate(shown):
        curves = [
            _outline(trace, trace.index_at(event.time_ns) + times_s * trace.rate_hz) for trace in heard[row]
        ]
        peaks = [np.nanmax(np.abs(curve), initial=0) for curve in curves]
        samples[number] = in_8_bits(curves[np.argmax(peaks)])
    return Excerpt(
        np.pad(np.array(shown, int), (0, MOST_ROWS - len(shown)), constant_values=-1), last_s, samples
    )


def _outline(trace: Trace, positions: Array) -> Array:
    """The record at these positions, or where they skip samples, its highs and lows in turn. NaN is outside it."""
    curve = np.full(len(positions), np.nan)
    inside = np.flatnonzero((positions >= 0) & (positions <= len(trace.data) - 1))
    if len(inside) < 2:
        return curve
    first = int(positions[inside[0]])
    samples = trace.data[first : int(positions[inside[-1]]) + 2]
    own = positions[inside] - first
    if own[1] - own[0] < 2:
        curve[inside] = np.interp(own, np.arange(len(samples)), samples)
    else:
        highs, lows = (extreme.reduceat(samples, own.astype(int)) for extreme in (np.maximum, np.minimum))
        curve[inside] = np.where(inside % 2, highs, lows)
    return curve
