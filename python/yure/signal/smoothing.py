"""Matrices that take a spectrum from the bins of a transform to chosen frequencies."""

import numpy as np

from yure.arrays import Floats


def log_frequencies_hz(low_hz: float, high_hz: float, per_decade: int) -> Floats:
    """Powers of ten, so that records of any rate and length share their frequencies."""
    first, last = np.log10([low_hz, high_hz]) * per_decade
    return np.array(
        [
            float(f"{10 ** (k / per_decade):.4g}")
            for k in range(int(np.ceil(first - 1e-6)), int(np.floor(last + 1e-6)) + 1)
        ]
    )


def konno_ohmachi(bins_hz: Floats, frequencies_hz: Floats, bandwidth: float) -> Floats:
    """(sin x / x)⁴ with x = b log₁₀(f / f₀) (Konno and Ohmachi 1998), over its main lobe.

    Each bin also counts by its width in log f, so that a power law comes through unchanged.
    """
    x = bandwidth * np.log10(bins_hz / frequencies_hz[:, None])
    weights = np.sinc(x / np.pi) ** 4 * (np.abs(x) < np.pi) / bins_hz
    return _normalized(weights + 1e-9 * weights.max() * binomial(bins_hz, frequencies_hz, 0))


def binomial(bins_hz: Floats, frequencies_hz: Floats, step_hz: float) -> Floats:
    """The weights 1, 4, 6, 4, 1 at ``step_hz`` apart, interpolated between the bins."""
    offsets_hz, width_hz = bins_hz - frequencies_hz[:, None], bins_hz[1] - bins_hz[0]
    tents = [
        weight * np.maximum(1 - np.abs(offsets_hz - n * step_hz) / width_hz, 0)
        for n, weight in enumerate((1, 4, 6, 4, 1), -2)
    ]
    return _normalized(np.sum(tents, axis=0))


def _normalized(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=1, keepdims=True))
