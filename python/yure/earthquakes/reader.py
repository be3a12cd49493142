"""One task of a job on earthquakes: the records of several events, read and measured as one batch."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from yure.earthquakes.records import Record
from yure.earthquakes.settings import RecordSettings
from yure.earthquakes.setups import Setup, Setups
from yure.earthquakes.shown.traces import Frame, Framed, Traces, outlined
from yure.earthquakes.sieve import Sieve, alike
from yure.earthquakes.timing import Timing
from yure.geometry.places import Places
from yure.io.stations.load import Stations
from yure.model import channels
from yure.model.catalogue import Event, Pick, hypocentres
from yure.model.channels import Instrument
from yure.model.numbers import significant
from yure.model.rejections import Rejection, Unusable
from yure.model.times import format_time
from yure.model.trace import Code
from yure.storage.excerpts import Excerpts
from yure.storage.stored_samples import InDoubt

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")
# Spreading as 1/R has no value at the hypocentre itself.
_LEAST_DISTANCE_KM = 1e-6
_SPARE = "second sensor of a station"
_OUT_OF_REACH = "outside the distances"


@dataclass(frozen=True)
class EventInputs:
    """All that is known of one event before its files are read."""

    event: Event
    #: The events near it in time, which may disturb its records or own its picks.
    neighbours: list[Event]
    picks: list[Pick]
    files: list[Excerpts]
    span_ns: tuple[int, int]


def _with_decoded_files(task: list[EventInputs]) -> list[EventInputs]:
    """The task with excerpts of its own, so that what other tasks find does not depend on which ran first."""
    spans_ns = defaultdict(list)
    for inputs in task:
        for file in inputs.files:
            spans_ns[file].append(inputs.span_ns)
    own = {file: file.decoded(spans) for file, spans in spans_ns.items()}
    return [replace(inputs, files=[own[file] for file in inputs.files]) for inputs in task]


class _Recorded(NamedTuple):
    """The instruments that recorded one event, with the preferred one of each station first."""

    inputs: EventInputs
    instruments: list[Instrument]
    setups: list[Setup]
    rejected: list[Rejection]

    def layout(self) -> tuple[tuple[Code, float, float, float], ...]:
        return tuple(
            [(s.code, s.sensor.latitude, s.sensor.longitude, s.sensor.elevation_m) for s in self.setups]
        )


@dataclass(frozen=True)
class Reader(Generic[Part, Outcome]):
    job: RecordSettings
    metadata: Stations
    #: The rising times at which any of the metadata change.
    changes_ns: list[int]
    timing: Timing
    #: The site of each instrument.
    site_names: dict[Code, str]
    measure: Callable[[list[Record]], list[Part | Unusable]]
    finish: Callable[[list[Part]], list[Outcome]]
    #: What the report shows of a record, given its part unless it was left out.
    frame: Callable[[Record, Part | None], Frame]
    shown_events: frozenset[str]

    def __call__(self, task: list[EventInputs]) -> tuple[list[Outcome], list[Rejection], list[Traces]]:
        try:
            return self._outcomes(task)
        except InDoubt:
            return self._outcomes(_with_decoded_files(task))

    def _outcomes(self, task: list[EventInputs]) -> tuple[list[Outcome], list[Rejection], list[Traces]]:
        for file in dict.fromkeys(file for inputs in task for file in inputs.files):
            file.prepare(self.is_wanted)
        setups = Setups(self.metadata, self.changes_ns)
        events = dict(enumerate([self._recorded(inputs, setups) for inputs in task]))
        records: dict[int, list[Record]] = {}
        for group in alike(events, _Recorded.layout):
            records.update(zip(group, self._records(list(group.values())), strict=True))
        in_order = [record for number in events for record in records[number]]
        measured = self._measured(in_order)
        found = iter(measured)

        parts = []
        rejected = []
        for event in events.values():
            rejected += event.rejected
            for instrument, part in zip(event.instruments, found, strict=False):
                if isinstance(part, Unusable):
                    rejected.append(part.of(channels.name_of(instrument), event.inputs.event.name))
                else:
                    parts.append(part)
        return self.finish(parts), rejected, self._shown(in_order, measured)

    def _shown(self, records: list[Record], measured: list[Part | Unusable]) -> list[Traces]:
        """The traces of the chosen events, without the sensors that were never tried."""
        framed = []
        for record, part in zip(records, measured, strict=True):
            if record.event.name not in self.shown_events:
                continue
            if not isinstance(part, Unusable):
                framed.append(Framed(record, self.frame(record, part), None))
            elif part.reason not in (_SPARE, _OUT_OF_REACH):
                framed.append(Framed(record, self.frame(record, None), part))
        return outlined(framed)

    def is_wanted(self, code: Code) -> bool:
        return channels.is_wanted(code, self.job.channels, self.job.station_names)

    def _recorded(self, inputs: EventInputs, setups: Setups) -> _Recorded:
        event = inputs.event
        files = [file.read(self.is_wanted, inputs.span_ns) for file in inputs.files]
        parts = [trace.between(*inputs.span_ns) for file in files for trace in file.traces]
        instruments, known, left_out = setups.instruments(
            [part for part in parts if len(part.data) > 1], event
        )
        found = _Recorded(
            inputs, instruments, known, [one for file in files for one in file.rejected] + left_out
        )
        if not (found.instruments or found.rejected):
            found.rejected.append(
                Rejection(event.name, "no waveforms", format_time(event.origin_ns), event.name)
            )
        return found

    def _records(self, events: list[_Recorded]) -> list[list[Record]]:
        """Of events that the same instruments recorded, at the same places."""
        if not events[0].setups:
            return [[] for _ in events]
        codes, latitudes, longitudes, elevations_m = map(list, zip(*events[0].layout(), strict=True))
        places = Places.at(latitudes, longitudes, -np.array(elevations_m) / 1000)
        stations = [self.site_names[code.instrument] for code in codes]
        inputs = [event.inputs for event in events]
        sources = hypocentres([one.event for one in inputs])
        distances_km = sources.slant_km(places).tolist()
        back_azimuths_deg = places.azimuth_deg(sources).T.tolist()
        near = [[one.event, *one.neighbours] for one in inputs]
        arrivals = self.timing.arrivals(near, [one.picks for one in inputs], codes, places)
        return [
            [
                Record(
                    event=event.inputs.event,
                    station=station,
                    instrument=event.instruments[k],
                    distance_km=distances_km[n][k],
                    back_azimuth_deg=back_azimuths_deg[n][k],
                    arrivals=arrivals[n][k],
                    setup=event.setups[k],
                    job=self.job,
                )
                for k, station in enumerate(stations)
            ]
            for n, event in enumerate(events)
        ]

    def _measured(self, records: list[Record]) -> list[Part | Unusable]:
        """Each round takes the best sensor that is left, of each station that has no part of its event yet."""
        found: dict[int, Part | Unusable] = {}
        sieve = Sieve()
        stations = alike(dict(enumerate(records)), lambda record: (id(record.event), record.station))
        queues = [list(sensors) for sensors in stations]
        while queues:
            in_reach = sieve.map(self._in_reach, {queue[0]: records[queue[0]] for queue in queues})
            found.update(zip(in_reach, self.measure(list(in_reach.values())), strict=True))
            found.update(sieve.problems)
            queues = [queue[1:] for queue in queues if queue[1:] and isinstance(found[queue[0]], Unusable)]
        spare = Unusable(_SPARE)
        return [found.get(number, spare) for number in range(len(records))]

    def _in_reach(self, record: Record) -> Record:
        nearest_km, farthest_km = self.job.distance_km
        if not max(nearest_km, _LEAST_DISTANCE_KM) <= record.distance_km <= farthest_km:
            raise Unusable(_OUT_OF_REACH, f"{significant(record.distance_km, 4)} km")
        if record.arrivals.s_s <= record.arrivals.p_s:
            raise Unusable("S is not after P", "correct the picks")
        return record
