"""Correlations from a store, from ``yure stack``, or from other programs' SAC files, a chunk at a time."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array, Floats, Integers
from yure.errors import FormatError, StoreError
from yure.geometry.pairs import PLACE_COLUMNS, pair_geometry
from yure.io import netcdf, sac, store
from yure.io.files import Paths, as_paths, find_files, read_bytes
from yure.io.rejections import Rejection, Unusable, too_little

#: A store's or a stack's folder, SAC files, or what ``correlate`` or ``stack`` returned.
CorrelationSource: TypeAlias = Paths | Any

_CHUNK_BYTES = 1 << 26
_CHUNK_PAIRS = 512


class Chunk(NamedTuple):
    #: ``first``, ``second``, ``distance_km``, ``azimuth_deg`` and ``back_azimuth_deg``.
    pairs: pd.DataFrame
    times: Array
    lags_s: Floats
    #: Shaped (time, pair, component, lag).
    values: Floats
    #: How many windows each holds, shaped (time, pair).
    windows: Integers

    def total(self) -> Floats:
        """The mean over all windows, shaped (pair, component, lag)."""
        return weighted_mean(self.values, self.windows)


@dataclass
class Correlations:
    chunks: list[Callable[[], Chunk]]
    components: list[str]
    #: ``station`` and PLACE_COLUMNS.
    stations: pd.DataFrame
    #: The settings of the correlation, as far as they are known.
    made_with: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    #: Pairs, kept periods and lags, at most.
    size: tuple[int, int, int] = (0, 0, 0)


def weighted_mean(values: Array, weights: Array) -> Array:
    """Over the first axis. ``weights`` has the first two axes of ``values``."""
    if len(values) == 1:
        return np.asarray(values[0])
    shares = weights / np.maximum(weights.sum(axis=0), 1e-30)
    return np.asarray(np.einsum("tp...,tp->p...", values, shares.astype(np.float32)))


def rotated(chunk: Chunk) -> Chunk:
    """Nine components from Z, N, E to Z, R, T. At both stations, R points from the first toward the second."""
    angles = np.radians([chunk.pairs["azimuth_deg"], chunk.pairs["back_azimuth_deg"] + 180])
    angles = np.where(chunk.pairs["distance_km"].to_numpy() == 0, 0, angles)
    c, s, zero = np.cos(angles), np.sin(angles), np.zeros_like(angles)
    turns = np.array([[zero + 1, zero, zero], [zero, c, s], [zero, -s, c]])
    both = np.einsum("iap,jbp->pijab", turns[:, :, 0], turns[:, :, 1]).reshape(-1, 9, 9)
    return chunk._replace(values=both.astype(np.float32) @ chunk.values)


def rotated_names(components: list[str]) -> list[str]:
    return [name.translate(str.maketrans("NE", "RT")) for name in components]


def _is_result(source: object) -> bool:
    return hasattr(source, "data") and hasattr(source, "tables")


def store_as_folder(source: Any) -> Any:
    """The result of a correlation job stands for its folder. Anything else stays as it is."""
    return source.data.attrs.get("store", source) if _is_result(source) else source


def load_correlations(source: Any) -> Correlations:
    source = store_as_folder(source)
    if _is_result(source):
        return _from_stacks(source.data, source.tables, "the result")
    paths = as_paths(source)
    if paths is None:
        raise TypeError(
            f"correlations must be paths, or a result of correlate or stack, not {type(source).__name__}"
        )
    own = [
        path
        for path in paths
        if path.suffix == ".nc" or (path / "result.nc").exists() or (path / store.MANIFEST).exists()
    ]
    if not own:
        return _from_sac(find_files(paths))
    if len(paths) > 1:
        raise FormatError(
            f"{own[0]}: a store or a stack cannot be read together with other input. Give it alone."
        )
    folder = own[0] if own[0].is_dir() else own[0].parent
    if (folder / store.MANIFEST).exists():
        return from_store(folder)
    path = own[0] / "result.nc" if own[0].is_dir() else own[0]
    return _from_stacks(*netcdf.read(path, lazy=True), str(path))


def pair_table(stations: pd.DataFrame, pairs: Integers) -> pd.DataFrame:
    names = stations["station"].to_numpy(object)
    return pd.DataFrame(
        {"first": names[pairs[:, 0]], "second": names[pairs[:, 1]], **pair_geometry(stations, *pairs.T)}
    )


def from_store(folder: Path) -> Correlations:
    manifest = store.Manifest.read(folder)
    stations, lags_s, components = manifest.station_table(), manifest.lags_s, manifest.components
    found = Correlations([], components, stations, manifest.settings)
    if not manifest.finished:
        found.notes.append(
            "The store is unfinished, so these results lack some days. Run 'yure correlate' again."
        )

    def chunk(paths: list[Path], pairs: Integers, rows: slice) -> Chunk:
        pieces = [store.read_piece(path, rows) for path in paths]
        for path, piece in zip(paths, pieces, strict=True):
            if not np.array_equal(piece.pairs, pairs[rows]):
                raise StoreError(
                    f"{path}: this piece has other pairs than the store. Run 'yure correlate' again."
                )
        times_s, _, values, windows = (
            p[0] if len(p) == 1 else np.concatenate(p) for p in zip(*pieces, strict=True)
        )
        return Chunk(
            pair_table(stations, pairs[rows]), times_s.astype("datetime64[s]"), lags_s, values, windows
        )

    periods = len(manifest.spans) * (24 if manifest.settings["keep"] == "hour" else 1)
    groups = manifest.block_pairs()
    for blocks, pairs in groups.items():
        names = [store.piece_name(span, blocks) for span in sorted(manifest.spans)]
        paths = [folder / name for name in names if name in manifest.pieces or (folder / name).exists()]
        for rows in _slices(len(pairs) if paths else 0, periods * len(components) * len(lags_s)):
            found.chunks.append(partial(chunk, paths, pairs, rows))
    if not found.chunks:
        raise StoreError(f"{folder}: the store holds no correlation yet. Run 'yure correlate' to its end.")
    found.size = sum(map(len, groups.values())), periods, len(lags_s)
    return found


def _slices(pairs: int, values_per_pair: int) -> Iterator[slice]:
    step = min(max(_CHUNK_BYTES // (4 * max(values_per_pair, 1)), 1), _CHUNK_PAIRS)
    return (slice(first, first + step) for first in range(0, pairs, step))


def _from_stacks(data: xr.Dataset, tables: dict[str, pd.DataFrame], name: str) -> Correlations:
    if "correlation" not in data or "pairs" not in tables:
        raise FormatError(
            f"{name}: this holds no correlations. Give the folder of 'yure correlate' or 'yure stack'."
        )
    values, windows, lags_s = data["correlation"], data["windows"].values, data["lag_s"].values
    pairs, times = tables["pairs"].drop(columns="windows"), data["time"].values.astype("datetime64[s]")

    def chunk(rows: slice) -> Chunk:
        return Chunk(
            pairs.iloc[rows].reset_index(drop=True), times, lags_s, values[:, rows].values, windows[:, rows]
        )

    chunks: list[Callable[[], Chunk]] = [
        partial(chunk, rows) for rows in _slices(len(pairs), values.size // len(pairs))
    ]
    made_with = {key: data.attrs[key] for key in ("band_hz", "keep") if key in data.attrs}
    size = len(pairs), len(times), len(lags_s)
    return Correlations(chunks, list(data["component"].values), tables["stations"], made_with, size=size)


def _from_sac(paths: list[Path]) -> Correlations:
    """Files of one pair are its sub-stacks. Only their headers are kept until a chunk is read."""
    rejected, places = [], {}
    groups: dict[tuple[Any, ...], dict[tuple[str, str], list[tuple[Path, sac.Header]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for path in paths:
        try:
            header, _ = _sac_correlation(path)
        except Unusable as problem:
            rejected.append(problem.of(str(path)))
            continue
        first, second = _sac_names(header, path)
        for name, prefix in ((first, "ev"), (second, "st")):
            places[name] = [
                header.get(f"{prefix}la", math.nan),
                header.get(f"{prefix}lo", math.nan),
                0,
                math.nan,
                math.nan,
            ]
        axis = sac.rate_hz(header), header.get("b", 0), header["npts"], _sac_component(header)
        groups[axis][first, second].append((path, header))
    if not groups:
        raise too_little(
            "No correlation was found.",
            rejected,
            "Give a store, the folder of 'yure stack', or SAC correlations.",
        )
    stations = pd.DataFrame(places.values(), columns=PLACE_COLUMNS).assign(station=list(places))
    components = sorted({axis[3] for axis in groups})
    found = Correlations([], components, stations, rejected=rejected)
    numbers = {name: number for number, name in enumerate(places)}
    for axis, members in groups.items():
        files, depth = list(members.values()), max(map(len, members.values()))
        pairs = pair_table(stations, np.array([[numbers[name] for name in pair] for pair in members]))
        stated_km = np.array([parts[0][1].get("dist", math.nan) for parts in files])
        pairs["distance_km"] = np.where(stated_km > 0, stated_km, pairs["distance_km"])
        for rows in _slices(len(files), depth * len(components) * axis[2]):
            found.chunks.append(partial(_sac_chunk, pairs.iloc[rows], files[rows], axis, components))
        found.size = found.size[0] + len(files), max(found.size[1], depth), max(found.size[2], axis[2])
    return found


def _sac_correlation(path: Path) -> tuple[sac.Header, Array]:
    try:
        content = read_bytes(path)
    except FormatError as error:
        raise Unusable("unreadable", str(error)) from None
    if not sac.matches(content):
        raise Unusable("not a SAC file")
    header, samples = sac.parse(content)
    if not np.isfinite(samples).all():
        raise Unusable("NaN samples")
    if header.get("b", 0) > header["delta"] * len(samples):
        raise Unusable("not a correlation", "b must be the first lag")
    return header, samples


def _sac_names(header: sac.Header, path: Path) -> tuple[str, str]:
    first, second = (
        ".".join(filter(None, (header.get(network), header.get(station))))
        for network, station in (("kuser1", "kevnm"), ("knetwk", "kstnm"))
    )
    return (first, second) if "kevnm" in header and "kstnm" in header else (path.stem, second)


def _sac_component(header: sac.Header) -> str:
    name = str(header.get("kcmpnm", "Z")).upper()
    return (
        name
        if len(name) == 2 and set(name) <= set("ZNERT")
        else 2 * (name[-1] if name[-1] in "NERT" else "Z")
    )


def _sac_chunk(
    pairs: pd.DataFrame,
    files: list[list[tuple[Path, sac.Header]]],
    axis: tuple[Any, ...],
    components: list[str],
) -> Chunk:
    rate_hz, begin_s, count, component = axis
    values = np.zeros((max(map(len, files)), len(files), len(components), count), np.float32)
    windows = np.zeros(values.shape[:2], np.int64)
    for pair, parts in enumerate(files):
        for row, (path, header) in enumerate(parts):
            values[row, pair, components.index(component)] = _sac_correlation(path)[1]
            windows[row, pair] = max(header.get("user0", 1), 1)
    times = np.full(len(values), np.datetime64("NaT", "s"))
    return Chunk(pairs.reset_index(drop=True), times, begin_s + np.arange(count) / rate_hz, values, windows)
