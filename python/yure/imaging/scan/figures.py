"""The report of a scan: the coalescence, a map with sections, and each event's records."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from yure.arrays import Array, Floats
from yure.geometry import earth
from yure.imaging.scan import views
from yure.imaging.scan.result import Scan
from yure.model.times import SECOND_NS, to_ns
from yure.report import maps
from yure.report.style import BLUE, GREY, ORANGE, Panel, canvas, name_rows, plain
from yure.signal.eight_bits import FULL_SCALE, MISSING

# More bars than this would hide the events.
_MOST_ERROR_BARS = 100
# Records that fill less of their span than this would be hairlines on an axis of dates.
_LEAST_FILLED = 0.1
_KEY = (
    "The nearest stations are at the top, each with its vertical for P and its louder horizontal for S. "
    "Long marks are picks, of P in orange and S in green, and short black marks are the predicted times."
)


def panels(result: Scan) -> Iterator[Panel]:
    yield Panel(
        "coalescence",
        "Coalescence",
        "The largest stack of any cell at each origin time. A peak above the threshold is no event if a stronger "
        "one explains it, or if it rests on too few stations.",
        _coalescence,
    )
    yield Panel(
        "map",
        "Map and sections",
        "Dots are events, with their standard errors, triangles are stations, and the volume is dashed. "
        "A hollow event has no errors, and the table of events says why.",
        _map,
    )
    if "records" in result.data:
        yield Panel("records", "The strongest event", _KEY, _strongest)
    if len(result.events):
        caption = "A click on an event opens its records and picks. Errors are one standard deviation."
        yield Panel("events", "Events", caption, views=views.events, records=views.records)
    caption = (
        "A station has a row for each phase. One that is always late or early has a delay or a wrong clock."
    )
    yield Panel("stations", "Stations", caption, views=views.stations)


def _coalescence(result: Scan) -> Figure:
    data = result.data
    events = result.events
    times, origins = _times_to_plot(result)
    figure, (axes, below) = canvas(2, height_in=3.8, sharex=True, height_ratios=(4, 1))
    axes.plot(times, data["coalescence"], color=BLUE, linewidth=0.6)
    label = f"Threshold for {result.settings.false_per_day:g} false a day"
    axes.plot(times, data["threshold"], color=ORANGE, label=label)
    axes.plot(origins, events["coalescence"], "o", color="black", fillstyle="none", label="Event")
    axes.set(ylabel="Coalescence")
    figure.legend(loc="outside upper right", ncols=2)
    below.plot(times, data["live_stations"], color=GREY, drawstyle="steps-post")
    below.set(ylabel="Stations", ylim=(0, 1.15 * int(data["live_stations"].max()) + 0.1))
    below.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    if times.dtype.kind == "M":
        below.xaxis.set_major_formatter(ConciseDateFormatter(below.xaxis.get_major_locator()))
        below.set_xlabel("Origin time (UTC)")
    else:
        below.set_xlabel(f"Time with records from {data.attrs['start'][:10]} on, without the gaps (s)")
    return figure


def _times_to_plot(result: Scan) -> tuple[Array, Array]:
    """Those of the curves and of the events: dates, or for triggered records, seconds with the gaps taken out."""
    start_ns = to_ns(result.data.attrs["start"])
    times_s = result.data["time_s"].values
    origins_ns = np.array([to_ns(time) for time in result.events["time"]], np.int64)
    is_scanned = np.isfinite(result.data["coalescence"].values)
    steps_s = np.diff(times_s) * (is_scanned[1:] & is_scanned[:-1])
    if not 0 < steps_s.sum() < _LEAST_FILLED * np.ptp(times_s):
        return (start_ns + np.rint(times_s * SECOND_NS).astype(np.int64)).view("M8[ns]"), origins_ns.view(
            "M8[ns]"
        )
    joined_s = np.append(0, steps_s.cumsum())
    return joined_s, np.interp((origins_ns - start_ns) / SECOND_NS, times_s, joined_s)


def _map(result: Scan) -> Figure:
    about = result.data.attrs
    stations = result.stations[result.stations["live_share"] > 0].drop_duplicates(["station", "latitude"])
    limits_km = np.array([about[f"{name}_limits_km"] for name in ("east", "north", "depth")])
    latitudes, longitudes = earth.displaced(
        about["latitude"], about["longitude"], limits_km[0, [0, 1, 1, 0, 0]], limits_km[1, [0, 0, 1, 1, 0]]
    )
    box = maps.Box.around(
        np.append(latitudes, stations["latitude"]),
        np.append(longitudes, stations["longitude"]),
        0.08 * np.ptp(limits_km[:2]) + about["spacing_km"],
    )
    figure = Figure(figsize=(7.2, 4.4), layout="constrained")
    plots = figure.subplot_mosaic("me\nmn", width_ratios=(3, 2))
    axes = plots["m"]
    maps.draw_map(axes, box)
    axes.plot(box.x(longitudes), latitudes, "--", color=GREY, linewidth=0.8)
    axes.plot(box.x(stations["longitude"]), stations["latitude"], "^", color="black")
    maps.name_places(axes, box, stations["station"], stations["latitude"], stations["longitude"])
    events = result.events
    km_per_deg = maps.KM_PER_DEG * np.array([np.cos(np.radians(about["latitude"])), 1])
    errors_deg = events[["east_error_km", "north_error_km"]].to_numpy() / km_per_deg
    _draw_events(axes, events, box.x(events["longitude"]), events["latitude"].to_numpy(), errors_deg)
    offsets_km = earth.east_north_km(
        about["latitude"], about["longitude"], events["latitude"].to_numpy(), events["longitude"].to_numpy()
    )
    for name, own_km, side_km in zip(("east", "north"), offsets_km, limits_km, strict=False):
        _section(plots[name[0]], events, name, own_km, side_km, limits_km[2])
    return figure


def _section(
    axes: Axes, events: pd.DataFrame, name: str, offsets_km: Floats, side_km: Floats, depths_km: Floats
) -> None:
    corner = side_km[0], depths_km[0]
    width_km, height_km = np.ptp([side_km, depths_km], axis=1).tolist()
    axes.add_patch(Rectangle(corner, width_km, height_km, fill=False, color=GREY, linestyle="--"))
    errors_km = events[[f"{name}_error_km", "depth_error_km"]].to_numpy()
    _draw_events(axes, events, offsets_km, events["depth_km"].to_numpy(), errors_km)
    axes.autoscale_view()
    axes.invert_yaxis()
    axes.set(xlabel=f"{name.capitalize()} of the middle (km)", ylabel="Depth (km)")


def _draw_events(axes: Axes, events: pd.DataFrame, x: Floats, y: Floats, errors: Floats) -> None:
    is_located = (events["reason"] == "").to_numpy()
    is_few = len(events) <= _MOST_ERROR_BARS
    if is_few and is_located.any():
        x_errors, y_errors = np.nan_to_num(errors[is_located]).T
        axes.errorbar(x[is_located], y[is_located], y_errors, x_errors, "none", ecolor=BLUE, elinewidth=0.7)
    for chosen, fill in ((is_located, "full"), (~is_located, "none")):
        size = 4 if is_few else 2
        axes.plot(
            x[chosen], y[chosen], "o", color=BLUE, fillstyle=fill, markersize=size, rasterized=not is_few
        )


def _strongest(result: Scan) -> Figure:
    evidence = views.Evidence(result)
    event, times_s = evidence.event(0), evidence.times_s(0)
    arrivals = evidence.arrivals(0).dropna(subset="record")
    rows = np.arange(len(arrivals))
    samples = evidence.samples(0)[rows]
    records = np.where(samples == MISSING, np.nan, samples / FULL_SCALE)
    figure, axes = canvas(height_in=1.6 + 0.2 * len(rows))
    axes.plot(times_s, (rows[:, None] - 0.55 * records).T, color="#59636e", linewidth=0.5)
    colours = [views.PHASE_COLOURS[phase] for phase in arrivals["phase"]]
    axes.vlines(arrivals["picked_s"], rows - 0.48, rows + 0.48, colours, linewidth=1.6, zorder=3)
    axes.vlines(arrivals["predicted_s"], rows - 0.48, rows - 0.2, "black", linewidth=1, zorder=4)
    name_rows(axes, list(arrivals["station"] + " " + arrivals["phase"]))
    axes.set(xlabel="Time from the origin (s)", title=plain(f"{event.event}, {event.depth_km:.2f} km deep"))
    axes.set(xlim=times_s[[0, -1]], ylim=(len(rows) - 0.3, -0.7))
    marks = {f"{phase} pick": colour for phase, colour in views.PHASE_COLOURS.items()} | {
        "Predicted": "black"
    }
    handles = [
        Line2D([], [], color=colour, marker="|", markersize=10, linestyle="") for colour in marks.values()
    ]
    figure.legend(handles, marks, loc="outside upper right", ncols=3)
    return figure
