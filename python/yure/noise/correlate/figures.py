"""The report of a store: the figures that it shares with stacks, and the pages of a sample of its pairs."""

from collections.abc import Iterator

import pandas as pd

from yure.noise import figures
from yure.noise.correlate.result import CorrelationStore
from yure.noise.shown import correlations
from yure.noise.shown.excerpts import kept_in
from yure.noise.shown.pairs import pair_listing, pair_names
from yure.report.style import Panel
from yure.report.views import Listing, Record


def panels(result: CorrelationStore) -> Iterator[Panel]:
    pairs = _sampled_pairs(result)
    yield from figures.panels(result, pair_names(pairs).tolist())
    if len(pairs):
        caption = "Click a pair for its correlation by date."
        if len(pairs) < result.data.attrs["pairs"]:
            caption += " These are a sample over the distances. yure stack --station-names shows others."
        yield Panel("pairs", "Pairs", caption, views=_pair_table)
    caption = "Click a station for its pairs, its days, and what was left out of it."
    if pairs.empty:
        caption = "This result holds no correlations of named pairs. yure stack shows them."
    yield Panel("stations", "Stations", caption, views=correlations.station_views, records=_pages)


def _sampled_pairs(result: CorrelationStore) -> pd.DataFrame:
    """The results of release 0.1.0 do not name them."""
    if "first" not in result.shown:
        return pd.DataFrame(columns=["first", "second", "distance_km", "windows"])
    return pd.DataFrame(
        {
            "first": result.shown["first"].to_numpy(),
            "second": result.shown["second"].to_numpy(),
            "distance_km": result.data["shown_distance_km"].to_numpy(),
            "windows": result.data["windows_so_far"].to_numpy()[-1].astype(int),
            "peak_over_noise": result.data["snr_so_far"].to_numpy()[-1],
        }
    )


def _pair_table(result: CorrelationStore) -> Iterator[Listing]:
    pairs = _sampled_pairs(result)
    yield pair_listing(pairs, kept_in(result.shown).keys(), greyed=pairs["windows"] == 0)


def _pages(result: CorrelationStore) -> Iterator[Record]:
    component = result.shown.attrs.get("component", "")
    kept = {name: [excerpt._replace(name=component)] for name, excerpt in kept_in(result.shown).items()}
    return correlations.pages(result, _sampled_pairs(result), kept)
