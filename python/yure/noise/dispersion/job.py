"""The group-velocity job: correlations in, a table of measurements out."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array, Booleans, Floats
from yure.jobs.result import rejected_table
from yure.model.correlations import Chunk
from yure.model.rejections import Rejection, too_little
from yure.noise.curves import at_periods, curve_with_errors
from yure.noise.dispersion import checks, tables
from yure.noise.dispersion.errors import Biases
from yure.noise.dispersion.result import Dispersion
from yure.noise.dispersion.settings import DispersionInputs, DispersionSettings
from yure.noise.group import GroupAnalysis
from yure.noise.group_checks import Thresholds
from yure.noise.illumination import Illumination, Waves
from yure.noise.measurable import check_component, default_periods_s, held_periods, usable_part
from yure.noise.places import with_places
from yure.noise.shown.excerpts import Excerpt, Room, as_dataset, of_stacks
from yure.runtime.runner import Runner
from yure.storage.correlations import load_correlations

_MOST_IMAGES = 6


class _MeasuredChunk(NamedTuple):
    columns: dict[str, Array]
    #: The symmetric sides' accepted velocities at the filters' periods, shaped (pair, period).
    curves_km_s: Floats
    #: Their errors from noise.
    curve_errors_km_s: Floats
    sides: tuple[str, ...]
    waves: Waves
    #: Shaped (pair, period).
    side_bias_s: Floats
    pairs_accepted: int
    growth: list[pd.DataFrame]
    images: list[xr.Dataset]
    excerpts: list[Excerpt]


def run(inputs: DispersionInputs, settings: DispersionSettings, runner: Runner) -> Dispersion:
    """Measure group velocity against period on both sides of each correlation, and on their sum."""
    source = load_correlations(inputs.stacks)
    check_component(source, settings.component)
    periods_s = np.geomspace(*(settings.periods_s or default_periods_s(source)), settings.period_count)
    checks.check_size(source.size[0], len(periods_s))
    in_band = held_periods(source, periods_s)

    images_per_chunk = math.ceil(_MOST_IMAGES / len(source.chunks))
    task = partial(
        _measure_chunk,
        settings,
        periods_s,
        in_band,
        source.components,
        images_per_chunk,
        Room.for_source(source),
    )
    outcomes = list(runner.map("Measuring", task, source.chunks))
    rejected = source.rejected + [rejection for _, left_out in outcomes for rejection in left_out]
    parts = [part for part, _ in outcomes if part is not None]
    if not parts:
        raise too_little(
            "No pair can be measured.", rejected, "Check the stations' coordinates and --component."
        )

    notes = source.notes + checks.notes_on(np.concatenate([part.columns["reason"] for part in parts]))
    curves_km_s = np.concatenate([part.curves_km_s for part in parts])
    illumination = Illumination.of(Waves.joined([part.waves for part in parts]))
    side_bias_s = np.concatenate([part.side_bias_s for part in parts])
    biases = Biases.of(illumination, side_bias_s, periods_s, curves_km_s)
    curve_errors_km_s = np.concatenate([part.curve_errors_km_s for part in parts])
    curve_biases_km_s = biases.of_curves_km_s(curves_km_s, illumination.waves.distances_km)
    found = {
        "dispersion": _measurement_table(parts, biases),
        "curve": curve_with_errors(
            periods_s, curves_km_s, curve_errors_km_s, curve_biases_km_s, "group_velocity_km_s"
        ),
    }
    if len(directions := illumination.table(periods_s)):
        found["directions"] = directions
    if growth := [rows for part in parts for rows in part.growth]:
        found["growth"] = tables.growth_table(growth)
    data = tables.joined_images([image for part in parts for image in part.images], periods_s, _MOST_IMAGES)
    data.attrs = {"pairs": len(curves_km_s), "pairs_accepted": sum(part.pairs_accepted for part in parts)}
    data = with_places(data, source.stations)
    shown = as_dataset([excerpt for part in parts for excerpt in part.excerpts])
    return Dispersion(settings, data, found, rejected_table(rejected), notes, inputs.recorded(), shown=shown)


def _measurement_table(parts: list[_MeasuredChunk], biases: Biases) -> pd.DataFrame:
    first = 0
    for part in parts:
        last = first + len(part.curves_km_s)
        biases.add_to(part.columns, slice(first, last), part.sides)
        first = last
    return tables.measurement_table([part.columns for part in parts])


def _measure_chunk(
    settings: DispersionSettings,
    periods_s: Floats,
    in_band: Booleans,
    components: list[str],
    image_count: int,
    room: Room,
    read: Callable[[], Chunk],
) -> tuple[_MeasuredChunk | None, list[Rejection]]:
    chunk, rejected = usable_part(read(), components, settings.component)
    if chunk.pairs.empty:
        return None, rejected
    analysis = GroupAnalysis(
        chunk,
        periods_s,
        in_band,
        Thresholds(settings.min_snr, settings.min_wavelengths, settings.max_side_difference),
        limits_km_s=settings.velocities_km_s,
        alpha=settings.alpha,
        phase_matched=settings.phase_matched,
    )
    spectra = analysis.spectra()
    curves = analysis.curves(spectra)
    peaks = curves.peaks
    uncertainties_km_s = analysis.noise_errors_km_s(curves, settings.substacks)
    measured_s = 1 / np.where(peaks.is_inside & (peaks.frequency_hz > 0), peaks.frequency_hz, np.nan)
    accepted_km_s = analysis.symmetric(np.where(curves.accepted, analysis.velocities_km_s(peaks), np.nan))
    measured = _MeasuredChunk(
        columns=tables.measurement_columns(analysis, curves, measured_s, uncertainties_km_s),
        curves_km_s=at_periods(periods_s, analysis.symmetric(measured_s), accepted_km_s),
        curve_errors_km_s=at_periods(
            periods_s, analysis.symmetric(measured_s), analysis.symmetric(uncertainties_km_s)
        ),
        sides=analysis.sides.names,
        waves=analysis.waves(peaks),
        side_bias_s=analysis.side_bias_s(curves),
        pairs_accepted=int(np.isfinite(accepted_km_s).any(axis=1).sum()),
        growth=tables.growth_rows(analysis),
        images=tables.sample_images(analysis, spectra, curves, image_count),
        excerpts=of_stacks(chunk, analysis.stack, room),
    )
    return measured, rejected
