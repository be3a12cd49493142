"""FFTW plans in float32, on aligned buffers that belong to one thread."""

import importlib.machinery
import importlib.util
import math
import os
import re
import sys
import threading
from collections import OrderedDict
from contextlib import suppress
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from yure.arrays import Array, Complexes, Floats
from yure.runtime.cache import cache_folder

Kind = Literal["rfft", "irfft", "fft", "ifft"]
#: A plan as a kernel takes it; see cpp/bindings/noise.cpp.
KernelPlan = tuple[Floats, Floats, object, int | None]

# A batch's input and output together stay in the second-level cache.
_BATCH_SAMPLES = 1 << 15
_PLANS_PER_THREAD = 32
# The C methods of pyfftw's class FFTW, in the order of their table.
_C_METHODS = [
    "update_arrays(self,",
    "_update_arrays(self,",
    "execute(self)",
    "fftw_exe get_fftw_exe(self)",
    "void execute_nogil(self) noexcept nogil",
]
_local = threading.local()
_planning = threading.Lock()


@lru_cache(maxsize=1024)
def fast_size(count: int) -> int:
    """The least multiple of 16 from ``count`` on that has no prime factor above 5."""
    odd = (3**a * 5**b for a in range(3) for b in range(4))
    return int(min(factor << max(4, math.ceil(math.log2(max(count, 1) / factor))) for factor in odd))


def aligned_zeros(shape: tuple[int, ...]) -> Floats:
    """float32 that starts on a cache line."""
    values = np.zeros(math.prod(shape) + 16, np.float32)
    return values[-values.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)


def batch_rows(size: int) -> int:
    return max(1, min(_BATCH_SAMPLES // size, 64))


class Plan:
    """Transforms each row of ``input`` into ``output``, without scaling and without the GIL.

    An inverse real transform destroys its input.
    """

    def __init__(self, kind: Kind, rows: int, size: int, measure: bool) -> None:
        fftw = _pyfftw()
        is_real, is_forward = kind.endswith("rfft"), not kind.startswith("i")
        spectrum = fftw.zeros_aligned((rows, size // 2 + 1 if is_real else size), np.complex64, n=64)
        samples = fftw.zeros_aligned((rows, size), np.float32 if is_real else np.complex64, n=64)
        self.input: Array = samples if is_forward else spectrum
        self.output: Array = spectrum if is_forward else samples
        direction = "FFTW_FORWARD" if is_forward else "FFTW_BACKWARD"
        with _planning:
            known = fftw.export_wisdom()[1] if measure else b""
            flags = ("FFTW_MEASURE" if measure else "FFTW_ESTIMATE",)
            self._fftw = fftw.FFTW(self.input, self.output, (1,), direction, flags, planning_timelimit=1.0)
            self.run = self._fftw.execute
            if measure and len(wisdom := fftw.export_wisdom()[1]) > len(known):
                _keep(wisdom)
        self.input[:] = 0

    def for_kernel(self) -> KernelPlan:
        return self.input.view(np.float32), self.output.view(np.float32), self._fftw, _unlocked_method()


def plan(kind: Kind, rows: int, size: int, *, measure: bool = False) -> Plan:
    """This thread's plan for a shape. ``measure`` costs about a second, once per machine and shape."""
    plans: OrderedDict[tuple[object, ...], Plan] = _local.__dict__.setdefault("plans", OrderedDict())
    key = (kind, rows, size, measure)
    if key not in plans:
        plans[key] = Plan(*key)
        if len(plans) > _PLANS_PER_THREAD:
            plans.popitem(last=False)
    plans.move_to_end(key)
    return plans[key]


def rfft(samples: Array, size: int) -> Complexes:
    """As ``numpy.fft.rfft`` along the last axis, in float32."""
    return _transform("rfft", samples, size)


def irfft(spectra: Array, size: int) -> Floats:
    """As ``numpy.fft.irfft`` along the last axis, in float32."""
    samples = _transform("irfft", spectra, size)
    samples /= size
    return samples


def filtered(samples: Array, gains: Floats, size: int) -> Floats:
    """``irfft(rfft(samples, size) * gains, size)`` cut to the samples' length, a few rows at a time in the cache."""
    count = samples.shape[-1]
    rows = samples.reshape(-1, count)
    height = 1 if len(rows) < batch_rows(size) else batch_rows(size)
    forward, inverse = plan("rfft", height, size), plan("irfft", height, size)
    # Each gain twice, for a bin's two parts: NumPy multiplies reals faster than a complex number by a real.
    scaled = np.repeat(gains / size, 2).astype(np.float32)
    out = np.empty(rows.shape, np.float32)
    forward.input[:, count:] = 0
    for first in range(0, len(rows), height):
        part = rows[first : first + height]
        forward.input[: len(part), :count] = part
        forward.run()
        spectra, products = (own[: len(part)].view(np.float32) for own in (forward.output, inverse.input))
        np.multiply(spectra, scaled, out=products)
        inverse.run()
        out[first : first + height] = inverse.output[: len(part), :count]
    return out.reshape(samples.shape)


def packed_gains(gains: Complexes) -> Floats:
    """A real filter, given at the bins of ``rfft``, as ``_core.filter_packed`` takes it.

    FFTW is quickest on real samples taken two at a time as complex ones. On their transform Z of length M, the
    filter is A[k] Z[k] + B[k] conj(Z[M − k]). The parts of A and B replace the last axis, and include 1 / M.
    """
    half = gains.shape[-1] - 1
    low, high = gains[..., :half], gains[..., :0:-1].conj()
    sines, cosines = _half_turn(half)
    mean, excess = (low + high) / (2 * half), (low - high) / (2 * half)
    direct, mirrored = mean - excess * sines, 1j * excess * cosines
    return np.stack([direct.real, direct.imag, mirrored.real, mirrored.imag], axis=-2, dtype=np.float32)


@lru_cache(maxsize=4)
def _half_turn(count: int) -> tuple[Floats, Floats]:
    angles_rad = np.pi * np.arange(count) / count
    return np.sin(angles_rad).astype(np.float32), np.cos(angles_rad).astype(np.float32)


def _transform(kind: Kind, values: Array, size: int) -> Array:
    rows = values.reshape(-1, values.shape[-1])
    batch = plan(kind, 1 if len(rows) < batch_rows(size) else batch_rows(size), size)
    width = min(rows.shape[1], batch.input.shape[1])
    out = np.empty((len(rows), batch.output.shape[1]), batch.output.dtype)
    height, filled, padding = len(batch.input), batch.input[:, :width], batch.input[:, width:]
    if height == 1:  # short rows take less time to transform than to slice
        for row, transformed in zip(rows[:, None, :width], out[:, None], strict=True):
            filled[...] = row
            padding.fill(0)
            batch.run()
            transformed[...] = batch.output
    else:
        for first in range(0, len(rows), height):
            part = rows[first : first + height, :width]
            filled[: len(part)] = part
            padding.fill(0)
            batch.run()
            out[first : first + height] = batch.output[: len(part)]
    return out.reshape(*values.shape[:-1], out.shape[1])


def _wisdom_path() -> Path:
    return cache_folder() / "fftw-wisdom.txt"


@cache
def _pyfftw() -> Any:
    with _planning:
        fftw = _extension_alone() or importlib.import_module("pyfftw")
        with suppress(OSError, RuntimeError):
            fftw.import_wisdom((b"", _wisdom_path().read_bytes(), b""))
    return fftw


@cache
def _unlocked_method() -> int | None:
    """The place of ``execute_nogil`` among the C methods that pyfftw publishes for compiled callers.

    With it, a kernel need not take Python's lock for each transform. None unless the installed header declares
    just the methods that are known here.
    """
    fftw = _pyfftw()
    try:
        header = Path(fftw.__file__).with_name("pyfftw.pxd").read_text(errors="replace")
    except OSError:
        return None
    declared = re.findall(r"^ +cp?def (.*\(.*?)\s*$", header.partition("\ncdef class FFTW:")[2], re.MULTILINE)
    is_known = declared == _C_METHODS and hasattr(fftw.FFTW, "__pyx_vtable__")
    return len(declared) - 1 if is_known else None


def _extension_alone() -> Any:
    """pyfftw's compiled module, or None. The package around it imports much of SciPy, and dask if it is there."""
    package = importlib.util.find_spec("pyfftw")
    if package is None or "pyfftw" in sys.modules:
        return None
    found = importlib.machinery.PathFinder.find_spec("pyfftw.pyfftw", package.submodule_search_locations)
    if found is None or found.loader is None:
        return None
    try:
        module = importlib.util.module_from_spec(found)
        found.loader.exec_module(module)
    except ImportError:
        return None
    # A later import of the package then binds the same module in the usual way.
    sys.modules.pop(found.name, None)
    return module


def _keep(wisdom: bytes) -> None:
    """Wisdom only saves time, so a cache folder that cannot be written is no error."""
    with suppress(OSError, RuntimeError):
        path = _wisdom_path()
        path.parent.mkdir(parents=True, exist_ok=True)
        temporary = path.with_suffix(f".{os.getpid()}")
        temporary.write_bytes(wisdom)
        temporary.replace(path)
