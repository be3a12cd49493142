"""Slant stacks: checks, scaling and conversion around the C++ kernel."""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from yure import _core
from yure.arrays import Array, Complexes, Floats
from yure.runtime import thread_count

# Delays and weights are converted this many at a time, so that no copy of them is ever whole.
_VALUES_PER_CHUNK = 1 << 22
# Far enough to be outside any trace, and exact in float32.
_FARTHEST_SAMPLES = 2**31 - 256
# Terms are scaled to at most 2**28. Their squares then sum without overflow in float32, and terms
# 1e-27 times smaller still have squares.
_PEAK_EXPONENT = 28


def slant_stack(
    traces: ArrayLike,
    delays: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    n_out: int,
    threads: int | None = None,
) -> Floats:
    r"""Delay and sum traces for each point.

    .. math:: s[p, t] = \sum_j w[p, j] \, x_j(t + d[p, j])

    Parameters
    ----------
    traces
        Finite samples :math:`x`, shaped (stations, samples). They count as zero outside a trace.
    delays
        Delays :math:`d` in samples, shaped (points, stations). Integers pick a sample, and floats
        interpolate linearly.
    weights
        Weights :math:`w`, shaped (points, stations) or (stations,). By default 1.
    n_out
        Number of output samples.
    threads
        By default one per processor. The result does not depend on it.

    Returns
    -------
    stack
        float32, shaped (points, n_out), good to about 1e-7 √stations of the largest term.

    Examples
    --------
    >>> slant_stack([[0, 1, 0, 0], [0, 0, 2, 0]], [[0, 0], [0, 1]], n_out=3).tolist()
    [[0.0, 1.0, 2.0], [0.0, 3.0, 0.0]]
    """
    problem = _Problem.checked(traces, delays, weights, scaled=False)
    stack = np.empty((problem.points, _whole("n_out", n_out, 1)), np.float32)
    for rows, steering in problem.chunks():
        _core.slant_stack(stack[rows], problem.padded, *steering, thread_count(threads))
    return stack


def stack_energy(
    traces: ArrayLike,
    delays: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    n_out: int,
    bin_samples: int,
    semblance_half_width: int | None = None,
    onsets: ArrayLike | None = None,
    taper_samples: float = 0,
    threads: int | None = None,
) -> Floats:
    r"""Sum the magnitude of the slant stack, weighted by its semblance, over bins of time.

    With :math:`A_j(t) = w[p, j] \, x_j(t + d[p, j])` for :math:`N` traces, each bin holds
    :math:`\sum_t |\sum_j A_j(t)| \, S(t)`, where

    .. math:: S(t) = \frac{\sum_{|u - t| \le h} (\sum_j A_j(u))^2}{N \sum_{|u - t| \le h} \sum_j A_j(u)^2}

    is 0 in a silent window. At the ends of the output the window reads on into the traces. The stack
    is never stored, so memory follows the output.

    Parameters
    ----------
    traces, delays, weights, n_out, threads
        As in :func:`slant_stack`.
    bin_samples
        Samples per bin. The last bin is short if this does not divide ``n_out``.
    semblance_half_width
        :math:`h`, in samples. None leaves the semblance out.
    onsets
        Per point, the sample before which it is muted.
    taper_samples
        Length of the raised cosine that starts at the onset.

    Returns
    -------
    energy
        float64, shaped (points, ceil(n_out / bin_samples)).

    Examples
    --------
    >>> traces, delays = [[0, 1, 0, 0], [0, 0, 1, 0]], [[0, 0], [0, 1]]
    >>> stack_energy(traces, delays, n_out=4, bin_samples=4, semblance_half_width=1).tolist()
    [[1.0], [2.0]]
    """
    reduction = Reduction(n_out, bin_samples, semblance_half_width, taper_samples)
    return reduce_stack(traces, delays, weights, reduction, onsets=onsets, threads=threads)


@dataclass(frozen=True)
class Reduction:
    """How a stack becomes energy per bin; see :func:`stack_energy`."""

    n_out: int
    bin_samples: int
    semblance_half_width: int | None = None
    taper_samples: float = 0
    #: The stack is raised to this power, which completes an n-th root stack.
    power: float = 1
    #: The power of the phase coherence, where phasors are given.
    phase_power: float = 2


def reduce_stack(
    traces: ArrayLike,
    delays: ArrayLike,
    weights: ArrayLike | None,
    reduction: Reduction,
    *,
    onsets: ArrayLike | None = None,
    phasors: Complexes | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> Floats:
    """:func:`stack_energy`, with the n-th root and phase-weighted variants."""
    problem = _Problem.checked(traces, delays, weights, scaled=reduction.semblance_half_width is not None)
    n_out, half_width = _whole("n_out", reduction.n_out, 1), reduction.semblance_half_width
    bin_samples = min(_whole("bin_samples", reduction.bin_samples, 1), n_out)
    if not 0 <= reduction.taper_samples < math.inf:
        raise ValueError(f"taper_samples is {reduction.taper_samples}; it must be 0 or more")
    starts = None if onsets is None else _real("onsets", onsets).astype(np.float64)
    if starts is not None and (starts.shape != (problem.points,) or np.isnan(starts).any()):
        raise ValueError(f"onsets needs one number per point, shape ({problem.points},), and no NaN")
    cosines, sines = (None, None) if phasors is None else (_pad(phasors.real), _pad(phasors.imag))

    energy = np.empty((problem.points, -(-n_out // bin_samples)))
    for rows, steering in problem.chunks():

        def report(done: float, rows: slice = rows) -> None:
            if progress is not None:
                progress((rows.start + done * (rows.stop - rows.start)) / problem.points)

        energy[rows] = _core.stack_energy(
            problem.padded,
            *steering,
            n_out=n_out,
            bin_samples=bin_samples,
            semblance_half_width=None
            if half_width is None
            else _whole("semblance_half_width", half_width, 0),
            power=reduction.power,
            cosines=cosines,
            sines=sines,
            phase_power=reduction.phase_power,
            onsets=None if starts is None else starts[rows],
            taper_samples=reduction.taper_samples,
            threads=thread_count(threads),
            progress=report,
        )
    if problem.scale != 1:
        energy /= problem.scale**reduction.power
    return energy


@dataclass(frozen=True)
class _Problem:
    padded: Floats
    delays: Array
    weights: Array | None
    scale: float

    @classmethod
    def checked(
        cls, traces: ArrayLike, delays: ArrayLike, weights: ArrayLike | None, *, scaled: bool
    ) -> "_Problem":
        samples, shifts = _real("traces", traces), _real("delays", delays)
        if samples.ndim != 2 or not len(samples):
            raise ValueError(
                f"traces has shape {samples.shape}; it needs (stations, samples), with a station"
            )
        if shifts.ndim != 2 or shifts.shape[1] != len(samples):
            raise ValueError(f"delays has shape {shifts.shape}; it needs (points, {len(samples)})")
        peak = _peak("traces", samples)
        if shifts.dtype.kind == "f":
            _peak("delays", shifts)
        gains = None if weights is None else _real("weights", weights)
        if gains is not None:
            if gains.shape not in (shifts.shape, shifts.shape[1:]):
                raise ValueError(f"weights has shape {gains.shape}; it needs {shifts.shape}, like delays")
            peak *= max(_peak("weights", gains), 1e-9)
            gains = np.broadcast_to(gains, shifts.shape)
        if peak * len(samples) > 1e38:
            raise ValueError(f"the weighted traces reach {peak:g}, too large to sum in float32: rescale them")
        # A power of two changes no rounding.
        scale = 2.0 ** min(_PEAK_EXPONENT - math.frexp(peak)[1], 126) if scaled else 1.0
        return cls(_pad(samples, scale), shifts, gains, scale)

    @property
    def points(self) -> int:
        return len(self.delays)

    def chunks(self) -> Iterator[tuple[slice, tuple[Array, Floats | None, Floats | None]]]:
        step = max(_VALUES_PER_CHUNK // self.delays.shape[1], 1024)
        for first in range(0, self.points, step):
            rows = slice(first, min(first + step, self.points))
            weights = None if self.weights is None else np.ascontiguousarray(self.weights[rows], np.float32)
            yield rows, (*_split(self.delays[rows]), weights)


def _split(delays: Array) -> tuple[Array, Floats | None]:
    """Whole samples as int32, and the fractions if there are any."""
    if np.can_cast(delays.dtype, np.int32):
        return np.ascontiguousarray(delays, np.int32), None
    near = np.clip(delays, -_FARTHEST_SAMPLES, _FARTHEST_SAMPLES, dtype=np.float64)
    whole = np.floor(near)
    fractions = (near - whole).astype(np.float32, order="C")
    return whole.astype(np.int32, order="C"), fractions if fractions.any() else None


def _pad(samples: Array, scale: float = 1) -> Floats:
    pad, length = _core.STACK_PAD, samples.shape[1]
    # An odd number of cache lines per row spreads the stations over all of the cache's sets.
    padded = np.zeros((len(samples), 16 * ((length + 2 * pad + 15) // 16 | 1)), np.float32)
    precision = np.result_type(samples.dtype, np.float32)
    np.multiply(samples, scale, out=padded[:, pad : pad + length], dtype=precision, casting="same_kind")
    return padded


def _real(name: str, values: ArrayLike) -> Array:
    if np.ma.is_masked(values):
        raise ValueError(f"{name} has masked values: fill them first")
    array = np.asarray(values)
    if array.dtype.kind not in "biuf":
        raise ValueError(f"{name} holds {array.dtype}; it needs real numbers")
    return array


def _peak(name: str, values: Array) -> float:
    """The largest magnitude, after making sure that all values are finite."""
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    if not (math.isfinite(low) and math.isfinite(high)):
        row = next(i for i, row in enumerate(values) if not np.isfinite(row).all())
        raise ValueError(f"{name}[{row}] holds NaN or infinity: remove or replace those values")
    return max(-low, high)


def _whole(name: str, value: int, least: int) -> int:
    if operator.index(value) < least:
        raise ValueError(f"{name} is {value}; it must be at least {least}")
    return operator.index(value)
