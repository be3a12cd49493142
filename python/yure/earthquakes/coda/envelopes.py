"""Envelopes of batches of records: the running mean square of the ground velocity in each band."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yure.arrays import Array, Complexes, Floats
from yure.earthquakes.coda import bands, checks
from yure.earthquakes.coda.bands import FilterBank
from yure.earthquakes.coda.cut import Cut
from yure.earthquakes.coda.windows import Envelope, WindowRules, Windows, burst_s, choose_windows
from yure.earthquakes.records import inverse_response
from yure.kernels import compiled, fft
from yure.signal.bank import Band

# A batch bounds the memory, and one transform's samples stay in the cache.
_BATCH_SAMPLES = 1 << 21
_PLAN_SAMPLES = 1 << 17
# A short noise window is padded, so that each band still has bins.
_LEAST_NOISE_SIZE = 256
# The mean square of a cosine taper over a quarter at each end: 1/2 + 1/2 × 3/8.
_TAPER_POWER = 11 / 16


class RecordFacts(NamedTuple):
    event: str
    station: str
    distance_km: float
    s_time_s: float
    #: Whether the envelopes are in m/s.
    has_response: bool


class RecordTimes(NamedTuple):
    """What the check of the picks needs of a record."""

    event: str
    station: str
    distance_km: float
    p_time_s: float
    s_time_s: float
    p_from: str
    s_from: str

    @classmethod
    def of(cls, cut: Cut) -> "RecordTimes":
        at = cut.arrivals
        return cls(cut.event, cut.station, cut.distance_km, at.p_s, at.s_s, at.p_from, at.s_from)


@dataclass(frozen=True)
class Batch:
    records: list[RecordFacts]
    times: list[RecordTimes]
    bands: list[Windows]


def envelopes(cuts: list[Cut], *, bank: FilterBank, rules: WindowRules) -> list[Batch]:
    """The windows of records, in batches of one rate, size and number of channels."""
    groups: dict[tuple[float, int, int], list[Cut]] = defaultdict(list)
    for cut in cuts:
        size = transform_size(len(cut.samples[0]) + round(bank.ringing_s * cut.rate_hz))
        groups[cut.rate_hz, size, len(cut.samples)].append(cut)
    batches = []
    for (rate_hz, size, _), group in groups.items():
        records = _BATCH_SAMPLES // size + 1
        for first in range(0, len(group), records):
            batches.append(_batch(group[first : first + records], bank, rules, rate_hz, size))
    return batches


def transform_size(count: int) -> int:
    """The next 2ⁿ or 3 × 2ⁿ from 32 on. Few sizes let plans and responses be reused."""
    sizes = []
    for factor in (2, 3):
        multiples = max(math.ceil(count / factor), 16)
        sizes.append(factor << (multiples - 1).bit_length())
    return min(sizes)


def _batch(cuts: list[Cut], bank: FilterBank, rules: WindowRules, rate_hz: float, size: int) -> Batch:
    by_band = _band_envelopes(cuts, bank, rate_hz, size)
    s_s = np.array([cut.arrivals.s_s for cut in cuts])
    # An onset that one band shows is in all of them.
    bursts_s = np.full(len(cuts), np.inf)
    for envelope in by_band.values():
        bursts_s = np.minimum(bursts_s, burst_s(envelope, s_s, rules.burst_factor))
    start_reasons = np.array([cut.start_reason for cut in cuts], object)
    end_reasons = np.array([cut.end_reason for cut in cuts], object)
    windows = [
        choose_windows(by_band[centre_hz], rules, s_s, bursts_s, start_reasons, end_reasons)
        if centre_hz in by_band
        else Windows.refused(len(cuts), "band too near the Nyquist frequency")
        for centre_hz in bank.centres_hz
    ]
    facts = [
        RecordFacts(c.event, c.station, c.distance_km, c.arrivals.s_s, c.responses is not None) for c in cuts
    ]
    return Batch(facts, list(map(RecordTimes.of, cuts)), windows)


def _band_envelopes(cuts: list[Cut], bank: FilterBank, rate_hz: float, size: int) -> dict[float, Envelope]:
    """By centre frequency, for the bands that the rate allows."""
    spectra = _velocity_spectra(cuts, [cut.samples for cut in cuts], size, round(bank.edge_s * rate_hz))
    noise_spectra, noise_size = _noise_power_spectra(cuts)
    noise_s = np.array([len(cut.noise[0]) for cut in cuts]) / rate_hz
    firsts_s = np.array([cut.first_s for cut in cuts])
    ends_s = firsts_s + np.array([len(cut.samples[0]) for cut in cuts]) / rate_hz
    by_band = {}
    for centre_hz in bank.centres_hz:
        _, upper_hz = bands.corners_hz(centre_hz, bank.octaves)
        if not checks.is_below_nyquist(upper_hz, rate_hz):
            continue
        step_s = bank.step_s(centre_hz)
        guard_s = bank.guard_s(centre_hz)
        first = np.ceil((firsts_s + bank.edge_s + guard_s) / step_s).astype(int)
        last = np.floor((ends_s - bank.edge_s - guard_s) / step_s).astype(int)
        count = np.maximum(last + 1 - first, 0)
        band = bands.band(size, rate_hz, centre_hz, bank.octaves)
        power = _running_power(spectra, band, first * step_s - firsts_s, step_s, int(count.max()) + 1)
        noise_power = _band_power(noise_spectra, bands.band(noise_size, rate_hz, centre_hz, bank.octaves))
        by_band[centre_hz] = Envelope(centre_hz, step_s, guard_s, first, count, power, noise_power, noise_s)
    return by_band


def _running_power(spectra: Complexes, band: Band, offsets_s: Floats, step_s: float, count: int) -> Floats:
    """Mean squares over two steps, summed over the components, from each record's offset on."""
    records, components, bins = spectra.shape
    offsets_s = np.repeat(offsets_s, components)
    power = band.mean_squares(spectra.reshape(-1, bins), offsets_s, step_s, count, 2 * step_s)
    return np.asarray(power.reshape(records, components, -1).sum(axis=1))


def _band_power(power_spectra: Floats, band: Band) -> Floats:
    gains = band.gains[0]
    return np.asarray(power_spectra[:, band.first_bin : band.first_bin + len(gains)] @ gains**2)


def _noise_power_spectra(cuts: list[Cut]) -> tuple[Floats, int]:
    """Each bin's share of the noise's mean square, and the transform's size N.

    By Parseval's theorem it is 2 |X|² / (N n w²), for n samples under a taper of mean square w².
    """
    counts = np.array([len(cut.noise[0]) for cut in cuts])
    size = transform_size(max(2 * int(counts.max()), _LEAST_NOISE_SIZE))
    spectra = _velocity_spectra(cuts, [cut.noise for cut in cuts], size, None)
    scales = 2 / _TAPER_POWER / size / np.maximum(counts, 1)
    return (np.abs(spectra) ** 2).sum(axis=1) * scales[:, None], size


def _velocity_spectra(cuts: list[Cut], parts: list[list[Array]], size: int, edge: int | None) -> Complexes:
    """Shaped (record, component, bin). Without an ``edge``, the taper takes a quarter at each end."""
    mixtures = np.array([cut.mixture for cut in cuts], np.float32)
    _, components, channels = mixtures.shape
    bins = size // 2 + 1
    batch = max(_PLAN_SAMPLES // (size * channels), 1)
    plan = fft.plan("rfft", batch * channels, size)
    out = np.empty((len(cuts), components, bins), np.complex64)
    for first in range(0, len(cuts), batch):
        rows = slice(first, first + batch)
        records = [samples for part in parts[rows] for samples in part]
        edges = [len(samples) // 4 if edge is None else min(edge, len(samples) // 2) for samples in records]
        compiled.taper_records(plan.input, records, edges)
        plan.run()
        gains = [
            inverse_response(cut.responses[n], 1, size, cut.rate_hz) if cut.responses else None
            for cut in cuts[rows]
            for n in range(channels)
        ]
        compiled.mix_spectra(out[rows].reshape(-1, bins), plan.output, gains, mixtures[rows])
    return out
