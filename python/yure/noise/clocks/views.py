"""The tables of clocks, and the pages of their stations and pairs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from yure.noise.clocks.result import Clocks
from yure.noise.shown import pairs
from yure.noise.shown.excerpts import Excerpt, kept_in
from yure.noise.shown.pairs import BLACK, DATE, LAG
from yure.noise.shown.stations import of_station
from yure.report.style import BLUE, GREY, ORANGE, PINK
from yure.report.views import Axis, Listing, Mark, Plot, Record, Section, Series, View, station_links

_PAIR = ["first", "second", "component"]


def station_table(result: Clocks) -> Iterator[Listing]:
    drifts = result.drifts
    first = ["station", "faulty", "trusted"]
    table = drifts[[*first, *drifts.columns.drop(first)]]
    yield Listing(table, links=station_links(table), greyed=table["drift_ms_day"].isna())
    if len(result.steps):
        yield Listing(result.steps, "Steps", links=station_links(result.steps))


def pair_table(result: Clocks) -> Iterator[Listing]:
    yield _pair_listing(_pair_summary(result), _paged(result))


def pages(result: Clocks) -> Iterator[Record]:
    names = _paged(result)
    summary = _pair_summary(result)
    by_station = result.clocks.groupby("station", observed=True).indices
    worst_first = result.drifts.sort_values("faulty", ascending=False, kind="stable")
    for station in worst_first["station"][: pairs.page_count(len(result.clocks) / len(by_station))]:
        rows = result.clocks.iloc[by_station.get(station, [])].drop(columns="station")
        steps = result.steps[result.steps["station"] == station]
        own = _pair_listing(of_station(summary, station), names, "Its pairs")
        days = Listing(rows, "Dates", headings={"model_s": "Fitted line"}, greyed=rows["error_s"].isna())
        yield Record(f"Station {station}", [_clock(rows, steps), own, days])
    kept = kept_in(result.shown)
    components = pairs.rows_by_pair(result.pairs, names)
    for name, numbers in pairs.rows_by_pair(result.shifts, names).items():
        yield _pair_page(name, result.shifts.iloc[numbers], result.pairs.iloc[components[name]], kept)


def _paged(result: Clocks) -> set[str]:
    names = pairs.pair_names(result.pairs)
    has_excerpt = (names + " " + result.pairs["component"]).isin(kept_in(result.shown))
    most = pairs.page_count(len(result.shifts) / names.nunique())
    return set(pairs.paged(names, set(names[has_excerpt]), most))


def _pair_summary(result: Clocks) -> pd.DataFrame:
    table = result.pairs.drop(columns="period_s")
    return table.merge(pairs.acceptance(result.shifts, _PAIR, "dates"), on=_PAIR)


def _pair_listing(table: pd.DataFrame, names: set[str], title: str = "") -> Listing:
    listing = pairs.pair_listing(table, names, table["accepted_dates"] == 0, title)
    return listing._replace(headings={"centre_s": "Centre of symmetry", "likeness": "Likeness of the sides"})


def _clock(rows: pd.DataFrame, steps: pd.DataFrame) -> Plot:
    times, errors_s = pairs.dates(rows), rows["error_s"].to_numpy()
    series = [
        pairs.with_errors(Series(times, errors_s, "points", BLUE, "Measured"), rows["uncertainty_s"]),
        Series(times, rows["model_s"], "line", BLACK, "Fitted line"),
    ]
    if (is_reversed := rows["reversed"].to_numpy()).any():
        series.append(
            Series(times[is_reversed], errors_s[is_reversed], "triangles", ORANGE, "Reversed polarity")
        )
    axis = DATE._replace(marks=[Mark(time, "step", dashed=True) for time in pairs.dates(steps)])
    caption = "Label minus true time, with one standard error."
    return Plot("Its clock", caption, axis, Axis("Clock error (s)"), series, wide=True)


def _pair_page(
    name: str, rows: pd.DataFrame, components: pd.DataFrame, kept: Mapping[str, Excerpt]
) -> Record:
    views: list[View] = []
    for pair in components.itertuples():
        views.append(_shifts(rows[rows["component"] == pair.component], str(pair.component)))
        if excerpt := kept.get(f"{name} {pair.component}"):
            views += _correlations(excerpt, pair)
    views.append(pairs.judged_rows(rows, "Dates"))
    return Record(f"Pair {name}", views, f"{rows['accepted'].sum():,} of {len(rows):,} shifts are accepted.")


def _shifts(rows: pd.DataFrame, component: str) -> Plot:
    times = pairs.dates(rows)
    explained_s = (rows["shift_s"] - rows["residual_s"]).to_numpy()
    is_known = np.isfinite(explained_s)
    series = [
        Series(times[is_known], explained_s[is_known], "line", PINK, "From the stations' clocks"),
        *pairs.judged_points(rows, times, "shift_s", "uncertainty_s"),
    ]
    caption = (
        "The second station's clock error less the first's, up to a constant, with one standard error. "
        "Point at a refused date for its reason."
    )
    return Plot(f"Shifts of {component}", caption, DATE, Axis("Shift (s)"), series, wide=True)


def _correlations(excerpt: Excerpt, pair: Any) -> Iterator[View]:
    caption = (
        "Each date is scaled to its peak. A clock error moves both sides the same way, by the shift above."
    )
    yield from pairs.by_date(excerpt, f"{pair.component} by date", caption)
    marks = [Mark(0, colour=GREY, dashed=True), Mark(pair.centre_s, "centre")]
    trace = pairs.wiggle(excerpt, pair.component)._replace(marks=marks)
    caption = "The aligned dates' stack. Dashes mark lag zero. Offsets come from the centre, if it has one."
    yield Section(f"Correlation of {pair.component}", caption, [trace], LAG)
