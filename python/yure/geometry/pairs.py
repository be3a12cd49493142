"""Distances and directions between stations, on the globe or in a local frame."""

import numpy as np
import pandas as pd

from yure.arrays import Floats, Integers
from yure.geometry import earth

PLACE_COLUMNS = ("latitude", "longitude", "elevation_m", "x_m", "y_m")


def pair_geometry(stations: pd.DataFrame, first: Integers, second: Integers) -> dict[str, Floats]:
    """From rows of a table with PLACE_COLUMNS. Local coordinates win where both stations have them."""
    latitude, longitude, _, x_m, y_m = (stations[name].to_numpy(float) for name in PLACE_COLUMNS)
    east_m, north_m = x_m[second] - x_m[first], y_m[second] - y_m[first]
    a, b = (latitude[first], longitude[first]), (latitude[second], longitude[second])
    is_local, bearing_deg = np.isfinite(east_m + north_m), np.degrees(np.arctan2(east_m, north_m))
    return {
        "distance_km": np.where(is_local, np.hypot(east_m, north_m) / 1000, earth.distance_km(*a, *b)),
        "azimuth_deg": np.where(is_local, bearing_deg % 360, earth.azimuth_deg(*a, *b)),
        "back_azimuth_deg": np.where(is_local, (bearing_deg + 180) % 360, earth.azimuth_deg(*b, *a)),
    }
