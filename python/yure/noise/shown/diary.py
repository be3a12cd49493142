"""The excerpts of a store's pairs, gathered while its periods are read for another purpose."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array, Floats, Integers
from yure.noise.shown import excerpts

#: A period's start, its correlations (pair, lag), and their windows (pair).
Period = tuple[Array, Floats, Integers]


class Diary:
    """Sums of consecutive periods, in memory that the length of the record does not set."""

    def __init__(self, pairs: pd.DataFrame, lags_s: Floats, top_hz: float, period_count: int) -> None:
        self._pairs = pairs
        self._stride = excerpts.lag_stride(lags_s, top_hz)
        self._lags_s = lags_s[:: self._stride]
        self._room = excerpts.Room.of(len(pairs), len(self._lags_s))
        self._periods_per_sum = period_count // max(self._room.samples // len(self._lags_s), 2) + 1
        self._times: list[Array] = []
        self._sums: list[Floats] = []

    def noting(self, periods: Iterable[Period]) -> Iterator[Period]:
        """Hands the periods on as they are."""
        for number, (time, values, windows) in enumerate(periods):
            weighted = values[:, :: self._stride] * windows[:, None].astype(np.float32)
            if number % self._periods_per_sum:
                self._sums[-1] += weighted
            else:
                self._times.append(time)
                self._sums.append(weighted)
            yield time, values, windows

    def shown(self) -> xr.Dataset:
        times = np.array(self._times)
        weights = np.ones(len(times), int)
        ends = {end: self._pairs[end].to_numpy(object) for end in ("first", "second")}
        kept = []
        for row, name in enumerate(map(excerpts.pair_name, *ends.values())):
            sums = np.array([by_pair[row] for by_pair in self._sums])
            kept.append(excerpts.of_dates(name, self._lags_s, times, sums, weights, self._room))
        return excerpts.as_dataset(kept).assign({end: ("excerpt", names) for end, names in ends.items()})
