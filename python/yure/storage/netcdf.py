"""NetCDF files: arrays at the root, where GMT and xarray look first, and a group per table in tables/.

The group shown/ has the arrays that only a report needs.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5netcdf
import h5py
import numpy as np
import pandas as pd
import xarray as xr

from yure.errors import FormatError
from yure.storage import columns
from yure.storage.netcdf_layout import Group, Variable, write_groups


def write(
    path: Path,
    data: xr.Dataset,
    tables: Mapping[str, pd.DataFrame],
    units: Mapping[str, Mapping[str, str]],
    shown: xr.Dataset | None = None,
) -> None:
    """``units`` has, by table, those of the columns whose names do not carry them."""
    groups = {"": _array_group(data)}
    for name, table in tables.items():
        groups[f"tables/{name}"] = _table_group(table, units.get(name, {}))
    if shown:
        groups["shown"] = _array_group(shown)
    write_groups(path, groups)


def _array_group(data: xr.Dataset) -> Group:
    variables = {}
    for name, variable in data.variables.items():
        labels = set(data[name].coords) - set(variable.dims) if name in data.data_vars else ()
        variables[str(name)] = Variable(
            list(map(str, variable.dims)),
            variable.values,
            " ".join(sorted(map(str, labels))),
            _attributes(variable.attrs),
        )
    return Group(variables, _attributes(data.attrs))


def _attributes(given: Mapping[Any, Any]) -> dict[str, Any]:
    """NetCDF keeps a single number as a list of one."""
    return {
        name: np.atleast_1d(value) if isinstance(value, int | float | np.number) else value
        for name, value in given.items()
    }


def _table_group(table: pd.DataFrame, units: Mapping[str, str]) -> Group:
    """Text is stored as an index into a list of labels, which is small and fast for millions of rows."""
    variables = {}
    for name in table.columns:
        if table[name].dtype.kind == "O":
            codes, labels = pd.factorize(np.asarray(table[name].array, object))
            if (codes < 0).any():
                codes, labels = codes % (len(labels) + 1), np.append(labels, "")
            listed = f"{name}_labels"
            variables[listed] = Variable([listed], np.asarray(labels, object))
            variables[name] = Variable(["row"], codes.astype(np.int32), attributes={"labels": listed})
        else:
            about = {"long_name": columns.long_name(name), "units": units.get(name) or columns.units(name)}
            variables[name] = Variable(["row"], table[name].to_numpy(), attributes=about)
    return Group(variables)


def _read_table(group: Any) -> pd.DataFrame:
    """``group`` is HDF5's. Its members are the columns, and the dimensions: the rows and the lists of labels."""
    found = {}
    for name, column in group.items():
        if column.is_scale:
            continue
        values, attributes = column[:], column.attrs
        if "labels" in attributes:
            labels = group[_text(attributes["labels"])].asstr()[:]
            found[name] = pd.Series(labels[values], dtype=str)
        else:
            found[name] = values.astype(_text(attributes["dtype"])) if "dtype" in attributes else values
    return pd.DataFrame(found)


def _text(attribute: str | bytes) -> str:
    """NetCDF's own tools write text as bytes."""
    return attribute.decode() if isinstance(attribute, bytes) else attribute


@contextmanager
def _opened(path: Path, reader: Any = h5py.File) -> Iterator[Any]:
    try:
        with path.open("rb") as raw, reader(raw, "r") as file:
            yield file
    except FileNotFoundError:
        raise FormatError(f"{path}: there is no such file. Give a folder that yure wrote.") from None
    except (OSError, KeyError, RuntimeError) as error:
        raise FormatError(f"{path}: not a whole NetCDF file ({error}). Run the job again.") from None


def read_attributes(path: Path) -> dict[str, Any]:
    with _opened(path, h5netcdf.File) as file:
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
        if "shown" not in file:
            return xr.Dataset()
        return xr.load_dataset(raw, engine="h5netcdf", group="shown", decode_timedelta=False)


def read(path: Path, *, lazy: bool = False) -> tuple[xr.Dataset, dict[str, pd.DataFrame]]:
    """The arrays and the tables. ``lazy`` leaves the arrays on disk until they are used."""
    with _opened(path) as file, path.open("rb") as raw:
        groups = file.get("tables", {})
        tables = {name: _read_table(group) for name, group in groups.items()}
        if lazy:
            return xr.open_dataset(path, engine="h5netcdf", decode_timedelta=False, cache=False), tables
        return xr.load_dataset(raw, engine="h5netcdf", decode_timedelta=False), tables
