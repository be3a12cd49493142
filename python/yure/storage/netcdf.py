"""NetCDF files: arrays at the root, where GMT and xarray look first, and a group per table in tables/.

The group shown/ has the arrays that only a report needs.
"""

import io
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array
from yure.errors import FormatError
from yure.storage import columns
from yure.storage.writing import whole_file


class _Patient(io.FileIO):
    """Keeps a failure to write for later: HDF5 cannot close a file after one, and may crash."""

    failure: BaseException | None = None

    def write(self, content: Any) -> int:
        rest = whole = memoryview(content).cast("B")
        try:
            while len(rest) and self.failure is None:
                rest = rest[super().write(rest) :]
        except (OSError, KeyboardInterrupt) as error:
            self.failure = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0


@contextmanager
def created(path: Path) -> Iterator[io.FileIO]:
    """A new file for HDF5 to write to, which appears whole or not at all."""
    with whole_file(path) as temporary, _Patient(temporary, "w+") as raw:
        try:
            yield raw
        finally:
            if raw.failure is not None:
                raise raw.failure


def write(
    path: Path,
    data: xr.Dataset,
    tables: Mapping[str, pd.DataFrame],
    units: Mapping[str, Mapping[str, str]],
    shown: xr.Dataset | None = None,
) -> None:
    """``units`` has, by table, those of the columns whose names do not carry them."""
    with created(path) as raw, h5netcdf.File(raw, "w") as file:
        _write_arrays(file, data)
        for name, table in tables.items():
            _write_table(file.create_group(f"tables/{name}"), table, units.get(name, {}))
        if shown:
            _write_arrays(file.create_group("shown"), shown)


def _write_arrays(group: Any, data: xr.Dataset) -> None:
    group.attrs.update(data.attrs)
    group.dimensions = dict(data.sizes)
    for name, variable in data.variables.items():
        written = add_variable(group, str(name), variable.dims, variable.values)
        written.attrs.update(variable.attrs)
        if name in data.data_vars and (labels := set(data[name].coords) - set(variable.dims)):
            written.attrs["coordinates"] = " ".join(sorted(map(str, labels)))


def add_variable(group: Any, name: str, dimensions: Sequence[Hashable], values: Array) -> Any:
    stored, attributes = encoded(values)
    variable = group.create_variable(name, dimensions, stored.dtype, data=stored)
    variable.attrs.update(attributes)
    return variable


def encoded(values: Array) -> tuple[Array, dict[str, str]]:
    """Numbers, text, booleans or times as they are stored, and the attributes by which xarray restores them."""
    attributes, kind = {}, values.dtype
    if values.dtype.kind in "OUT":
        clean = [str(text).encode(errors="backslashreplace").decode().replace("\0", "") for text in values]
        return np.array(clean, h5py.string_dtype()), {}
    if values.dtype.kind == "b":
        attributes, kind = {"dtype": "bool"}, np.dtype(np.int8)
    elif values.dtype.kind == "M":
        attributes, kind = {"units": "seconds since 1970-01-01"}, np.dtype(np.int64)
        values = values.astype("datetime64[s]")
    return values.astype(kind, copy=False), attributes


def _write_table(group: Any, table: pd.DataFrame, units: Mapping[str, str]) -> None:
    """Text is stored as an index into a list of labels, which is small and fast for millions of rows."""
    group.dimensions["row"] = len(table)
    for name in table.columns:
        if table[name].dtype.kind == "O":
            codes, labels = pd.factorize(np.asarray(table[name].array, object))
            if (codes < 0).any():
                codes, labels = codes % (len(labels) + 1), np.append(labels, "")
            group.dimensions[f"{name}_labels"] = len(labels)
            add_variable(group, f"{name}_labels", [f"{name}_labels"], np.asarray(labels, object))
            add_variable(group, name, ["row"], codes.astype(np.int32)).attrs["labels"] = f"{name}_labels"
        else:
            column = add_variable(group, name, ["row"], table[name].to_numpy())
            column.attrs.update(
                long_name=columns.long_name(name), units=units.get(name) or columns.units(name)
            )


def _read_table(group: Any) -> pd.DataFrame:
    found = {}
    for name, variable in group.variables.items():
        if variable.dimensions != ("row",):
            continue
        values = variable[:]
        if "labels" in variable.attrs:
            labels = np.array([label.decode() for label in group[variable.attrs["labels"]][:]], object)
            found[name] = pd.Series(labels[values], dtype=str)
        else:
            found[name] = values.astype(variable.attrs.get("dtype", values.dtype))
    return pd.DataFrame(found)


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


def read_table(path: Path, name: str) -> pd.DataFrame:
    with _opened(path) as file:
        return _read_table(file["tables"][name])


def read_variables(path: Path, names: Sequence[str]) -> xr.Dataset:
    """Those of the named arrays that the file has, without the cost of its tables."""
    with (
        _opened(path),
        path.open("rb") as raw,
        xr.open_dataset(raw, engine="h5netcdf", decode_timedelta=False) as data,
    ):
        return data[[name for name in names if name in data]].load()


def read_shown(path: Path) -> xr.Dataset:
    """The arrays of the group shown/, which a result may lack."""
    with _opened(path) as file, path.open("rb") as raw:
        if "shown" not in file.groups:
            return xr.Dataset()
        return xr.load_dataset(raw, engine="h5netcdf", group="shown", decode_timedelta=False)


def read(path: Path, *, lazy: bool = False) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    """The arrays and the tables. ``lazy`` leaves the arrays on disk until they are used."""
    with _opened(path) as file, path.open("rb") as raw:
        groups = file["tables"].groups if "tables" in file.groups else {}
        tables = {name: _read_table(group) for name, group in groups.items()}
        if lazy:
            return xr.open_dataset(path, engine="h5netcdf", decode_timedelta=False, cache=False), tables
        return xr.load_dataset(raw, engine="h5netcdf", decode_timedelta=False), tables
