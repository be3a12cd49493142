from collections.abc import Callable

from yure.arrays import Array, Floats

STACK_PAD: int

def supported_cpu_levels() -> list[str]: ...
def cap_cpu_level(cap: str, /) -> str: ...
def slant_stack(
    out: Floats,
    padded: Floats,
    delays_samples: Array,
    fractions: Floats | None,
    weights: Floats | None,
    threads: int,
) -> None: ...
def stack_energy(
    padded: Floats,
    delays_samples: Array,
    fractions: Floats | None,
    weights: Floats | None,
    *,
    n_out: int,
    bin_samples: int,
    semblance_half_width: int | None,
    power: float,
    cosines: Floats | None,
    sines: Floats | None,
    phase_power: float,
    onsets: Floats | None,
    taper_samples: float,
    threads: int,
    progress: Callable[[float], None] | None,
) -> Floats: ...
def layered_times(
    depths_km: Floats,
    velocities_km_s: Floats,
    source_depths_km: Floats,
    receiver_depths_km: Floats,
    distances_km: Floats,
    threads: int,
    /,
) -> Floats: ...
def resample(out: Floats, samples: Array, level: float, taps: Floats, offset: float, step: float) -> None: ...
