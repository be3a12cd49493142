"""A gapless run of samples, and what its file says about the sensor and the earthquake."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from yure.arrays import Array
from yure.model import labels, leap_seconds
from yure.model.rejections import Rejection
from yure.model.response import Response
from yure.model.times import HOUR_NS, SECOND_NS, format_time

# A clock's drift changes a rate by far less than this share, and a change of settings by far more.
_MOST_DRIFT = 1e-3
# The record that holds a leap second ends within this time: 4096 bytes hold under two hours at 1 Hz.
_LONGEST_RECORD_NS = 2 * HOUR_NS


class Code(NamedTuple):
    """The name of a channel."""

    network: str
    station: str
    location: str
    channel: str

    def __str__(self) -> str:
        return ".".join(self)

    @property
    def site(self) -> str:
        """The station with its network, if it has one: ``CI.CLC``."""
        return f"{self.network}.{self.station}" if self.network else self.station

    @property
    def component(self) -> str:
        """The direction in the channel's name, such as Z, N, E, 1 or 2."""
        return _parts(self.channel)[1]

    @property
    def instrument(self) -> "Code":
        """What the components of one sensor share."""
        return _instrument(self)


@lru_cache(maxsize=16384)
def _instrument(code: Code) -> Code:
    return code._replace(channel=_parts(code.channel)[0])


@lru_cache(maxsize=1024)
def _parts(channel: str) -> tuple[str, str]:
    """The sensor and the direction. Japanese networks write U, wU, UD, UD1 and UB for the vertical."""
    for pattern in (
        r"(?P<way>UD|NS|EW)(?P<sensor>\d?)",
        r"(?P<way>[UNE])(?P<sensor>[AB])",
        r"(?P<sensor>[a-z]*)(?P<way>U)",
    ):
        if found := re.fullmatch(pattern, channel):
            return found["sensor"], found["way"][0].replace("U", "Z")
    return channel[:-1], channel[-1:].upper()


@dataclass(frozen=True)
class Sensor:
    """Where a sensor is, and where its axis points. NaN stands for unknown."""

    latitude: float = math.nan
    longitude: float = math.nan
    #: Of the sensor itself, above sea level: a borehole's depth is taken off.
    elevation_m: float = 0
    #: Clockwise from north.
    azimuth_deg: float = math.nan
    #: Down from the horizontal, so that up is −90.
    dip_deg: float = math.nan
    #: East and north in a local frame, for an array without latitudes and longitudes.
    x_m: float = math.nan
    y_m: float = math.nan
    #: Below the ground, where the metadata say so.
    depth_m: float = 0

    @property
    def is_geographic(self) -> bool:
        return math.isfinite(self.latitude) and math.isfinite(self.longitude)

    @property
    def is_local(self) -> bool:
        return math.isfinite(self.x_m) and math.isfinite(self.y_m)


@dataclass(frozen=True)
class EventHeader:
    """What a waveform file says about its earthquake. None and NaN stand for unknown."""

    name: str = ""
    origin_ns: int | None = None
    latitude: float = math.nan
    longitude: float = math.nan
    depth_km: float = math.nan
    magnitude: float = math.nan
    picks_ns: Mapping[str, int] = field(default_factory=dict)
    #: The start of the minute that holds the origin, where the file gives no more.
    minute_ns: int | None = None
    #: The picks that have a full name, such as Sn and Sg. ``picks_ns`` has only the first P and the first S.
    named_picks_ns: Mapping[str, int] = field(default_factory=dict)


class SampleUnit(NamedTuple):
    """The unit of samples that a file declares to be ground motion already."""

    name: str
    #: Otherwise 'yure convert' wrote it, which divides by the sensitivity and leaves the sensor's shape.
    is_from_idep: bool


@dataclass(frozen=True, eq=False, repr=False)
class Trace:
    """Evenly spaced samples of one channel, as the file holds them, from ``start_ns`` (UTC) on."""

    code: Code
    start_ns: int
    rate_hz: float
    data: Array
    sensor: Sensor | None = None
    events: tuple[EventHeader, ...] = ()
    response: Response | None = None
    #: None for counts.
    unit: SampleUnit | None = None
    #: How far a sample may already be from the time that its own record gave it.
    misfit_ns: int = field(default=0, kw_only=True)

    @property
    def id(self) -> str:
        """``network.station.location.channel``"""
        return str(self.code)

    @property
    def end_ns(self) -> int:
        """When the sample after the last would be taken."""
        return self.time_ns(len(self.data))

    def time_ns(self, index: float) -> int:
        return self.start_ns + round(index * SECOND_NS / self.rate_hz)

    def index_at(self, time_ns: int) -> float:
        return (time_ns - self.start_ns) * self.rate_hz / SECOND_NS

    def part(self, first: int, last: int) -> "Trace":
        """The samples from ``first`` up to ``last``, as far as there are any."""
        first = min(max(first, 0), len(self.data))
        # A job may cut millions of parts, and dataclasses.replace is slow.
        part = object.__new__(Trace)
        fields = part.__dict__
        fields.update(self.__dict__)
        fields["start_ns"] = self.time_ns(first)
        fields["data"] = self.data[first : max(last, first)]
        return part

    def between(self, start_ns: int, end_ns: int) -> "Trace":
        return self.part(math.floor(self.index_at(start_ns)), math.ceil(self.index_at(end_ns)) + 1)

    def __repr__(self) -> str:
        return f"{self.id}  {format_time(self.start_ns)}  {self.rate_hz:g} Hz  {len(self.data)} samples"


def placeholder(count: int) -> Array:
    """Stands for samples that were not decoded, and takes no memory."""
    return np.ndarray(count, np.int8, b"\0", strides=(0,))


def _concatenated(pieces: list[Array]) -> Array:
    if len(pieces) == 1:
        return pieces[0]
    return placeholder(sum(map(len, pieces))) if _is_placeholder(pieces[0]) else np.concatenate(pieces)


def _is_placeholder(samples: Array) -> bool:
    return samples.dtype == np.int8 and samples.strides == (0,)


def runs(mask: Array) -> Array:
    """The start and the end of each run of true values, shaped (runs, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def split_at_holes(trace: Trace) -> Iterator[Trace]:
    """Turn masked, NaN and infinite samples into gaps."""
    data = np.ma.getdata(trace.data)
    good = ~np.ma.getmaskarray(trace.data) if np.ma.is_masked(trace.data) else None
    if data.dtype.kind == "f" and not np.isfinite(data).all():
        good = np.isfinite(data) if good is None else good & np.isfinite(data)
    whole = replace(trace, data=data)
    if good is None:
        yield whole
    else:
        yield from (whole.part(first, last) for first, last in runs(good).tolist())


def is_same_rate(one: Trace, other: Trace) -> bool:
    """Whether two rates differ by no more than a clock drifts."""
    return abs(one.rate_hz / other.rate_hz - 1) < _MOST_DRIFT


def join(traces: Iterable[Trace]) -> tuple[list[Trace], list[Rejection]]:
    """Join what continues one sample grid, and drop what is repeated. Gaps and tears part the segments."""
    channels: dict[Code, list[Trace]] = defaultdict(list)
    for trace in traces:
        channels[trace.code].append(trace)
    joined: list[Trace] = []
    rejected: list[Rejection] = []
    for code in sorted(channels):
        if len(channels[code]) == 1:
            joined += channels[code]
            continue
        rates: list[list[_Chain]] = []
        for trace in sorted(_in_utc(channels[code], rejected), key=lambda t: (t.start_ns, -len(t.data))):
            chains = next((chains for chains in rates if is_same_rate(chains[0].first, trace)), None)
            if chains is None:
                rates.append([_Chain(trace)])
                continue
            rest = _beyond(chains, trace, rejected)
            if not chains[-1].absorb(rest):
                chains.append(_Chain(rest))
        joined += sorted((c.whole() for chains in rates for c in chains), key=lambda t: t.start_ns)
    return joined, rejected


def _in_utc(traces: list[Trace], rejected: list[Rejection]) -> list[Trace]:
    """One channel's traces without the samples of 23:59:60, where their labels show that the clock had one."""
    first_ns = min(trace.start_ns for trace in traces)
    last_ns = max(trace.start_ns for trace in traces)
    for midnight_ns in leap_seconds.MIDNIGHTS_NS:
        if not first_ns - SECOND_NS < midnight_ns <= last_ns + SECOND_NS:
            continue
        after_ns = midnight_ns + SECOND_NS
        across = [t for t in traces if t.start_ns < after_ns and t.end_ns > midnight_ns]
        ends_ns = [
            trace.end_ns
            for trace in across
            if trace.end_ns < midnight_ns + _LONGEST_RECORD_NS
            and any(_is_set_back_a_second(trace, later) for later in traces)
        ]
        if not ends_ns:
            continue
        counted_on = [
            trace
            for trace in across
            if trace.end_ns <= min(ends_ns)
            and not any(
                t.start_ns < midnight_ns <= trace.start_ns and _is_set_back_a_second(t, trace) for t in across
            )
        ]
        traces = [trace for trace in traces if trace not in counted_on]
        for trace in counted_on:
            doubt = trace.misfit_ns * trace.rate_hz / SECOND_NS + 1e-6
            before = trace.part(0, math.ceil(trace.index_at(midnight_ns) - doubt))
            after = trace.part(math.ceil(trace.index_at(after_ns) - doubt), len(trace.data))
            after = replace(after, start_ns=after.start_ns - SECOND_NS)
            traces += [part for part in (before, after) if len(part.data)]
        detail = f"the samples of the second before {format_time(midnight_ns)}; the rest keep their UTC times"
        rejected.append(Rejection(across[0].id, "leap second", detail))
    return traces


def _is_set_back_a_second(earlier: Trace, later: Trace) -> bool:
    """Whether new samples are labelled a second before those of the earlier trace end."""
    slack_ns = SECOND_NS * min(0.5 / earlier.rate_hz, 0.25)
    if later is earlier or abs(earlier.end_ns - SECOND_NS - later.start_ns) > slack_ns:
        return False
    shared = earlier.data[max(round(earlier.index_at(later.start_ns)), 0) :]
    is_repeat = len(shared) > 0 and np.array_equal(shared[: len(later.data)], later.data[: len(shared)])
    return _is_placeholder(shared) or not is_repeat


def _beyond(chains: list["_Chain"], trace: Trace, rejected: list[Rejection]) -> Trace:
    """The part of a trace after the chains' end. An overlap that is no repeat is reported."""
    overlap = round(trace.index_at(chains[-1].end_ns))
    if overlap <= 0:
        return trace
    held: list[Array] = []
    for chain in reversed(chains):
        first = round(chain.first.index_at(trace.start_ns))
        held.insert(0, chain.samples_from(max(first, 0))[: len(trace.data)])
        if first >= 0:
            break
    repeated = trace.data[:overlap]
    earlier = _concatenated(held)[: len(trace.data)]
    count = min(len(earlier), len(repeated))
    if np.array_equal(earlier[:count], repeated[:count]):
        # Across tears the samples themselves say better than their times how many are repeated.
        overlap = len(earlier) if np.array_equal(earlier, trace.data[: len(earlier)]) else overlap
    else:
        detail = f"{len(repeated)} samples from {format_time(trace.start_ns)}; the earlier record is kept"
        rejected.append(Rejection(trace.id, "overlaps a record with other samples", detail))
    return trace.part(overlap, len(trace.data))


class _Chain:
    """Pieces that follow one another on the sample grid of the first."""

    def __init__(self, first: Trace) -> None:
        self.first = first
        self.pieces = [first.data]
        self.length = len(first.data)
        self.events = [*first.events]
        self.misfit_ns = first.misfit_ns

    @property
    def end_ns(self) -> int:
        return self.first.time_ns(self.length)

    def samples_from(self, index: int) -> Array:
        count = max(self.length - index, 0)
        if count > len(self.pieces[-1]):
            self.pieces = [_concatenated(self.pieces)]
        return self.pieces[-1][len(self.pieces[-1]) - count :]

    def absorb(self, trace: Trace) -> bool:
        """Append a trace, if the grid puts each of its samples at its own time."""
        if count := len(trace.data):
            at_start_ns = trace.start_ns - self.end_ns
            at_end_ns = trace.time_ns(count - 1) - self.first.time_ns(self.length + count - 1)
            moved_ns = max(abs(at_start_ns), abs(at_end_ns))
            allowed_ns = labels.tolerance_ns(trace.rate_hz, math.gcd(trace.start_ns, self.first.start_ns))
            if trace.unit != self.first.unit:
                return False
            # Times are rounded to the nanosecond, which is no move.
            if moved_ns > 2 and moved_ns + trace.misfit_ns > allowed_ns:
                return False
            self.pieces.append(trace.data)
            self.length += count
            self.misfit_ns = max(self.misfit_ns, moved_ns + trace.misfit_ns)
        self.events += trace.events
        return True

    def whole(self) -> Trace:
        data = _concatenated(self.pieces)
        return replace(self.first, data=data, events=tuple(self.events), misfit_ns=self.misfit_ns)
