"""The traces that a result keeps: an outline of each channel, with its record's picks, windows and fate.

In ``Result.shown`` they have the dimension ``trace``: the arrays ``outline`` and ``is_filtered``, and one for each
field of :class:`TraceRow` and :class:`Frame`. Times are seconds after the origin.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array, Booleans
from yure.earthquakes.records import Record
from yure.earthquakes.shown.outlines import COLUMNS, Stretch, outlines
from yure.model import channels
from yure.model.catalogue import Event
from yure.model.rejections import Unusable
from yure.model.trace import Code

# With three channels each, they take 7 MB and a fraction of a second.
_DEFAULT_RECORDS = 2000
# So many channels are outlined together, which bounds the memory.
_BATCH_CHANNELS = 48


class Frame(NamedTuple):
    """The stretch of a record that is kept, and the windows that were measured in it."""

    first_s: float
    last_s: float
    noise_start_s: float = math.nan
    noise_end_s: float = math.nan
    signal_start_s: float = math.nan
    signal_end_s: float = math.nan
    #: The letters of the components that were measured.
    components: str = ""


class Framed(NamedTuple):
    record: Record
    frame: Frame
    #: Why it was left out, if it was.
    problem: Unusable | None


class TraceRow(NamedTuple):
    event: str
    event_latitude: float
    event_longitude: float
    station: str
    latitude: float
    longitude: float
    distance_km: float
    #: As ``rejected.csv`` names it.
    sensor: str
    channel: str
    component: str
    p_time_s: float
    p_from: str
    s_time_s: float
    s_from: str
    #: Of a picked Sg or Lg that follows an earlier S.
    guided_time_s: float
    #: When another earthquake of the catalogue arrives.
    next_time_s: float
    left_out: str


class Traces(NamedTuple):
    """Of one batch of channels."""

    rows: list[TraceRow]
    frames: list[Frame]
    outlines: Array
    is_filtered: Booleans


def shown_events(events: list[Event], count: int | None, site_count: int) -> frozenset[str]:
    """The names of the largest events. Those without a magnitude come last."""
    if count is None:
        count = max(_DEFAULT_RECORDS // site_count, 1)
    by_size = np.argsort([-event.magnitude for event in events], kind="stable")
    return frozenset(events[number].name for number in by_size[:count])


def outlined(records: list[Framed]) -> list[Traces]:
    """Every channel of the records, also those that the method does not use: P shows best on the vertical."""
    pairs = [(one, code) for one in records for code in one.record.instrument]
    return [_batch(pairs[first : first + _BATCH_CHANNELS]) for first in range(0, len(pairs), _BATCH_CHANNELS)]


def _batch(pairs: list[tuple[Framed, Code]]) -> Traces:
    rows = [_row(*pair) for pair in pairs]
    frames = [framed.frame for framed, _ in pairs]
    return Traces(rows, frames, *outlines([_stretch(*pair) for pair in pairs]))


def _stretch(framed: Framed, code: Code) -> Stretch:
    record, frame, _ = framed
    step_s = (frame.last_s - frame.first_s) / COLUMNS
    quiet_columns = int((record.arrivals.quiet_s - frame.first_s) / step_s)
    return Stretch(record.instrument[code], record.time_ns(frame.first_s), step_s, quiet_columns)


def _row(framed: Framed, code: Code) -> TraceRow:
    record, _, problem = framed
    arrivals = record.arrivals
    return TraceRow(
        event=record.event.name,
        event_latitude=record.event.latitude,
        event_longitude=record.event.longitude,
        station=record.station,
        latitude=record.setup.sensor.latitude,
        longitude=record.setup.sensor.longitude,
        distance_km=record.distance_km,
        sensor=channels.name_of(record.instrument),
        channel=code.channel,
        component=code.component,
        p_time_s=arrivals.p_s,
        p_from=arrivals.p_from,
        s_time_s=arrivals.s_s,
        s_from=arrivals.s_from,
        guided_time_s=arrivals.guided_s if arrivals.guided_s and arrivals.is_guided_picked else math.nan,
        next_time_s=arrivals.next_s,
        left_out=problem.reason if problem else "",
    )


class KeptTraces:
    """Gathers the batches as they come, so that no outline is held twice."""

    def __init__(self) -> None:
        self._rows: list[TraceRow] = []
        self._frames: list[Frame] = []
        self._is_filtered: list[bool] = []
        self._outlines = bytearray()

    def add(self, batches: list[Traces]) -> None:
        for batch in batches:
            self._rows += batch.rows
            self._frames += batch.frames
            self._is_filtered += batch.is_filtered.tolist()
            self._outlines += batch.outlines.tobytes()

    def as_dataset(self) -> xr.Dataset:
        if not self._rows:
            return xr.Dataset()
        rows = pd.DataFrame(self._rows).join(pd.DataFrame(self._frames)).assign(is_filtered=self._is_filtered)
        outline = np.frombuffer(self._outlines, np.int8).reshape(-1, COLUMNS, 2)
        arrays = {name: variable("trace", rows[name].to_numpy()) for name in rows.columns}
        return xr.Dataset(arrays | {"outline": variable(("trace", "column", "extreme"), outline)})


def variable(dimensions: str | tuple[str, ...], values: Array) -> xr.Variable:
    """Off its fast path, xarray imports dask to ask whether an array is one of its own, which takes half a second."""
    return xr.Variable(dimensions, values, fastpath=True)
