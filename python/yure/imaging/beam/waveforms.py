"""The beam as a waveform, and the vespagram."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from yure.arrays import Array, Floats, Integers
from yure.errors import SettingsError
from yure.imaging.beam.plan import Plan
from yure.imaging.beam.planes import slowness_vector
from yure.imaging.beam.records import Reader
from yure.imaging.beam.spectra import turns
from yure.imaging.beam.tables import vectors_s_km
from yure.imaging.beam.tasks import Fault
from yure.kernels import fft
from yure.model.times import SECOND_NS
from yure.runtime.runner import Runner
from yure.signal import filters

# A result holds no more samples of beams than this, and the beams of no more arrivals.
_MOST_SAMPLES = 50_000_000
_MOST_ARRIVALS = 200
_SAMPLES_PER_PIECE = 2**16
# A delay by a fraction of a sample reaches about so many samples further.
_INTERPOLATION_SAMPLES = 32
_VESPAGRAM_SLOWNESSES = 101
_VESPAGRAM_TIMES = 4000


class Segment(NamedTuple):
    """A stretch of one beam. ``arrival`` is 0 for a beam that the user steered."""

    arrival: int
    band: int
    start_ns: int
    samples: int
    slowness_s_km: Floats


def steered_segments(steer: tuple[float, float], span_ns: tuple[int, int], plan: Plan) -> list[Segment]:
    count = round((span_ns[1] - span_ns[0]) / SECOND_NS * plan.rate_hz)
    if count * len(plan.bands_hz) > _MOST_SAMPLES:
        raise SettingsError(
            f"--steer would give over {_MOST_SAMPLES:,} samples. Shorten the time with --start and --end."
        )
    slowness_s_km = slowness_vector(steer[0], 1 / steer[1])
    return [Segment(0, band, span_ns[0], count, slowness_s_km) for band in range(len(plan.bands_hz))]


def arrival_segments(arrivals: pd.DataFrame, plan: Plan) -> list[Segment]:
    """Those of the most coherent arrivals. Two that overlap in one band meet half way."""
    by_band = arrivals.groupby("band")
    before_ns = by_band["end_ns"].shift(1, fill_value=np.iinfo(np.int64).min // 2)
    after_ns = by_band["start_ns"].shift(-1, fill_value=np.iinfo(np.int64).max // 2)
    start_ns = arrivals["start_ns"] + (before_ns - arrivals["start_ns"]).clip(lower=0) // 2
    end_ns = arrivals["end_ns"] - (arrivals["end_ns"] - after_ns).clip(lower=0) // 2
    counts = ((end_ns - start_ns) / SECOND_NS * plan.rate_hz + 1e-6).astype(int).clip(1, _MOST_SAMPLES)
    kept = arrivals.assign(start_ns=start_ns, samples=counts).nlargest(_MOST_ARRIVALS, "semblance")
    kept = kept[kept["samples"].cumsum() <= _MOST_SAMPLES].sort_index()
    columns = (kept[name].tolist() for name in ("arrival", "band", "start_ns", "samples"))
    return list(map(Segment, *columns, vectors_s_km(kept)))


@dataclass(frozen=True)
class Beamer:
    reader: Reader
    plan: Plan
    faults: list[Fault]

    def waveforms(self, segments: list[Segment], runner: Runner) -> Floats:
        """The segments' beams, end to end. A task is a piece, so that one long arrival takes all threads."""
        pieces = [piece for segment in segments for piece in self._pieces(segment)]
        return np.concatenate(list(runner.map("Forming beams", self._waveform, pieces)))

    def vespagram(self, back_azimuth_deg: float, span_ns: tuple[int, int], runner: Runner) -> xr.DataArray:
        """The rms of the beam over the whole band, in bins of at least one central period."""
        plan = self.plan
        sizes_s_km = np.linspace(0, 1 / plan.velocities_km_s[0], _VESPAGRAM_SLOWNESSES)
        slowness_s_km = slowness_vector(back_azimuth_deg, sizes_s_km)
        count = round((span_ns[1] - span_ns[0]) / SECOND_NS * plan.rate_hz)
        period = plan.rate_hz / math.sqrt(math.prod(plan.band_hz))
        width = math.ceil(max(count / _VESPAGRAM_TIMES, min(period, count)))
        sums = np.zeros((len(sizes_s_km), count // width))

        def binned(first: int) -> tuple[Integers, Floats]:
            own = np.arange(first, min(first + _SAMPLES_PER_PIECE, sums.shape[1] * width)) // width
            bins, starts = np.unique(own, return_index=True)
            beams = self._beams(self._after_ns(span_ns[0], first), len(own), slowness_s_km, None)
            return bins, np.add.reduceat(np.square(beams, dtype=float), starts, axis=1)

        for bins, squares in runner.map(
            "Vespagram", binned, range(0, sums.shape[1] * width, _SAMPLES_PER_PIECE)
        ):
            sums[:, bins] += squares
        times_s = (np.arange(sums.shape[1]) * width + (width - 1) / 2) / plan.rate_hz
        axes = {"vespagram_slowness_s_km": sizes_s_km, "vespagram_time_s": times_s}
        return xr.DataArray(np.sqrt(sums / width).astype(np.float32), axes, dims=list(axes))

    def aligned(self, start_ns: int, count: int, delays_s: Floats, band: int) -> Floats:
        """Every sensor's record, delayed to the array's centre, shaped (sensors, samples). NaN is no record."""
        margin = self._margin(delays_s, self._own_filter(band))
        samples, is_live, _ = self.reader.read(self._after_ns(start_ns, -margin), count + 2 * margin)
        size = fft.fast_size(count + 2 * margin)
        spectra, frequencies_hz = self._spectra(samples, size, self._own_filter(band))
        moved = fft.irfft(spectra * turns(2 * np.pi * np.outer(delays_s, frequencies_hz)), size)
        sources = margin + np.rint(delays_s * self.plan.rate_hz).astype(int)[:, None] + np.arange(count)
        return np.where(
            np.take_along_axis(is_live, sources, axis=1), moved[:, margin : margin + count], np.nan
        )

    def _after_ns(self, start_ns: int, samples: int) -> int:
        return start_ns + round(samples / self.plan.rate_hz * SECOND_NS)

    def _pieces(self, segment: Segment) -> Iterator[Segment]:
        for first in range(0, segment.samples, _SAMPLES_PER_PIECE):
            count = min(_SAMPLES_PER_PIECE, segment.samples - first)
            yield segment._replace(start_ns=self._after_ns(segment.start_ns, first), samples=count)

    def _waveform(self, piece: Segment) -> Floats:
        band = self._own_filter(piece.band)
        return np.asarray(self._beams(piece.start_ns, piece.samples, piece.slowness_s_km[None], band)[0])

    def _beams(self, start_ns: int, count: int, slowness_s_km: Floats, band: int | None) -> Floats:
        """The mean of the live sensors, each delayed to the array's centre, shaped (slownesses, samples)."""
        delays_s = self.plan.geometry.delays_s(slowness_s_km)
        margin = self._margin(delays_s, band)
        first_ns = self._after_ns(start_ns, -margin)
        samples, is_live, _ = self.reader.read(first_ns, count + 2 * margin)
        for fault in self.faults:
            if band in (None, fault.band):
                is_live[fault.sensor, self._faulty_samples(fault, first_ns)] = False
        size = fft.fast_size(count + 2 * margin)
        spectra, frequencies_hz = self._spectra(
            samples * is_live / np.maximum(is_live.sum(axis=0), 1), size, band
        )
        beams = [
            (spectra * turns(2 * np.pi * np.outer(own_s, frequencies_hz))).sum(axis=0) for own_s in delays_s
        ]
        return fft.irfft(np.array(beams), size)[:, margin : margin + count]

    def _own_filter(self, band: int) -> int | None:
        """A single band needs none, as the reader has filtered for it."""
        return band if len(self.plan.bands_hz) > 1 else None

    def _margin(self, delays_s: Floats, band: int | None) -> int:
        """The samples to read beyond each end, for the delays and the filter's ringing."""
        margin = math.ceil(float(np.abs(delays_s).max()) * self.plan.rate_hz) + _INTERPOLATION_SAMPLES
        return margin + (0 if band is None else self.plan.window_samples)

    def _spectra(self, samples: Floats, size: int, band: int | None) -> tuple[Array, Floats]:
        frequencies_hz = np.fft.rfftfreq(size, 1 / self.plan.rate_hz)
        spectra = fft.rfft(samples, size)
        if band is not None:
            spectra *= filters.bandpass_gain(frequencies_hz, self.plan.bands_hz[band])
        return spectra, frequencies_hz

    def _faulty_samples(self, fault: Fault, first_ns: int) -> slice:
        plan = self.plan
        start_ns = plan.middle_ns(fault.windows[0]) - plan.half_window_ns
        end_ns = plan.middle_ns(fault.windows[-1]) + plan.half_window_ns
        return slice(
            *(max(round((ns - first_ns) / SECOND_NS * plan.rate_hz), 0) for ns in (start_ns, end_ns))
        )
