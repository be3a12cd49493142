"""The phase-velocity job."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Floats, Integers
from yure.errors import DataError, SettingsError
from yure.io.sources import TableOrResultSource
from yure.io.tables.curves import load_curves
from yure.jobs.result import rejected_table
from yure.model.correlations import Chunk, Correlations
from yure.model.rejections import Rejection, too_little
from yure.noise.curves import curve_with_errors
from yure.noise.group import FASTEST_KM_S
from yure.noise.group_checks import Reason, Thresholds
from yure.noise.illumination import Illumination
from yure.noise.measurable import default_periods_s, held_periods, usable_part
from yure.noise.phase import checks, modes, paths, polarity, spac, tables
from yure.noise.phase.arrivals import Arrivals, joined, measure_arrivals
from yure.noise.phase.result import PhaseVelocities
from yure.noise.phase.settings import PhaseInputs, PhaseSettings
from yure.noise.places import with_places
from yure.noise.precision import with_known_bias
from yure.noise.shown.excerpts import Room, as_dataset
from yure.noise.sides import Sides
from yure.runtime.runner import Runner
from yure.storage.correlations import load_correlations

#: More pairs slow the array's fit, and add little to it.
_MOST_FITTED_PAIRS = 2000
#: Above this share of the sampling rate, the anti-alias filter has taken the signal.
_HIGHEST_SHARE_OF_RATE = 0.45
_GUESSED_BRANCH = (
    "Where no reference curve reaches, a pair's branch is the one just above its group velocity. "
    "--reference makes sure."
)


def run(inputs: PhaseInputs, settings: PhaseSettings, runner: Runner) -> PhaseVelocities:
    """Measure Rayleigh-wave phase velocity across an array, for each pair, and between neighbours in a line."""
    source = load_correlations(inputs.stacks)
    _check_vertical(source.components)
    frequencies_hz, band_notes = _frequencies_hz(source, settings.frequencies_hz, settings.frequency_count)
    notes = source.notes + band_notes

    task = partial(_measure_chunk, settings, frequencies_hz, source.components, Room.for_source(source))
    outcomes = list(runner.map("Measuring", task, source.chunks))
    rejected = source.rejected + [rejection for _, left_out in outcomes for rejection in left_out]
    parts = [part for part, _ in outcomes if part is not None]
    if not parts:
        raise too_little("No pair can be measured.", rejected, "Check the stations' coordinates.")
    arrivals = joined(parts)

    limits_km_s = settings.velocities_km_s or (arrivals.slowest_km_s, FASTEST_KM_S)
    array, image, turned = _fit_array(arrivals, frequencies_hz, limits_km_s, settings.min_fit)
    notes += polarity.notes_on(turned) + checks.notes_on_lone_fits(array)
    is_mixed = checks.under_another_mode(array)
    notes += checks.notes_on_leaps(frequencies_hz[is_mixed])
    mode_cycles = paths.other_mode_error_cycles(arrivals.peak_s, frequencies_hz, is_mixed)
    arrivals = arrivals._replace(phase_error_cycles=np.hypot(arrivals.phase_error_cycles, mode_cycles))
    if inputs.reference is None:
        is_near = checks.within_filters_reach(frequencies_hz, frequencies_hz[is_mixed])
        arrivals.reasons[arrivals.accepted & is_near] = Reason.ANOTHER_MODE
        arrivals.group_s[:, is_near] = np.nan

    reference_km_s, relative_errors = _reference(inputs.reference, array, frequencies_hz)
    distances_km = arrivals.pairs["distance_km"].to_numpy()
    cycles = paths.path_cycles(
        arrivals.spectra,
        arrivals.peak_s,
        arrivals.accepted,
        distances_km,
        frequencies_hz,
        reference_km_s,
        relative_errors,
    )
    if checks.any_branch_guessed(cycles, reference_km_s):
        notes.append(_GUESSED_BRANCH)
    found = {"array": array, **_path_tables(arrivals, cycles, frequencies_hz, settings.max_angle_deg)}
    data = with_places(image, source.stations)
    shown = _shown(arrivals)
    return PhaseVelocities(
        settings, data, found, rejected_table(rejected), notes, inputs.recorded(), shown=shown
    )


def _path_tables(
    arrivals: Arrivals, cycles: Floats, frequencies_hz: Floats, max_angle_deg: float
) -> dict[str, pd.DataFrame]:
    """The tables that follow from the pairs' counts of wavelengths N. c = f d / N, so δc = c δN / N."""
    pairs = arrivals.pairs
    illumination = Illumination.of(arrivals.waves)
    group_bias_cycles, bias_cycles = (sizes[:, ::-1] for sizes in illumination.bias("symmetric"))
    error_cycles = with_known_bias(np.hypot(arrivals.phase_error_cycles, bias_cycles), arrivals.window_cycles)
    velocities_km_s = pairs[["distance_km"]].to_numpy() * frequencies_hz / cycles
    per_cycle_km_s = velocities_km_s / cycles
    errors_km_s = {
        "uncertainty_km_s": per_cycle_km_s * error_cycles,
        "source_bias_km_s": per_cycle_km_s * bias_cycles,
        "filter_bias_km_s": -per_cycle_km_s * arrivals.window_cycles,
    }
    periods_s = 1 / frequencies_hz[::-1]
    curve_parts = (
        velocities_km_s,
        per_cycle_km_s * arrivals.phase_error_cycles,
        per_cycle_km_s * with_known_bias(bias_cycles, arrivals.window_cycles),
    )
    by_period, noise_km_s, bias_km_s = (values[:, ::-1] for values in curve_parts)
    group = tables.Times(
        arrivals.group_s, np.hypot(arrivals.group_error_s, group_bias_cycles / frequencies_hz)
    )
    phase = tables.Times(cycles / frequencies_hz, error_cycles / frequencies_hz)
    found = {
        "pairs": tables.pair_table(
            pairs, frequencies_hz, velocities_km_s, arrivals.snr, arrivals.reasons, errors_km_s
        ),
        "curve": curve_with_errors(periods_s, by_period, noise_km_s, bias_km_s, "phase_velocity_km_s"),
    }
    if len(neighbours := tables.neighbour_table(pairs, frequencies_hz, group, phase, max_angle_deg)):
        found["neighbours"] = neighbours
    return found


def _check_vertical(components: list[str]) -> None:
    if "ZZ" not in components:
        raise SettingsError(
            f"Phase velocity is measured on ZZ, and the correlations hold {', '.join(components)}. "
            "Correlate with Z among the --components."
        )


def _frequencies_hz(
    source: Correlations, band_hz: tuple[float, float] | None, count: int
) -> tuple[Floats, list[str]]:
    """Those of the frequencies asked for that the correlations hold, and a note if they lack some."""
    if band_hz is None:
        shortest_s, longest_s = default_periods_s(source)
        band_hz = (1 / longest_s, 1 / shortest_s)
    asked_hz = np.geomspace(*band_hz, count)
    in_band = held_periods(source, 1 / asked_hz)
    rate_hz = Sides.of(source.chunks[0]().lags_s).rate_hz
    held_hz = asked_hz[in_band & (asked_hz < _HIGHEST_SHARE_OF_RATE * rate_hz)]
    if len(held_hz) == count:
        return held_hz, []
    if len(held_hz) < 2:
        raise DataError(
            "The correlations' rate and band hold none of these frequencies. Lower --frequencies-hz."
        )
    return held_hz, [
        f"The correlations hold only {held_hz[0]:.3g}–{held_hz[-1]:.3g} Hz of the frequencies that were asked for."
    ]


def _measure_chunk(
    settings: PhaseSettings,
    frequencies_hz: Floats,
    components: list[str],
    room: Room,
    read: Callable[[], Chunk],
) -> tuple[Arrivals | None, list[Rejection]]:
    chunk, rejected = usable_part(read(), components, "ZZ")
    if chunk.pairs.empty:
        return None, rejected
    # An error that moves the two sides apart cancels in the phase of their sum.
    thresholds = Thresholds(settings.min_snr, settings.min_wavelengths, max_side_difference=None)
    return measure_arrivals(chunk, frequencies_hz, settings.velocities_km_s, thresholds, room), rejected


def _fitted_rows(distances_km: Floats) -> Integers:
    return np.argsort(distances_km)[:: len(distances_km) // _MOST_FITTED_PAIRS + 1]


def _shown(arrivals: Arrivals) -> xr.Dataset:
    """The excerpts of the correlations, and the real cross-spectra that the array's fit took."""
    fitted = _fitted_rows(arrivals.pairs["distance_km"].to_numpy())
    labels = {name: ("fitted_pair", column.to_numpy()[fitted]) for name, column in arrivals.pairs.items()}
    spectra = (("fitted_pair", "frequency"), arrivals.cross_spectra[fitted])
    return as_dataset(arrivals.excerpts).assign(labels).assign(cross_spectra=spectra)


def _fit_array(
    arrivals: Arrivals, frequencies_hz: Floats, limits_km_s: tuple[float, float], min_fit: float
) -> tuple[pd.DataFrame, xr.Dataset, list[str]]:
    """The array's curve, its image and its reversed stations, from pairs spread evenly over the distances."""
    distances_km = arrivals.pairs["distance_km"].to_numpy()
    fitted = _fitted_rows(distances_km)
    fitted_km = distances_km[fitted]
    azimuths_rad = np.radians(arrivals.waves.from_deg[fitted])
    trials_s_km = spac.trial_slownesses_s_km(limits_km_s, frequencies_hz[-1], fitted_km.max())
    fits, reasons, doubts = [], [], []
    for k, frequency_hz in enumerate(frequencies_hz):
        cross_spectra = arrivals.cross_spectra[fitted, k]
        fit = spac.fit_bessel(cross_spectra, fitted_km, frequency_hz, trials_s_km)
        radians_km_s = 2 * np.pi * frequency_hz * fitted_km
        fits.append(fit)
        reasons.append(
            checks.array_refusal(fit, fitted_km, trials_s_km, min_fit, np.median(arrivals.snr[fitted, k]))
        )
        doubts.append(spac.uneven_doubt(cross_spectra, radians_km_s, azimuths_rad, fit))
    reasons = checks.with_leaps_refused(reasons, fits, frequencies_hz)
    array = tables.array_table(frequencies_hz, fits, reasons, doubts)
    turned = polarity.reversed_stations(
        arrivals.pairs.iloc[fitted], arrivals.cross_spectra[fitted], frequencies_hz, trials_s_km
    )
    return array, tables.fit_image(frequencies_hz, trials_s_km, fits), turned


def _reference(
    reference: TableOrResultSource | None, array: pd.DataFrame, frequencies_hz: Floats
) -> tuple[Floats, Floats]:
    """The user's curve, or else the firm part of the array's, and its relative errors; NaN where it does not reach."""
    if reference is None:
        curve = array[modes.in_runs(array["accepted"].to_numpy())]
        curve = curve.rename(columns={"phase_velocity_km_s": "velocity_km_s"})
    else:
        curve = load_curves(reference).query("kind == 'phase'").assign(uncertainty_km_s=0)
        if curve.empty:
            raise DataError(
                "--reference has no phase velocity. Give a table with period_s and phase_velocity_km_s."
            )
    if curve.empty:
        return np.full(len(frequencies_hz), np.nan), np.full(len(frequencies_hz), np.nan)
    curve = curve.sort_values("frequency_hz")
    velocities_km_s, errors_km_s = (
        np.interp(frequencies_hz, curve["frequency_hz"], curve[name], np.nan, np.nan)
        for name in ("velocity_km_s", "uncertainty_km_s")
    )
    return velocities_km_s, errors_km_s / velocities_km_s
