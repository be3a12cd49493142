"""The pages of phase velocity: each frequency's fit across the array, and each pair's correlation and picks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import j0

from yure.arrays import Floats
from yure.model.numbers import significant
from yure.noise.phase.result import PhaseVelocities
from yure.noise.shown import curves, pairs
from yure.noise.shown.excerpts import Excerpt, kept_in
from yure.report.style import BLUE, GREY, ORANGE, PINK, thinned
from yure.report.views import Axis, Listing, Mark, Plot, Record, Series, Span, View

_VELOCITY = "phase_velocity_km_s"
_VELOCITY_LABEL = "Phase velocity (km/s)"
# The points of a smooth curve, and the most pairs that a plot can tell apart.
_CURVE_POINTS = 600
_MOST_DOTS = 500
# A pair's page shows lags up to this multiple of its latest phase time, and so many of its longest periods more.
_SHOWN_TIMES = 3
_SHOWN_PERIODS = 5


def array_table(result: PhaseVelocities) -> Iterator[Listing]:
    yield pairs.judged_rows(result.array, "", ())._replace(links=_frequency_names(result))


def pair_table(result: PhaseVelocities) -> Iterator[Listing]:
    keys = ["first", "second", "distance_km"]
    accepted = result.pairs[result.pairs["accepted"]].groupby(keys, observed=True)
    band = accepted["frequency_hz"].agg(lowest_frequency_hz="min", highest_frequency_hz="max")
    table = pairs.acceptance(result.pairs, keys, "frequencies").join(band, on=keys)
    table = table[[*table.columns.drop("commonest_reason"), "commonest_reason"]]
    yield pairs.pair_listing(table, _paged(result), greyed=table["accepted_frequencies"] == 0)


def neighbour_table(result: PhaseVelocities) -> Iterator[Listing]:
    yield Listing(result.neighbours[: pairs.MOST_LISTED])


def pages(result: PhaseVelocities) -> Iterator[Record]:
    for number, (name, row) in enumerate(
        zip(_frequency_names(result), result.array.itertuples(), strict=True)
    ):
        yield _frequency_page(result, name, number, row)
    yield from curves.pages(result.curve, result.pairs, _VELOCITY)
    kept = kept_in(result.shown)
    for name, numbers in pairs.rows_by_pair(result.pairs, set(_paged(result))).items():
        yield _pair_page(result, name, result.pairs.iloc[numbers], kept.get(name))


def _frequency_names(result: PhaseVelocities) -> list[str]:
    return [f"Array at {frequency_hz:.4g} Hz" for frequency_hz in result.array["frequency_hz"]]


def _paged(result: PhaseVelocities) -> list[str]:
    return pairs.paged(
        pairs.pair_names(result.pairs.drop_duplicates(["first", "second"])), kept_in(result.shown)
    )


def _frequency_page(result: PhaseVelocities, name: str, number: int, row: Any) -> Record:
    trials_km_s = result.data["velocity_km_s"].to_numpy()
    fits = result.data["fit"].to_numpy()[number]
    best_km_s = row.phase_velocity_km_s if row.accepted else trials_km_s[fits.argmax()]
    search = Plot(
        "The search",
        "A second peak of like height means another mode, or an array too sparse for this wavelength.",
        Axis(_VELOCITY_LABEL, log=True, marks=[Mark(best_km_s, "best")]),
        Axis(
            "Correlation with J₀",
            limits=(-1, 1.05),
            marks=[Mark(result.settings.min_fit, "--min-fit", GREY, True)],
        ),
        [Series(thinned(trials_km_s, 3 * _CURVE_POINTS), thinned(fits, 3 * _CURVE_POINTS))],
    )
    views = [*_bessel_fit(result, number, row.frequency_hz / best_km_s), search]
    return Record(
        name, views, f"{significant(best_km_s)} km/s." if row.accepted else f"Refused: {row.reason}."
    )


def _bessel_fit(result: PhaseVelocities, number: int, cycles_per_km: float) -> Iterator[Plot]:
    """x = A J₀(2π f d / c), with the A of least squares."""
    if "cross_spectra" not in result.shown:
        return
    fitted = result.shown[["first", "second", "distance_km"]].to_dataframe()
    observed = result.shown["cross_spectra"].to_numpy()[:, number]
    fitted["observed"] = observed / (np.abs(observed).max() or 1)
    model = j0(2 * np.pi * cycles_per_km * fitted["distance_km"])
    amplitude = model @ fitted["observed"] / (model @ model)
    distances_km = np.linspace(0, fitted["distance_km"].max(), _CURVE_POINTS)
    dots = thinned(fitted, _MOST_DOTS)
    series = [
        Series(
            distances_km,
            amplitude * j0(2 * np.pi * cycles_per_km * distances_km),
            "line",
            ORANGE,
            "J₀ at the best velocity",
        ),
        Series(dots["distance_km"], dots["observed"], "points", BLUE, "Pair", links=pairs.pair_links(dots)),
    ]
    caption = "Click a pair for its correlation. Pairs that mirror the curve may share a reversed sensor."
    yield Plot(
        "The fit",
        caption,
        Axis("Distance (km)"),
        Axis("Real cross-spectrum / its peak", limits=(-1.2, 1.2)),
        series,
    )


def _pair_page(result: PhaseVelocities, name: str, rows: pd.DataFrame, excerpt: Excerpt | None) -> Record:
    distance_km = float(rows["distance_km"].iloc[0])
    times_s = distance_km / rows[_VELOCITY][rows["accepted"]]
    views: list[View] = []
    if excerpt:
        span = Span(times_s.min(), times_s.max(), "Accepted phase times")
        end_s = (
            _SHOWN_TIMES * times_s.max() + _SHOWN_PERIODS * rows["period_s"].max() if len(times_s) else np.inf
        )
        caption = "The shade spans the distance over the accepted velocities; the wave's energy comes a little later."
        views.append(pairs.sides(excerpt, [span], caption, end_s))
    views += [*_branches(result, rows, distance_km), _signal(result, rows)]
    views.append(pairs.judged_rows(rows, "Picks", pairs.NOT_ON_A_PAGE))
    about = f"{significant(distance_km)} km. {len(times_s)} of {len(rows)} frequencies are accepted."
    return Record(f"Pair {name}", views, about + pairs.not_kept(excerpt))


def _frequency_axis(result: PhaseVelocities) -> Axis:
    lowest_hz, highest_hz = result.array["frequency_hz"].iloc[[0, -1]]
    return Axis("Frequency (Hz)", log=True, limits=(lowest_hz / 1.05, highest_hz * 1.05))


def _branches(result: PhaseVelocities, rows: pd.DataFrame, distance_km: float) -> Iterator[Plot]:
    """The path holds N = f d / c wavelengths, and the phase cannot tell N from N ± 1."""
    frequencies_hz, velocities_km_s = rows["frequency_hz"].to_numpy(), rows[_VELOCITY].to_numpy()
    if not np.isfinite(velocities_km_s).any():
        return
    cycles = frequencies_hz * distance_km / velocities_km_s

    def branch_km_s(more: int) -> Floats:
        return np.asarray(frequencies_hz * distance_km / np.where(cycles + more > 0, cycles + more, np.nan))

    series = [
        Series(frequencies_hz, branch_km_s(more), "dashed", GREY, "A cycle more or less") for more in (-1, 1)
    ]
    if result.array["accepted"].any():
        series.append(
            Series(result.array["frequency_hz"], result.array[_VELOCITY], "line", PINK, "The array")
        )
    series += pairs.judged_points(rows, frequencies_hz, _VELOCITY, "uncertainty_km_s")
    known_km_s = np.append(velocities_km_s, result.array[_VELOCITY])
    velocities = Axis(_VELOCITY_LABEL, limits=(0.75 * np.nanmin(known_km_s), 1.25 * np.nanmax(known_km_s)))
    caption = "Bars are one standard error. If a dashed line follows the array better, the branch is wrong."
    yield Plot("Branches and picks", caption, _frequency_axis(result), velocities, series)


def _signal(result: PhaseVelocities, rows: pd.DataFrame) -> Plot:
    ratios = Axis(
        "Signal / noise", log=True, marks=[Mark(result.settings.min_snr, "--min-snr", GREY, dashed=True)]
    )
    series = list(pairs.judged_points(rows, rows["frequency_hz"].to_numpy(), "snr"))
    return Plot(
        "Signal and noise",
        "Point at a refused frequency for its reason.",
        _frequency_axis(result),
        ratios,
        series,
    )
