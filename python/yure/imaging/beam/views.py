"""What the report's page draws of beams: the arrivals and the sensors, and behind each arrival its records."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from yure.imaging.beam.planes import slowness_vector
from yure.imaging.beam.result import Beams
from yure.model.numbers import significant
from yure.report.style import BLUE, GREY, ORANGE, thinned
from yure.report.views import Axis, Image, Listing, Plot, Record, Section, Series, Span, View, Wiggle

EAST, NORTH = "East slowness (s/km)", "North slowness (s/km)"
_MOST_WINDOWS = 1000
_ARRIVAL_COLUMNS = [
    *("arrival", "time", "low_hz", "high_hz", "back_azimuth_deg", "back_azimuth_uncertainty_deg"),
    *("velocity_km_s", "velocity_uncertainty_km_s", "semblance", "amplitude", "sensors", "windows"),
]
_SENSOR_COLUMNS = [
    *("sensor", "east_km", "north_km", "elevation_m", "windows", "residual_s", "windows_left_out", "fault"),
]
_HEADINGS = {"low_hz": "Band from", "high_hz": "Band to", "residual_s": "Mean delay behind the waves"}
_MARKS = (
    "Each record is band-passed, at its own scale, and moved by the plane wave's delay, which stands under its name. "
    "The sensor that the wave reaches first is at the top. In the shaded window, crests should line up with the beam's."
)


def arrivals(result: Beams) -> Iterator[Listing]:
    table = result.arrivals[_ARRIVAL_COLUMNS]
    kept = result.shown.sizes.get("arrival", 0)
    caption = f"The records of the {kept} most coherent are kept." if kept < len(table) else ""
    yield Listing(table, caption=caption, links=_links(table["arrival"]), headings=_HEADINGS)


def _links(numbers: Any) -> list[str]:
    return [f"Arrival {number}" for number in numbers]


def refusals(result: Beams) -> Iterator[Listing]:
    reasons = result.beams["reason"][~result.beams["accepted"]]
    yield Listing(reasons.value_counts().rename("windows").reset_index())


def sensors(result: Beams) -> Iterator[View]:
    table = result.sensors
    is_dead = (table["windows"] == 0) & (table["fault"] == "")
    table = table.assign(fault=table["fault"].mask(is_dead, "no usable record"))
    is_faulty = table["fault"] != ""
    yield _array_plot("", "", table, is_faulty, "Left out of some or all windows")
    yield Listing(table[_SENSOR_COLUMNS], links=_faults_seen(result), headings=_HEADINGS, greyed=is_faulty)


def _faults_seen(result: Beams) -> list[str]:
    """For each sensor, the most coherent arrival from which it was left out, if any."""
    if not result.shown:
        return [""] * len(result.sensors)
    traces = _traces(result.shown).query("left_out != ''")
    traces = traces.merge(result.arrivals, left_on="of_arrival", right_on="arrival")
    best = traces.sort_values("semblance").groupby("sensor")["arrival"].last()
    return [f"Arrival {best[row]}" if row in best.index else "" for row in range(len(result.sensors))]


def _array_plot(title: str, caption: str, table: pd.DataFrame, is_out: pd.Series, out_key: str) -> Plot:
    series = [
        Series(own["east_km"], own["north_km"], "triangles", colour, key, labels=own["sensor"])
        for own, colour, key in ((table[~is_out], BLUE, "Used"), (table[is_out], GREY, out_key))
        if len(own)
    ]
    return Plot(title, caption, Axis("East (km)"), Axis("North (km)"), series, same_scale=True)


def _traces(shown: xr.Dataset) -> pd.DataFrame:
    return pd.DataFrame(
        {name: shown[name].values for name in ("of_arrival", "sensor", "delay_s", "left_out")}
    )


def records(result: Beams) -> Iterator[Record]:
    shown = result.shown
    if not shown:
        return
    traces = _traces(shown)
    places = result.sensors[["sensor", "east_km", "north_km"]].iloc[traces.pop("sensor")]
    traces = traces.join(places.reset_index(drop=True))
    by_number = result.arrivals.set_index("arrival", drop=False)
    windows = result.beams.groupby("arrival")
    for number, beam in zip(shown["arrival"].values, shown["beam"].values, strict=True):
        arrival, own = by_number.loc[number], traces[traces["of_arrival"] == number]
        table = own[["sensor", "east_km", "north_km", "delay_s", "left_out"]]
        views: list[View] = [
            _section(result, arrival, beam, own),
            _direction(arrival, own),
            *_slowness_map(result, arrival),
            *_course(thinned(windows.get_group(number), _MOST_WINDOWS)),
            Listing(table, "Sensors", greyed=own["left_out"] != ""),
        ]
        yield Record(f"Arrival {number}", views, _about(arrival))


def _about(arrival: Any) -> str:
    return (
        f"From {arrival.back_azimuth_deg:.1f}° ± {arrival.back_azimuth_uncertainty_deg:.2g}° at "
        f"{arrival.velocity_km_s:.3g} ± {arrival.velocity_uncertainty_km_s:.2g} km/s, with a semblance of "
        f"{arrival.semblance:.2f} in {arrival.low_hz:.3g}–{arrival.high_hz:.3g} Hz. "
        f"It lasts from {arrival.start} to {arrival.end}."
    )


def _section(result: Beams, arrival: Any, beam: Any, traces: pd.DataFrame) -> Section:
    times_s, samples = result.shown["time_s"].values, result.shown["samples"].values
    half_s = (result.settings.window_s or 0) / 2
    window = [Span(-half_s, half_s, "The most coherent window")]
    top = Wiggle("Beam", beam, times_s[0], times_s[1] - times_s[0], spans=window, colour=ORANGE)
    rows: list[Any] = list(traces.itertuples())
    wiggles = [
        top._replace(
            label=row.sensor,
            samples=samples[row.Index],
            remark=f"delay {significant(row.delay_s)} s",
            left_out=row.left_out,
            colour="",
        )
        for row in rows
    ]
    return Section("Aligned records", _MARKS, [top, *wiggles], f"Time after {arrival.time} (s)")


def _direction(arrival: Any, traces: pd.DataFrame) -> Plot:
    plot = _array_plot("The array", "", traces, traces["left_out"] != "", "Left out")
    radius_km = np.hypot(traces["east_km"], traces["north_km"]).max()
    east_km, north_km = slowness_vector(arrival.back_azimuth_deg, radius_km)
    line = Series([0, east_km], [0, north_km], "line", ORANGE, "From the centre toward the source")
    return plot._replace(series=[line, *plot.series])


def _slowness_map(result: Beams, arrival: Any) -> Iterator[Plot]:
    if "slowness_map" not in result.data or arrival.arrival not in result.data["arrival"].values:
        return
    values = result.data["slowness_map"].sel(arrival=arrival.arrival)
    east_s_km, north_s_km = (tuple(values[name].values[[0, -1]]) for name in ("east_s_km", "north_s_km"))
    image = Image(values.values, east_s_km, north_s_km, height_label(result), (0, 1))
    peak = slowness_vector(arrival.back_azimuth_deg, arrival.slowness_s_km)
    series = [Series(peak[:1], peak[1:], "points", BLUE, "The wave, toward its source")]
    caption = "Another peak as high as the wave's is an alias, or a second wave."
    yield Plot("Slowness map", caption, Axis(EAST), Axis(NORTH), series, image, same_scale=True)


def height_label(result: Beams) -> str:
    return "Semblance" if result.settings.method == "semblance" else "Height, relative to the peak"


def _course(windows: pd.DataFrame) -> Iterator[Plot]:
    """The values of the arrival's windows. Back azimuths are unwrapped, so that they stay together at north."""
    if len(windows) < 2:
        return
    times = pd.to_datetime(windows["time"], format="ISO8601")
    directions_deg = np.unwrap(windows["back_azimuth_deg"].to_numpy(), period=360)
    for title, units, values, errors in (
        ("Back azimuth", "°", directions_deg, windows["back_azimuth_uncertainty_deg"]),
        ("Velocity", "km/s", windows["velocity_km_s"], windows["velocity_uncertainty_km_s"]),
    ):
        series = Series(times, values, "points", low=values - errors, high=values + errors)
        caption = "Each dot is a window of this arrival, with one standard error."
        yield Plot(title, caption, Axis("Time (UTC)"), Axis(f"{title} ({units})"), [series])
