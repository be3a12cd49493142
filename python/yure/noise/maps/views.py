"""The tables of maps, and the pages of their periods, stations and pairs."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from yure.noise.maps.colours import colour_span
from yure.noise.maps.result import Maps
from yure.noise.maps.tables import OUTLIER_WEIGHT
from yure.noise.shown import pairs
from yure.noise.shown.cells import cell_image
from yure.noise.shown.excerpts import MOST_PAGES
from yure.noise.shown.stations import placed, station_map
from yure.report.style import BLUE, GREY, ORANGE, thinned
from yure.report.views import Axis, Listing, Mark, Plot, Record, Series, View, station_links

_RESIDUAL = Axis("Residual (%)", marks=[Mark(0, colour=GREY)])
_HEADINGS = {"model_km_s": "The map's velocity"}
# What one page draws or lists of its pairs. The worst come first.
_MOST_ROWS = 500
_MOST_RAYS = 150


def period_table(result: Maps) -> Iterator[Listing]:
    yield Listing(result.periods, links=_period_names(result), greyed=result.periods["resolved_cells"] == 0)


def station_views(result: Maps) -> Iterator[View]:
    stations = result.stations
    yield from station_map(stations, marked=("Suspect", stations["suspect"]))
    ranked = _ranked_stations(result)
    caption = "The suspects come first, and then those that misfit most."
    if len(ranked) > MOST_PAGES:
        caption += f" The first {MOST_PAGES} have a page."
    yield Listing(ranked, caption=caption, links=station_links(ranked))


def pair_table(result: Maps) -> Iterator[Listing]:
    table = _ranked_pairs(result)
    yield pairs.pair_listing(table, set(pairs.pair_names(table[:MOST_PAGES])))


def pages(result: Maps) -> Iterator[Record]:
    # Each page takes its rows from this table in order, and so has its worst first.
    measured = result.pairs.sort_values("residual_percent", key=abs, ascending=False, ignore_index=True)
    by_period = measured.groupby("period_s").indices
    for name, period_s in zip(_period_names(result), result.periods["period_s"], strict=True):
        rows = measured.iloc[by_period[period_s]]
        yield Record(name, [*_velocities(result, period_s), _residuals(rows, "distance_km"), _listing(rows)])
    ends = [measured.groupby(end, observed=True).indices for end in ("first", "second")]
    for station in _ranked_stations(result)["station"][:MOST_PAGES]:
        numbers = np.sort(np.concatenate([end.get(station, np.zeros(0, int)) for end in ends]))
        yield _station_page(result, station, measured.iloc[numbers])
    names = set(pairs.pair_names(_ranked_pairs(result)[:MOST_PAGES]))
    for name, numbers in pairs.rows_by_pair(result.pairs, names).items():
        yield _pair_page(name, result.pairs.iloc[numbers])


def _period_names(result: Maps) -> list[str]:
    return [f"Period {period_s:.5g} s" for period_s in result.periods["period_s"]]


def _ranked_stations(result: Maps) -> pd.DataFrame:
    stations = result.stations
    return stations.iloc[np.lexsort([-stations["residual_percent"].abs(), ~stations["suspect"]])]


def _ranked_pairs(result: Maps) -> pd.DataFrame:
    """Those that misfit most come first."""
    rows = result.pairs.assign(
        size=result.pairs["residual_percent"].abs(), is_outlier=_is_outlier(result.pairs)
    )
    table = rows.groupby(["first", "second"], observed=True).agg(
        distance_km=("distance_km", "first"),
        measurements=("period_s", "size"),
        outliers=("is_outlier", "sum"),
        median_residual_percent=("residual_percent", "median"),
        largest_misfit_percent=("size", "max"),
    )
    return table.sort_values("largest_misfit_percent", ascending=False, kind="stable").reset_index()


def _is_outlier(rows: pd.DataFrame) -> pd.Series:
    return rows["weight"] < OUTLIER_WEIGHT


def _velocities(result: Maps, period_s: float) -> Iterator[View]:
    cells = result.data[["velocity_km_s", "uncertainty_km_s"]].sel(period_s=period_s)
    velocities = cells["velocity_km_s"]
    if velocities.isnull().all():
        return
    label = f"{result.data.attrs['velocity'].capitalize()} velocity (km/s)"
    if velocities.ndim == 1:
        yield _along_line(cells.to_dataframe().reset_index(), result.stations, label)
        return
    mean_km_s = result.periods.set_index("period_s")["mean_velocity_km_s"][period_s]
    span_km_s = colour_span(velocities - mean_km_s, cells["uncertainty_km_s"])
    image = cell_image(velocities, label, (mean_km_s - span_km_s, mean_km_s + span_km_s))
    caption = "A cell that the rays do not resolve is blank. Click a station for its pairs."
    yield from station_map(result.stations, "The map", caption, image=image)


def _along_line(cells: pd.DataFrame, stations: pd.DataFrame, label: str) -> Plot:
    curve = pairs.with_errors(Series(cells["distance_km"], cells["velocity_km_s"]), cells["uncertainty_km_s"])
    below_km_s = np.full(len(stations), (cells["velocity_km_s"] - 2 * cells["uncertainty_km_s"]).min())
    marks = Series(stations["distance_km"], below_km_s, "triangles", pairs.BLACK, "Station")
    marks = marks._replace(labels=stations["station"], links=station_links(stations))
    axes = Axis("Distance along the line (km)"), Axis(label)
    return Plot("Along the line", "The band is one standard error.", *axes, [curve, marks], wide=True)


def _weighed(rows: pd.DataFrame, x: str, y: str) -> Iterator[Series]:
    is_outlier = _is_outlier(rows)
    used, outliers = rows[~is_outlier], rows[is_outlier]
    if len(used):
        yield Series(used[x], used[y], "points", BLUE, "Used", links=pairs.pair_links(used))
    if len(outliers):
        yield Series(
            outliers[x], outliers[y], "circles", ORANGE, "Weighed down", links=pairs.pair_links(outliers)
        )


def _residuals(rows: pd.DataFrame, against: str) -> Plot:
    axes = {
        "distance_km": Axis("Distance (km)"),
        "period_s": Axis("Period (s)", log=True),
        "azimuth_deg": Axis("Azimuth of the path (°)", limits=(0, 180)),
    }
    dots = thinned(rows.assign(azimuth_deg=rows["azimuth_deg"] % 180), _MOST_ROWS)
    caption = "A pair above zero is faster than the map." + (
        " A sample is drawn." if len(dots) < len(rows) else ""
    )
    return Plot(
        f"Residuals by {against.partition('_')[0]}",
        caption,
        axes[against],
        _RESIDUAL,
        list(_weighed(dots, against, "residual_percent")),
    )


def _listing(rows: pd.DataFrame) -> Listing:
    worst = rows[:_MOST_ROWS]
    caption = "Grey ones were weighed down as outliers."
    if len(worst) < len(rows):
        caption += f" These misfit most of {len(rows):,}; pairs.csv has all."
    return Listing(worst, "Measurements", caption, pairs.pair_links(worst), _HEADINGS, _is_outlier(worst))


def _paths(result: Maps, rows: pd.DataFrame) -> Iterator[View]:
    ends = thinned(rows.drop_duplicates(["first", "second"]), _MOST_RAYS)[["first", "second"]].to_numpy()
    stations = result.stations[result.stations["station"].isin(ends.ravel())]
    places = placed(stations).set_index("station")
    # Shaped (ray, start end gap, x y). The gap of NaN parts one ray from the next.
    corners = np.full((len(ends), 3, 2), np.nan)
    corners[:, :2] = places.loc[ends.ravel(), ["x", "y"]].to_numpy().reshape(-1, 2, 2)
    x, y = corners.reshape(-1, 2).T
    caption = "Lines join the stations; the rays themselves follow the shortest way."
    yield from station_map(
        stations, "Paths", caption, ("Suspect", stations["suspect"]), [Series(x, y, "thin", GREY)]
    )


def _station_page(result: Maps, station: str, rows: pd.DataFrame) -> Record:
    views: list[View] = [_residuals(rows, "distance_km")]
    if result.data.attrs["geometry"] == "line":
        views.append(_residuals(rows, "period_s"))
    else:
        views += [_residuals(rows, "azimuth_deg"), *_paths(result, rows)]
    about = (
        "A wrong clock or polarity gives residuals that fall with distance, "
        "and a wrong place ones that turn with azimuth."
    )
    return Record(f"Station {station}", [*views, _listing(rows)], about)


def _pair_page(name: str, rows: pd.DataFrame) -> Record:
    model = Series(
        rows["period_s"], rows["model_km_s"], "line" if len(rows) > 1 else "stars", pairs.BLACK, "The maps"
    )
    series = [model, *(dots._replace(links=None) for dots in _weighed(rows, "period_s", "velocity_km_s"))]
    caption = "What was measured, and what the maps give along its path."
    curve = Plot("Its curve", caption, Axis("Period (s)", log=True), Axis("Velocity (km/s)"), series)
    return Record(f"Pair {name}", [curve, _listing(rows)._replace(links=None)])
