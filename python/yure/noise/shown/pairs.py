"""The views of pairs that the methods share: their table, their correlations, and accepted and refused values."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd

from yure.arrays import Array, Booleans, Integers
from yure.noise.shown.excerpts import MOST_PAGES, Excerpt
from yure.report.style import BLUE, ORANGE
from yure.report.views import Axis, Image, Listing, Mark, Plot, Section, Series, Span, Wiggle
from yure.signal.eight_bits import FULL_SCALE, MISSING

Item = TypeVar("Item")

BLACK = "#000000"
LAG = "Lag (s); positive is from the first station to the second"
DATE = Axis("Date (UTC)")
#: A longer table would make the page slow to open.
MOST_LISTED = 20_000
#: Pages leave out these columns, which the errors include.
BIASES = ("source_bias_km_s", "filter_bias_km_s")
#: A pair's page has its name and its distance in its heading.
NOT_ON_A_PAGE = ("first", "second", "distance_km", *BIASES)
# The rows of the tables on all pages of one kind.
_MOST_ROWS_ON_PAGES = 300_000


def pair_names(table: pd.DataFrame) -> pd.Series:
    return table["first"].astype(str) + " – " + table["second"].astype(str)


def pair_links(table: pd.DataFrame) -> pd.Series:
    return "Pair " + pair_names(table)


def dates(table: pd.DataFrame) -> Array:
    return np.asarray(pd.to_datetime(table["time"], utc=True, format="ISO8601").dt.tz_localize(None))


def page_count(rows_per_page: float) -> int:
    """Pages with long tables are fewer."""
    return int(np.clip(_MOST_ROWS_ON_PAGES / max(rows_per_page, 1), 1, MOST_PAGES))


def paged(names: Iterable[str], kept: Collection[str], most: int = MOST_PAGES) -> list[str]:
    """The pairs that get a page: those whose correlations were kept, or else an even sample."""
    distinct = list(dict.fromkeys(names))
    return sampled([name for name in distinct if name in kept] or distinct, most)


def sampled(items: Sequence[Item], most: int) -> list[Item]:
    """All of them, or so many evenly spread."""
    return [
        items[number] for number in np.linspace(0, len(items) - 1, min(len(items), most)).round().astype(int)
    ]


def rows_by_pair(table: pd.DataFrame, names: Collection[str]) -> dict[str, Integers]:
    """Where the rows of these pairs are in the table."""
    groups = table.groupby(["first", "second"], sort=False, observed=True).indices
    named = ((" – ".join(map(str, pair)), rows) for pair, rows in groups.items())
    return {name: np.asarray(rows) for name, rows in named if name in names}


def pair_listing(
    table: pd.DataFrame, with_page: Collection[str], greyed: pd.Series | None = None, title: str = ""
) -> Listing:
    """A table with the columns ``first`` and ``second``. The pairs that have a page come first."""
    has_page = pair_names(table).isin(with_page).to_numpy()
    order = np.argsort(~has_page, kind="stable")[:MOST_LISTED]
    rows = table.iloc[order]
    remarks = [] if has_page.all() else ["Only the rows that start in blue lead to a page."]
    if len(rows) < len(table):
        remarks.append(f"These are {len(rows):,} of {len(table):,} rows; the files have all.")
    is_grey = None if greyed is None else greyed.to_numpy()[order]
    return Listing(rows, title, " ".join(remarks), pair_links(rows), greyed=is_grey)


def acceptance(table: pd.DataFrame, keys: list[str], noun: str) -> pd.DataFrame:
    """For each group, how many of its rows are accepted and refused, and the commonest reason of the latter."""
    groups = table.groupby(keys, sort=False, observed=True, dropna=False)["accepted"]
    accepted = groups.sum()
    counts = pd.DataFrame({f"accepted_{noun}": accepted, f"refused_{noun}": groups.size() - accepted})
    refused = table[~table["accepted"]].groupby([*keys, "reason"], observed=True, dropna=False).size()
    commonest = refused.sort_values(kind="stable").reset_index().drop_duplicates(keys, keep="last")
    reasons = commonest[[*keys, "reason"]].rename(columns={"reason": "commonest_reason"})
    return counts.reset_index().merge(reasons, how="left", on=keys)


def judged_rows(rows: pd.DataFrame, title: str, without: Sequence[str] = ("first", "second")) -> Listing:
    """Measurements, of which the refused ones are grey."""
    return Listing(
        rows.drop(columns=[*without, "accepted"], errors="ignore"), title, greyed=~rows["accepted"]
    )


def judged_points(
    rows: pd.DataFrame, x: Array, column: str, error: str = "", colour: str = BLUE, *, linked: bool = False
) -> Iterator[Series]:
    """The accepted values as dots with their errors, and the refused ones as circles that tell their reason.

    ``linked`` lets each lead to its pair.
    """
    y = rows[column].to_numpy()
    is_accepted = rows["accepted"].to_numpy()
    reasons = rows["reason"].to_numpy()
    links = pair_links(rows) if linked else None

    def points(chosen: Booleans) -> Series:
        return Series(x[chosen], y[chosen], links=None if links is None else links[chosen])

    if is_accepted.any():
        dots = points(is_accepted)._replace(style="points", colour=colour, key="Accepted")
        yield with_errors(dots, rows[error].to_numpy()[is_accepted]) if error in rows else dots
    for reason in dict.fromkeys(reasons[~is_accepted & np.isfinite(y)]):
        yield points(reasons == reason)._replace(style="circles", colour=ORANGE, key="Refused", name=reason)


def with_errors(series: Series, errors: Array | pd.Series) -> Series:
    middle = np.asarray(series.y)
    return series._replace(low=middle - np.asarray(errors), high=middle + np.asarray(errors))


def not_kept(excerpt: Excerpt | None) -> str:
    """What a pair's page adds to its first line if it has no correlation to show."""
    return "" if excerpt else " This result does not hold its correlation; yure stack shows it."


def wiggle(excerpt: Excerpt, label: str, spans: Sequence[Span] = ()) -> Wiggle:
    return Wiggle(label, excerpt.stack, excerpt.start_s, excerpt.step_s, spans=spans)


def sides(excerpt: Excerpt, spans: Sequence[Span], caption: str, end_s: float = np.inf) -> Section:
    """The sides of a correlation against travel time, one above the other, and their sum."""
    lags_s = excerpt.lags_s
    times_s = np.arange(0, min(np.abs(lags_s).max(), end_s), excerpt.step_s)
    positive, negative = (
        np.interp(sign * times_s, lags_s, excerpt.stack, np.nan, np.nan) for sign in (1, -1)
    )
    traces = {"Positive side": positive, "Negative side": negative, "Their sum": positive + negative}
    held = {label: trace for label, trace in traces.items() if np.isfinite(trace[1:]).any()}
    rows = [Wiggle(label, trace, 0, excerpt.step_s, spans=spans) for label, trace in held.items()]
    caption = f"The positive side runs from the first station to the second. {caption}"
    return Section("Correlation", caption, rows, "Travel time (s)")


def by_date(excerpt: Excerpt, title: str, caption: str, lines_s: Iterable[float] = ()) -> Iterator[Plot]:
    """The picture of a pair's dates, if it has several."""
    if len(excerpt.by_date) < 2:
        return
    values = np.where(excerpt.by_date == MISSING, np.nan, excerpt.by_date / FULL_SCALE)
    first, last = np.array([excerpt.first_s, excerpt.last_s], "datetime64[s]")
    image = Image(
        values, tuple(excerpt.lags_s[[0, -1]]), (first, last), "Scaled correlation", (-1, 1), "RdBu_r"
    )
    lags = Axis(LAG, marks=[Mark(lag_s, colour=BLACK) for lag_s in lines_s])
    caption += " Blank dates have no correlation, and in a long record a row stacks several dates."
    yield Plot(title, caption, lags, DATE, [], image, wide=True)
