"""Views as the plain data that the page's script draws."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib import colormaps
from numpy.typing import ArrayLike, NDArray

from yure.report.encoding import Packed, encoded, is_dates, number, numbers, texts
from yure.report.listings import packed_listing
from yure.report.views import (
    Axis,
    Image,
    Listing,
    Map,
    Mark,
    Movie,
    Plot,
    Section,
    Series,
    Span,
    View,
    Wiggle,
)
from yure.signal.eight_bits import in_8_bits

_BRIGHTEST, _BLANK = 254, 255  # of an image's levels
_PALETTE_COLOURS = 17
# A map at a pole would otherwise have no width.
_HIGHEST_LATITUDE = 85


def packed(views: Iterable[View], declared_units: Mapping[str, str]) -> list[Packed]:
    """``declared_units`` has the units of the tables' columns whose names do not carry them."""
    return [_view(view, declared_units) for view in views]


def _view(view: View, declared_units: Mapping[str, str]) -> Packed:
    match view:
        case Listing():
            return packed_listing(view, declared_units)
        case Section():
            return _section(view)
        case Plot():
            return _plot(view)
        case Map():
            return _map(view)
        case Movie():
            return _movie(view)


def _limits(limits: tuple[Any, Any] | None) -> list[float] | None:
    """None, which leaves them to the data, unless they are finite and differ."""
    if limits is None:
        return None
    low, high = sorted(map(number, limits))
    return [low, high] if math.isfinite(low + high) and low < high else None


def _marks(marks: Sequence[Mark]) -> list[Packed]:
    placed = [{**mark._asdict(), "at": number(mark.at), "dashed": bool(mark.dashed)} for mark in marks]
    return [mark for mark in placed if math.isfinite(mark["at"])]


def _spans(spans: Sequence[Span]) -> list[Packed]:
    placed = [{**span._asdict(), "start": number(span.start), "end": number(span.end)} for span in spans]
    return [span for span in placed if math.isfinite(span["start"] + span["end"])]


def _section(section: Section) -> Packed:
    rows = [_wiggle(row) for row in section.rows]
    return {**section._asdict(), "kind": "section", "rows": rows, "limits": _limits(section.limits)}


def _wiggle(row: Wiggle) -> Packed:
    is_placed = math.isfinite(row.start + row.step) and row.step > 0
    samples = _in_8_bits(row.samples if is_placed else [])
    return {
        **row._asdict(),
        "samples": encoded(samples, "i1"),
        "envelope": samples.ndim == 2,
        "start": float(row.start) if is_placed else 0,
        "step": float(row.step) if is_placed else 1,
        "marks": _marks(row.marks),
        "spans": _spans(row.spans),
    }


def _in_8_bits(samples: ArrayLike) -> NDArray[np.int8]:
    values = np.asarray(samples)
    return values if values.dtype == np.int8 else in_8_bits(values.astype(float), axis=None)


def _plot(plot: Plot) -> Packed:
    first = plot.image or next(iter(plot.series), None)  # it tells whether an axis is one of dates
    return {
        "kind": "plot",
        "title": plot.title,
        "caption": plot.caption,
        "x": _axis(plot.x, first.x if first else []),
        "y": _axis(plot.y, first.y if first else []),
        "series": [_series(series) for series in plot.series],
        "image": None if plot.image is None else _image(plot.image),
        "wide": bool(plot.wide),
        "aspect": 1 if plot.same_scale else None,
    }


def _axis(axis: Axis, values: ArrayLike) -> Packed:
    limits = _limits(axis.limits)
    return {
        "label": axis.label,
        "log": bool(axis.log),
        "reverse": bool(axis.reverse),
        "dates": is_dates(values) or is_dates(axis.limits or []),
        "limits": None if axis.log and limits and limits[0] <= 0 else limits,
        "marks": _marks(axis.marks),
        "spans": _spans(axis.spans),
    }


def _coordinates(values: ArrayLike) -> str:
    """In 32 bits, unless they are dates, which need 64."""
    with np.errstate(over="ignore"):
        return encoded(numbers(values), "f8" if is_dates(values) else "f4")


def _series(series: Series) -> Packed:
    arrays = {"x": series.x, "y": series.y, "low": series.low, "high": series.high}
    words = {"labels": series.labels, "links": series.links}
    return {
        "style": series.style,
        "colour": series.colour,
        "key": series.key,
        "name": series.name,
        **{name: _coordinates(values) for name, values in arrays.items() if values is not None},
        **{name: texts(values) for name, values in words.items() if values is not None},
    }


def _image(image: Image) -> Packed:
    values = np.asarray(image.values, float)
    is_finite = np.isfinite(values)
    finite = values[is_finite]
    low, high = _limits(image.limits) or ((finite.min(), finite.max()) if finite.size else (0, 1))
    if high == low:
        high = low + (abs(low) or 1)
    levels = np.rint(_BRIGHTEST * np.clip((values - low) / (high - low), 0, 1))
    return {
        "levels": encoded(np.where(is_finite, levels, _BLANK), "u1"),
        "shape": values.shape[-2:],
        "x": [number(centre) for centre in image.x],
        "y": [number(centre) for centre in image.y],
        "label": image.label,
        "limits": [float(low), float(high)],
        "palette": _palette(image.colours),
    }


@cache
def _palette(name: str) -> str:
    return encoded(colormaps[name](np.linspace(0, 1, _PALETTE_COLOURS), bytes=True)[:, :3], "u1")


def _map(view: Map) -> Packed:
    """A plot of longitude and latitude, to scale at its middle. It stays whole across the 180th meridian."""
    longitudes = np.concatenate([[], *(numbers(series.x) for series in view.series)])
    latitudes = np.concatenate([[], *(numbers(series.y) for series in view.series)])
    is_placed = np.isfinite(longitudes + latitudes)
    west = np.angle(np.exp(1j * np.radians(longitudes[is_placed])).sum(), deg=True) - 180
    middle_deg = (latitudes[is_placed].min() + latitudes[is_placed].max()) / 2 if is_placed.any() else 0
    series = [series._replace(x=west + (numbers(series.x) - west) % 360) for series in view.series]
    image = view.image
    if image:
        turns_deg = 360 * ((np.mean(image.x) - west) // 360)
        image = image._replace(x=(image.x[0] - turns_deg, image.x[1] - turns_deg))
    axes = Axis("Longitude (°E)"), Axis("Latitude (°N)")
    plot = Plot(view.title, view.caption, *axes, series, image, wide=image is not None)
    aspect = 1 / math.cos(math.radians(min(abs(middle_deg), _HIGHEST_LATITUDE)))
    return {**_plot(plot), "aspect": aspect, "map": True}


def _movie(movie: Movie) -> Packed:
    return {
        "kind": "movie",
        "plot": _plot(movie.plot._replace(wide=True)),
        "labels": texts(movie.labels),
        "series": [[_series(series) for series in frame] for frame in movie.series],
        "first": int(movie.first),
    }
