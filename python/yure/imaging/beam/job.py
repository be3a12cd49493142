"""Beamforming: find the array, measure its windows stretch by stretch, join them into arrivals, and form beams."""

import re
from functools import partial
from statistics import median_low

import numpy as np
import pandas as pd
import xarray as xr

from yure.errors import DataError
from yure.imaging.beam import checks, tables, waveforms
from yure.imaging.beam.elements import Element, check_enough, chosen_codes, find_elements, offsets_km
from yure.imaging.beam.excerpts import arrival_excerpts
from yure.imaging.beam.maps import slowness_maps
from yure.imaging.beam.plan import (
    USABLE_RATE_SHARE,
    Plan,
    check_shape,
    default_band_hz,
    default_velocities_km_s,
    make_plan,
)
from yure.imaging.beam.planes import Geometry
from yure.imaging.beam.records import Reader
from yure.imaging.beam.result import Beams
from yure.imaging.beam.settings import BeamInputs, BeamSettings
from yure.imaging.beam.tasks import measure_stretch, stretches
from yure.io.stations.load import load_stations
from yure.io.waveforms.load import no_waveforms
from yure.jobs.result import rejected_table
from yure.model.rejections import Rejection, too_little
from yure.model.times import SECOND_NS, format_time, to_ns
from yure.model.trace import Code
from yure.runtime.runner import Runner
from yure.storage.archive import Archive

_MOST_NAMED_FAULTS = 5


def run(inputs: BeamInputs, settings: BeamSettings, runner: Runner) -> Beams:
    """Find the back azimuth and the apparent velocity of plane waves, in sliding windows of an array's records."""
    metadata = load_stations(inputs.stations).aliased(settings.metadata_names)
    archive = Archive()
    rejected = archive.update(inputs.waveforms, runner, metadata.win_context(settings.win_utc_offset_h))
    if not any(entry.days for entry in archive.entries.values()):
        raise no_waveforms(rejected)
    span_ns = _span_ns(archive, settings)
    codes = chosen_codes(archive.codes(), settings.channels, settings.station_names)
    elements, plan = _planned(find_elements(archive, metadata, codes, span_ns, rejected), settings, rejected)
    reader = Reader(archive, elements, plan.rate_hz, plan.band_hz)

    tally = tables.Tally(plan, tables.chance_per_window(settings.false_alarms_per_day, plan))
    task = partial(measure_stretch, reader, plan, settings.method, keep_sensors=settings.keep_sensors)
    for found in runner.map("Beamforming", task, stretches(reader, plan, span_ns)):
        tally.add(found)
    rejected += tally.rejected + tables.left_out(tally, elements)
    if not tally.rows:
        remedy = f"Check the records' times with 'yure info', or shorten --window-s from {plan.window_s:g}."
        raise too_little("No window has whole records of three sensors.", rejected, remedy)

    rows = tables.window_rows(tally)
    arrivals = tables.arrival_rows(rows, plan)
    sensors = tables.sensor_table(tally, elements)
    data, segments = _beams_and_maps(arrivals, reader, tally, settings, runner)
    named = {
        "beams": rows.sort_values(["window", "band"], ignore_index=True)[tables.BEAM_COLUMNS],
        "arrivals": arrivals[tables.ARRIVAL_COLUMNS],
        "sensors": sensors,
        "segments": segments,
    }
    notes = [
        *archive.notes(),
        *metadata.settled(codes, span_ns),
        *_fault_notes(sensors),
        *checks.notes(rows, plan),
    ]
    shown = arrival_excerpts(arrivals, waveforms.Beamer(reader, plan, tally.faults), runner)
    filled = _filled_in(settings, plan)
    return Beams(filled, data, named, rejected_table(rejected), notes, inputs.recorded(), shown=shown)


def _span_ns(archive: Archive, settings: BeamSettings) -> tuple[int, int]:
    first_ns, last_ns = archive.span_ns()
    start_ns = max(to_ns(settings.start), first_ns) if settings.start else first_ns
    end_ns = min(to_ns(settings.end), last_ns) if settings.end else last_ns
    if end_ns <= start_ns:
        raise DataError(
            f"The records run from {format_time(first_ns)} to {format_time(last_ns)}. "
            "Give a --start and an --end within that time, in UTC."
        )
    return start_ns, end_ns


def _geometry(elements: list[Element], settings: BeamSettings) -> Geometry:
    geometry = Geometry(offsets_km(elements), elements[0].is_pressure, settings.surface_velocity_km_s)
    check_shape(geometry)
    return geometry


def _planned(
    elements: list[Element], settings: BeamSettings, rejected: list[Rejection]
) -> tuple[list[Element], Plan]:
    """The elements whose rate holds the band, and the plan for them."""
    geometry = _geometry(elements, settings)
    velocities_km_s = settings.velocities_km_s or default_velocities_km_s(geometry)
    rate_hz = median_low(element.rate_hz for element in elements)
    band_hz = settings.band_hz or default_band_hz(geometry, velocities_km_s[0], rate_hz)
    kept = []
    for element in elements:
        if USABLE_RATE_SHARE * element.rate_hz >= band_hz[1]:
            kept.append(element)
        else:
            detail = f"{element.rate_hz:g} Hz cannot hold {band_hz[1]:g} Hz"
            rejected.append(Rejection(str(element.code), "rate too low for the band", detail))
    check_enough(kept, rejected)
    start_ns = to_ns(settings.start) if settings.start else None
    return kept, make_plan(settings, _geometry(kept, settings), band_hz, velocities_km_s, start_ns)


def _beams_and_maps(
    arrivals: pd.DataFrame, reader: Reader, tally: tables.Tally, settings: BeamSettings, runner: Runner
) -> tuple[xr.Dataset, pd.DataFrame]:
    """The result's arrays, and the table of the beam's segments."""
    plan = tally.plan
    span_ns = (
        plan.middle_ns(tally.windows[0][0]) - plan.half_window_ns,
        plan.middle_ns(tally.windows[-1][-1]) + plan.half_window_ns,
    )
    if settings.steer:
        segments = waveforms.steered_segments(settings.steer, span_ns, plan)
    else:
        segments = waveforms.arrival_segments(arrivals, plan)
    beamer = waveforms.Beamer(reader, plan, tally.faults)
    data = slowness_maps(arrivals, reader, plan, settings.method, tally.faults)
    if segments:
        data["beam"] = "beam_sample", beamer.waveforms(segments, runner)
    if settings.vespagram_deg is not None:
        data["vespagram"] = beamer.vespagram(settings.vespagram_deg, span_ns, runner)
    data.attrs = {
        "aperture_km": plan.geometry.aperture_km,
        "rate_hz": plan.rate_hz,
        "start": format_time(span_ns[0]),
        "beam_channel": _beam_channel(reader.elements[0].code),
    }
    columns = {
        name: np.array([getattr(one, name) for one in segments], int)
        for name in ("arrival", "band", "samples")
    }
    starts = pd.Series([format_time(one.start_ns) for one in segments], dtype=str)
    return data, pd.DataFrame(columns | {"start": starts})


def _beam_channel(code: Code) -> str:
    """The network and the channel of the first sensor, as far as miniSEED 2 can hold them."""
    network, channel = (re.sub("[^A-Za-z0-9]", "", name) for name in (code.network, code.channel))
    return f"{network[:2]}.{channel[-3:]}"


def _fault_notes(sensors: pd.DataFrame) -> list[str]:
    faulty = sensors[sensors["fault"] != ""]
    notes = [
        f"{row.sensor} is left out of {row.windows_left_out:,} windows: {row.fault}."
        for row in faulty.head(_MOST_NAMED_FAULTS).itertuples()
    ]
    return notes + ["More sensors disagree with the plane waves: see sensors.csv."] * (
        len(faulty) > len(notes)
    )


def _filled_in(settings: BeamSettings, plan: Plan) -> BeamSettings:
    chosen = {
        "band_hz": plan.band_hz,
        "window_s": settings.window_s or round(plan.window_s, 9),
        "step_s": plan.step_ns / SECOND_NS,
        "velocities_km_s": plan.velocities_km_s,
        "slowness_step_s_km": plan.disc.step_s_km,
    }
    return settings.model_copy(update=chosen)
