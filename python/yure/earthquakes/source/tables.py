"""The tables and arrays of source parameters."""

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Floats
from yure.earthquakes.parameters import Constants, with_intervals, with_limits
from yure.earthquakes.source.bounds import Bounded
from yure.earthquakes.source.checks import event_remarks, full_remarks
from yure.model.spectra import SpectrumSet


def record_table(
    fits: pd.DataFrame, values: pd.DataFrame, errors: pd.DataFrame, kept: pd.DataFrame, constants: Constants
) -> pd.DataFrame:
    """A row per record. ``kept`` is ``values`` without the outliers."""
    is_outlier = (values.notna() & kept.isna()).any(axis=1)
    table = pd.concat([fits[["event", "station", "distance_km"]], with_intervals(values, errors)], axis=1)
    table = with_limits(table, fits["least_corner_hz"], fits["most_corner_hz"], constants)
    return table.assign(
        t_star_s=fits["t_star_s"].where(fits["has_t_star"]),
        t_star_error_s=fits["t_star_error_s"].where(fits["has_t_star"]),
        falloff=fits["falloff"].where(fits["has_corner"]),
        falloff_error=fits["falloff_error"].where(fits["has_corner"]),
        low_hz=fits["low_hz"],
        high_hz=fits["high_hz"],
        misfit=fits["misfit"],
        flag=fits["flag"].mask(is_outlier & (fits["flag"] == ""), "outlier"),
        moment_used=kept["moment"].notna(),
        corner_used=kept["corner"].notna(),
    )


def event_table(
    records: pd.DataFrame, means: Bounded, constants: Constants, catalogue: pd.DataFrame | None
) -> pd.DataFrame:
    """A row per event, with its columns from the catalogue if there is one."""
    by_event = records.groupby("event")
    stations = by_event["moment_used"].sum()
    measured = by_event["corner_used"].sum()
    corner_stations = measured.mask(means.joined > 0, means.joined * means.values["corner"].notna())
    table = with_limits(with_intervals(means.values, means.errors), means.least_hz, means.most_hz, constants)
    table = table.assign(
        t_star_s=by_event["t_star_s"].mean(),
        falloff=by_event["falloff"].mean(),
        k=constants.k,
        stations=stations,
        corner_stations=corner_stations,
        note=event_remarks(stations.to_numpy(), corner_stations.to_numpy()),
    )
    table = table.reset_index()
    if catalogue is not None:
        table = table.merge(catalogue, "left", "event").fillna({"time": ""})
    return table.assign(note=full_remarks(table, (means.joined > 2 * measured).to_numpy()))


def fitted_points(spectra: SpectrumSet, model: Floats, constants: Constants) -> xr.Dataset:
    """The points that were fitted, with the model as the sensor would see it."""
    arrays = {
        "record": spectra.record.astype(np.int32),
        "frequency_hz": spectra.frequency_hz.astype(np.float32),
        "amplitude": spectra.amplitude.astype(np.float32),
        "noise": spectra.noise.astype(np.float32),
        "model": model.astype(np.float32),
    }
    return xr.Dataset(
        {name: ("point", values) for name, values in arrays.items()},
        attrs={"k": constants.k, "radiation": constants.radiation},
    )
