"""Instrument responses: counts per unit of ground motion, by frequency."""

import math
import re
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from yure.arrays import Complexes, Floats

_METRES = {"m": 1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9}
# In the order in which they are replaced.
_SPELLINGS = (
    (r"[\s()*^_·.]", ""),
    (r"²|squared", "2"),
    (r"met(er|re)s?", "m"),
    (r"sec(ond)?s?", "s"),
    (r"per", "/"),
    (r"microns?", "um"),
    (r"micro|[\u00b5\u03bc]", "u"),
    (r"nano", "n"),
    (r"milli", "m"),
    (r"centi", "c"),
    (r"ms-1$", "m/s"),
    (r"ms-2$", "m/s2"),
)
#: Stands for 0 Hz, at which a response may be 0 / 0.
NEAR_ZERO_HZ = 1e-9


def motion_unit(unit: str) -> tuple[int, float] | None:
    """How often displacement is differentiated, and the unit in SI; None if it is no ground motion."""
    text = unit.lower().partition(" - ")[0]  # SEED puts a description after the dash
    for pattern, symbol in _SPELLINGS:
        text = re.sub(pattern, symbol, text)
    if text in ("gal", "g"):
        return 2, 0.01 if text == "gal" else 9.80665
    length, _, time = text.partition("/")
    order = {"": 0, "s": 1, "s2": 2, "s/s": 2, "ss": 2}.get(time)
    return None if order is None or length not in _METRES else (order, _METRES[length])


@dataclass(frozen=True)
class Analogue:
    """Π(s − zeros) / Π(s − poles), with s = 2πi f."""

    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()

    def __call__(self, frequency_hz: Floats) -> Complexes:
        s = 2j * np.pi * frequency_hz[:, None]
        return np.asarray((s - np.array(self.zeros)).prod(axis=1) / (s - np.array(self.poles)).prod(axis=1))


@dataclass(frozen=True)
class Digital:
    """A filter at ``rate_hz``, whose output the recorder moved earlier by ``advance_s``."""

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    rate_hz: float
    advance_s: float

    def __call__(self, frequency_hz: Floats) -> Complexes:
        delay = np.exp(-2j * np.pi * frequency_hz / self.rate_hz)
        ratio = np.polyval(self.numerator[::-1], delay) / np.polyval(self.denominator[::-1] or (1,), delay)
        return np.asarray(ratio * np.exp(2j * np.pi * frequency_hz * self.advance_s))

    def pass_band_gain(self) -> float:
        """At 0 Hz; or, for a filter that removes the offset, at a tenth of its rate."""
        return size_at(self, self.rate_hz / 10 if blocks_zero_hz(self) else 0)


@dataclass(frozen=True)
class Listed:
    """Values at rising frequencies, joined by cubic splines. Outside them nothing is known, and it gives 0."""

    frequencies_hz: tuple[float, ...]
    amplitudes: tuple[float, ...]
    phases_deg: tuple[float, ...]

    def __call__(self, frequency_hz: Floats) -> Complexes:
        from scipy.interpolate import CubicSpline

        values = np.column_stack([self.amplitudes, np.unwrap(np.radians(self.phases_deg))])
        amplitude, phase = CubicSpline(self.frequencies_hz, values, extrapolate=False)(frequency_hz).T
        return np.asarray(np.nan_to_num(amplitude * np.exp(1j * phase)))


Stage = Analogue | Digital | Listed


@lru_cache(maxsize=1024)
def size_at(stage: Stage, frequency_hz: float) -> float:
    """The channels of a network share a few filters, with hundreds of coefficients each."""
    return float(abs(stage(np.array([frequency_hz or NEAR_ZERO_HZ])).item()))


def blocks_zero_hz(stage: Stage) -> bool:
    """Whether the stage has a zero at 0 Hz, so that no gain can be stated there."""
    # Between these frequencies one such zero makes a factor of a million; a corner of a day makes 100.
    return size_at(stage, 0) <= 1e-3 * size_at(stage, 1e-3)


@dataclass(frozen=True)
class Response:
    """``gain`` times the stages, in counts per m (order 0), m/s (1) or m/s² (2)."""

    gain: float
    order: int
    stages: tuple[Stage, ...] = ()
    #: False where the metadata give a sensitivity and no more.
    has_shape: bool = True
    #: Counts per unit in the pass band, or 0 if the metadata do not state it.
    sensitivity: float = 0
    #: What in the metadata does not quite agree, and how it was settled.
    doubts: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def __call__(self, frequency_hz: Floats, order: int) -> Complexes:
        """Counts per unit of displacement (order 0), velocity (1) or acceleration (2), at frequencies above 0."""
        converted = self.gain * (2j * np.pi * frequency_hz) ** (self.order - order)
        return np.asarray(math.prod((stage(frequency_hz) for stage in self.stages), start=converted))

    def without_digital_filters(self) -> "Response":
        """The same in the pass band, with each digital filter replaced by its gain."""
        gains = [stage.pass_band_gain() for stage in self.stages if isinstance(stage, Digital)]
        others = tuple(stage for stage in self.stages if not isinstance(stage, Digital))
        return replace(self, gain=self.gain * math.prod(gains), stages=others)


def seismometer(period_s: float, damping: float) -> Analogue:
    """s² / (s² + 2hω₀s + ω₀²): a moving coil's response to velocity."""
    omega = 2 * np.pi / period_s
    return Analogue((0, 0), tuple(complex(pole) for pole in np.roots([1, 2 * damping * omega, omega**2])))
