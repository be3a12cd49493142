"""What the phase method needs of each pair: its group arrivals and its spectra."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from yure.arrays import Array, Booleans, Complexes, Floats, Integers
from yure.model.correlations import Chunk
from yure.noise import precision
from yure.noise.curves import at_periods
from yure.noise.filtering import TINY
from yure.noise.group import SEARCHED_SHARE_OF_LAGS, GroupAnalysis
from yure.noise.group_checks import Reason, Thresholds
from yure.noise.illumination import Waves
from yure.noise.phase import paths, spac
from yure.noise.shown.excerpts import Excerpt, Room, of_stacks

#: The slowest wave that is looked for by default lies between those of the softest soil and of the crust.
_SLOWEST_LIMITS_KM_S = (0.05, 2)


class Arrivals(NamedTuple):
    """The arrays are of the symmetric side, shaped (pair, rising frequency)."""

    pairs: pd.DataFrame
    #: The time of each filter's peak.
    peak_s: Floats
    #: The accepted group times, moved from their instantaneous frequencies to the filters'.
    group_s: Floats
    snr: Floats
    reasons: Integers
    #: Of all lags up to the slowest wave.
    cross_spectra: Floats
    #: Of the lags around the peak.
    spectra: Complexes
    #: The window's delay of their phase.
    window_cycles: Floats
    #: The standard errors from noise.
    phase_error_cycles: Floats
    group_error_s: Floats
    #: By rising period.
    waves: Waves
    slowest_km_s: float
    #: For the report.
    excerpts: list[Excerpt]

    @property
    def accepted(self) -> Booleans:
        return np.asarray(self.reasons == Reason.ACCEPTED)


def default_slowest_km_s(farthest_km: float, end_s: float) -> float:
    """The slowest wave that reaches the farthest pair within the searched lags."""
    return float(np.clip(farthest_km / end_s / SEARCHED_SHARE_OF_LAGS, *_SLOWEST_LIMITS_KM_S))


def measure_arrivals(
    chunk: Chunk,
    frequencies_hz: Floats,
    limits_km_s: tuple[float, float] | None,
    thresholds: Thresholds,
    room: Room,
) -> Arrivals:
    """Find each pair's group arrivals by multiple filter analysis, and take the spectra around them."""
    periods_s = 1 / frequencies_hz[::-1]
    analysis = GroupAnalysis(chunk, periods_s, np.ones(len(periods_s), bool), thresholds, limits_km_s)
    curves = analysis.curves(analysis.spectra())

    def by_frequency(values: Array) -> Array:
        return analysis.symmetric(values)[:, ::-1]

    measured_s = 1 / np.maximum(analysis.symmetric(curves.peaks.frequency_hz), TINY)
    accepted_s = analysis.symmetric(np.where(curves.accepted, curves.peaks.time_s, np.nan))
    centres_s = by_frequency(np.where(curves.accepted, curves.peaks.time_s, 0))
    sides = analysis.sides
    stacks = analysis.stack
    distances_km = chunk.pairs["distance_km"].to_numpy()
    slowest_km_s = limits_km_s[0] if limits_km_s else default_slowest_km_s(distances_km.max(), sides.end_s)
    slopes_s_hz = by_frequency(precision.ridge_slopes_s_hz(curves.peaks, curves.accepted))
    window_cycles = paths.window_lag_cycles(centres_s, slopes_s_hz, frequencies_hz)
    return Arrivals(
        pairs=chunk.pairs[["first", "second", "distance_km"]],
        peak_s=by_frequency(curves.peaks.time_s),
        group_s=at_periods(periods_s, measured_s, accepted_s)[:, ::-1],
        snr=by_frequency(curves.peaks.snr),
        reasons=by_frequency(curves.reasons),
        cross_spectra=spac.windowed_spectra(sides, stacks, distances_km, frequencies_hz, slowest_km_s).real,
        spectra=paths.arrival_spectra(sides, stacks, centres_s, frequencies_hz),
        window_cycles=window_cycles,
        phase_error_cycles=by_frequency(precision.phase_error_cycles(curves.peaks.safe_snr)),
        group_error_s=by_frequency(analysis.time_errors_s(curves)),
        waves=analysis.waves(curves.peaks),
        slowest_km_s=slowest_km_s,
        excerpts=of_stacks(chunk, stacks, room),
    )


def joined(parts: list[Arrivals]) -> Arrivals:
    """The arrivals of several chunks. The slowest wave is the one that they all hold."""
    by_pair = [
        name for name in Arrivals._fields if name not in ("pairs", "waves", "slowest_km_s", "excerpts")
    ]
    return Arrivals(
        pairs=pd.concat([part.pairs for part in parts], ignore_index=True),
        waves=Waves.joined([part.waves for part in parts]),
        slowest_km_s=max(part.slowest_km_s for part in parts),
        excerpts=[excerpt for part in parts for excerpt in part.excerpts],
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in by_pair},
    )
