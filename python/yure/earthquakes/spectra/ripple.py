"""What the ripple of a scattered wave's spectrum takes from a fit to its logarithm.

Waves of random phase have the right power on average, but the mean of ln P lies below the logarithm of that:
by 0.18 for three components, which is 8 % in amplitude. Smoothing removes the ripple only at high frequencies,
and a clean pulse has none. So the loss is measured in each record, for each width of the smoothing.
"""

from typing import NamedTuple

import numpy as np

from yure.arrays import Booleans, Floats
from yure.earthquakes.spectra.spectrum import PADDING
from yure.kernels import compiled

# The standard deviation of the Gaussian in ln f over which the trend is taken: a factor of 3.
_TREND_WIDTH = 1.1
# The loss is measured up to this many cycles in the window, beyond which the default smoothing leaves little of it.
_MOST_CYCLES = 64
# The widths of the running means, in bins, whose loss is measured.
_WIDTHS = np.array([1, 4, 8, 16, 32, 64, 128])
# Konno and Ohmachi's window averages as well as a running mean over this share of the frequency, divided by b.
_KONNO_OHMACHI_WIDTH = 6.7
# With fewer frequencies, a trend of four terms cannot be told from ripple.
_LEAST_POINTS = 12


class Ripple(NamedTuple):
    """What records of one length and rate share."""

    #: The bins in which the ripple is measured.
    bins: slice
    #: Interpolates in ln f from the frequencies to those bins, shaped (bin, frequency).
    to_bins: Floats
    #: Takes ln P at the frequencies to its trend there.
    trend: Floats
    #: Of the smoothing at each frequency, in bins.
    widths: Floats

    @classmethod
    def at(cls, frequency_hz: Floats, bins_hz: Floats, bandwidth: float) -> "Ripple":
        """Around each frequency, the trend is a parabola in ln f for the source and a line in f for the path."""
        offsets = np.log(frequency_hz / frequency_hz[:, None])
        roots = np.exp(-0.25 * (offsets / _TREND_WIDTH) ** 2)
        terms = np.stack([np.ones_like(offsets), offsets, offsets**2, np.expm1(offsets)], axis=-1)
        trend = np.linalg.pinv(roots[..., None] * terms)[:, 0] * roots
        first, end = np.searchsorted(bins_hz, frequency_hz[[0, -1]])
        bins = slice(first, min(end, first + PADDING * _MOST_CYCLES))
        widths = _KONNO_OHMACHI_WIDTH / bandwidth * frequency_hz / (bins_hz[1] - bins_hz[0])
        places = np.interp(np.log(bins_hz[bins]), np.log(frequency_hz), np.arange(len(frequency_hz)))
        to_bins = np.maximum(1 - np.abs(places[:, None] - np.arange(len(frequency_hz))), 0)
        return cls(bins, to_bins, trend, widths)

    def factors(self, power: Floats, amplitude: Floats, is_clear: Booleans, components: int) -> Floats:
        """√(arithmetic mean / geometric mean) of the detrended power, when smoothed as each frequency is.

        Rows are records. ``power`` is not smoothed. ``amplitude`` is, and ``is_clear`` says where it clears the noise.
        Random phase on k ``components`` loses ln k − ψ(k). What goes beyond that is the site's or the source's.
        """
        if amplitude.shape[1] < _LEAST_POINTS:
            return np.ones_like(amplitude)
        is_clear = is_clear & amplitude.all(axis=1, keepdims=True)
        is_used = compiled.banded_product((~is_clear).astype(float), self.to_bins) == 0
        smooth = compiled.banded_product(np.log(np.where(amplitude > 0, amplitude, 1)), self.trend)
        flat = power[:, self.bins] * np.exp(-2 * compiled.banded_product(smooth, self.to_bins))
        digamma = sum(1 / k for k in range(1, components)) - np.euler_gamma  # ψ of a whole number
        most = np.log(components) - digamma
        return np.exp(compiled.ripple_losses(flat, is_used, _WIDTHS, most, self.widths) / 2)
