"""The slant stack beside qseek."""

import sys
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np
import pytest

from harness import LEVELS, best_s, run, run_peer
from yure import _core, kernels
from yure.geometry.earth import displaced
from yure.geometry.places import Places
from yure.geometry.taup import GlobalModel
from yure.signal.filters import bandpassed

POINTS, SAMPLES, THREADS, ROUNDS = 2500, 4096, 2, 5


@pytest.mark.parametrize("stations", [10, 100, 800])
def test_exact_stack(stations, compare, tmp_path):
    """Random delays: the hardest case for the cache, and no two points share a partial sum."""
    rng = np.random.default_rng(0)
    traces = rng.standard_normal((stations, SAMPLES + 600), np.float32)
    delays = rng.integers(0, 600, (POINTS, stations), np.int32)
    np.savez(tmp_path / "problem.npz", traces=traces, delays=delays, n_out=SAMPLES)
    options = {"n_out": SAMPLES, "bin_samples": 64, "threads": THREADS}
    works = {"exact slant stack": (None, 3), "the same with semblance": (50, 2)}
    ours_s, theirs_s = defaultdict(list), []
    # A run is so short that one busy moment of the machine can spoil all its tries, so the two take turns.
    for _ in range(ROUNDS):
        if peer := run_peer("qseek", tmp_path / "problem.npz", THREADS):
            theirs_s.append(peer["seconds"])
        for level, work in product(LEVELS, works):
            _core.cap_cpu_level(level)
            stack = partial(
                kernels.stack_energy, traces, delays, semblance_half_width=works[work][0], **options
            )
            ours_s[level, work].append(best_s(stack, 5))
    if peer:
        maxima = kernels.slant_stack(traces, delays, n_out=SAMPLES).max(axis=0)
        np.testing.assert_allclose(maxima, peer["maxima"], rtol=1e-4)
    for (level, work), seconds in ours_s.items():
        compare(
            f"{work}, {stations} stations",
            "qseek",
            min(seconds),
            min(theirs_s, default=None),
            works[work][1] if stations >= 100 else None,
            level=level,
            giga_terms_s=POINTS * SAMPLES * stations / min(seconds) / 1e9,
        )


def test_stack_on_two_threads(compare):
    """It holds no lock and shares no data, so its gain is what the machine's second core is worth."""
    rng = np.random.default_rng(0)
    traces, delays = (
        rng.standard_normal((800, 4700), np.float32),
        rng.integers(0, 600, (POINTS, 800), np.int32),
    )
    one_s, two_s = (
        best_s(lambda n=n: kernels.stack_energy(traces, delays, n_out=SAMPLES, bin_samples=64, threads=n), 7)
        for n in (1, 2)
    )
    compare("the slant stack's kernel, two threads", "one thread", two_s, one_s)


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


def distant_array(stations=800, rate_hz=32):
    """An array 1000 km wide at 6000 km from a grid of 250 km, and a burst of 0.5–2 Hz from each of two cells."""
    rng = np.random.default_rng(0)
    grid_km = 5 * (np.mgrid[:50, :50].reshape(2, -1).T - 25.0)
    places = Places.at(
        *displaced(0, 0, *(rng.uniform(-500, 500, (2, stations)) + np.array([[6000], [0]]))), 0
    )
    times_s = GlobalModel("iasp91").times_s("P", Places.at(*displaced(0, 0, *grid_km.T), 10), places)
    delays = (times_s - times_s.min(axis=0)) * rate_hz
    traces = 0.5 * rng.standard_normal((stations, SAMPLES + int(delays.max()) + 2))
    for cell, start, size in ((1275, 500, 1), (610, 1800, 0.7)):
        burst = size * rng.standard_normal(400) * np.hanning(400)
        for trace, delay in zip(traces, delays[cell].round().astype(int), strict=True):
            trace[start + delay :][:400] += burst
    return bandpassed(traces, rate_hz, (0.5, 2)), delays


def test_factorised_stack(compare, record, tmp_path):
    """The tolerance is a tenth of the shortest period, and the planning is timed too."""
    (traces, delays), found = distant_array(), {}
    whole = delays.round().astype(np.int32)
    np.savez(tmp_path / "problem.npz", traces=traces, delays=whole, n_out=SAMPLES)
    peer, options = (
        run_peer("qseek", tmp_path / "problem.npz", THREADS),
        {"n_out": SAMPLES, "bin_samples": 64, "threads": THREADS},
    )
    for level in LEVELS:
        _core.cap_cpu_level(level)
        seconds = best_s(
            lambda: found.update(
                quick=kernels.stack_energy(traces, kernels.factorize(delays, 1.6), **options)
            ),
            5,
        )
        compare("factorised stack, 800 stations", "qseek", seconds, peer and peer["seconds"], 10, level=level)
        seconds = best_s(lambda: found.update(exact=kernels.stack_energy(traces, whole, **options)))
        compare("exact slant stack, the same array", "qseek", seconds, peer and peer["seconds"], level=level)
    exact, quick = found["exact"].sum(axis=1), found["quick"].sum(axis=1)
    record(
        "agreement",
        work="factorised image of 800 stations",
        correlation=np.corrcoef(exact, quick)[0, 1],
        gain=kernels.factorize(delays, 1.6).gain,
    )
    assert np.corrcoef(exact, quick)[0, 1] >= 0.99 and exact.argmax() == quick.argmax()
