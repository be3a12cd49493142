"""What the page of an event has in every method: its traces, its map, and the records that were left out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from yure.arrays import Floats
from yure.earthquakes.shown import sections
from yure.jobs.result import Result, counted
from yure.report.views import Axis, Listing, Record, Series, Span, View

FREQUENCY = Axis("Frequency (Hz)", log=True)
DISTANCE = Axis("Hypocentral distance (km)")
# Up to so many records in all, each has a plot of its own, even without its traces.
_FEW_RECORDS = 500


class Evidence:
    """A result's traces and rejections, by event."""

    def __init__(self, result: Result[Any]) -> None:
        self._rows = sections.rows_by_event(result.shown)
        self._rejected = _with_earlier_step(result.rejected, self._rows)
        self._rejected_rows = self._rejected.groupby("event").indices
        self._causes = self._rejected[["input", "reason"]].to_numpy()
        self._measured_by = "coda" if result.command == "coda" else "spectra"

    def is_detailed(self, event: str, record_count: int) -> bool:
        """Whether each of the event's records gets a plot of its own, given the number in the whole result."""
        return event in self._rows or record_count <= _FEW_RECORDS

    def listed(self, events: pd.DataFrame, has_value: pd.Series) -> Listing:
        """A table of events that leads to their pages. Those that lost all their records are added, in grey."""
        losses = self._rejected.drop_duplicates(["event", "input"]).groupby("event").size()
        losses = losses.drop("", errors="ignore")
        lost = pd.DataFrame({"event": losses.index.difference(pd.Index(events["event"]))})
        table = pd.concat([events, lost], ignore_index=True) if len(lost) else events
        table = table.assign(left_out=table["event"].map(losses).fillna(0).astype(int))
        greyed = [*~has_value, *[True] * len(lost)]
        return Listing(table, links=event_links(table), headings={"left_out": "Left out"}, greyed=greyed)

    def events(self, measured: pd.Series) -> list[str]:
        """Every event that has a page: the measured ones, and those that lost all their records."""
        return [event for event in dict.fromkeys([*measured, *self._rejected_rows]) if event]

    def page(
        self,
        event: str,
        about: str,
        views: Sequence[View],
        *,
        used: Iterable[str],
        windows: Mapping[str, Sequence[Span]] | None = None,
    ) -> Record:
        """The traces come first, then the method's own views, and last what was left out.

        ``used`` are the stations that have a value, and ``windows`` theirs, where the traces do not hold them.
        """
        if rows := self._rows.get(event):
            unused = {row.station for row in rows} - set(used)
            left_out = {station: self._reasons(event, station) for station in unused}
            traces = sections.sections(rows, left_out, windows or {})
            views = [*traces, sections.station_map(rows, left_out), *views]
        else:
            about = f"{about} {self._why_no_traces()}".strip()
        if event in self._rejected_rows:
            views = [*views, Listing(self._rejected_of(event).drop(columns="event"), "Left out")]
        return Record(f"Event {event}", views, about)

    def _reasons(self, event: str, station: str) -> str:
        """A record has none if the user took it out of the table of spectra."""
        rows = self._rejected_rows.get(event, [])
        reasons = dict.fromkeys(self._causes[row][1] for row in rows if self._causes[row][0] == station)
        return "; ".join(reasons) or "not among the spectra"

    def _rejected_of(self, event: str) -> pd.DataFrame:
        return self._rejected.iloc[self._rejected_rows[event]]

    def _why_no_traces(self) -> str:
        command = f"'yure {self._measured_by}'"
        if self._rows:
            return f"Traces were kept for {counted(len(self._rows), 'other event')}: see --shown-events of {command}."
        return f"This result holds no traces: {command} keeps them as it measures the waveforms."


def _with_earlier_step(rejected: pd.DataFrame, rows: dict[str, list[sections.Row]]) -> pd.DataFrame:
    """A method that reads spectra does not list the records that gave none, but their traces name the reason."""
    listed = set(zip(rejected["input"], rejected["event"], strict=True))
    earlier = [
        (row.sensor, row.left_out, "while the spectra were measured", event)
        for event, channels in rows.items()
        for row in channels
        if row.left_out and (row.sensor, event) not in listed
    ]
    table = pd.DataFrame(list(dict.fromkeys(earlier)), columns=rejected.columns, dtype=str)
    return pd.concat([rejected, table], ignore_index=True)


def event_links(table: pd.DataFrame) -> pd.Series:
    return "Event " + table["event"].astype(str)


def named_curves(
    curves: Sequence[tuple[str, Floats, Floats]], colour: str, key: str, named_at: int = -1
) -> Iterator[Series]:
    """Thin curves from their names, x and y. Each has its name at one of its points, and under the pointer."""
    if not curves:
        return
    for name, x, y in curves:
        yield Series(x, y, "thin", colour, key, name)
    names, at_x, at_y = zip(*[(name, x[named_at], y[named_at]) for name, x, y in curves], strict=True)
    yield Series(at_x, at_y, "points", colour, labels=names)
