"""NetCDF files, written straight through HDF5.

h5netcdf looks each dimension up anew for every variable, which takes ten times as long, all under Python's
lock. The layout is that of the NetCDF-4 file format specification: a dimension is an HDF5 dimension scale.
"""

import io
import itertools
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from yure.arrays import Array
from yure.storage.writing import whole_file

_BARE_DIMENSION = "This is a netCDF dimension but not a netCDF variable."
#: Goes before the name of a variable that is called like a dimension, and is not its coordinate.
_NOT_A_COORDINATE = "_nc4_non_coord_"
_PROVENANCE = np.bytes_(f"version=2,hdf5={h5py.version.hdf5_version},h5py={h5py.__version__}")


class Variable(NamedTuple):
    dimensions: Sequence[str]
    values: Array
    #: The names of the variables that label it, with spaces between.
    coordinates: str = ""
    attributes: Mapping[str, Any] = {}


class Group(NamedTuple):
    variables: Mapping[str, Variable]
    attributes: Mapping[str, Any] = {}


def write_flat(path: Path, variables: Mapping[str, Variable], attributes: Mapping[str, Any]) -> None:
    write_groups(path, {"": Group(variables, attributes)})


def write_groups(path: Path, groups: Mapping[str, Group]) -> None:
    """The keys are paths in the file, and the root's is empty.

    HDF5 lets in one thread at a time, so it only lays the file out, and the numbers are written after it.
    """
    numbers: dict[int, Array] = {}
    dimension_ids = itertools.count()
    with _created(path) as raw:
        with h5py.File(raw, "w", track_order=True) as file:
            for name, group in groups.items():
                place = _group_at(file, name)
                place.attrs.update(group.attributes)
                numbers |= _lay_out(place, group.variables, dimension_ids)
            file.attrs["_NCProperties"] = _PROVENANCE
        for offset, values in numbers.items():
            raw.seek(offset)
            raw.write(np.ascontiguousarray(values).data)


def _group_at(group: Any, path: str) -> Any:
    """NetCDF needs every group on the way to keep the order of its members."""
    for name in filter(None, path.split("/")):
        group = group[name] if name in group else group.create_group(name, track_order=True)
    return group


def _lay_out(group: Any, variables: Mapping[str, Variable], dimension_ids: Iterator[int]) -> dict[int, Array]:
    """Create the variables and their dimensions. Returns the arrays that remain to be written, by offset."""
    sizes: dict[str, int] = {}
    for variable in variables.values():
        sizes.update(zip(variable.dimensions, variable.values.shape, strict=True))
    coordinates = {name for name, variable in variables.items() if tuple(variable.dimensions) == (name,)}

    datasets, numbers = {}, {}
    for name, variable in variables.items():
        values, attributes = _encoded(variable.values)
        prefix = _NOT_A_COORDINATE if name in sizes and name not in coordinates else ""
        dataset = datasets[name] = _reserved(group, prefix + name, values.shape, values.dtype)
        labels = {"coordinates": variable.coordinates} if variable.coordinates else {}
        dataset.attrs.update({**attributes, **variable.attributes, **labels})
        if values.dtype.kind == "O":
            dataset[:] = values
        elif values.size:
            numbers[dataset.id.get_offset()] = values

    scales = {}
    for name, size in sizes.items():
        scale = scales[name] = (
            datasets[name] if name in coordinates else _reserved(group, name, (size,), np.dtype(">f4"))
        )
        scale.make_scale(name if name in coordinates else f"{_BARE_DIMENSION}{size:10}")
        scale.attrs["_Netcdf4Dimid"] = np.int32(next(dimension_ids))

    for name, variable in variables.items():
        if name not in coordinates:
            for axis, dimension in enumerate(variable.dimensions):
                h5py.h5ds.attach_scale(datasets[name].id, scales[dimension].id, axis)
    return numbers


def _reserved(group: Any, name: str, shape: tuple[int, ...], kind: np.dtype[Any]) -> Any:
    """A dataset whose place in the file is fixed at once, and is not filled."""
    if 0 in shape:  # in NetCDF, only an unlimited dimension can be empty
        limits = tuple(size or None for size in shape)
        return group.create_dataset(name, shape, kind, maxshape=limits, track_order=True)
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return group.create_dataset(name, shape, kind, dcpl=properties, track_order=True)


def _encoded(values: Array) -> tuple[Array, dict[str, str]]:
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
def _created(path: Path) -> Iterator[io.FileIO]:
    """A new file for HDF5 to write to, which appears whole or not at all."""
    with whole_file(path) as temporary, _Patient(temporary, "w+") as raw:
        try:
            yield raw
        finally:
            if raw.failure is not None:
                raise raw.failure
