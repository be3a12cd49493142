"""The page's tables of stages and radiators. A stage leads to its radiators, and a radiator to its records."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from yure.imaging.backproject.figures import symbols
from yure.imaging.backproject.figures.stations import by_azimuth
from yure.imaging.backproject.result import BackProjection
from yure.model.numbers import significant
from yure.report.style import BLUE, GREY, ORANGE, thinned
from yure.report.views import Axis, Listing, Plot, Record, Section, Series, Span, Wiggle
from yure.signal.eight_bits import in_8_bits

# So many stations, spread over the azimuths, show whether a wave lines up.
_MOST_STATIONS = 20
# Records are shown this far to each side. With more, a later and larger wave would set their scale.
_REACH_WINDOWS = 0.75
_COLUMNS = ["time_s", "distance_km", "azimuth_deg", "depth_km", "energy", "semblance", "branch", "stage"]
_STAGE_QUANTITIES = (
    "start_s",
    "end_s",
    "length_km",
    "azimuth_deg",
    "speed_km_s",
    "radiators",
    "is_lower_bound",
    "reason",
)
_MARKS = (
    "A sample of the stations, in order of azimuth. Each record is moved so that a wave from this place and time "
    "is due at zero. If the radiator is real, its waves line up in the shaded window from top to bottom."
)


def _strong(result: BackProjection) -> pd.DataFrame:
    """Each is named by its row in radiators.csv, from 1."""
    rows = symbols.radiators(result).reset_index(drop=True)
    rows = rows.assign(radiator=rows.index + 1, link=[f"Radiator {row + 1}" for row in rows.index])
    return rows[rows["strong"]]


def _listing(rows: pd.DataFrame, title: str, caption: str = "") -> Listing:
    table = rows[["radiator", *(name for name in _COLUMNS if name in rows), "explained_by"]]
    table = table.replace({"explained_by": {"stray": "in no stage"}})
    headings = {"time_s": "Source time", "explained_by": "Left out as"}
    return Listing(table, title, caption, rows["link"], headings, greyed=~rows["counts"])


def tables(result: BackProjection) -> Iterator[Listing]:
    stages = symbols.stages(result)
    if len(stages):
        names = [symbols.stage_name(stage) for stage in stages.itertuples()]
        table = stages[[name for name in stages if name.startswith(_STAGE_QUANTITIES)]]
        table.insert(0, "stage", names)
        headings = {"is_lower_bound": "Length is a lower bound"}
        yield Listing(table, "Stages", "Intervals are of 68 %.", names, headings)
    if len(rows := _strong(result)):
        caption = "Distance and azimuth are from the epicentre. Grey ones are no part of the rupture."
        if 0 < (kept := result.shown.sizes.get("radiator", 0)) < len(rows):
            caption += f" The records of {kept} are kept: the rupture's first, and the brightest first."
        yield _listing(rows, "Strong radiators", caption)


def records(result: BackProjection) -> Iterator[Record]:
    rows = _strong(result)
    stages: list[Any] = list(symbols.stages(result).itertuples())
    for stage in stages:
        is_own = (rows["branch"] == stage.branch) & (rows["stage"] == stage.stage)
        yield Record(
            symbols.stage_name(stage), [_plot(rows, is_own), _listing(rows[is_own], "Its radiators")]
        )
    if "due_s" in result.shown:
        yield from _radiator_records(result, rows.loc[result.shown["radiator_row"].values])


def _plot(rows: pd.DataFrame, is_own: pd.Series) -> Plot:
    series = [
        Series(own["time_s"], own["distance_km"], "points", colour, key, links=own["link"])
        for own, colour, key in (
            (rows[~is_own], GREY, "Other strong radiators"),
            (rows[is_own], BLUE, "This stage"),
        )
        if len(own)
    ]
    caption = "A click on a radiator opens its records. The speed is fitted along the rupture's own path."
    return Plot("", caption, Axis("Source time (s)"), Axis("Distance from the epicentre (km)"), series)


def _radiator_records(result: BackProjection, rows: pd.DataFrame) -> Iterator[Record]:
    section = result.data["records"]
    times_s = section["after_arrival_s"].values
    step_s, window_s = times_s[1] - times_s[0], result.data.attrs["window_s"]
    stations = thinned(by_azimuth(result.stations), _MOST_STATIONS)
    names, azimuths_deg = stations["station"].tolist(), stations["azimuth_deg"].tolist()
    samples = section.values[stations.index]
    reach_s = _REACH_WINDOWS * window_s
    window = [Span(-window_s / 2, window_s / 2, "The image's time window", ORANGE)]
    radiators: list[Any] = list(rows.itertuples())
    for radiator, due_s in zip(radiators, result.shown["due_s"].values[:, stations.index], strict=True):
        firsts = np.rint((due_s - reach_s - times_s[0]) / step_s).astype(int)
        cuts = _cut(samples, firsts, round(2 * reach_s / step_s) + 1)
        starts_s = times_s[0] + firsts * step_s - due_s
        wiggles = [
            Wiggle(
                name, cut, start_s, step_s, spans=window, remark=f"{azimuth_deg:.0f}°", link=f"Station {name}"
            )
            for name, azimuth_deg, cut, start_s in zip(names, azimuths_deg, cuts, starts_s, strict=True)
        ]
        view = Section("Records", _MARKS, wiggles, "Time after the radiator's predicted arrival (s)")
        yield Record(radiator.link, [view], _about(radiator))


def _cut(samples: Any, firsts: Any, count: int) -> Any:
    """So many samples of each record from its own first one, with gaps beyond the record's ends."""
    columns = firsts[:, None] + np.arange(count)
    inside = np.clip(columns, 0, samples.shape[1] - 1)
    return in_8_bits(np.where(columns == inside, np.take_along_axis(samples, inside, axis=1), np.nan))


def _about(radiator: Any) -> str:
    cause = "in no stage" if radiator.explained_by == "stray" else radiator.explained_by
    return (
        f"At {significant(radiator.time_s)} s, {significant(radiator.distance_km)} km from the epicentre toward "
        f"{radiator.azimuth_deg:.0f}°. Its energy is {radiator.energy:.2f} of the largest, and its semblance is "
        f"{radiator.semblance:.2f}."
        + ("" if radiator.counts else f" It was left out of the rupture ({cause}).")
    )
