"""The tables of a profile, and the pages of the cells of a volume: each one's curve, its fit and its profile."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from yure.noise.profile.result import Profile
from yure.noise.shown.cells import cell_image
from yure.noise.shown.excerpts import MOST_PAGES
from yure.noise.shown.pairs import BLACK, MOST_LISTED, sampled, with_errors
from yure.noise.shown.stations import placed, station_map
from yure.report.style import BLUE, GREEN, GREY, ORANGE
from yure.report.views import Axis, Listing, Plot, Record, Series, Span, View

_PLACE = ["latitude", "longitude", "x_km", "y_km", "distance_km"]
_COLOURS = {"group": ORANGE, "phase": GREEN}
#: The half-space is drawn down to this multiple of its top.
DRAWN_DEPTH = 1.15
# So many of the pages go to the cells that misfit most, and the others are spread evenly.
_WORST_CELLS = 40


def layer_table(result: Profile) -> Iterator[Listing]:
    yield _layers(result.profile, "")


def fit_table(result: Profile) -> Iterator[Listing]:
    yield _points(result.fit, "")


def cell_views(result: Profile) -> Iterator[View]:
    paged = _paged(result)
    if result.data["misfit"].ndim == 2:
        places = placed(paged)
        dots = Series(places["x"], places["y"], "points", GREY, "Cell with a page", links=_names(places))
        image = cell_image(result.data["misfit"], "Misfit (errors)")._replace(colours="YlOrBr")
        yield from station_map(
            result.stations, "Misfit", "Click a dot for its cell.", under=[dots], image=image
        )
    cells = pd.concat([paged, result.cells.drop(paged.index)])[:MOST_LISTED]
    caption = (
        "" if len(paged) == len(result.cells) else "Those that misfit most, and an even sample, have a page."
    )
    yield Listing(cells, caption=caption, links=_names(cells), greyed=cells["reason"] != "")


def pages(result: Profile) -> Iterator[Record]:
    place = [name for name in _PLACE if name in result.cells]
    paged = _paged(result)
    models = result.model.merge(paged[place].assign(cell=paged.index), on=place).groupby("cell")
    for name, cell in zip(_names(paged), paged.itertuples(), strict=True):
        layers = models.get_group(cell.Index).drop(columns=[*place, "cell"])
        views: list[View] = [_profile(layers, result.profile), _layers(layers, "Layers")]
        if "velocity_km_s" in result.shown:
            points = _cell_points(result, cell.Index)
            views = [views[0], _fit(points), views[1], _points(points, "Points")]
        unresolved = f" Unresolved: {cell.reason}." if cell.reason else ""
        yield Record(name, views, f"The misfit is {cell.misfit:.2f} errors.{unresolved}")


def _paged(result: Profile) -> pd.DataFrame:
    inverted = result.cells.dropna(subset="misfit")
    worst = inverted["misfit"].nlargest(_WORST_CELLS).index
    return inverted.loc[worst.union(sampled(inverted.index.tolist(), MOST_PAGES))]


def _names(cells: pd.DataFrame) -> list[str]:
    if "distance_km" in cells:
        return [f"Cell at {along_km:.6g} km" for along_km in cells["distance_km"]]
    if "latitude" in cells:
        return [
            f"Cell at {north:.7g}°N, {east:.7g}°E"
            for north, east in cells[["latitude", "longitude"]].to_numpy()
        ]
    return [f"Cell at x = {x:.6g} km, y = {y:.6g} km" for x, y in cells[["x_km", "y_km"]].to_numpy()]


def _cell_points(result: Profile, cell: Any) -> pd.DataFrame:
    own = {
        name: result.shown[name].to_numpy()[cell]
        for name in ("velocity_km_s", "uncertainty_km_s", "model_km_s")
    }
    return result.fit.assign(**own).dropna(subset="velocity_km_s")


def _layers(layers: pd.DataFrame, title: str) -> Listing:
    headings = {
        "depth_km": "Middle",
        "lowest_km_s": "Lowest of the starts",
        "highest_km_s": "Highest of the starts",
    }
    table = layers[["top_km", *layers.columns.drop("top_km")]]
    return Listing(
        table, title, "Grey layers are not resolved.", headings=headings, greyed=~layers["resolved"]
    )


def _points(points: pd.DataFrame, title: str) -> Listing:
    misfits = (points["velocity_km_s"] - points["model_km_s"]) / points["uncertainty_km_s"]
    table = points.assign(period_s=1 / points["frequency_hz"], misfit=misfits)
    columns = [
        "kind",
        "period_s",
        "frequency_hz",
        "velocity_km_s",
        "uncertainty_km_s",
        "model_km_s",
        "misfit",
    ]
    return Listing(table[columns], title, headings={"misfit": "Data less model, in errors"})


def _profile(layers: pd.DataFrame, mean: pd.DataFrame) -> Plot:
    tops_km = layers["top_km"].to_numpy()
    borders_km = np.append(tops_km, DRAWN_DEPTH * tops_km[-1])
    depths_km = borders_km.repeat(2)[1:-1]
    vs, errors = (layers[name].to_numpy().repeat(2) for name in ("vs_km_s", "uncertainty_km_s"))
    series = [
        Series(mean["vs_km_s"].to_numpy().repeat(2), depths_km, "dashed", BLACK, "Of the mean curve"),
        *(Series(vs + sign * errors, depths_km, "thin", BLUE, "One standard error") for sign in (-1, 1)),
        Series(vs, depths_km, "line", BLUE, "This cell"),
    ]
    hidden = [
        Span(borders_km[n], borders_km[n + 1], "Not resolved", GREY)
        for n in np.flatnonzero(~layers["resolved"])
    ]
    depth = Axis("Depth (km)", limits=(0, borders_km[-1]), reverse=True, spans=hidden)
    return Plot(
        "The profile", "The inversion starts from the mean curve's profile.", Axis("Vs (km/s)"), depth, series
    )


def _fit(points: pd.DataFrame) -> Plot:
    series = []
    for kind, own in points.groupby("kind", observed=True):
        periods_s = 1 / own["frequency_hz"]
        dots = Series(
            periods_s, own["velocity_km_s"], "points", _COLOURS[str(kind)], f"{kind} velocity".capitalize()
        )
        series += [
            Series(periods_s, own["model_km_s"], "line", BLACK, "The profile's"),
            with_errors(dots, own["uncertainty_km_s"]),
        ]
    caption = "The maps' values in this cell, with the errors that weigh them."
    return Plot("The fit", caption, Axis("Period (s)", log=True), Axis("Velocity (km/s)"), series)
