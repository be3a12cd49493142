"""The table of pairs, and each pair's page: its correlation, its envelopes and its picks."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yure.model.correlations import Chunk
from yure.model.numbers import significant
from yure.noise.dispersion.result import Dispersion
from yure.noise.group import GroupAnalysis
from yure.noise.group_checks import Thresholds
from yure.noise.shown import curves, pairs
from yure.noise.shown.excerpts import Excerpt, kept_in
from yure.report.style import BLUE, GREY, PINK
from yure.report.views import Axis, Image, Listing, Plot, Record, Series, Span, View

_VELOCITY = "group_velocity_km_s"
_IMAGE_ROWS = 120
# A page shows velocities from the slowest pick over this factor, to the fastest times it.
_MARGIN = 1.6
# Its traces go on for so many of the longest periods after the slowest of those.
_SHOWN_PERIODS = 3


def pair_table(result: Dispersion) -> Iterator[Listing]:
    rows = _symmetric(result.dispersion)
    keys = ["first", "second", "distance_km"]
    accepted = rows[rows["accepted"]].groupby(keys, observed=True)
    band = accepted["period_s"].agg(shortest_period_s="min", longest_period_s="max")
    table = pairs.acceptance(rows, keys, "periods").join(band, on=keys)
    table = table.join(accepted[_VELOCITY].median().rename("median_velocity_km_s"), on=keys)
    table = table[[*table.columns.drop("commonest_reason"), "commonest_reason"]]
    yield pairs.pair_listing(table, _paged(result), greyed=table["accepted_periods"] == 0)


def pages(result: Dispersion) -> Iterator[Record]:
    yield from curves.pages(result.curve, _symmetric(result.dispersion), _VELOCITY)
    kept = kept_in(result.shown)
    for name, numbers in pairs.rows_by_pair(result.dispersion, set(_paged(result))).items():
        yield _page(result, name, result.dispersion.iloc[numbers], kept.get(name))


def _symmetric(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["side"] == "symmetric"]


def _paged(result: Dispersion) -> list[str]:
    return pairs.paged(
        pairs.pair_names(result.dispersion.drop_duplicates(["first", "second"])), kept_in(result.shown)
    )


def _page(result: Dispersion, name: str, rows: pd.DataFrame, excerpt: Excerpt | None) -> Record:
    picks = _symmetric(rows)
    distance_km = float(rows["distance_km"].iloc[0])
    accepted_km_s = picks[_VELOCITY][picks["accepted"]]
    views: list[View] = []
    image = None
    if excerpt:
        around_km_s = accepted_km_s if len(accepted_km_s) else picks[_VELOCITY].dropna()
        image = _envelopes(result, excerpt, distance_km, around_km_s)
        end_s = distance_km / image.y[0] + _SHOWN_PERIODS * image.x[1]
        arrivals = Span(
            distance_km / accepted_km_s.max(), distance_km / accepted_km_s.min(), "Accepted picks"
        )
        caption = "The shade runs from the earliest accepted group time to the latest."
        views.append(pairs.sides(excerpt, [arrivals], caption, end_s))
    views.append(_picks(result, picks, image))
    if len(picks) < len(rows) and _is_clear(rows).any():
        views.append(_sides(result, rows))
    views.append(pairs.judged_rows(pd.concat([picks, rows.drop(picks.index)]), "Picks", pairs.NOT_ON_A_PAGE))
    about = f"{significant(distance_km)} km. {len(accepted_km_s)} of {len(picks)} periods are accepted."
    return Record(f"Pair {name}", views, about + pairs.not_kept(excerpt))


def _envelopes(result: Dispersion, excerpt: Excerpt, distance_km: float, picks_km_s: pd.Series) -> Image:
    """The kept correlation through the job's own filters, around these picks or else over the whole search."""
    settings = result.settings
    periods_s = result.data["period_s"].to_numpy()
    values = excerpt.stack.astype(np.float32)[None, None, None]
    chunk = Chunk(
        pd.DataFrame({"distance_km": [distance_km]}),
        np.zeros(1),
        excerpt.lags_s,
        values,
        np.ones((1, 1), int),
    )
    thresholds = Thresholds(settings.min_snr, settings.min_wavelengths, settings.max_side_difference)
    analysis = GroupAnalysis(
        chunk, periods_s, periods_s > 0, thresholds, settings.velocities_km_s, settings.alpha
    )
    fastest_km_s, slowest_km_s = distance_km / analysis.filtering.windows_s[-1]
    if len(picks_km_s) and settings.velocities_km_s is None:
        slowest_km_s = max(slowest_km_s, picks_km_s.min() / _MARGIN)
        fastest_km_s = min(fastest_km_s, picks_km_s.max() * _MARGIN)
    times_s = distance_km / np.linspace(slowest_km_s, fastest_km_s, _IMAGE_ROWS)
    envelopes = analysis.filtering.envelopes(analysis.spectra()[-1], analysis.filtering.alphas[-1], times_s)
    limits_s = (periods_s[0], periods_s[-1])
    return Image(
        envelopes.T, limits_s, (slowest_km_s, fastest_km_s), "Envelope / its peak", (0, 1), "cividis"
    )


def _period_axis(result: Dispersion) -> Axis:
    shortest_s, longest_s = result.data["period_s"].to_numpy()[[0, -1]]
    return Axis("Period (s)", log=True, limits=(shortest_s / 1.05, longest_s * 1.05))


def _picks(result: Dispersion, picks: pd.DataFrame, image: Image | None) -> Plot:
    periods_s = picks["instantaneous_period_s"].to_numpy()
    series = list(pairs.judged_points(picks, periods_s, _VELOCITY, "uncertainty_km_s", pairs.BLACK))
    if len(result.curve):
        series.insert(
            0,
            Series(result.curve["period_s"], result.curve[_VELOCITY], "dashed", PINK, "Median of all pairs"),
        )
    caption = (
        "The sum of the sides. Picks stand at their instantaneous period, with one standard error. "
        "Point at a refused one for its reason."
    )
    return Plot(
        "Envelopes and picks", caption, _period_axis(result), Axis("Group velocity (km/s)"), series, image
    )


def _is_clear(rows: pd.DataFrame) -> pd.Series:
    return rows["accepted"] | (rows["reason"] == "sides disagree")


def _sides(result: Dispersion, rows: pd.DataFrame) -> Plot:
    is_clear = _is_clear(rows)
    series = []
    for side, colour in {"symmetric": GREY, "positive": BLUE, "negative": PINK}.items():
        own = rows[is_clear & (rows["side"] == side)]
        dots = Series(own["instantaneous_period_s"], own[_VELOCITY], "points", colour, side.capitalize())
        series.append(pairs.with_errors(dots, own["uncertainty_km_s"]))
    caption = "The clear picks of each side. A clock error or one-sided noise moves them apart."
    return Plot("The two sides", caption, _period_axis(result), Axis("Group velocity (km/s)"), series)
