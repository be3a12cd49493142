"""NetCDF files: arrays at the root, where GMT and xarray look first, and a group per table in tables/."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import xarray as xr

from yure.errors import FormatError
from yure.io.files import write_file


def write(path: Path, data: xr.Dataset, tables: Mapping[str, pd.DataFrame]) -> None:
    # HDF5 cannot close a file on a full disk, so it writes to memory.
    buffer = io.BytesIO()
    data.to_netcdf(buffer, engine="h5netcdf")
    with h5netcdf.File(buffer, "a") as file:
        for name, table in tables.items():
            _write_table(file.create_group(f"tables/{name}"), table)
    write_file(path, buffer.getbuffer())


def _write_table(group: Any, table: pd.DataFrame) -> None:
    """Text is stored as an index into a list of labels, which is small and fast for millions of rows."""
    group.dimensions["row"] = len(table)
    for name in table.columns:
        values = table[name].to_numpy() if table[name].dtype.kind != "O" else None
        if values is None:
            codes, labels = pd.factorize(table[name].astype(object).fillna(""))
            group.dimensions[f"{name}_labels"] = len(labels)
            texts = np.array(
                [str(label).encode(errors="backslashreplace").decode().replace("\0", "") for label in labels],
                object,
            )
            group.create_variable(f"{name}_labels", (f"{name}_labels",), h5py.string_dtype(), data=texts)
            group.create_variable(name, ("row",), data=codes.astype(np.int32)).attrs["labels"] = (
                f"{name}_labels"
            )
        elif values.dtype.kind == "b":
            group.create_variable(name, ("row",), data=values.astype(np.int8)).attrs["dtype"] = "bool"
        else:
            group.create_variable(name, ("row",), data=values)


def _read_table(group: Any) -> pd.DataFrame:
    columns = {}
    for name, variable in group.variables.items():
        if variable.dimensions != ("row",):
            continue
        values = variable[:]
        if "labels" in variable.attrs:
            labels = np.array([label.decode() for label in group[variable.attrs["labels"]][:]], object)
            columns[name] = pd.Series(labels[values], dtype=str)
        else:
            columns[name] = values.astype(variable.attrs.get("dtype", values.dtype))
    return pd.DataFrame(columns)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with path.open("rb") as raw, h5netcdf.File(raw, "r") as file:
            yield file
    except FileNotFoundError:
        raise FormatError(f"{path}: there is no such file. Give a folder that yure wrote.") from None
    except (OSError, KeyError, RuntimeError) as error:
        raise FormatError(f"{path}: not a whole NetCDF file ({error}). Run the job again.") from None


def read_attributes(path: Path) -> dict[str, Any]:
    with _opened(path) as file:
        return dict(file.attrs)


def read(path: Path) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    with _opened(path) as file, path.open("rb") as raw:
        groups = file["tables"].groups if "tables" in file.groups else {}
        tables = {name: _read_table(group) for name, group in groups.items()}
        return xr.load_dataset(raw, engine="h5netcdf", decode_timedelta=False), tables
