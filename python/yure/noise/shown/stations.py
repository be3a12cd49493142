"""The views of stations that the methods share."""

from collections.abc import Iterator, Sequence

import pandas as pd

from yure.noise.shown.pairs import BLACK
from yure.report.style import ORANGE
from yure.report.views import Axis, Image, Map, Plot, Series, station_links


def of_station(pairs: pd.DataFrame, station: str) -> pd.DataFrame:
    return pairs[(pairs["first"] == station) | (pairs["second"] == station)]


def placed(stations: pd.DataFrame) -> pd.DataFrame:
    """The stations with ``x`` and ``y``, in degrees or in km. Those without a place are dropped."""
    for east, north, scale in (("longitude", "latitude", 1), ("x_km", "y_km", 1), ("x_m", "y_m", 1e-3)):
        if north in stations and stations[north].notna().any():
            return stations.assign(x=scale * stations[east], y=scale * stations[north]).dropna(subset="y")
    return stations.assign(x=0.0, y=0.0)[:0]


def station_map(
    stations: pd.DataFrame,
    title: str = "",
    caption: str = "",
    marked: tuple[str, pd.Series] | None = None,
    under: Sequence[Series] = (),
    image: Image | None = None,
) -> Iterator[Map | Plot]:
    """A map of named stations, if they have places. ``marked`` has a key, and which stations it stands for."""
    key, is_marked = marked or ("", False)
    places = placed(stations.assign(marked=is_marked))
    if places.empty:
        return
    series = list(under)
    for has_mark, own in places.groupby("marked"):
        look = (ORANGE, key) if has_mark else (BLACK, "Station")
        series.append(
            Series(own["x"], own["y"], "triangles", *look, labels=own["station"], links=station_links(own))
        )
    if "latitude" in places and places["latitude"].notna().any():
        yield Map(title, caption, series, image)
    else:
        axes = Axis("East (km)"), Axis("North (km)")
        yield Plot(title, caption, *axes, series, image, wide=image is not None, same_scale=True)
