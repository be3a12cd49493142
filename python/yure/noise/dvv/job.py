"""The velocity-change job: dated correlations in, curves of dv/v out."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Floats
from yure.io.files import as_paths, real_path
from yure.jobs.result import rejected_table
from yure.model.correlations import Chunk, Correlations
from yure.model.rejections import Rejection, Unusable, too_little
from yure.noise.dated import DatedPair, check_dated, dated_pairs
from yure.noise.dvv import checks, tables
from yure.noise.dvv.curve import Curve, measure_pair
from yure.noise.dvv.reference import References, read_references
from yure.noise.dvv.result import VelocityChanges, excerpt_name
from yure.noise.dvv.settings import DvvInputs, DvvSettings
from yure.noise.shown.excerpts import Excerpt, Room, as_dataset, lag_stride, of_dates
from yure.runtime.runner import Runner
from yure.signal import filters
from yure.storage.correlations import load_correlations, store_as_folder

#: The pictures of a pair show lags up to this multiple of the coda's end.
_SHOWN_LAGS = 1.25


class _Example(NamedTuple):
    """The pair that the report shows. Only the best so far is kept."""

    coherence: float
    history: xr.DataArray


class _MeasuredChunk(NamedTuple):
    curves: list[Curve]
    rejected: list[Rejection]
    example: _Example | None
    excerpts: list[Excerpt]


def run(inputs: DvvInputs, settings: DvvSettings, runner: Runner) -> VelocityChanges:
    """Measure how the velocity changes by date, for each pair, each station and the network."""
    source = load_correlations(inputs.stacks)
    check_dated(source, settings.components)
    bands_hz = checks.chosen_bands(settings.band_hz, source.made_with.get("band_hz"))
    settings = settings.model_copy(update={"band_hz": np.ravel(bands_hz).tolist()})
    references = None
    if inputs.reference_file is not None:
        checks.check_one_reference(has_period=bool(settings.reference), is_pairwise=settings.pairwise)
        given = load_correlations(inputs.reference_file)
        source.rejected += given.rejected
        references = read_references(given)

    room = Room.for_source(source, len(bands_hz) * len(settings.components or source.components))
    task = partial(_measure_chunk, settings, bands_hz, source.components, references, room)
    paths = [str(real_path(path)) for path in as_paths(store_as_folder(inputs.stacks)) or () if path.exists()]
    curves: list[Curve] = []
    examples: list[_Example] = []
    excerpts: list[Excerpt] = []
    rejected = list(source.rejected)
    for part in runner.spread("Measuring", task, source.chunks, paths, bundled=False):
        curves += part.curves
        rejected += part.rejected
        excerpts += part.excerpts
        examples = sorted(filter(None, [*examples, part.example]), key=lambda found: -found.coherence)[:1]
    if not curves:
        raise too_little("No pair can be measured.", rejected, "Check --band-hz, --coda-s and the reference.")

    curves.sort(key=lambda curve: (bands_hz.index(curve.band_hz), curve.first, curve.second, curve.component))
    has_common_zero = references is not None or settings.reference is not None
    named, attributes = _tables(curves, source, settings, has_common_zero=has_common_zero)
    notes = source.notes + checks.notes_on(named["pairs"], named["codas"])
    data = xr.Dataset({"history": examples[0].history}, attrs=attributes)
    shown = as_dataset(excerpts)
    return VelocityChanges(
        settings, data, named, rejected_table(rejected), notes, inputs.recorded(), shown=shown
    )


def _tables(
    curves: list[Curve], source: Correlations, settings: DvvSettings, *, has_common_zero: bool
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """The tables, and the first and last date of the two periods that the map compares."""
    grids = [
        tables.Grid.of([curve for curve in curves if curve.band_hz == band], has_common_zero=has_common_zero)
        for band in dict.fromkeys(curve.band_hz for curve in curves)
    ]
    before, after = tables.mapped_dates(grids[0], settings.map_dates)
    by_band = {
        "dvv": tables.network_curve,
        "stations": tables.station_curves,
        "changes": lambda grid: tables.changes(grid, before, after, source.stations, settings.stack_periods),
    }
    named = {name: pd.concat(map(build, grids), ignore_index=True) for name, build in by_band.items()}
    named |= {"pairs": tables.pairs(curves), "codas": tables.codas(curves)}
    periods = {"before": before, "after": after}
    return named, {name: " ".join(tables.as_text(times[[0, -1]])) for name, times in periods.items()}


def _measure_chunk(
    settings: DvvSettings,
    bands_hz: list[tuple[float, float]],
    components: list[str],
    references: References | None,
    room: Room,
    read: Callable[[], Chunk],
) -> _MeasuredChunk:
    chunk = read()
    kept = room.names(chunk)
    curves = []
    excerpts = []
    rejected: list[Rejection] = []
    example = None
    for pair in dated_pairs(chunk, components, settings.components, rejected):
        for rank, band_hz in enumerate(bands_hz):
            try:
                curve = measure_pair(pair, band_hz, settings, references)
            except Unusable as problem:
                rejected.append(problem.of(f"{pair.name}, {band_hz[0]:g}–{band_hz[1]:g} Hz"))
                continue
            curves.append(curve)
            if (pair.first, pair.second) in kept:
                excerpts.append(_excerpt(pair, curve, room))
            # An earlier band outranks any coherence.
            coherence = float(np.nan_to_num(curve.measured.correlation).mean()) - 2 * rank
            if example is None or coherence > example.coherence:
                example = _Example(coherence, _history(pair, curve))
    return _MeasuredChunk(curves, rejected, example, excerpts)


def _excerpt(pair: DatedPair, curve: Curve, room: Room) -> Excerpt:
    shown = np.flatnonzero(np.abs(pair.lags_s) <= _SHOWN_LAGS * curve.coda_s[1])
    shown = shown[:: lag_stride(pair.lags_s, curve.band_hz[1])]
    values = filters.bandpassed(pair.values, pair.rate_hz, curve.band_hz)[:, shown]
    name = excerpt_name(pair.first, pair.second, pair.component, curve.band_hz)
    return of_dates(name, pair.lags_s[shown], pair.times, values, pair.windows, room, curve.coda_s)


def _history(pair: DatedPair, curve: Curve) -> xr.DataArray:
    from_zero_s = np.abs(pair.lags_s)
    start_s, end_s = curve.coda_s
    values: Floats = filters.bandpassed(pair.values, pair.rate_hz, curve.band_hz)
    rms = values[:, (from_zero_s >= start_s) & (from_zero_s <= end_s)].std(axis=1, keepdims=True, dtype=float)
    is_shown = from_zero_s <= _SHOWN_LAGS * end_s
    return xr.DataArray(
        (values[:, is_shown] / np.where(rms > 0, rms, 1)).astype(np.float32),
        {"time": pair.times, "lag_s": pair.lags_s[is_shown]},
        ("time", "lag_s"),
        attrs={"pair": pair.name, "coda_s": [start_s, end_s]},
    )
