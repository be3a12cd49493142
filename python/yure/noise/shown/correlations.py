"""The tables and pages of the pairs and stations of a store, or of its stacks."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from yure.jobs.result import Result, counted
from yure.model.numbers import significant
from yure.noise.shown.excerpts import MOST_PAGES, Excerpt
from yure.noise.shown.pairs import DATE, LAG, by_date, pair_names, wiggle
from yure.noise.shown.stations import of_station, station_map
from yure.report.style import GREY
from yure.report.views import Axis, Listing, Mark, Plot, Record, Section, Series, View, station_links

# Lines at these speeds help to read a wave's own.
_GUIDES_KM_S = (0.3, 1, 3)
# Lines nearer to lag zero than this share of the lags would cover each other's names.
_LEAST_GUIDE_SHARE = 0.08

#: The excerpts of each pair, by its name. Each is named after its component.
Components = Mapping[str, Sequence[Excerpt]]


def station_views(result: Result[Any]) -> Iterator[View]:
    stations = result.tables["stations"]
    yield from station_map(stations)
    left_out = _left_out_by_station(result)
    table = stations.assign(
        left_out=[", ".join(left_out[name]["reason"].unique()) for name in stations["station"]]
    )
    if "availability" in result.tables:
        days = result.tables["availability"].query("windows > 0").groupby("station")["windows"]
        counts = days.agg(days="size", windows="sum").reindex(stations["station"], fill_value=0)
        table = table.join(counts, on="station")
    yield Listing(table, links=station_links(table), headings={"left_out": "Why parts were left out"})


def pages(result: Result[Any], pairs: pd.DataFrame, kept: Components) -> Iterator[Record]:
    """``pairs`` has ``first``, ``second``, ``distance_km`` and ``windows``."""
    pairs = pairs.assign(name=pair_names(pairs)).sort_values("distance_km", kind="stable")
    pairs = pairs[pairs["name"].isin(kept)]
    for pair in pairs.itertuples():
        yield _pair_page(pair, kept[str(pair.name)])
    pairs = pairs[pairs["windows"] > 0]
    left_out = _left_out_by_station(result)
    for station in sorted(left_out, key=lambda name: left_out[name].empty)[:MOST_PAGES]:
        views = [*_station_section(of_station(pairs, station), kept), *_windows_by_day(result, station)]
        if len(left_out[station]):
            views.append(Listing(left_out[station], "Left out"))
        if views:
            yield Record(f"Station {station}", views)


def _left_out_by_station(result: Result[Any]) -> dict[str, pd.DataFrame]:
    """What was left out of each station, of its channels and of its pairs."""
    rejected = result.rejected
    rows: dict[str, list[int]] = {name: [] for name in result.tables["stations"]["station"]}
    for name, numbers in rejected.groupby("input").indices.items():
        codes = str(name).split(".")
        owners = {*str(name).split(" – "), *(".".join(codes[:count]) for count in (2, 3))}
        for owner in owners & rows.keys():
            rows[owner] += list(numbers)
    nothing = rejected[:0]
    return {name: rejected.iloc[sorted(own)] if own else nothing for name, own in rows.items()}


def _distance(pair: Any) -> str:
    return f"{significant(pair.distance_km)} km" if np.isfinite(pair.distance_km) else ""


def _guides(distance_km: float, excerpt: Excerpt) -> list[Mark]:
    end_s = excerpt.lags_s[-1]
    return [
        Mark(sign * distance_km / speed, f"{speed:g} km/s", GREY, dashed=True)
        for speed in _GUIDES_KM_S
        for sign in (-1, 1)
        if _LEAST_GUIDE_SHARE * end_s < distance_km / speed < end_s
    ]


def _pair_page(pair: Any, components: Sequence[Excerpt]) -> Record:
    if pair.windows == 0:
        return Record(f"Pair {pair.name}", [], "The two stations have no usable window in common.")
    first = components[0]
    rows = [wiggle(one, one.name)._replace(marks=_guides(pair.distance_km, one)) for one in components]
    caption = "The mean over all dates. Dashed lines mark when a wave of that speed would arrive."
    pattern = "Each date is scaled to its peak. A jump or a drift of the whole pattern is a clock error."
    views: list[View] = [
        Section("Correlation", caption, rows, LAG),
        *by_date(first, f"{first.name} by date", pattern),
    ]
    about = ", ".join(filter(None, [_distance(pair), counted(int(pair.windows), "window")]))
    return Record(f"Pair {pair.name}", views, f"{about}.")


def _station_section(pairs: pd.DataFrame, kept: Components) -> Iterator[View]:
    rows = [
        wiggle(kept[name][0], name)._replace(remark=_distance(pair), link=f"Pair {name}")
        for name, pair in zip(pairs["name"], pairs.itertuples(), strict=True)
    ]
    if rows:
        caption = "Those that have a page, by distance. If all are weak or lopsided, suspect this station."
        yield Section("Its pairs", caption, rows, LAG)


def _windows_by_day(result: Result[Any], station: str) -> Iterator[View]:
    if "availability" in result.tables:
        days = result.tables["availability"]
        days = days[days["station"] == station]
        if len(days) > 1:
            dots = Series(days["date"].to_numpy(str).astype("datetime64[s]"), days["windows"], "points")
            counts = Axis("Windows", limits=(0, 1.1 * days["windows"].max()))
            yield Plot(
                "Usable windows by day", "A day without records has no dot.", DATE, counts, [dots], wide=True
            )
