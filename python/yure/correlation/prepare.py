"""From a station's samples to the whitened spectra of its windows."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from yure import _core
from yure.arrays import Array, Booleans, Complexes, Floats, Integers
from yure.correlation.recipe import Recipe
from yure.io.archive import Holding
from yure.io.reading import Contents, Request
from yure.io.rejections import Rejection
from yure.io.times import DAY_NS, SECOND_NS
from yure.io.trace import Code, Trace, join, runs
from yure.signal import fft, filters
from yure.signal.resample import resample
from yure.signal.response import Response

_NORMALIZATIONS = ("none", "onebit", "ram", "clip")
_WATER_LEVEL = 1e-4


@dataclass(frozen=True)
class Feed:
    """How one station's components are made on one day."""

    site: str
    codes: tuple[Code, ...]
    #: Shaped (components, channels).
    mixture: tuple[tuple[float, ...], ...]
    #: Per channel, if they are to be removed.
    responses: tuple[Response, ...]


@dataclass(frozen=True)
class Reading:
    """Files that are read together, the stations in them, and the windows that they fill."""

    day: int
    feeds: list[Feed]
    holdings: list[Holding]
    windows: range


@dataclass(frozen=True)
class DaySpectra:
    numbers: dict[str, int]
    #: Shaped (tile of frequencies, channel, window, 32); see cpp/kernels/noise.hpp.
    tiles: Floats
    #: Shaped (station, window).
    used: Booleans

    @classmethod
    def empty(cls, sites: list[str], recipe: Recipe) -> "DaySpectra":
        shape = recipe.tiles, len(sites) * recipe.components, len(recipe.starts), 2 * _core.TILE_BINS
        return cls(
            {site: n for n, site in enumerate(sites)},
            fft.aligned_zeros(shape),
            np.zeros((len(sites), shape[2]), bool),
        )


def prepare(reading: Reading, recipe: Recipe, spectra: DaySpectra) -> dict[str, list[Rejection]]:
    """Fill in the reading's stations and windows. Returns what was left out, by station."""
    starts = recipe.starts[reading.windows.start : reading.windows.stop]
    count = int(starts[-1] - starts[0]) + recipe.window_samples
    start_ns = reading.day * DAY_NS + round(starts[0] * SECOND_NS / recipe.rate_hz)
    span_ns = start_ns, start_ns + round(count * SECOND_NS / recipe.rate_hz) - 1
    wanted = {code for feed in reading.feeds for code in feed.codes}
    contents = Contents()
    for holding in reading.holdings:
        contents.add(holding.read(Request(channels=wanted.__contains__, span_ns=span_ns)))
    parts: dict[Code, list[Trace]] = defaultdict(list)
    for trace in contents.traces:
        if trace.start_ns <= span_ns[1] and trace.end_ns > span_ns[0]:
            parts[trace.code].append(trace)

    rejected = {}
    for feed in reading.feeds:
        segments, overlaps = join(trace for code in feed.codes for trace in parts.pop(code, []))
        records, present, alive = _on_grid(segments, feed.codes, start_ns, count, recipe)
        held, live = (_coverage(mask, starts - starts[0], recipe.window_samples) for mask in (present, alive))
        enough = recipe.settings["min_coverage"] * recipe.window_samples - 1
        usable = np.flatnonzero(live >= max(enough, 1))
        is_whole = live[usable] == recipe.window_samples
        windows = reading.windows.start + usable
        _transform(records, alive, starts[usable] - starts[0], is_whole, windows, feed, recipe, spectra)
        spectra.used[spectra.numbers[feed.site], windows] = True
        reasons = {
            "too little data": (held > 1) & (held < enough),
            "dead or constant": (held >= enough) & (live < enough),
        }
        rejected[feed.site] = contents.rejected + overlaps
        rejected[feed.site] += [
            Rejection(feed.site, reason, f"{bad.sum()} of the windows")
            for reason, bad in reasons.items()
            if bad.any()
        ]
    return rejected


def _on_grid(
    segments: list[Trace], codes: tuple[Code, ...], start_ns: int, count: int, recipe: Recipe
) -> tuple[Floats, Booleans, Booleans]:
    """The channels on the common sample grid, where they all have samples, and where those vary."""
    records = np.zeros((len(codes), count), np.float32)
    present, alive = np.zeros((2, len(codes), count), bool)
    levels: dict[Code, float] = {}

    def reach(trace: Trace) -> slice:
        first, last = (
            (trace.time_ns(i) - start_ns) * recipe.rate_hz / SECOND_NS for i in (-0.5, len(trace.data) - 0.5)
        )
        return slice(min(max(math.ceil(first), 0), count), min(max(math.ceil(last), 0), count))

    for segment in segments:
        row = codes.index(segment.code)
        if segment.rate_hz < 1.999 * recipe.settings["band_hz"][1]:
            continue
        present[row, reach(segment)] = True
        for trace in _varying(segment, max(round(recipe.settings["window_s"] * segment.rate_hz / 50), 25)):
            span, step = reach(trace), trace.rate_hz / recipe.rate_hz
            if span.stop > span.start:
                mean = float(trace.data[:: len(trace.data) // 1000 + 1].mean())
                level = levels.setdefault(trace.code, mean if trace.data.dtype.kind == "f" else round(mean))
                passband = 2 * recipe.outer_band_hz[1] / min(trace.rate_hz, recipe.rate_hz)
                first = trace.index_at(start_ns) + span.start * step
                resample(
                    trace.data,
                    first,
                    step,
                    span.stop - span.start,
                    passband=passband,
                    level=level,
                    out=records[row, span],
                )
                alive[row, span] = True
    return (
        (records, present[0], alive[0])
        if len(codes) == 1
        else (records, np.asarray(present.all(axis=0)), np.asarray(alive.all(axis=0)))
    )


def _varying(trace: Trace, block: int) -> Iterator[Trace]:
    """The parts between constant stretches, which are a dead sensor or a gap that someone filled."""
    blocks = trace.data[: len(trace.data) // block * block].reshape(-1, block)
    is_flat = (blocks[:, 0] == blocks[:, -1]) & (blocks[:, 0] == blocks[:, block // 2])
    is_flat[is_flat] = (blocks[is_flat] == blocks[is_flat, :1]).all(axis=1)
    position = 0
    for first, last in (runs(is_flat) * block).tolist():
        before, after = trace.data[max(first - block, 0) : first][::-1], trace.data[last : last + block]
        lead = int(np.cumprod(before == trace.data[first]).sum())
        yield trace.part(position, first - lead)
        position = last + int(np.cumprod(after == trace.data[last - 1]).sum())
    yield trace.part(position, len(trace.data))


def _coverage(mask: Booleans, starts: Integers, length: int) -> Integers:
    """How many samples of each window are true."""
    if mask.all():
        return np.full(len(starts), length)
    edges = runs(mask)
    corners = np.concatenate([[0], edges.ravel()])
    totals = np.concatenate(
        [[0], np.column_stack([0 * edges[:, 0], edges[:, 1] - edges[:, 0]]).ravel()]
    ).cumsum()
    return np.asarray(
        np.round(np.interp(starts + length, corners, totals) - np.interp(starts, corners, totals)), int
    )


def _gate(alive: Booleans, recipe: Recipe) -> Floats:
    gate = np.zeros(len(alive), np.float32)
    for first, last in runs(alive).tolist():
        gate[first:last] = filters.taper(last - first, min(recipe.edge_samples, (last - first) / 4))
    return gate


def _filters(feed: Feed, recipe: Recipe) -> Complexes:
    """What turns the channels' spectra into the components', shaped (component, channel, bin)."""
    gains = np.tile(recipe.prefilter.astype(complex), (len(feed.codes), 1))
    for gain, response in zip(gains, feed.responses, strict=False):
        matters = recipe.prefilter > 1e-5 * recipe.prefilter.max()
        counts = response(recipe.frequencies_hz[matters], 1)
        floor = _WATER_LEVEL * np.abs(response(np.geomspace(*recipe.outer_band_hz, 9), 1)).max()
        gain[~matters] = 0
        # In nm/s, whose squares stay well inside float32.
        gain[matters] *= 1e9 * counts.conj() / np.maximum(np.abs(counts), floor) ** 2
    return np.asarray(np.array(feed.mixture)[..., None] * gains, np.complex64)


def _transform(
    records: Floats,
    alive: Booleans,
    starts: Integers,
    is_whole: Array,
    windows: Integers,
    feed: Feed,
    recipe: Recipe,
    spectra: DaySpectra,
) -> None:
    settings, size, length = recipe.settings, recipe.size, recipe.window_samples
    batch, channels, components = fft.batch_rows(size), len(records), recipe.components
    raw = fft.plan("rfft", batch * channels, size, measure=recipe.measure)
    back, final = (
        fft.plan(kind, batch * components, size, measure=recipe.measure) for kind in ("irfft", "rfft")
    )
    gains, whole_gates = _filters(feed, recipe), np.tile(recipe.gate, (batch, 1))
    kind = _NORMALIZATIONS.index(settings["normalize"])
    parameter = (
        settings["clip_rms"]
        if settings["normalize"] == "clip"
        else round(settings["ram_window_s"] * recipe.rate_hz / 2)
    )
    smoothing = (
        round(settings["whiten_smoothing_hz"] * size / recipe.rate_hz / 2) if settings["whiten"] else -1
    )
    if recipe.is_coefficient and len(starts):
        # The unit does not matter then, and one near 1 keeps the squares inside float32.
        gains /= max(
            float(np.abs(records[:, :: len(records[0]) // 997 + 1]).max() * np.abs(gains).max())
            * size
            * 1e-3,
            1e-30,
        )
    for first in range(0, len(starts), batch):
        rows = slice(first, first + batch)
        gates = whole_gates[: len(starts[rows])]
        if not is_whole[rows].all():
            gates = np.array(
                [
                    recipe.gate if whole else _gate(alive[s : s + length], recipe)
                    for s, whole in zip(starts[rows], is_whole[rows], strict=True)
                ]
            )
        _core.cut_windows(raw.input, records, starts[rows], gates)
        raw.run()
        if channels == 1:
            np.multiply(raw.output, gains[0], out=back.input)
        else:
            np.einsum(
                "ckf,wkf->wcf",
                gains,
                raw.output.reshape(batch, channels, -1),
                out=back.input.reshape(batch, components, -1),
            )
        back.run()
        _core.normalize_windows(final.input, back.output, components, gates, kind, parameter)
        final.run()
        _core.whiten_windows(
            spectra.tiles,
            final.output.view(np.float32),
            components,
            recipe.band.start,
            recipe.shape,
            smoothing,
            recipe.is_coefficient,
            spectra.numbers[feed.site] * components,
            windows[rows],
        )
