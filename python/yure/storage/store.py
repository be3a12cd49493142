"""The correlation store: a manifest, and a NetCDF piece per span of days and pair of station blocks.

Blocks and spans are only ever added, so a piece keeps its name and its pairs. It is replaced whole when its
input changes. No day of a pair is in two pieces, and writing a piece twice does no harm.
"""

import errno
import fcntl
import json
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import h5py
import numpy as np
import pandas as pd

from yure.arrays import Array, Floats, Integers
from yure.errors import StoreError
from yure.geometry.pairs import PLACE_COLUMNS, pair_geometry
from yure.model import pair_lists
from yure.model.times import format_day
from yure.storage.netcdf_layout import Variable, write_flat
from yure.storage.ownership import Owner
from yure.storage.writing import PARTIAL_PATTERN, owned_by, remove, write_error, write_file

FORMAT_VERSION = 1
MANIFEST = "store.json"
INDEX = "index.json"
_HOUR_S = 3600
_DAY_S = 86400
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class StoreSettings:
    """Every setting of ``yure correlate`` that shapes the numbers, with nothing left to choose."""

    win_utc_offset_h: float
    rate_hz: float
    band_hz: tuple[float, float]
    window_s: float
    overlap: float
    max_lag_s: float
    keep: Literal["hour", "day", "total"]
    components: Literal["Z", "ZNE"]
    autocorrelations: bool
    normalize: Literal["onebit", "ram", "clip", "none"]
    ram_window_s: float
    clip_rms: float
    whiten: bool
    whiten_smoothing_hz: float
    remove_response: bool
    min_coverage: float
    channels: list[str] | None
    distance_km: tuple[float, float] | None
    # The defaults are what a store of release 0.1.0 was made with.
    separate_sensors: bool = False
    transient_ratio: float | None = None
    autocorrelation_spectrum: Literal["natural", "whitened"] = "whitened"
    keep_s: int | None = None
    pairs: list[str] | None = None
    single_station: bool = False

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        ranges = {name: tuple(stored[name]) for name in ("band_hz", "distance_km") if stored[name]}
        return cls(**{**stored, **ranges})

    def to_json(self) -> dict[str, object]:
        """As the manifest holds them."""
        return dict(json.loads(json.dumps(asdict(self))))

    @property
    def period_s(self) -> int:
        """The length of a kept period within a day."""
        return self.keep_s or (_HOUR_S if self.keep == "hour" else _DAY_S)

    @property
    def periods_per_span(self) -> int:
        """The most kept periods that one piece can hold."""
        return _DAY_S // self.period_s


@dataclass
class Manifest:
    settings: StoreSettings
    #: PLACE_COLUMNS by station, None where unknown.
    stations: dict[str, list[float | None]] = field(default_factory=dict)
    blocks: list[list[str]] = field(default_factory=list)
    #: Days since 1970.
    spans: list[list[int]] = field(default_factory=list)
    #: The pieces that were last found sound: their fingerprint, size and time of change.
    pieces: dict[str, list[Any]] = field(default_factory=dict)
    finished: bool = False
    format_version: int = FORMAT_VERSION
    #: The station metadata's paths and the settings that go with them, for a run that omits them.
    given: dict[str, Any] = field(default_factory=dict)
    #: By station: times in nanoseconds, each with the clock's error in seconds.
    clocks: dict[str, list[tuple[int, float]]] = field(default_factory=dict)
    #: The stations and days that the user has taken out.
    left_out: list[str] = field(default_factory=list)
    #: Stations and days whose files were gone when the index had to be rebuilt.
    untraced: list[tuple[str, int]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Manifest":
        path = folder / MANIFEST
        try:
            stored = json.loads(path.read_bytes())
            if (version := stored["format_version"]) > FORMAT_VERSION:
                raise StoreError(
                    f"{path}: its format version is {version}, and this yure reads {FORMAT_VERSION}. Upgrade yure."
                )
            return cls(**stored | {"settings": StoreSettings.from_json(stored["settings"])})
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise StoreError(
                f"{path}: cannot be read ({error}). Restore it, or correlate into a new folder."
            ) from None

    def write(self, folder: Path) -> None:
        with owned_by(owner(folder)):
            write_file(
                folder / MANIFEST, json.dumps(vars(self) | {"settings": asdict(self.settings)}), durable=True
            )

    def checksum(self) -> str:
        """It changes with the pieces' contents, and not when they are copied or moved."""
        fingerprints = sorted((name, entry[0]) for name, entry in self.pieces.items())
        return f"{zlib.crc32(json.dumps([self.finished, fingerprints]).encode()):08x}"

    @property
    def lags_s(self) -> Floats:
        reach = round(self.settings.max_lag_s * self.settings.rate_hz)
        return np.asarray(np.arange(-reach, reach + 1) / self.settings.rate_hz)

    @property
    def components(self) -> list[str]:
        return [a + b for a in self.settings.components for b in self.settings.components]

    def station_table(self) -> pd.DataFrame:
        """In the order of the blocks, which is how pieces number the stations."""
        names = [name for block in self.blocks for name in block]
        table = pd.DataFrame([self.stations[name] for name in names], columns=PLACE_COLUMNS, dtype=float)
        return table.assign(station=names)[["station", *PLACE_COLUMNS]]

    def block_pairs(self) -> dict[tuple[int, int], Integers]:
        """For each two blocks, their pairs as station numbers, shaped (pairs, 2), each in order of name."""
        stations = self.station_table()
        starts = np.cumsum([0, *map(len, self.blocks)])
        rank = np.argsort(np.argsort(stations["station"].to_numpy(str), kind="stable"))
        asked = self.settings.pairs
        is_listed = pair_lists.listed(asked, stations["station"].tolist()) if asked else None
        groups = {}
        for i, j in np.transpose(np.triu_indices(len(self.blocks))).tolist():
            a, b = np.mgrid[starts[i] : starts[i + 1], starts[j] : starts[j + 1]].reshape(2, -1)
            wanted = (a < b) & (not self.settings.single_station)
            if is_listed is not None:
                wanted &= is_listed[a, b]
            if (limits_km := self.settings.distance_km) is not None:
                distance_km = pair_geometry(stations, a, b)["distance_km"]
                wanted &= (distance_km >= limits_km[0]) & (distance_km <= limits_km[1])
            pairs = np.column_stack([a, b])[wanted | ((a == b) & self.settings.autocorrelations)]
            groups[i, j] = np.where((rank[pairs[:, :1]] > rank[pairs[:, 1:]]), pairs[:, ::-1], pairs)
        return groups


def piece_name(span: list[int], blocks: tuple[int, int]) -> str:
    day = format_day(span[0])
    return f"pieces/{day[:7]}/{day}_{blocks[0]}_{blocks[1]}.nc"


class Piece(NamedTuple):
    #: When each kept period starts, in seconds since 1970.
    times_s: Integers
    pairs: Integers
    #: The mean over the windows, shaped (time, pair, component, lag).
    correlations: Floats
    #: Shaped (time, pair).
    windows: Integers

    def checksums(self) -> Array:
        """Per time and pair, so that a part can be checked alone: a sum of 32-bit words and of its labels."""
        words = self.correlations.view(np.uint32).sum(axis=(2, 3), dtype=np.uint32)
        labels = (
            1 + self.times_s[:, None] + 40503 * self.windows + self.pairs @ np.array([2654435761, 2246822519])
        )
        return np.asarray(words + labels.astype(np.uint32))


def write_piece(path: Path, piece: Piece, manifest: Manifest, about: dict[str, Any]) -> None:
    names = np.array([name for block in manifest.blocks for name in block], object)
    variables = {
        "time": Variable(["time"], piece.times_s.astype("datetime64[s]")),
        "lag_s": Variable(["lag_s"], manifest.lags_s),
        "component": Variable(["component"], np.array(manifest.components)),
        "first": Variable(["pair"], names[piece.pairs[:, 0]]),
        "second": Variable(["pair"], names[piece.pairs[:, 1]]),
        "station_numbers": Variable(["pair", "end"], piece.pairs),
        "windows": Variable(["time", "pair"], piece.windows),
        "checksum": Variable(["time", "pair"], piece.checksums()),
        "correlation": Variable(["time", "pair", "component", "lag_s"], piece.correlations, "first second"),
    }
    with owned_by(owner(path.parents[2])):
        write_flat(
            path, variables, {"format_version": np.array([FORMAT_VERSION]), "about": json.dumps(about)}
        )


@contextmanager
def _hdf5(path: Path) -> Iterator[Any]:
    """HDF5 refuses a path that this process holds open with other locking, as xarray does, but not a stream."""
    with ExitStack() as stack:
        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            file = h5py.File(stack.enter_context(path.open("rb")), "r")
        yield stack.enter_context(file)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        with _hdf5(path) as file:
            yield file
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError) as error:
        state = f"damaged ({error})" if path.exists() else "missing"
        raise StoreError(
            f"{path}: this piece of the store is {state}. Delete it, and run 'yure correlate' again to remake it."
        ) from None


def read_piece(path: Path, rows: slice | Integers = slice(None)) -> Piece:
    """Some of a piece's pairs. Raises StoreError if they fail their checksums."""
    with _opened(path) as file:
        times_s = file["time"][:]
        pairs = file["station_numbers"][:][rows]
        piece = Piece(times_s, pairs, file["correlation"][:, rows], file["windows"][:][:, rows])
        if not np.array_equal(piece.checksums(), file["checksum"][:][:, rows]):
            raise ValueError("a checksum fails")
        return piece


def read_about(path: Path) -> dict[str, Any]:
    with _opened(path) as file:
        return dict(json.loads(file.attrs["about"]))


def owner(folder: Path) -> Owner:
    """A store's manifest, index and pieces are written by many processes, so their content tells whose they are."""
    return Owner(lambda path: _is_store_file(folder, path))


def _is_store_file(folder: Path, path: Path) -> bool:
    """What is damaged counts too, if the manifest vouches for it, so that a store can be mended."""
    try:
        if path.suffix == ".nc":
            with suppress(StoreError):
                read_about(path)
                return True
            return path.relative_to(folder).as_posix() in Manifest.read(folder).pieces or _is_cut_short(path)
        Manifest.read(folder)
    except StoreError:
        return False
    return path.name in (MANIFEST, INDEX)


def _is_cut_short(path: Path) -> bool:
    """An HDF5 file that does not open, as a power cut leaves a piece that the manifest does not list yet."""
    try:
        h5py.File(path, "r", locking=False).close()
    except OSError:
        with path.open("rb") as file:
            return _HDF5_SIGNATURE.startswith(file.read(len(_HDF5_SIGNATURE)))
    return False


def discard(folder: Path) -> None:
    """Delete the manifest, the index and the pieces."""
    with owned_by(owner(folder)):
        remove([*folder.glob("pieces/*/????-??-??_*_*.nc"), folder / INDEX, folder / MANIFEST])


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other writers out. The system frees the lock when its process dies, on NFS too."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        file = (folder / "lock").open("a")
    except OSError as error:
        raise write_error(folder, error) from None
    with file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            # A file system without locks gives another error; pieces are still whole there.
            if error.errno in (errno.EAGAIN, errno.EACCES):
                raise StoreError(
                    f"{folder}: another 'yure correlate' is writing to this store. Wait for it, or stop it."
                ) from None
        for pattern in ("", "figures/", "pieces/*/"):
            for leftover in folder.glob(f"{pattern}{PARTIAL_PATTERN}"):
                leftover.unlink(missing_ok=True)
        yield
