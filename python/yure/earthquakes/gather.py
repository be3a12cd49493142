"""From a catalogue and a heap of waveform files to each event's records, matched by time."""

import bisect
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
import xarray as xr

from yure.earthquakes.origins import Dating
from yure.earthquakes.reader import EventInputs, Reader
from yure.earthquakes.records import Record
from yure.earthquakes.settings import RecordInputs, RecordSettings
from yure.earthquakes.shown.traces import Frame, KeptTraces, shown_events
from yure.earthquakes.sites import site_names
from yure.earthquakes.timing import Timing
from yure.errors import SettingsError
from yure.io.events import headers
from yure.io.events import load as events
from yure.io.stations.load import Stations, load_stations
from yure.io.stations.units import unit_notes
from yure.io.stations.win_tables import WinContext
from yure.io.tables.models import load_model
from yure.io.waveforms.load import no_waveforms
from yure.model import channels
from yure.model.catalogue import Catalogue, Event, Pick
from yure.model.rejections import Rejection, Unusable, too_little
from yure.model.times import format_time
from yure.runtime.collector import rare_collections
from yure.runtime.runner import Runner
from yure.storage.archive import Archive, ArchiveEntry
from yure.storage.excerpts import affordable_ns, share_files

Part = TypeVar("Part")
Outcome = TypeVar("Outcome")
Span = tuple[float, float]
# A task is large enough to outweigh its overhead, but a small job still has tasks for several threads.
_RECORDS_PER_TASK = 128
_LEAST_TASKS = 8
# On each side in time. It bounds the work per event in a dense swarm.
_MOST_NEIGHBOURS = 20


@dataclass(frozen=True)
class Gathered(Generic[Outcome]):
    events: list[Event]
    outcomes: list[Outcome]
    rejected: list[Rejection]
    notes: list[str]
    #: For the report: the names of the events whose traces are kept, and those traces.
    shown_events: frozenset[str]
    traces: xr.Dataset


@rare_collections()
def measure_records(
    sources: RecordInputs,
    job: RecordSettings,
    span_s: Span | Callable[[Event], Span],
    measure: Callable[[list[Record]], list[Part | Unusable]],
    finish: Callable[[list[Part]], list[Outcome]],
    runner: Runner,
    *,
    frame: Callable[[Record, Part | None], Frame],
    excerpts_per_task: int,
    take: Callable[[list[Outcome]], None] = lambda outcomes: None,
) -> Gathered[Outcome]:
    """Call ``measure`` on each site's best sensor for each event, and on its next best if that is unusable.

    ``measure`` is given the records of several events at once, and ``finish`` the parts that it makes of them.
    ``span_s`` is what may be needed of the waveforms, in seconds after the origin, or gives that for each event.
    ``frame`` says what the report shows of a record, from its part, or from None if it was left out.
    A task takes ``excerpts_per_task`` records from a continuous archive, and holds only the windows that it cuts.
    ``take`` is given each task's outcomes as they come, and in their order.
    """
    metadata = load_stations(sources.stations, trust_sensitivity=job.trust_sensitivity).aliased(
        job.metadata_names
    )
    model = None if sources.model is None else load_model(sources.model)
    archive = Archive()
    win = metadata.win_context(job.win_utc_offset_h)
    rejected = archive.update(sources.waveforms, runner, win)
    entries = [entry for entry in archive.entries.values() if entry.days]
    if not entries:
        raise no_waveforms(rejected)
    timing = Timing(job.vs_km_s, job.vp_vs, model)
    catalogue = _catalogue(sources, archive, metadata, timing, win)
    notes = list(
        dict.fromkeys(
            archive.notes() + catalogue.notes + metadata.settled(archive.codes(), archive.span_ns())
        )
    )
    rejected = rejected + catalogue.rejected

    sites = {(trace.code.station, trace.code.site) for layout in archive.layouts for trace in layout}
    sites_per_name = Counter(name for name, _ in sites)
    shared_names = frozenset(name for name, count in sites_per_name.items() if count > 1)
    recorded = archive.recorded()
    channels.check_selection((trace.code for trace, _ in recorded), job.channels, job.station_names)
    recorded = [
        pair for pair in recorded if channels.is_wanted(pair[0].code, job.channels, job.station_names)
    ]
    names, site_notes = site_names(recorded, metadata, shared_names)
    notes += site_notes + unit_notes(recorded, metadata, job.data_unit)
    shown = shown_events(catalogue.events, job.shown_events, len(set(names.values())) or 1)
    reader = Reader(job, metadata, metadata.all_changes_ns(), timing, names, measure, finish, frame, shown)
    most_held_ns = affordable_ns(archive, reader.is_wanted)
    spans_s = [span_s(event) if callable(span_s) else span_s for event in catalogue.events]
    inputs = list(_event_inputs(catalogue, entries, spans_s, most_held_ns))
    tasks = _tasks(inputs, len(sites), excerpts_per_task)

    outcomes = []
    traces = KeptTraces()
    for found, left_out, outlined in runner.spread("Events", reader, tasks, archive.sample_paths()):
        take(found)
        outcomes += found
        rejected += left_out
        traces.add(outlined)
    if not outcomes:
        raise too_little("No record could be measured.", rejected, " ".join([_remedy(entries), *notes]))
    notes += model.notes if model else ()
    return Gathered(catalogue.events, outcomes, rejected, notes, shown, traces.as_dataset())


def _tasks(inputs: list[EventInputs], site_count: int, excerpts_per_task: int) -> Iterator[list[EventInputs]]:
    is_continuous = all(file.is_shared for event in inputs for file in event.files)
    records = excerpts_per_task if is_continuous else _RECORDS_PER_TASK
    size = max(min(records // site_count, len(inputs) // _LEAST_TASKS), 1)
    return (inputs[first : first + size] for first in range(0, len(inputs), size))


def _remedy(entries: list[ArchiveEntry]) -> str:
    first_ns = min(entry.span_ns[0] for entry in entries)
    last_ns = max(entry.span_ns[1] for entry in entries)
    return (
        f"The waveforms run from {format_time(round(first_ns, -9))} to "
        f"{format_time(round(last_ns, -9))}; mend what is named above."
    )


def _catalogue(
    sources: RecordInputs, archive: Archive, metadata: Stations, timing: Timing, win: WinContext
) -> Catalogue:
    mentions = [
        headers.Mention(code, header, entry.span_ns, entry.path)
        for entry in archive.entries.values()
        for code, header in entry.events
    ]
    given = Catalogue() if sources.picks is None else events.load_picks(sources.picks, win)
    if sources.events is None:
        catalogue, undated = headers.from_headers(mentions)
        catalogue.add(Dating(archive, metadata, timing, given.picks).catalogue(undated))
        catalogue.events = headers.named(catalogue.events)
    else:
        catalogue = events.load_events(sources.events, win)
    if not catalogue.events:
        if catalogue.rejected:
            raise too_little(
                "No event can be used.", catalogue.rejected, "Give each a time, a place and a depth."
            )
        raise SettingsError(
            "No earthquake is known. Give a catalogue with --events, or SAC files with evla, evlo and evdp."
        )
    catalogue.add_doubts(given)
    picks = given.picks or catalogue.picks or headers.header_picks(mentions)
    names = {event.name for event in catalogue.events}
    if picks and picks[0].event and not any(pick.event in names for pick in picks):
        catalogue.notes.append(
            f"The picks name events such as '{picks[0].event}', "
            f"and the catalogue has '{catalogue.events[0].name}', so they were matched by time."
        )
        picks = [pick._replace(event="") for pick in picks]
    catalogue.picks = picks
    return catalogue


def _event_inputs(
    catalogue: Catalogue, entries: list[ArchiveEntry], spans_s: list[Span], most_held_ns: float
) -> Iterator[EventInputs]:
    picks_of: dict[str, list[Pick]] = defaultdict(list)
    for pick in sorted(catalogue.picks, key=lambda pick: pick.time_ns):
        picks_of[pick.event].append(pick)
    unnamed = picks_of[""]
    unnamed_ns = [pick.time_ns for pick in unnamed]
    origins_ns = [event.origin_ns for event in catalogue.events]
    starts_ns, ends_ns = np.array([entry.span_ns for entry in entries]).T
    spans_ns = [
        (ns + round(first_s * 1e9), ns + round(last_s * 1e9))
        for ns, (first_s, last_s) in zip(origins_ns, spans_s, strict=True)
    ]
    overlapping = [
        [entries[n] for n in np.flatnonzero((starts_ns < last_ns) & (ends_ns > first_ns))]
        for first_ns, last_ns in spans_ns
    ]
    files = share_files(spans_ns, overlapping, most_held_ns)
    for number, event in enumerate(catalogue.events):
        first_ns, last_ns = spans_ns[number]
        reach_ns = last_ns - event.origin_ns
        earliest = max(bisect.bisect(origins_ns, event.origin_ns - reach_ns), number - _MOST_NEIGHBOURS)
        end = min(bisect.bisect(origins_ns, last_ns), number + _MOST_NEIGHBOURS)
        in_span = slice(bisect.bisect(unnamed_ns, first_ns), bisect.bisect(unnamed_ns, last_ns))
        yield EventInputs(
            event=event,
            neighbours=[catalogue.events[n] for n in range(earliest, end) if n != number],
            picks=picks_of[event.name] + unnamed[in_span],
            files=files[number],
            span_ns=(first_ns, last_ns),
        )
