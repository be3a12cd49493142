"""The part of each envelope that is sound coda: after the direct waves, and before the noise or another onset."""

import math
from dataclasses import dataclass

import numpy as np

from yure.arrays import Array, Booleans, Floats, Integers
from yure.earthquakes.coda import checks
from yure.kernels import compiled

# The power that is compared with the noise is a mean over so many samples on each side.
_SMOOTH = 4
# An onset is a mean over a few samples that stands above the mean of a longer stretch before it.
_BEFORE_ONSET = 12
_AFTER_ONSET = 3
#: The direct waves, which are no other earthquake, have passed by this multiple of the S travel time.
DIRECT_WAVES = 1.5
# Taking the noise out leaves at least this share of the power, so that a dip has a logarithm.
_LEAST_CODA_SHARE = 0.1
_LEAST_FLOAT32 = 1e-37
# A start that lies on the grid is not moved to the next sample by rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class WindowRules:
    """Where windows start and end. The fields are the settings of the same names."""

    start_factor: float
    window_s: float | None
    min_window_s: float
    max_lapse_s: float
    min_snr: float
    burst_factor: float

    @property
    def least_s(self) -> float:
        return min(self.min_window_s, self.window_s or math.inf)


@dataclass(frozen=True)
class Windows:
    """One band of a batch, by record. A record with a ``refusal`` has a count of 0."""

    #: The window's first sample on the band's grid of lapse times, and its number of samples.
    first: Integers
    count: Integers
    #: ln of the rms velocity with the noise taken out, for all windows end to end.
    log_rms: Floats
    noise_power: Floats
    #: What made the window shorter than planned.
    shortened_by: Array
    refusal: Array

    @classmethod
    def refused(cls, records: int, reason: str) -> "Windows":
        return cls(
            first=np.zeros(records, int),
            count=np.zeros(records, int),
            log_rms=np.zeros(0, np.float32),
            noise_power=np.full(records, np.nan),
            shortened_by=np.full(records, "", object),
            refusal=np.full(records, reason, object),
        )

    @classmethod
    def joined(cls, parts: list["Windows"]) -> "Windows":
        return cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})


@dataclass(frozen=True)
class Envelope:
    """One band of a batch. Each row starts at its first sample that feels no edge."""

    centre_hz: float
    step_s: float
    #: How far the envelope feels an onset.
    guard_s: float
    #: Each row's first sample on the grid of lapse times, and its number of sound samples.
    first: Integers
    count: Integers
    #: The running mean square, shaped (record, sample).
    power: Floats
    noise_power: Floats
    #: The length of each record's noise window.
    noise_s: Floats

    @property
    def single_power(self) -> Floats:
        """The power as the kernels take it."""
        return np.asarray(self.power, np.float32)

    def within(self, begin: Integers, end: Integers) -> Booleans:
        k = np.arange(self.power.shape[1])
        return (k >= begin[:, None]) & (k < end[:, None])


def burst_s(envelope: Envelope, s_s: Floats, burst_factor: float) -> Floats:
    """The lapse time at which each rms first jumps by the factor after the direct waves, or infinity."""
    past_direct = np.ceil(DIRECT_WAVES * s_s / envelope.step_s).astype(int) - envelope.first
    begin = np.maximum(past_direct, _BEFORE_ONSET // 2)
    end = envelope.count - _AFTER_ONSET
    onset = compiled.first_jumps(
        envelope.single_power, begin, end, envelope.noise_power, _BEFORE_ONSET, _AFTER_ONSET, burst_factor**2
    )
    return np.where(onset < end, (envelope.first + onset) * envelope.step_s, np.inf)


def log_coda_rms(power: Floats, noise_power: Floats) -> Floats:
    """ln A = ½ ln(P − P_noise), since the powers of coda and noise add."""
    coda = np.maximum(power - noise_power, _LEAST_CODA_SHARE * power)
    return np.asarray(np.log(np.maximum(coda, _LEAST_FLOAT32)) / 2)


def choose_windows(
    envelope: Envelope,
    rules: WindowRules,
    s_s: Floats,
    bursts_s: Floats,
    start_reasons: Array,
    end_reasons: Array,
) -> Windows:
    """The reasons say why each record's samples start late or end early."""
    step_s = envelope.step_s
    planned_begin = np.ceil(rules.start_factor * s_s / step_s - _ROUNDING).astype(int) - envelope.first
    begin = np.maximum(planned_begin, 0)
    if rules.window_s:
        planned_end = begin + round(rules.window_s / step_s) + 1
    else:
        planned_end = int(rules.max_lapse_s / step_s) + 1 - envelope.first
    before_burst = np.floor((bursts_s - envelope.guard_s) / step_s) - envelope.first
    sound_end = np.minimum(before_burst, envelope.count).astype(int)
    end, meets_noise = _end_above_noise(envelope, begin, np.minimum(planned_end, sound_end), rules.min_snr)

    shortened_by = np.where(sound_end < envelope.count, "another earthquake", end_reasons)
    shortened_by = np.where(meets_noise | (end >= planned_end), "", shortened_by)
    shortened_by = np.where((planned_begin < 0) & (start_reasons != ""), start_reasons, shortened_by)
    refusal = checks.window_refusals(
        lacks_noise=checks.is_noise_short(envelope.noise_s, envelope.centre_hz) & (rules.min_snr > 0),
        meets_noise=meets_noise,
        is_short=checks.is_window_short(end - begin, step_s, rules.least_s),
        is_fixed=bool(rules.window_s),
        shortened_by=shortened_by,
    )

    count = np.where(refusal == "", end - begin, 0)
    power = envelope.power[envelope.within(begin, begin + count)]
    log_rms = log_coda_rms(power, np.repeat(envelope.noise_power.astype(np.float32), count))
    return Windows(envelope.first + begin, count, log_rms, envelope.noise_power, shortened_by, refusal)


def _end_above_noise(
    envelope: Envelope, begin: Integers, end: Integers, min_snr: float
) -> tuple[Integers, Booleans]:
    """Each window's end, and whether the noise set it."""
    quiet = compiled.first_below(
        envelope.single_power, begin, end, min_snr**2 * envelope.noise_power, _SMOOTH
    )
    meets_noise = quiet < end
    # A window that ran into the dip which ends it would decay too fast.
    return np.where(meets_noise, quiet - _SMOOTH, end), meets_noise
