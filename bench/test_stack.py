"""The slant stack beside qseek."""

import sys

import numpy as np
import pytest

from harness import LEVELS, best_s, run, run_peer
from yure import _core, kernels

POINTS, SAMPLES, THREADS = 2500, 4096, 2


@pytest.mark.parametrize("stations", [10, 100, 800])
def test_exact_stack(stations, compare, tmp_path):
    """Random delays: the hardest case for the cache, and no two points share a partial sum."""
    rng = np.random.default_rng(0)
    traces = rng.standard_normal((stations, SAMPLES + 600), np.float32)
    delays = rng.integers(0, 600, (POINTS, stations), np.int32)
    np.savez(tmp_path / "problem.npz", traces=traces, delays=delays, n_out=SAMPLES)
    peer = run_peer("qseek", tmp_path / "problem.npz", THREADS)
    if peer:
        maxima = kernels.slant_stack(traces, delays, n_out=SAMPLES).max(axis=0)
        np.testing.assert_allclose(maxima, peer["maxima"], rtol=1e-4)
    for level in LEVELS:
        _core.cap_cpu_level(level)
        for work, half_width, target in (("exact slant stack", None, 3), ("the same with semblance", 50, 2)):
            options = {
                "n_out": SAMPLES,
                "bin_samples": 64,
                "semblance_half_width": half_width,
                "threads": THREADS,
            }
            seconds = best_s(lambda options=options: kernels.stack_energy(traces, delays, **options), 5)
            compare(
                f"{work}, {stations} stations",
                "qseek",
                seconds,
                peer and peer["seconds"],
                target if stations >= 100 else None,
                level=level,
                giga_terms_s=POINTS * SAMPLES * stations / seconds / 1e9,
            )


def test_memory_follows_the_output(record):
    script = """
import numpy as np, yure
rng = np.random.default_rng(0)
traces, delays = rng.standard_normal((1000, 6600), np.float32), rng.integers(0, 600, (100_000, 1000), np.int32)
assert yure.kernels.stack_energy(traces, delays, n_out=6000, bin_samples=100, semblance_half_width=50).shape == (100_000, 60)
"""
    usage = run([sys.executable, "-c", script])
    work = "stack of 1,000 stations × 100,000 points × 6,000 samples in 60 bins"
    record("memory", work=work, peak_mb=usage.peak_mb, limit_mb=2000, wall_s=usage.wall_s)
