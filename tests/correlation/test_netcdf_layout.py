import h5netcdf
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from yure.storage import netcdf
from yure.storage.netcdf_layout import Variable, write_flat


@pytest.mark.parametrize("pairs", [0, 1, 700])
def test_a_file_reads_as_the_one_that_xarray_writes(tmp_path, pairs):
    values = np.random.default_rng(0).normal(size=(2, pairs, 6)).astype(np.float32)
    variables = {
        "time": Variable(["time"], np.array(["2020-01-01", "1969-12-31"], "datetime64[s]")),
        "name": Variable(["pair"], np.array([f"é{number}" for number in range(pairs)], object)),
        "is_used": Variable(["time", "pair"], values[..., 0] > 0),
        "value": Variable(["time", "pair", "lag"], values[..., ::2], "name"),
    }
    write_flat(tmp_path / "flat.nc", variables, {"about": "text"})
    data = xr.Dataset({name: variable[:2] for name, variable in variables.items()}, attrs={"about": "text"})
    data.set_coords("name").to_netcdf(tmp_path / "usual.nc", engine="h5netcdf")

    flat, usual = (netcdf.read(tmp_path / name)[0] for name in ("flat.nc", "usual.nc"))
    np.testing.assert_array_equal(flat["value"], values[..., ::2])
    np.testing.assert_array_equal(flat["is_used"], values[..., 0] > 0)
    xr.testing.assert_identical(flat.drop_vars("is_used"), usual.drop_vars("is_used"))
    with h5netcdf.File(tmp_path / "flat.nc") as file:
        assert list(file.variables) == list(variables)


def test_other_readers_find_the_groups_and_their_own_dimensions(tmp_path):
    # "x" is named like a dimension, and is not its coordinate.
    data = xr.Dataset({"x": (("y", "x"), np.eye(2, 3), {"units": "m"})}, attrs={"count": 3})
    table = pd.DataFrame({"station": ["A", "é", "A"], "depth_km": [1.0, np.nan, 3], "is_used": [True] * 3})
    netcdf.write(tmp_path / "result.nc", data, {"rows": table, "none": table[:0]}, {})

    found, tables = netcdf.read(tmp_path / "result.nc")
    xr.testing.assert_identical(found, data)
    pd.testing.assert_frame_equal(tables["rows"], table)
    assert list(tables["none"]) == list(table) and tables["none"].empty
    rows = xr.load_dataset(tmp_path / "result.nc", engine="h5netcdf", group="tables/rows")
    assert rows["station_labels"].values[rows["station"]].tolist() == ["A", "é", "A"]
    assert rows["depth_km"].dims == ("row",) and rows["depth_km"].attrs["units"] == "km"
    with h5py.File(tmp_path / "result.nc") as file:  # NetCDF's library needs each dimension's own number
        names = ["y", "x", "tables/rows/row", "tables/rows/station_labels", "tables/none/row"]
        assert len({int(file[name].attrs["_Netcdf4Dimid"]) for name in names}) == len(names)
