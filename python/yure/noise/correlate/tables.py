"""The tables and arrays that describe a store, read back from its pieces."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import xarray as xr

from yure.arrays import Array
from yure.errors import StoreError
from yure.model.correlations import pair_table
from yure.model.rejections import Rejection
from yure.noise.overview import overview, spread_by_distance
from yure.noise.shown.diary import Diary
from yure.storage import store
from yure.storage.store import Manifest


def availability(folder: Path, manifest: Manifest) -> tuple[pd.DataFrame, list[Rejection]]:
    """The usable windows by station and day, and what was left out. A block's piece with itself has both."""
    rows = []
    rejected = []
    for span in sorted(manifest.spans):
        for block in range(len(manifest.blocks)):
            name = store.piece_name(span, (block, block))
            if name in manifest.pieces:
                about = store.read_about(folder / name)
                rows += [(site, *day) for site, days in about["windows"].items() for day in days.items()]
                rejected += [Rejection(*row) for row in about["rejected"]]
    return pd.DataFrame(sorted(rows), columns=["station", "date", "windows"]), rejected


def store_overview(folder: Path, manifest: Manifest, stations: pd.DataFrame) -> tuple[xr.Dataset, xr.Dataset]:
    """The overview and the excerpts of the first component, from the two blocks with the most pairs and days."""
    groups = manifest.block_pairs()
    fullest = max(groups, key=lambda blocks: len(groups[blocks]) * len(_piece_names(manifest, blocks)))
    names = _piece_names(manifest, fullest)
    if not names or not len(groups[fullest]):
        raise StoreError("No two stations have records on the same day. Check their times with 'yure info'.")
    pairs = pair_table(stations, groups[fullest])
    rows = spread_by_distance(pairs)

    def periods() -> Iterator[tuple[Array, Array, Array]]:
        for name in names:
            piece = store.read_piece(folder / name, rows)
            times = piece.times_s.astype("datetime64[s]")
            yield from zip(times, piece.correlations[:, :, 0], piece.windows, strict=True)

    count = len(names) * manifest.settings.periods_per_span
    top_hz = manifest.settings.band_hz[1]
    diary = Diary(pairs.iloc[rows], manifest.lags_s, top_hz, count)
    data = overview(pairs.iloc[rows], manifest.lags_s, diary.noting(periods()), count, top_hz)
    return data, diary.shown().assign_attrs(component=manifest.components[0])


def _piece_names(manifest: Manifest, blocks: tuple[int, int]) -> list[str]:
    names = (store.piece_name(span, blocks) for span in sorted(manifest.spans))
    return [name for name in names if name in manifest.pieces]
