import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from yure import kernels
from yure.kernels import slant_stack, stack_energy
from yure.kernels.stack import Reduction, reduce_stack


def terms(traces, delays, weights, times):
    """The twin: every weighted, delayed trace, shaped (points, stations, times)."""
    grid = np.arange(-1, traces.shape[1] + 1)
    rows = [
        [np.interp(times + d, grid, np.pad(x, 1)) for x, d in zip(traces, row, strict=True)] for row in delays
    ]
    return np.array(rows) * (1 if weights is None else weights[..., None])


def energy_twin(traces, delays, weights, n_out, bin_samples, half, onsets, taper):
    h = half or 0
    x = terms(traces, delays, weights, np.arange(-h, n_out + h))
    values = np.abs(x.sum(1))[:, h : h + n_out]
    if half is not None:
        top, bottom = (
            np.array([np.convolve(r, np.ones(2 * h + 1), "valid") for r in a])
            for a in (x.sum(1) ** 2, (x**2).sum(1))
        )
        values *= np.divide(top, len(traces) * bottom, out=np.zeros_like(top), where=bottom > 0)
    if onsets is not None:
        since = np.arange(n_out) - onsets[:, None]
        values *= 0.5 - 0.5 * np.cos(np.pi * np.clip(since / taper, 0, 1)) if taper else since >= 0
    return np.add.reduceat(values, np.arange(0, n_out, bin_samples), axis=1)


@st.composite
def problems(draw):
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    points, stations, samples = (
        draw(st.sampled_from([1, 7, 97])),
        draw(st.integers(1, 23)),
        draw(st.integers(1, 1900)),
    )
    delays = rng.uniform(-1, 1, (points, stations)) * draw(st.sampled_from([3, 400, 3000]))
    weights = rng.normal(size=delays.shape) if draw(st.booleans()) else None
    return (
        rng.normal(size=(stations, samples)),
        delays if draw(st.booleans()) else delays.astype(int),
        weights,
    )


@given(problems(), st.integers(1, 1700))
def test_stack_matches_its_twin(cpu_level, problem, n_out):
    np.testing.assert_allclose(
        slant_stack(*problem, n_out=n_out), terms(*problem, np.arange(n_out)).sum(1), atol=2e-5
    )


@given(
    problems(),
    st.integers(1, 1700),
    st.integers(1, 500),
    st.none() | st.integers(0, 300),
    st.sampled_from([None, 0, 17]),
)
def test_energy_matches_its_twin(cpu_level, problem, n_out, bin_samples, half, taper):
    onsets = None if taper is None else np.linspace(-20.5, n_out, len(problem[1]))
    found = stack_energy(
        *problem,
        n_out=n_out,
        bin_samples=bin_samples,
        semblance_half_width=half,
        onsets=onsets,
        taper_samples=taper or 0,
    )
    np.testing.assert_allclose(
        found, energy_twin(*problem, n_out, bin_samples, half, onsets, taper), rtol=2e-4, atol=1e-4
    )


@pytest.mark.parametrize("scale", [1e-25, 1, 1e25])
def test_semblance_of_aligned_copies_depends_only_on_their_gains(scale):
    pulse = np.exp(-(((np.arange(256) - 100) / 4) ** 2))
    traces = scale * np.array([gain * np.roll(pulse, delay) for gain, delay in [(1, 0), (2, 7), (3, 19)]])
    found = stack_energy(traces, [[0, 7, 19]], n_out=200, bin_samples=200, semblance_half_width=10)
    assert found.item() / scale == pytest.approx(6 * pulse.sum() * 36 / 42, rel=1e-5)


def test_quiet_samples_after_a_burst_keep_their_semblance_and_silence_has_none(cpu_level):
    trace = np.concatenate([np.full(100, 1e7), np.full(400, 1e-4), np.zeros(300)])
    found = stack_energy([trace, trace], [[0, 0]], n_out=800, bin_samples=100, semblance_half_width=20)[0]
    np.testing.assert_allclose(found[2:], [0.02, 0.02, 0.02, 0, 0, 0], rtol=1e-5)


def test_phase_weight_and_power():
    """Phasors a quarter turn apart have a squared coherence of one half."""
    ones, phasors = np.ones((2, 10)), np.array([[1] * 10, [1j] * 10])
    assert reduce_stack(ones, [[0, 0]], None, Reduction(10, 10), phasors=phasors).item() == pytest.approx(10)
    assert reduce_stack(ones, [[0, 0]], None, Reduction(10, 10, power=4)).item() == pytest.approx(160)


def test_threads_dtypes_and_strides_change_nothing():
    rng = np.random.default_rng(1)
    traces, delays = rng.integers(-99, 99, (9, 4000)), rng.integers(0, 200, (300, 9))
    options = {"n_out": 1500, "bin_samples": 77, "semblance_half_width": 9}
    plain = stack_energy(traces[:, ::2].astype("f4"), delays.astype("i4"), threads=1, **options)
    odd = stack_energy(
        traces.astype(">i2", order="F")[:, ::2], delays.astype("u8", order="F"), threads=5, **options
    )
    np.testing.assert_array_equal(plain, odd)


def test_a_delay_far_beyond_the_trace_adds_zero():
    assert not slant_stack(np.ones((3, 9)), [[2**40, -(2**62), 2**31 - 1]], n_out=500).any()


@pytest.mark.parametrize(
    ("traces", "delays", "message"),
    [
        ([[1.0, np.nan]], [[0]], r"traces\[0\] holds NaN"),
        ([[1.0, 2.0]], [[np.nan]], r"delays\[0\] holds NaN"),
        ([[1.0, 2.0]], [[0, 1]], r"needs \(points, 1\)"),
        ([1.0, 2.0], [[0]], r"needs \(stations, samples\)"),
    ],
)
def test_bad_input_is_named(traces, delays, message):
    with pytest.raises(ValueError, match=message):
        slant_stack(traces, delays, n_out=2)


def plane_waves(points_side, stations, reach, seed=0):
    """Delays of a distant grid across an array, which differ little between neighbours of either."""
    places = np.random.default_rng(seed).uniform(-1, 1, (2, stations))
    grid = np.mgrid[-1 : 1 : points_side * 1j, -1 : 1 : points_side * 1j].reshape(2, -1).T
    return reach * grid @ places + 40 * grid[:, :1] + 9 * places[0] - 20


@pytest.mark.parametrize(("tolerance", "reach", "stations"), [(0.9, 2, 70), (2, 10, 200), (8, 150, 1500)])
def test_a_factorised_stack_keeps_every_delay_within_its_tolerance(tolerance, reach, stations):
    """The stack of a ramp at one station gives back the delay that was used for it."""
    delays = plane_waves(40, stations, reach)
    plan = kernels.factorize(delays, tolerance)
    assert plan.gain > 2 and plan.error_samples <= tolerance
    for station in range(0, stations, stations // 7):
        traces = np.zeros((stations, 1500), np.float32)
        traces[station] = np.arange(1500)
        used = kernels.slant_stack(traces, plan, n_out=701)[:, -1] - 700
        assert np.abs(used - delays[:, station]).max() <= plan.error_samples + 1e-4


@pytest.mark.parametrize("half_width", [None, 7])
def test_sharing_only_equal_delays_is_exact(half_width):
    rng = np.random.default_rng(0)
    delays = np.round(plane_waves(6, 64, 9)).astype(int).repeat(30, axis=0) + rng.integers(-90, 90, (1080, 1))
    traces, weights = rng.standard_normal((64, 300)), rng.uniform(size=64)
    plan, options = (
        kernels.factorize(delays, 0),
        {"n_out": 250, "bin_samples": 16, "semblance_half_width": half_width},
    )
    assert plan.gain > 5 and plan.error_samples == 0
    for gains in (weights, np.outer(rng.uniform(size=1080), weights)):
        np.testing.assert_allclose(
            kernels.stack_energy(traces, plan, gains, **options),
            kernels.stack_energy(traces, delays, gains, **options),
            rtol=1e-4,
            atol=1e-6,
        )


def test_unrelated_delays_stay_direct():
    assert kernels.factorize(np.random.default_rng(0).uniform(0, 600, (500, 64)), 2).gain == 1


def test_a_plan_does_not_depend_on_the_threads():
    delays = plane_waves(40, 256, 30)
    traces = np.random.default_rng(0).standard_normal((256, 300))
    plans = [kernels.factorize(delays, 1.6, threads=threads) for threads in (1, 3)]
    assert plans[0].gain > 2
    np.testing.assert_array_equal(*(kernels.slant_stack(traces, plan, n_out=200) for plan in plans))


def test_a_stack_flushes_subnormals_and_leaves_the_callers_arithmetic_as_it_was(cpu_level):
    subnormal = np.finfo(np.float32).smallest_normal / 8
    traces = np.full((2, 64), subnormal)
    beams = slant_stack(traces, np.zeros((1, 2), np.int32), n_out=64, threads=1)
    # Bits are compared, since a processor that still flushed would take any subnormal for zero.
    assert not beams.view(np.int32).any()
    assert (traces + traces).view(np.int32).all()
