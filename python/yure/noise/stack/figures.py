"""The report of stacks: the figures that they share with a store, and the pages of their pairs."""

from collections.abc import Iterator

import numpy as np

from yure.arrays import Integers
from yure.noise import figures
from yure.noise.overview import peak_to_noise, spread_by_distance
from yure.noise.shown import correlations, excerpts
from yure.noise.shown.excerpts import Excerpt, Room
from yure.noise.shown.pairs import pair_listing, pair_names
from yure.noise.stack.result import Stacks
from yure.report.style import Panel
from yure.report.views import Listing, Record


def panels(result: Stacks) -> Iterator[Panel]:
    yield from figures.panels(
        result, pair_names(result.pairs.iloc[spread_by_distance(result.pairs)]).tolist()
    )
    yield Panel("pairs", "Pairs", "Click a pair for its stacks.", views=_pair_table, records=_pages)
    yield Panel("stations", "Stations", "Click a station for its pairs.", views=correlations.station_views)


def _room(result: Stacks) -> Room:
    sizes = result.data.sizes
    return Room.of(sizes["pair"], sizes["lag_s"], sizes["component"])


def _paged_rows(result: Stacks) -> Integers:
    return spread_by_distance(result.pairs, round(_room(result).share * len(result.pairs)))


def _pair_table(result: Stacks) -> Iterator[Listing]:
    windows = result.data["windows"].to_numpy().astype(np.float32)
    totals = np.einsum("tp,tpl->pl", windows, result.data["correlation"].to_numpy()[:, :, 0])
    table = result.pairs.assign(peak_over_noise=peak_to_noise(totals))
    yield pair_listing(table, set(pair_names(table.iloc[_paged_rows(result)])))


def _pages(result: Stacks) -> Iterator[Record]:
    names = pair_names(result.pairs).tolist()
    kept = {names[row]: _components(result, row) for row in _paged_rows(result)}
    return correlations.pages(result, result.pairs, kept)


def _components(result: Stacks, row: int) -> list[Excerpt]:
    data = result.data
    lags_s, times, windows, values = (
        data[name].to_numpy() for name in ("lag_s", "time", "windows", "correlation")
    )
    stride = excerpts.lag_stride(lags_s, data.attrs["band_hz"][1])
    return [
        excerpts.of_dates(
            name, lags_s[::stride], times, values[:, row, n, ::stride], windows[:, row], _room(result)
        )
        for n, name in enumerate(data["component"].to_numpy().tolist())
    ]
