"""The table of a median dispersion curve, and the page of each of its periods."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from yure.jobs.result import Result
from yure.noise.shown import pairs
from yure.report.style import PINK, thinned
from yure.report.views import Axis, Listing, Mark, Plot, Record, View

CURVE_CAPTION = "The median of the accepted pairs, with its error. Click a period for those pairs."
# A plot cannot tell more pairs apart.
_MOST_PAIRS = 1000
# Refused picks must not squeeze the accepted ones, so a plot ends at this factor beyond those.
_MARGIN = 1.15


def curve_table(result: Result[Any]) -> Iterator[Listing]:
    curve = result.tables["curve"]
    headings = {"low_km_s": "68 % range from", "high_km_s": "68 % range to"}
    yield Listing(curve, links=_names(curve), headings=headings)


def pages(curve: pd.DataFrame, picks: pd.DataFrame, velocity: str) -> Iterator[Record]:
    """``picks`` has a row per pair and period. Both tables have the column ``velocity``."""
    by_period = picks.groupby("period_s").indices
    periods_s = np.array(list(by_period))
    for name, period_s, median_km_s in zip(_names(curve), curve["period_s"], curve[velocity], strict=True):
        numbers = by_period[periods_s[np.abs(periods_s - period_s).argmin()]]
        rows = picks.iloc[thinned(numbers, _MOST_PAIRS)]
        listing = pairs.judged_rows(rows, "Pairs", ["side", "period_s", "frequency_hz", *pairs.BIASES])
        views: list[View] = [
            _by_distance(rows, velocity, median_km_s),
            listing._replace(links=pairs.pair_links(rows)),
        ]
        sample = f"An even sample of the {len(numbers):,} pairs." if len(rows) < len(numbers) else ""
        yield Record(name, views, sample)


def _names(curve: pd.DataFrame) -> list[str]:
    return [f"Period {period_s:.4g} s" for period_s in curve["period_s"]]


def _by_distance(rows: pd.DataFrame, velocity: str, median_km_s: float) -> Plot:
    series = pairs.judged_points(
        rows, rows["distance_km"].to_numpy(), velocity, "uncertainty_km_s", linked=True
    )
    label = velocity.removesuffix("_velocity_km_s").capitalize()
    accepted_km_s = rows[velocity][rows["accepted"]]
    limits = (accepted_km_s.min() / _MARGIN, accepted_km_s.max() * _MARGIN)
    velocities = Axis(f"{label} velocity (km/s)", limits=limits, marks=[Mark(median_km_s, "median", PINK)])
    caption = (
        "Bars are one standard error. Click a pair for its correlation. A trend with distance is a bias."
    )
    if "instantaneous_period_s" in rows:
        caption += (
            " The median is taken after each curve is moved from its instantaneous periods to this one."
        )
    return Plot("The pairs' picks", caption, Axis("Distance (km)"), velocities, list(series), wide=True)
