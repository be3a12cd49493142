"""The correlation job: index, plan, run what is missing, and describe the store."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low
from typing import Any

import numpy as np
import pandas as pd

from yure.errors import DataError, StoreError
from yure.geometry.pairs import PLACE_COLUMNS, pair_geometry
from yure.io.files import real_path
from yure.io.stations.load import load_stations
from yure.io.waveforms.load import no_waveforms
from yure.jobs.folder import check_folder, ledger_of, write_settings
from yure.jobs.result import rejected_table
from yure.jobs.settings import to_toml
from yure.model import pair_lists
from yure.model.channels import check_selection
from yure.model.numbers import significant
from yure.model.rejections import Rejection, too_little
from yure.noise.correlate import checks, history, planning, tables
from yure.noise.correlate.history import History
from yure.noise.correlate.result import CorrelationStore
from yure.noise.correlate.settings import CorrelateInputs, CorrelateSettings
from yure.noise.correlate.survey import Survey
from yure.noise.correlate.task import Task
from yure.noise.correlate.timing import Clocks
from yure.runtime.runner import Runner
from yure.runtime.workspace import Workspaces
from yure.storage import store
from yure.storage.archive import Archive
from yure.storage.store import Manifest
from yure.storage.writing import owned_by, remove, write_file

# The default lags need only a rough size of the array, which this many of its stations give.
_MOST_MEASURED_STATIONS = 300


def run(inputs: CorrelateInputs, asked: CorrelateSettings, runner: Runner) -> CorrelationStore:
    """Cross-correlate continuous records between all pairs of stations, into a store.

    Called again, it finishes a job that was stopped, and adds new days, new stations and late data.
    A positive lag is a wave that goes from the first station of a pair to the second.
    """
    folder = real_path(inputs.output)
    toml = to_toml(CorrelationStore.command, inputs.recorded(), asked, folder)
    is_store = (folder / store.MANIFEST).exists()
    check_folder(
        ledger_of(folder, inputs.recorded()), toml, asked, CorrelationStore.files(), overwrite=is_store
    )
    with store.locked(folder):
        job = _planned(inputs, folder, asked, runner)
        manifest = job.manifest
        plan = job.plan
        planning.check_disk(folder, plan)
        names = [store.INDEX, *(piece.name for task in plan.tasks for piece in task.pieces)]
        store.owner(folder).check(folder / name for name in names)
        manifest.finished = not (plan.tasks or plan.stale or plan.struck)
        manifest.write(folder)
        with owned_by(ledger_of(folder, inputs.recorded())):
            write_settings(folder, toml)
        with owned_by(store.owner(folder)):
            write_file(folder / store.INDEX, job.survey.archive.to_json(), durable=True)
        _withdraw(folder, manifest, plan)
        _run(plan, runner, [str(folder / store.MANIFEST), *job.survey.archive.sample_paths()])
        for piece in (piece for task in plan.tasks for piece in task.pieces):
            planning.enter_piece(folder, manifest, piece.name, piece.fingerprint)
        manifest.finished = True
        manifest.write(folder)
        return _described(folder, job, asked, inputs.recorded())


def estimate(inputs: CorrelateInputs, asked: CorrelateSettings, runner: Runner) -> list[str]:
    """What the job needs, in words. Nothing is written."""
    folder = real_path(inputs.output)
    job = _planned(inputs, folder, asked, runner)
    plan = job.plan
    fixed = job.manifest.settings
    planning.check_disk(folder, plan)
    return [
        f"{len(job.manifest.stations):,} stations, {plan.pairs:,} pairs, {sum(map(len, job.manifest.spans)):,} days.",
        f"{fixed.rate_hz:g} Hz, {fixed.band_hz[0]:g}–{fixed.band_hz[1]:g} Hz, "
        f"windows of {fixed.window_s:g} s, lags to {fixed.max_lag_s:g} s.",
        f"To do: {sum(len(task.pieces) for task in plan.tasks):,} pieces in {len(plan.tasks):,} tasks; "
        f"{plan.pieces_kept:,} are done." + (f" {len(plan.stale):,} will be removed." if plan.stale else ""),
        f"Memory: {significant(plan.memory_bytes / 1e9, 2)} GB with {plan.threads} threads. "
        f"Disk: {significant(plan.disk_bytes / 1e9)} GB more.",
    ]


@dataclass(frozen=True)
class _Job:
    manifest: Manifest
    survey: Survey
    plan: planning.Plan
    rejected: list[Rejection]
    history: History
    notes: list[str]


def _planned(inputs: CorrelateInputs, folder: Path, asked: CorrelateSettings, runner: Runner) -> _Job:
    stored = Manifest.read(folder) if (folder / store.MANIFEST).exists() else None
    archive = Archive()
    earlier = history.earlier_inputs(folder, stored) if stored else {}
    asked = history.with_remembered(asked, earlier)
    stations = inputs.stations
    recorded = inputs.recorded()["stations"] or earlier.get("stations")
    if stations is None and recorded and history.can_be_read_again(recorded):
        stations = recorded
    if stored:
        asked.check_against(stored.settings, str(folder))
        # Without a readable index, the files are indexed anew.
        with suppress(OSError, ValueError, KeyError, IndexError, TypeError):
            archive = Archive.from_json((folder / store.INDEX).read_bytes())
    metadata = load_stations(stations, trust_sensitivity=asked.trust_sensitivity).aliased(
        asked.metadata_names
    )
    files_before = history.checksums_by_day(archive.entries.values())
    rejected = archive.update(inputs.waveforms, runner, metadata.win_context(asked.win_utc_offset_h))
    history.forget_replaced_files(archive)
    if not any(entry.days for entry in archive.entries.values()):
        raise no_waveforms(rejected)
    stored_sites = set(stored.stations) if stored else set()
    stored_days = {day for span in stored.spans for day in span} if stored else set()
    survey = Survey(archive, metadata, asked, stored_sites, stored_days)
    if not survey.rates_hz:
        codes = (trace.code for layout in archive.layouts for trace in layout)
        check_selection(codes, asked.channels, asked.station_names, asked.networks)
        raise DataError(
            "No record matches the selection. "
            "Compare --channels, --networks, --station-names, --start and --end with 'yure info'."
        )
    manifest = stored or Manifest(asked.resolved(_median_rate_hz(survey), _farthest_km(survey)))
    survey.choose_channels(manifest.settings)
    earlier_clocks = Clocks(manifest.clocks, manifest.stations)
    history.remember(manifest, recorded, inputs.clocks, asked)
    if not files_before:
        manifest.untraced += history.held_station_days(folder, manifest)
    past = History(folder, manifest, survey)
    if stored and asked.leave_out:
        past.check_pair_remains(asked.leave_out)
    planning.extend(manifest, survey, asked.memory_gb * 1e9)
    clocks = Clocks(manifest.clocks, manifest.stations)
    rejected += survey.rejected
    plan = (
        planning.make_plan(folder, past, clocks, asked.memory_gb * 1e9, runner)
        if manifest.stations
        else planning.Plan()
    )
    if not plan.pairs:
        remedy = "Give more stations, check --stations, --pairs and --distance-km, or add --autocorrelations."
        raise too_little(f"The {len(manifest.stations)} usable stations make no pair.", rejected, remedy)
    notes = plan.notes() + clocks.notes(survey.days) + clocks.replacement_notes(earlier_clocks)
    if stations is None and recorded:
        files_now = history.checksums_by_day(archive.entries.values())
        spans = [span for span in manifest.spans if span[0] in plan.redone_days]
        is_explained = all(any(files_now[day] != files_before[day] for day in span) for span in spans)
        notes += _without_stations(folder, plan, is_explained)
    return _Job(manifest, survey, plan, rejected + plan.rejected, past, notes)


def _without_stations(folder: Path, plan: planning.Plan, is_explained: bool) -> list[str]:
    """The store's metadata cannot be read again. ``is_explained`` if only days with other files are redone."""
    if not is_explained:
        raise StoreError(
            f"{folder} was made with --stations, and its finished days could change without them. "
            "Give --stations again."
        )
    note = (
        "The store was made with --stations, which could not be read again, so this run took orientations "
        "and responses from the records alone. Run again with --stations if those differ."
    )
    return [note] if plan.tasks else []


def _withdraw(folder: Path, manifest: Manifest, plan: planning.Plan) -> None:
    """Take out of the store what the present inputs no longer give."""
    with owned_by(store.owner(folder)):
        remove(folder / name for name in plan.stale)
    for name in plan.stale:
        manifest.pieces.pop(name, None)
    for name, sites in plan.struck.items():
        planning.enter_piece(folder, manifest, name, history.strike_out(folder, manifest, name, sites))


def _median_rate_hz(survey: Survey) -> float:
    """The stations' lower median, to three digits, which hides the drift of a digitiser's clock."""
    return float(f"{median_low(survey.rates_hz.values()):.3g}")


def _farthest_km(survey: Survey) -> float:
    if survey.asked.single_station:
        return 0
    places = pd.DataFrame(
        [[getattr(s, name) for name in PLACE_COLUMNS] for s in survey.places.values()], columns=PLACE_COLUMNS
    )
    places = places[:: len(places) // _MOST_MEASURED_STATIONS + 1]
    distances_km = pair_geometry(places, *np.triu_indices(len(places), 1))["distance_km"]
    limit_km = survey.asked.distance_km[1] if survey.asked.distance_km else np.inf
    return float(min(np.nan_to_num(distances_km).max(initial=0), limit_km))


def _run_alone(task: Task) -> None:
    task.run(Runner(1))


def _run(plan: planning.Plan, runner: Runner, paths: list[str]) -> None:
    team = Runner(plan.threads, runner.progress)
    spaces = Workspaces()
    if runner.executor is not None:
        list(runner.spread("Correlating", _run_alone, plan.tasks, paths, bundled=False))
    elif plan.is_parallel:
        list(team.map("Correlating", lambda task: task.run(team.inner(), spaces), plan.tasks))
    else:
        list(Runner(1, runner.progress).map("Correlating", lambda task: task.run(team, spaces), plan.tasks))


def _described(folder: Path, job: _Job, asked: CorrelateSettings, inputs: dict[str, Any]) -> CorrelationStore:
    manifest = job.manifest
    fixed = manifest.settings
    availability, left_out = tables.availability(folder, manifest)
    rejected = job.rejected + left_out
    stations = manifest.station_table()
    data, shown = tables.store_overview(folder, manifest, stations)
    if not checks.has_shared_day(availability, asked.autocorrelations):
        # An empty store would only stand in the way of the next try.
        store.discard(folder)
        with owned_by(ledger_of(folder, inputs)):
            remove([folder / "settings.toml"])
        remedy = f"Check the records' times with 'yure info', or shorten --window-s from {fixed.window_s:g}."
        raise too_little("No two stations have a usable window on the same day.", rejected, remedy)
    notes = job.survey.archive.notes() + job.survey.unlike_sensors(fixed.band_hz)
    notes += job.survey.sensor_notes(fixed) + checks.erased_echoes(fixed) + job.notes
    usable = availability[availability["windows"] > 0]
    notes += job.history.notes(set(zip(usable["station"], usable["date"], strict=True)))
    notes += job.survey.metadata.settled(job.survey.archive.codes(), job.survey.archive.span_ns())
    if unknown := pair_lists.unknown(fixed.pairs or [], list(manifest.stations)):
        notes.append(f"--pairs names {', '.join(unknown)}, which the store lacks. Compare with stations.csv.")
    if not fixed.single_station and stations[["latitude", "x_m"]].isna().all(axis=None):
        notes.append(
            "No station has coordinates, so the distances are unknown. Run again with --stations to add them."
        )
    if not data["windows_so_far"].any():
        notes.append("None of the pairs that the report samples shares a window. Check the records' times.")
    data.attrs = {
        "rate_hz": fixed.rate_hz,
        "band_hz": list(fixed.band_hz),
        "window_s": fixed.window_s,
        "max_lag_s": fixed.max_lag_s,
        "store": str(folder),
        "pairs": job.plan.pairs,
        "pieces_made": sum(len(task.pieces) for task in job.plan.tasks),
        "pieces_kept": job.plan.pieces_kept,
    }
    shown.attrs["store_checksum"] = manifest.checksum()
    named = {"availability": availability, "stations": stations.sort_values("station", ignore_index=True)}
    return CorrelationStore(asked, data, named, rejected_table(rejected), notes, inputs, shown=shown)
