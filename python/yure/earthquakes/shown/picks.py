"""The picks of a whole catalogue against distance, among which a wrong one stands out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yure.earthquakes.shown.evidence import DISTANCE, event_links
from yure.report.style import BLUE, GREEN, ORANGE, thinned
from yure.report.views import Axis, Plot, Series

# Of more picks, a series shows so many of the oddest, and as many of the rest.
_MOST_POINTS = 500


def pick_plots(records: pd.DataFrame) -> Iterator[Plot]:
    has_p = records["p_from"] == "picked"
    has_s = records["s_from"] == "picked"
    series = [
        _points(records[is_picked], records[column][is_picked], colour, phase)
        for phase, column, is_picked, colour in (
            ("P", "p_time_s", has_p, ORANGE),
            ("S", "s_time_s", has_s, GREEN),
        )
        if is_picked.any()
    ]
    caption = "A dot off its line is a wrong pick, or has a wrong origin."
    yield Plot("Travel times", caption, DISTANCE, Axis("Time after the origin (s)"), series)
    if len(both := records[has_p & has_s]):
        lags = _points(both, both["s_time_s"] - both["p_time_s"], BLUE, "")
        yield Plot("S − P", "This does not depend on the origin time.", DISTANCE, Axis("S − P (s)"), [lags])


def _points(records: pd.DataFrame, times_s: pd.Series, colour: str, key: str) -> Series:
    slowness_s_km = (times_s / records["distance_km"]).median()
    misfit_s = (times_s - slowness_s_km * records["distance_km"]).abs()
    by_oddness = np.argsort(-misfit_s.to_numpy(), kind="stable")
    rows = np.concatenate([by_oddness[:_MOST_POINTS], thinned(by_oddness[_MOST_POINTS:], _MOST_POINTS)])
    shown = records.iloc[rows]
    labels = shown["event"] + " at " + shown["station"]
    return Series(
        shown["distance_km"],
        times_s.iloc[rows],
        "points",
        colour,
        key,
        labels=labels,
        links=event_links(shown),
    )
