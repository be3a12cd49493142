"""The tables and arrays of the maps, from each period's inversion."""

from dataclasses import asdict

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array
from yure.noise.maps.layout import Layout
from yure.noise.maps.network import Network
from yure.noise.maps.period import PeriodMap

_BY_CELL = ("velocity_km_s", "uncertainty_km_s", "rays", "resolution_km", "scatter_km_s")
_BY_PAIR = ["first", "second", "period_s", "length_km", "azimuth_deg", "velocity_km_s", "uncertainty_km_s"]

#: A pair counts as an outlier once it has lost half of its weight.
OUTLIER_WEIGHT = 0.5

#: By rising period in s.
PeriodMaps = dict[float, PeriodMap]


def arrays(maps: PeriodMaps, layout: Layout) -> xr.Dataset:
    def by_period(values: list[Array]) -> tuple[tuple[str, ...], Array]:
        return ("period_s", *layout.axes), np.reshape(values, (len(maps), *layout.shape))

    found = {name: by_period([getattr(one, name) for one in maps.values()]) for name in _BY_CELL}
    boards = [one.checkerboard for one in maps.values()]
    if any(boards):
        none = np.full(layout.grid.size, np.nan)
        found["checkerboard_percent"] = by_period(
            [board.given_percent if board else none for board in boards]
        )
        found["recovered_percent"] = by_period([board.found_percent if board else none for board in boards])
    data = xr.Dataset(found, {"period_s": list(maps), **layout.axes})
    places = {name: values for name, values in layout.cell_columns.items() if name not in layout.axes}
    return data.assign_coords({name: ("distance_km", values) for name, values in places.items()})


def map_table(maps: PeriodMaps, layout: Layout) -> pd.DataFrame:
    tables = []
    for period_s, one in maps.items():
        columns = layout.cell_columns | {name: getattr(one, name) for name in (*_BY_CELL, "reason")}
        crossed = {name: values[one.rays > 0] for name, values in columns.items()}
        tables.append(pd.DataFrame({"period_s": period_s, **crossed}))
    table = pd.concat(tables, ignore_index=True)
    if "longitude" in table:
        table["longitude"] -= 360 * np.round(table["longitude"] / 360)
    return table


def period_table(maps: PeriodMaps) -> pd.DataFrame:
    return pd.DataFrame([{"period_s": period_s, **_figures_of(one)} for period_s, one in maps.items()])


def _figures_of(one: PeriodMap) -> dict[str, float]:
    is_resolved = one.reason == ""
    curve, board = one.trade_off, one.checkerboard
    held_out = np.interp(one.smoothing, curve.smoothing, curve.held_out_misfit_percent) if curve else np.nan
    return {
        "pairs": len(one.weight),
        "outliers": int((one.weight < OUTLIER_WEIGHT).sum()),
        "mean_velocity_km_s": one.reference_km_s,
        "smoothing": one.smoothing,
        "misfit_before_percent": one.uniform_misfit_percent,
        "misfit_percent": one.misfit_percent,
        "held_out_misfit_percent": float(held_out),
        "common_delay_s": one.common_delay_s,
        "resolved_cells": int(is_resolved.sum()),
        "resolution_km": float(np.median(one.resolution_km[is_resolved])) if is_resolved.any() else np.nan,
        "checkerboard_km": board.square_km if board else np.nan,
        "checkerboard_correlation": board.correlation if board else np.nan,
    }


def pair_table(maps: PeriodMaps, rows: pd.DataFrame) -> pd.DataFrame:
    """``rows`` are by rising period. A positive residual is a pair that is faster than the map."""
    model_km_s = np.concatenate([one.predicted_km_s for one in maps.values()])
    table = rows[_BY_PAIR].rename(columns={"length_km": "distance_km"}).astype({"first": str, "second": str})
    return table.assign(
        model_km_s=model_km_s,
        residual_percent=100 * (table["velocity_km_s"] / model_km_s - 1),
        weight=np.concatenate([one.weight for one in maps.values()]),
    )


def station_table(maps: PeriodMaps, rows: pd.DataFrame, network: Network, layout: Layout) -> pd.DataFrame:
    """A station is suspect if it misfits at half or more of the periods at which it has pairs."""
    count = len(network.names)
    model_km_s = np.concatenate([one.predicted_km_s for one in maps.values()])
    residuals = {
        "residual_percent": 100 * (rows["velocity_km_s"] / model_km_s - 1),
        "delay_s": rows["length_km"] * (1 / rows["velocity_km_s"] - 1 / model_km_s),
        "period_s": rows["period_s"],
    }
    ends = [{"own": rows[own], "other": rows[other]} for own, other in (("start", "end"), ("end", "start"))]
    by_station = pd.concat([pd.DataFrame(residuals | end) for end in ends]).groupby("own")
    misfitting = np.bincount(
        np.concatenate([np.flatnonzero(one.station_misfits) for one in maps.values()]), minlength=count
    )
    return pd.DataFrame(
        {
            "station": network.names.astype(str),
            **layout.station_columns,
            "pairs": by_station["other"].nunique().to_numpy(),
            "residual_percent": by_station["residual_percent"].median().to_numpy(),
            "delay_s": by_station["delay_s"].median().to_numpy(),
            "misfitting_periods": misfitting,
            "suspect": misfitting >= by_station["period_s"].nunique().to_numpy() / 2,
        }
    )


def tradeoff_table(maps: PeriodMaps) -> pd.DataFrame:
    """Empty if the smoothing was given."""
    tables = []
    for period_s, one in maps.items():
        if one.trade_off is not None:
            tried = one.trade_off.smoothing
            chosen = np.arange(len(tried)) == np.abs(np.log(tried / one.smoothing)).argmin()
            tables.append(pd.DataFrame({"period_s": period_s, **asdict(one.trade_off), "chosen": chosen}))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
