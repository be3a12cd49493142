"""Excerpts of correlations: a pair's stack and its dates, in few bits, for as many pairs as a report can show."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from yure.arrays import Array, Floats, Integers
from yure.model.correlations import Chunk, Correlations
from yure.noise.overview import spread_by_distance
from yure.signal.eight_bits import FULL_SCALE, MISSING

#: A report has pages for so many pairs, and as many stations. Each costs some milliseconds.
MOST_PAGES = 200
# A stack keeps 16 bits, so that its weak periods can still be filtered out of it.
_STACK_PEAK = 32767
# The samples of all stacks, of all pictures by date, and of one such picture.
_MOST_IN_STACKS = 2_000_000
_MOST_IN_PICTURES = 5_000_000
_MOST_IN_PICTURE = 300_000
# Five samples to the shortest period draw well.
_SAMPLES_PER_PERIOD = 5
_NO_DATES = np.zeros((0, 0), np.int8)


class Excerpt(NamedTuple):
    """One pair's correlations, each at its own scale."""

    name: str
    start_s: float
    step_s: float
    stack: Array
    #: Shaped (date, lag), on evenly spaced dates. It may have no rows.
    by_date: Array = _NO_DATES
    #: The middles of the dates of its first and its last row, in seconds since 1970.
    first_s: int = 0
    last_s: int = 0

    @property
    def lags_s(self) -> Floats:
        return np.asarray(self.start_s + self.step_s * np.arange(len(self.stack)))


class Room(NamedTuple):
    """What the report can hold of a job's correlations."""

    #: Of the pairs.
    share: float
    #: In one pair's picture by date.
    samples: int

    @classmethod
    def of(cls, pairs: int, lags: int, excerpts_per_pair: int = 1) -> "Room":
        most = min(MOST_PAGES, max(_MOST_IN_STACKS // max(lags * excerpts_per_pair, 1), 1))
        kept = max(min(pairs, most), 1)
        return cls(
            kept / max(pairs, 1), min(_MOST_IN_PICTURES // (kept * excerpts_per_pair), _MOST_IN_PICTURE)
        )

    @classmethod
    def for_source(cls, source: Correlations, excerpts_per_pair: int = 1) -> "Room":
        pairs, _, lags = source.size
        return cls.of(pairs, lags, excerpts_per_pair)

    def rows(self, chunk: Chunk) -> Integers:
        """The chunk's share of the kept pairs, spread over its distances."""
        return spread_by_distance(chunk.pairs, math.ceil(self.share * len(chunk.pairs)))

    def names(self, chunk: Chunk) -> set[tuple[str, str]]:
        kept = chunk.pairs.iloc[self.rows(chunk)]
        return set(zip(kept["first"], kept["second"], strict=True))


def pair_name(first: str, second: str) -> str:
    return f"{first} – {second}"


def lag_stride(lags_s: Floats, top_hz: float) -> int:
    """Correlations that hold nothing above ``top_hz`` can be thinned by so much."""
    return max(int(1 / (_SAMPLES_PER_PERIOD * top_hz * (lags_s[1] - lags_s[0]))), 1)


def of_stack(name: str, lags_s: Floats, stack: Floats) -> Excerpt:
    step_s = (lags_s[-1] - lags_s[0]) / max(len(lags_s) - 1, 1)
    samples = np.rint(_STACK_PEAK * (stack / (np.abs(stack).max() or 1)))
    return Excerpt(name, float(lags_s[0]), float(step_s), samples.astype(np.int16))


def of_stacks(chunk: Chunk, stacks: Floats, room: Room) -> list[Excerpt]:
    """``stacks`` is shaped (pair, lag)."""
    names = chunk.pairs[["first", "second"]].to_numpy()
    return [of_stack(pair_name(*names[row]), chunk.lags_s, stacks[row]) for row in room.rows(chunk)]


def of_dates(
    name: str,
    lags_s: Floats,
    times: Array,
    values: Floats,
    windows: Integers,
    room: Room,
    coda_s: tuple[float, float] | None = None,
) -> Excerpt:
    """``values`` is shaped (date, lag). Neighbouring dates are stacked if there is no room for all.

    Each row is scaled to its peak. With ``coda_s`` that is the peak of the coda, and stronger waves are cut off.
    """
    weighted = values * windows[:, None].astype(np.float32)
    excerpt = of_stack(name, lags_s, weighted.sum(axis=0))
    if len(times) < 2:
        return excerpt
    rows, middles_s = _date_rows(times, max(room.samples // len(lags_s), 2))
    filled, firsts = np.unique(rows, return_index=True)
    sums = np.add.reduceat(weighted, firsts)
    start_s, end_s = coda_s or (0, np.inf)
    sets_scale = (np.abs(lags_s) >= start_s) & (np.abs(lags_s) <= end_s)
    peaks = np.abs(sums[:, sets_scale]).max(axis=1, keepdims=True, initial=0)
    levels = np.rint(FULL_SCALE * np.clip(sums / np.where(peaks > 0, peaks, 1), -1, 1))
    by_date = np.full((rows[-1] + 1, len(lags_s)), MISSING, np.int8)
    by_date[filled] = np.where(peaks > 0, levels, MISSING)
    return excerpt._replace(by_date=by_date, first_s=middles_s[0], last_s=middles_s[1])


def _date_rows(times: Array, most: int) -> tuple[Integers, tuple[int, int]]:
    """The row of each of the rising times on an even grid, and the middles of the first and the last row."""
    seconds = times.astype("datetime64[s]").astype(np.int64)
    steps_s = np.diff(seconds)
    # Months differ in length, and a missing period doubles a step.
    period_s = steps_s[steps_s < 1.5 * np.median(steps_s)].mean()
    periods = np.rint((seconds - seconds[0]) / period_s).astype(int)
    per_row = periods[-1] // most + 1
    rows = periods // per_row
    first_s = seconds[0] + period_s * (per_row - 1) / 2
    return rows, (round(first_s), round(first_s + period_s * per_row * rows[-1]))


def as_dataset(excerpts: Sequence[Excerpt]) -> xr.Dataset:
    """For ``Result.shown``. Excerpts differ in length, so their samples are joined end to end."""
    if not excerpts:
        return xr.Dataset()
    columns: dict[str, ArrayLike] = {
        "name": np.array([excerpt.name for excerpt in excerpts], object),
        "lag_axis_s": [(excerpt.start_s, excerpt.step_s) for excerpt in excerpts],
        "date_axis_s": [(excerpt.first_s, excerpt.last_s) for excerpt in excerpts],
        "shape": [(len(excerpt.by_date), len(excerpt.stack)) for excerpt in excerpts],
    }
    return xr.Dataset(
        {name: (("excerpt", "two")[: np.ndim(values)], values) for name, values in columns.items()}
        | {"stacks": ("sample", np.concatenate([excerpt.stack for excerpt in excerpts]))}
        | {"by_date": ("cell", np.concatenate([excerpt.by_date.ravel() for excerpt in excerpts]))}
    )


def kept_in(shown: xr.Dataset) -> dict[str, Excerpt]:
    """By name. The results of release 0.1.0 have none."""
    if "stacks" not in shown:
        return {}
    shapes = shown["shape"].to_numpy()
    stacks = np.split(shown["stacks"].to_numpy(), np.cumsum(shapes[:, 1]))
    pictures = np.split(shown["by_date"].to_numpy(), np.cumsum(shapes.prod(axis=1)))
    lag_axes, date_axes = (shown[name].to_numpy().tolist() for name in ("lag_axis_s", "date_axis_s"))
    kept = {}
    for n, name in enumerate(shown["name"].to_numpy().tolist()):
        start_s, step_s = lag_axes[n]
        kept[name] = Excerpt(name, start_s, step_s, stacks[n], pictures[n].reshape(shapes[n]), *date_axes[n])
    return kept
