"""Arrival times of P and S."""

import re
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from yure.io.tables import columns
from yure.io.tables.table import Column, read_table
from yure.model.catalogue import Pick
from yure.model.trace import Code, EventHeader, Trace

_COLUMNS = {
    "event": columns.EVENT,
    **columns.STATION,
    "phase": Column("phase_hint phase_type phase_name type 相 位相", "text"),
    **columns.TIME,
}


def named_pick(event: str, network: str, station: str, label: str, time_ns: int) -> Pick | None:
    """A pick of a direct, head or guided wave (P, Pg, Sn, Lg, …), and None for any other phase."""
    if not (name := _phase_name(label)):
        return None
    return Pick(event, network, station, "P" if name[0] == "P" else "S", time_ns, name if name[1:] else "")


@lru_cache(maxsize=256)
def _phase_name(label: str) -> str | None:
    match = re.fullmatch(r"[ie]?([ps][gnb*]?|lg)1?波?", label.strip().lower())
    return match[1].capitalize().replace("*", "b") if match else None


def picks_of_one_event(picks: list[Pick], origin_ns: int) -> list[Pick]:
    """Where the picks are of several events, those of the one that is picked soonest after the origin."""
    firsts_ns: dict[str, int] = {}
    for pick in picks:
        firsts_ns[pick.event] = min(firsts_ns.get(pick.event, pick.time_ns), pick.time_ns)
    event = min(firsts_ns, key=lambda name: (firsts_ns[name] < origin_ns, abs(firsts_ns[name] - origin_ns)))
    return [pick for pick in picks if pick.event == event]


def picks_from_table(source: Path | pd.DataFrame) -> list[Pick]:
    table = read_table(source, _COLUMNS, columns.with_time("station phase"), what="picks")
    times_ns = columns.times_ns(table)
    rows = zip(
        table.texts("event"),
        *columns.station_names(table),
        table.texts("phase"),
        times_ns,
        strict=True,
    )
    picks = [
        pick
        for event, network, station, label, time_ns in rows
        if time_ns is not None and (pick := named_pick(event, network, station, label, time_ns))
    ]
    if not picks:
        table.fail(0, "phase", "and no row has a P or S pick with a time. Write the phase as P or S.")
    is_first = np.array([_phase_name(label) is not None for label in table.texts("phase")])
    table.note_rows(~is_first, "left out, as the phase is not a first P or S")
    table.note_rows(is_first & pd.isna(times_ns), "left out for want of a time")
    return picks


def picks_of_header(header: EventHeader, event: str, code: Code) -> list[Pick]:
    named_ns = header.named_picks_ns
    plain_ns = {
        phase: time_ns for phase, time_ns in header.picks_ns.items() if time_ns not in named_ns.values()
    }
    return [
        pick
        for label, time_ns in {**plain_ns, **named_ns}.items()
        if (pick := named_pick(event, code.network, code.station, label, time_ns))
    ]


def picks_from_headers(traces: Iterable[Trace]) -> list[Pick]:
    return [
        pick
        for trace in traces
        for header in trace.events
        for pick in picks_of_header(header, header.name, trace.code)
    ]


class Arrivals:
    """The picks of one earthquake, by station."""

    def __init__(self, picks: Iterable[Pick]) -> None:
        self._picks: dict[tuple[str, str], list[Pick]] = defaultdict(list)
        for pick in picks:
            self._picks[pick.station, pick.phase].append(pick)

    def time_ns(self, code: Code, phase: str) -> int | None:
        """The earliest pick of the phase at the channel's station."""
        picks = self._picks.get((code.station, phase)) or self._picks.get((code.site, phase), [])
        times = [p.time_ns for p in picks if p.network == code.network or not (p.network and code.network)]
        return min(times, default=None)
