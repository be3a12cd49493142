import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from yure import _core
from yure.signal import fft
from yure.signal.bank import gaussian_band


@given(st.integers(1, 70), st.floats(0.01, 0.45), st.floats(4, 200))
def test_waves_are_the_analytic_signal_moved_down(rows, centre_hz, alpha):
    samples = np.random.default_rng(rows).standard_normal((rows, 480))
    band = gaussian_band(480, 1, centre_hz, np.array([alpha]))
    ours = np.concatenate([waves.copy() for _, waves in band.waves(fft.rfft(samples, 480))])
    f, t = np.fft.rfftfreq(480)[1:-1], np.arange(band.samples) * band.step_s
    filtered = np.fft.rfft(samples)[:, 1:-1] * np.exp(-alpha * (f / centre_hz - 1) ** 2)
    np.testing.assert_allclose(
        ours, filtered @ np.exp(2j * np.pi * np.outer(f - band.shift_hz, t)) / 240, atol=2e-4
    )


@given(st.integers(1, 9), st.integers(1, 5))
def test_mean_power(width, step):
    waves = np.random.default_rng(0).standard_normal((3, 202), np.float32).view(np.complex64)
    expected = np.lib.stride_tricks.sliding_window_view(np.abs(waves) ** 2, width, 1).mean(-1)[:, ::step]
    np.testing.assert_allclose(
        _core.mean_power(waves, np.full(3, (width - 1) / 2), step, expected.shape[1], width),
        expected,
        rtol=1e-5,
    )


@given(st.floats(20, 40), st.floats(0.1, 0.6))
def test_a_gaussian_chirp_is_found_exactly(position, cycles):
    x = np.arange(64) - position
    wave = 3 * np.exp(-((x / 3) ** 2) + 2j * np.pi * (0.2 + cycles * x + 0.01 * x**2))
    peaks, _ = _core.find_peaks(wave[None].astype(np.complex64), np.array([[5.0, 55]]), 60, 0.3, 2)
    assert peaks[0, 0] == pytest.approx([position, 3, cycles, 0], abs=1e-4)
