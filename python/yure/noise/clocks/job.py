"""Clock errors: each pair's shifts by date, then the stations' clocks, then their drifts and steps."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.jobs.result import rejected_table
from yure.model.correlations import Chunk, Correlations
from yure.model.rejections import Rejection, Unusable, too_little
from yure.noise.clocks import checks
from yure.noise.clocks.result import Clocks
from yure.noise.clocks.settings import ClocksInputs, ClocksSettings
from yure.noise.clocks.shifts import Shifts, Traces, band_passed, is_chance, measure_shifts
from yure.noise.clocks.symmetry import symmetry
from yure.noise.clocks.tables import clock_tables
from yure.noise.dated import DatedPair, check_dated, dated_pairs
from yure.noise.shown.excerpts import Excerpt, Room, as_dataset, of_dates, of_stack
from yure.runtime.runner import Runner
from yure.storage.correlations import load_correlations

# The default lags end so many periods after the slowest direct wave. Lags with no signal get no weight.
_SLOWEST_KM_S = 1
_CODA_PERIODS = 40
# The error of a shift comes from the scatter between stretches of lags, of which there must be a few.
_LEAST_BLOCKS = 3


class _Measured(NamedTuple):
    #: The pair's row of its table, and the columns of its shifts.
    pair: dict[str, Any]
    shifts: dict[str, Any]
    #: Of a pair that the report shows.
    excerpt: Excerpt | None


class _Choices(NamedTuple):
    band_hz: tuple[float, float]
    components: list[str]
    max_shift_s: float


def run(inputs: ClocksInputs, settings: ClocksSettings, runner: Runner) -> Clocks:
    """Measure each station's clock error by date, and its offset, drift and steps."""
    source = load_correlations(inputs.stacks)
    check_dated(source, settings.components)
    choices = _choices(source, settings)

    measured: list[_Measured] = []
    rejected = list(source.rejected)
    room = Room.for_source(source, len(choices.components))
    task = partial(_measured_chunk, source.components, choices, settings.lags_s, room)
    for found, left_out in runner.map("Measuring shifts", task, source.chunks):
        measured += found
        rejected += left_out
    if not measured:
        remedy = "Give correlations between different stations, on two dates or more."
        raise too_little("No pair can be compared between dates.", rejected, remedy)

    pairs = pd.DataFrame([one.pair for one in measured])
    shifts = pd.concat(
        [pd.DataFrame(one.shifts).assign(pair=n) for n, one in enumerate(measured)], ignore_index=True
    )
    names = sorted({*pairs["first"], *pairs["second"]})
    is_trusted = checks.trusted_stations(settings.trusted, names)
    if (shifts["reason"] != "").all():
        rejected += [
            Rejection(f"{one.pair['first']} – {one.pair['second']}", one.shifts["reason"][0])
            for one in measured
        ]
        remedy = "Try stacks of longer periods, another --band-hz or a larger --max-shift-s."
        raise too_little("No pair's correlation is alike from date to date.", rejected, remedy)

    tables = clock_tables(shifts, pairs, names, is_trusted)
    notes = source.notes + checks.notes(tables.shifts, tables.clocks, tables.drifts)
    return Clocks(
        settings.model_copy(update=choices._asdict()),
        xr.Dataset(),
        tables._asdict() | {"pairs": pairs},
        rejected_table(rejected),
        notes,
        inputs.recorded(),
        shown=as_dataset([one.excerpt for one in measured if one.excerpt]),
    )


def _choices(source: Correlations, settings: ClocksSettings) -> _Choices:
    chunk = source.chunks[0]()
    band_hz = settings.band_hz or source.made_with.get("band_hz") or _energetic_band(chunk)
    components = settings.components or (["ZZ"] if "ZZ" in source.components else source.components)
    max_shift_s = settings.max_shift_s or float(np.abs(chunk.lags_s).max() / 4)
    return _Choices((float(band_hz[0]), float(band_hz[1])), list(components), max_shift_s)


def _energetic_band(chunk: Chunk) -> tuple[float, float]:
    """An octave on each side of the median frequency of the power."""
    power = np.sum(np.abs(np.fft.rfft(chunk.total().astype(float))[..., 1:]) ** 2, axis=(0, 1))
    frequencies_hz = np.fft.rfftfreq(len(chunk.lags_s), chunk.lags_s[1] - chunk.lags_s[0])[1:]
    median_hz = frequencies_hz[np.searchsorted(np.cumsum(power), power.sum() / 2)]
    return float(f"{median_hz / 2:.2g}"), float(f"{min(2 * median_hz, 0.9 * frequencies_hz[-1]):.2g}")


def _measured_chunk(
    held: list[str],
    choices: _Choices,
    lags_s: tuple[float, float] | None,
    room: Room,
    read: Callable[[], Chunk],
) -> tuple[list[_Measured], list[Rejection]]:
    measured: list[_Measured] = []
    rejected: list[Rejection] = []
    chunk = read()
    kept = room.names(chunk)
    for pair in dated_pairs(chunk, held, choices.components, rejected):
        if pair.first == pair.second:
            continue  # a clock cancels in a station's correlation with itself
        checks.check_band(choices.band_hz, pair.rate_hz)
        try:
            measured.append(
                _measured_pair(pair, choices, lags_s, room if (pair.first, pair.second) in kept else None)
            )
        except Unusable as problem:
            rejected.append(problem.of(pair.name))
    return measured, rejected


def _measured_pair(
    pair: DatedPair, choices: _Choices, lags_s: tuple[float, float] | None, room: Room | None
) -> _Measured:
    """Without ``room`` it keeps no excerpt."""
    coda_s = _CODA_PERIODS / np.sqrt(np.prod(choices.band_hz))
    direct_s = pair.distance_km / _SLOWEST_KM_S if np.isfinite(pair.distance_km) else np.inf
    start_s, end_s = lags_s or (0, direct_s + coda_s)
    if pair.lags_s[0] >= 0:
        raise Unusable("no negative lags", "a folded correlation hides a clock error")
    traces = band_passed(pair.values, pair.lags_s, choices.band_hz, end_s + choices.max_shift_s)
    is_compared = (np.abs(traces.lags_s) >= start_s) & (np.abs(traces.lags_s) <= end_s)
    if is_compared.sum() < _LEAST_BLOCKS * traces.block:
        raise Unusable("too few cycles", "widen --lags-s or --band-hz")

    shifts = measure_shifts(traces, is_compared, choices.max_shift_s)
    reasons = checks.shift_reasons(shifts)
    if (reasons == "").any() and is_chance(shifts, traces, is_compared, choices.max_shift_s):
        reasons[reasons == ""] = checks.CHANCE
    centre_s, likeness = symmetry(shifts.stack, traces.lags_s, traces.period_s)
    about = {
        "first": pair.first,
        "second": pair.second,
        "component": pair.component,
        "distance_km": pair.distance_km,
        "period_s": traces.period_s,
        # Only a correlation of like components is even.
        "centre_s": centre_s if len(set(pair.component)) == 1 else np.nan,
        "likeness": likeness,
    }
    columns = {
        "time": pair.times,
        "shift_s": shifts.shift_s,
        "uncertainty_s": shifts.uncertainty_s,
        "correlation": shifts.correlation,
        "reversed": shifts.is_reversed,
        "reason": reasons,
    }
    return _Measured(about, columns, _excerpt(pair, traces, shifts, room) if room else None)


def _excerpt(pair: DatedPair, traces: Traces, shifts: Shifts, room: Room) -> Excerpt:
    """The dates as they were recorded, and their stack once they are aligned."""
    dates = of_dates(pair.name, traces.lags_s, pair.times, traces.values, pair.windows, room)
    return dates._replace(stack=of_stack(pair.name, traces.lags_s, shifts.stack).stack)
