"""The picks of a whole catalogue against distance, among which a wrong one stands out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from yure.earthquakes.shown.evidence import DISTANCE, event_links
from yure.report.style import BLUE, GREEN, GREY, ORANGE, thinned
from yure.report.views import Axis, Plot, Series

# Of more picks, a series shows so many of the oddest, and as many of the rest.
_MOST_POINTS = 500
_COLUMNS = ["event", "station", "distance_km", "p_time_s", "p_from", "s_time_s", "s_from"]


def arrival_table(records: pd.DataFrame, shown: xr.Dataset) -> pd.DataFrame:
    """The records' arrivals, and those of the traces that were left out, as a wrong pick often is."""
    table = records[_COLUMNS].assign(is_used=True)
    if "left_out" not in shown:
        return table
    traces = pd.DataFrame({name: shown.variables[name].values for name in _COLUMNS})
    left_out = traces[shown.variables["left_out"].values != ""].assign(is_used=False)
    return pd.concat([table, left_out], ignore_index=True).drop_duplicates(["event", "station"])


def pick_plots(arrivals: pd.DataFrame) -> Iterator[Plot]:
    """Of an :func:`arrival_table`."""
    with_p = arrivals[arrivals["p_from"] == "picked"]
    with_s = arrivals[arrivals["s_from"] == "picked"]
    series = [
        *_series(with_p, with_p["p_time_s"], ORANGE, "P"),
        *_series(with_s, with_s["s_time_s"], GREEN, "S"),
    ]
    caption = "A dot off its line is a wrong pick, or has a wrong origin."
    yield Plot("Travel times", caption, DISTANCE, Axis("Time after the origin (s)"), series)
    if len(both := with_p[with_p["s_from"] == "picked"]):
        lags = list(_series(both, both["s_time_s"] - both["p_time_s"], BLUE, ""))
        yield Plot("S − P", "This does not depend on the origin time.", DISTANCE, Axis("S − P (s)"), lags)


def _series(arrivals: pd.DataFrame, times_s: pd.Series, colour: str, key: str) -> Iterator[Series]:
    is_used = arrivals["is_used"]
    if is_used.any():
        yield _points(arrivals[is_used], times_s[is_used], colour, key)
    if not is_used.all():
        yield _points(arrivals[~is_used], times_s[~is_used], GREY, "Left out")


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
