"""The image by time: chosen windows side by side, and all of them in motion."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from yure.arrays import Floats, Integers
from yure.imaging.backproject.figures import symbols
from yure.imaging.backproject.figures.plane import (
    axis_labels,
    draw_plane,
    is_drawn_to_scale,
    is_north_up_map,
    plane_xy,
)
from yure.imaging.backproject.result import BackProjection
from yure.report.style import SKY, canvas, thinned
from yure.report.views import Axis, Image, Movie, Plot, Series

_MOST_SNAPSHOTS = 8
_COLUMNS = 4
_PANES_WIDTH_IN = 5.2
_MOST_FRAMES = 300
# Of all frames together, each of which takes a byte of the page.
_MOST_PIXELS = 4_000_000
# Two images that correlate this well look the same.
_ALIKE = 0.9


def distinct(images: Floats, times_s: Floats, window_s: float) -> list[int]:
    """The brightest images that neither look alike nor are close in time, in order of time."""
    # The second term keeps a bright stretch from taking all the panes.
    apart_s = max(window_s / 2, np.ptp(times_s) / (1.5 * _MOST_SNAPSHOTS))
    cells = images.reshape(len(images), -1)
    patterns = cells - cells.mean(axis=1, keepdims=True)
    patterns /= np.maximum(np.linalg.norm(patterns, axis=1, keepdims=True), 1e-30)
    chosen: list[int] = []
    for number in np.argsort(-cells.max(axis=1), kind="stable"):
        is_close = np.abs(times_s[chosen] - times_s[number]) < apart_s
        is_alike = patterns[chosen] @ patterns[number] > _ALIKE
        if not (is_close | is_alike).any():
            chosen.append(int(number))
    return sorted(chosen[:_MOST_SNAPSHOTS], key=lambda number: times_s[number])


def _numbered_radiators(result: BackProjection) -> pd.DataFrame:
    """The radiators, each with the number of its window."""
    rows = symbols.radiators(result)
    if "window" not in rows:  # release 0.1.0 did not number them, but a row's energy is its window's peak
        peaks = result.data["window_energy"].values.max(axis=(1, 2))
        rows["window"] = np.abs(peaks[:, None] - rows["energy"].to_numpy()).argmin(axis=0)
    return rows


def _focused_windows(result: BackProjection) -> tuple[Integers, Floats]:
    """The windows that hold a strong radiator, and the source time of the brightest in each."""
    rows = _numbered_radiators(result)
    if rows["strong"].any():
        rows = rows[rows["strong"]]
    brightest = rows.sort_values("energy", ascending=False).drop_duplicates("window")
    return brightest["window"].to_numpy(int), brightest["time_s"].to_numpy()


def _seconds(time_s: float, result: BackProjection) -> str:
    """A time, to a tenth of a window or better."""
    decimals = max(1 - math.floor(math.log10(result.data.attrs["window_s"])), 0)
    return f"{time_s:z.{decimals}f} s"


def _pane_height_in(result: BackProjection, columns: int) -> float:
    """The height at which panes of the grid's shape fill the page's width, within reason."""
    down, along = result.data["energy"].shape
    aspect = along / down if is_north_up_map(result) else down / along
    return float(np.clip(aspect * _PANES_WIDTH_IN / columns, 0.8, 3))


def snapshots(result: BackProjection) -> Figure:
    windows, times_s = _focused_windows(result)
    images = result.data["window_energy"].values[windows]
    chosen = distinct(images, times_s, result.data.attrs["window_s"])
    rows = math.ceil(len(chosen) / _COLUMNS)
    columns = math.ceil(len(chosen) / rows)
    height_in = 0.6 + rows * (0.3 + _pane_height_in(result, columns))
    figure, panes = canvas(rows, columns, height_in=height_in, sharex=True, sharey=True, squeeze=False)
    figure.set_layout_engine("compressed")
    for axes, number in zip(panes.flat, chosen, strict=False):
        shown = draw_plane(axes, result, images[number])
        axes.set_title(_seconds(times_s[number], result))
    if len(chosen) < panes.size:
        panes[-1, -1].set_visible(False)
        panes[-2, -1].tick_params(labelbottom=True)
    figure.colorbar(shown, ax=panes, label="Energy / largest", shrink=0.8, aspect=15 * rows)
    figure.supxlabel(axis_labels(result)[0], fontsize="medium")
    figure.supylabel(axis_labels(result)[1], fontsize="medium")
    return figure


def _clock(result: BackProjection) -> str:
    """Whose time a window's is. With a reference, the source time differs from cell to cell."""
    if result.settings.reference_station is not None:
        return f"at {result.settings.reference_station}"
    return "after the first arrival" if result.settings.has_reference_window else "at the source"


def movie(result: BackProjection) -> list[Movie]:
    """The windows one by one, each with its radiators. It starts at the brightest."""
    energy = result.data["window_energy"]
    windows = thinned(np.arange(len(energy)), min(_MOST_FRAMES, max(_MOST_PIXELS // energy[0].size, 2)))
    frames = energy.values[windows]
    is_map = is_north_up_map(result)
    along_km, down_km = (
        tuple(result.data[name].values[[0, -1]]) for name in ("along_strike_km", "down_dip_km")
    )
    x_km, y_km = plane_xy(result, along_km, down_km)
    image = Image(frames.swapaxes(1, 2) if is_map else frames, x_km, y_km, "Energy / largest", (0, 1))
    x_label, y_label = axis_labels(result)
    hypocentre = Series([0], [0], "stars", "white", "Hypocentre")
    plot = Plot(
        "",
        "",
        Axis(x_label),
        Axis(y_label, reverse=not is_map),
        [hypocentre],
        image,
        same_scale=is_drawn_to_scale(frames[0]),
    )
    labels = [f"{_seconds(time_s, result)} {_clock(result)}" for time_s in energy["time_s"].values[windows]]
    rows = _numbered_radiators(result)
    radiators = [_radiator_series(result, rows[rows["window"] == window]) for window in windows]
    return [Movie(plot, labels, radiators, first=int(frames.max(axis=(1, 2)).argmax()))]


def _radiator_series(result: BackProjection, rows: pd.DataFrame) -> list[Series]:
    x_km, y_km = plane_xy(result, rows["along_strike_km"].to_numpy(), rows["down_dip_km"].to_numpy())
    counts = rows["counts"].to_numpy(bool)
    is_other = rows["strong"].to_numpy(bool) & ~counts
    return [
        Series(x_km[counts], y_km[counts], "points", SKY, "Radiator of the rupture"),
        Series(x_km[is_other], y_km[is_other], "circles", SKY, "Strong, but an artefact or in no stage"),
    ]
