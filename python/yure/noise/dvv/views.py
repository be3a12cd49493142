"""The tables of velocity changes, and the pages of their dates, stations and pairs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from yure.model.numbers import significant
from yure.noise.dvv.result import BAND, VelocityChanges, date_in_words, excerpt_name
from yure.noise.shown import pairs
from yure.noise.shown.excerpts import Excerpt, kept_in
from yure.noise.shown.pairs import DATE, LAG
from yure.noise.shown.stations import of_station, station_map
from yure.report.style import BLUE, GREY, ORANGE
from yure.report.views import Axis, Listing, Mark, Plot, Record, Section, Series, Span, View, station_links

SIGNS = {"both": (-1, 1), "positive": (1,), "negative": (-1,)}
_DVV = Axis("dv/v (%)", marks=[Mark(0, colour=GREY)])
_PAIR = ["first", "second", "component", *BAND]
_HEADINGS = {"low_hz": "Band from", "high_hz": "Band to", "start_s": "Coda from", "end_s": "Coda to"}
# More thin curves than this hide each other.
_MOST_CURVES = 12


def date_table(result: VelocityChanges) -> Iterator[Listing]:
    rows = result.dvv
    names = {time: _date_name(time) for time in rows["time"].unique()}
    yield Listing(rows, links=rows["time"].map(names), headings=_HEADINGS, greyed=rows["pairs"] == 0)


def station_views(result: VelocityChanges) -> Iterator[View]:
    changes = result.changes
    yield from station_map(changes.drop_duplicates("station"))
    table = changes.drop(columns=["latitude", "longitude", "x_m", "y_m"])
    caption = "The change is that between the two mapped dates."
    yield Listing(table, "", caption, station_links(table), _HEADINGS, table["change_percent"].isna())


def pair_table(result: VelocityChanges) -> Iterator[Listing]:
    yield _pair_listing(_pair_summary(result), _paged(result))


def pages(result: VelocityChanges) -> Iterator[Record]:
    measured = result.pairs.assign(date=pairs.dates(result.pairs))
    names = _paged(result)
    kept = kept_in(result.shown)
    codas = pairs.rows_by_pair(result.codas, names)
    for name, numbers in pairs.rows_by_pair(measured, names).items():
        yield _pair_page(result, name, measured.iloc[numbers], result.codas.iloc[codas[name]], kept)
    yield from _station_pages(result, measured, names)
    yield from _date_pages(result)


def _date_name(time: str) -> str:
    return f"Date {date_in_words(time)}"


def _band_in_words(band: Any) -> str:
    return f"{band[0]:g}–{band[1]:g} Hz"


def _paged(result: VelocityChanges) -> set[str]:
    kept = kept_in(result.shown)
    codas = result.codas.assign(name=pairs.pair_names(result.codas))
    with_excerpt = {str(coda.name) for coda in codas.itertuples() if _excerpt_name(coda) in kept}
    most = pairs.page_count(len(result.pairs) / codas["name"].nunique())
    return set(pairs.paged(codas["name"], with_excerpt, most))


def _excerpt_name(coda: Any) -> str:
    return excerpt_name(coda.first, coda.second, coda.component, (coda.low_hz, coda.high_hz))


def _pair_summary(result: VelocityChanges) -> pd.DataFrame:
    codas = result.codas[[*_PAIR, "distance_km", "start_s", "end_s"]]
    medians = result.pairs.groupby(_PAIR, observed=True)["correlation"].median().rename("median_correlation")
    return codas.join(medians, on=_PAIR).merge(pairs.acceptance(result.pairs, _PAIR, "dates"), on=_PAIR)


def _pair_listing(table: pd.DataFrame, names: set[str], title: str = "") -> Listing:
    shown = table.drop(columns=BAND) if len(table.drop_duplicates(BAND)) == 1 else table
    return pairs.pair_listing(shown, names, table["accepted_dates"] == 0, title)._replace(headings=_HEADINGS)


def _network(result: VelocityChanges, band: Any) -> Series:
    curve = result.dvv[(result.dvv["low_hz"] == band[0]) & (result.dvv["high_hz"] == band[1])]
    return Series(pairs.dates(curve), curve["dvv_percent"], "dashed", pairs.BLACK, "The network")


def _pair_page(
    result: VelocityChanges, name: str, rows: pd.DataFrame, codas: pd.DataFrame, kept: Mapping[str, Excerpt]
) -> Record:
    views: list[View] = []
    curves = rows.groupby(["component", *BAND], observed=True)
    for coda in codas.itertuples():
        band = (coda.low_hz, coda.high_hz)
        title = f"{coda.component}, {_band_in_words(band)}"
        views += _pair_curves(result, curves.get_group((coda.component, *band)), title, band)
        if excerpt := kept.get(_excerpt_name(coda)):
            views += _correlations(excerpt, coda, title)
    views.append(pairs.judged_rows(rows, "Dates", ["first", "second", "date"])._replace(headings=_HEADINGS))
    distance_km = codas["distance_km"].iloc[0]
    apart = f"{significant(distance_km)} km. " if np.isfinite(distance_km) else ""
    return Record(
        f"Pair {name}",
        views,
        f"{apart}{rows['accepted'].sum():,} of {len(rows):,} measurements are accepted.",
    )


def _pair_curves(result: VelocityChanges, rows: pd.DataFrame, title: str, band: Any) -> list[Plot]:
    times = rows["date"].to_numpy()
    changes = [
        _network(result, band),
        *pairs.judged_points(rows, times, "dvv_percent", "uncertainty_percent"),
    ]
    least = Mark(result.settings.min_correlation or np.nan, "--min-correlation", GREY, dashed=True)
    coherence = Axis(
        "Correlation with the reference", limits=(min(rows["correlation"].min(), 0), 1.02), marks=[least]
    )
    likeness = list(pairs.judged_points(rows, times, "correlation"))
    return [
        Plot(
            f"Change of {title}",
            "Bars are one standard error. A refused date has no change.",
            DATE,
            _DVV,
            changes,
        ),
        Plot(f"Coherence of {title}", "Point at a refused date for its reason.", DATE, coherence, likeness),
    ]


def _correlations(excerpt: Excerpt, coda: Any, title: str) -> Iterator[View]:
    ends_s = [(sign * coda.start_s, sign * coda.end_s) for sign in SIGNS[coda.sides]]
    trace = pairs.wiggle(excerpt, title, [Span(*ends, "The coda that is compared") for ends in ends_s])
    caption = "The mean over all dates, in the band. The coda should begin after the direct waves."
    yield Section(f"Correlation of {title}", caption, [trace], LAG)
    caption = (
        "Lines mark the coda, to whose peak each date is scaled. A slower medium moves both sides outward, "
        "and a clock error moves them the same way."
    )
    yield from pairs.by_date(excerpt, f"{title} by date", caption, np.ravel(ends_s))


def _station_pages(result: VelocityChanges, measured: pd.DataFrame, names: set[str]) -> Iterator[Record]:
    summary = _pair_summary(result)
    curves = measured.groupby(_PAIR, observed=True).indices
    by_station = list(result.stations.groupby("station", observed=True))
    dates = len(result.stations) / len(by_station)
    for station, rows in pairs.sampled(by_station, pairs.page_count(_MOST_CURVES * dates)):
        own = of_station(summary, station)
        views: list[View] = []
        for band, curve in rows.groupby(BAND, sort=False):
            keys = own[_PAIR][(own["low_hz"] == band[0]) & (own["high_hz"] == band[1])].itertuples(
                index=False
            )
            members = [measured.iloc[curves[tuple(key)]] for key in pairs.sampled(list(keys), _MOST_CURVES)]
            views.append(_station_curve(curve, members, _network(result, band), _band_in_words(band)))
        yield Record(f"Station {station}", [*views, _pair_listing(own, names, "Its pairs")])


def _station_curve(curve: pd.DataFrame, members: list[pd.DataFrame], network: Series, title: str) -> Plot:
    series = [
        Series(
            rows["date"], rows["dvv_percent"], "thin", GREY, "Its pairs", pairs.pair_names(rows[:1]).item()
        )
        for rows in members
    ]
    mean = Series(pairs.dates(curve), curve["dvv_percent"], "line", BLUE, "The station")
    series += [pairs.with_errors(mean, curve["uncertainty_percent"]), network]
    caption = (
        f"The band is one standard error. Up to {_MOST_CURVES} pairs are drawn; point at one for its name."
    )
    return Plot(f"Change at {title}", caption, DATE, _DVV, series, wide=True)


def _date_pages(result: VelocityChanges) -> Iterator[Record]:
    """Of a long record, the dates that lie farthest from zero."""
    by_time = result.pairs.groupby("time", observed=True).indices
    sizes = result.dvv["dvv_percent"].abs().groupby(result.dvv["time"], observed=True).max().fillna(0)
    distances_km = result.codas.set_index(_PAIR)["distance_km"]
    means = result.dvv.groupby("time", observed=True)["dvv_percent"].first(skipna=False)
    for time in sorted(sizes.nlargest(pairs.page_count(len(result.pairs) / len(by_time))).index):
        rows = result.pairs.iloc[by_time[time][: pairs.MOST_LISTED]].join(distances_km, on=_PAIR)
        listing = pairs.judged_rows(rows, "Pairs", ["time"])
        listing = listing._replace(links=pairs.pair_links(rows), headings=_HEADINGS)
        table = listing.table[["first", "second", *listing.table.columns.drop(["first", "second"])]]
        yield Record(
            _date_name(time), [*_by_distance(result, rows, means[time]), listing._replace(table=table)]
        )


def _by_distance(result: VelocityChanges, rows: pd.DataFrame, mean_percent: float) -> Iterator[Plot]:
    band = result.dvv[BAND].iloc[0].to_numpy()
    rows = rows[rows["accepted"] & (rows[BAND].to_numpy() == band).all(axis=1) & rows["distance_km"].notna()]
    if len(rows) > 1:
        links = pairs.pair_links(rows)
        dots = Series(
            rows["distance_km"], rows["dvv_percent"], "points", labels=pairs.pair_names(rows), links=links
        )
        changes = Axis("dv/v (%)", marks=[Mark(mean_percent, "the network", ORANGE)])
        caption = (
            "Each pair against its own reference, with one standard error. Click one for its correlations."
        )
        series = [pairs.with_errors(dots, rows["uncertainty_percent"])]
        yield Plot(
            f"Accepted pairs at {_band_in_words(band)}",
            caption,
            Axis("Distance (km)"),
            changes,
            series,
            wide=True,
        )
