// The steps of a filter bank on either side of its inverse transforms.
//
// A band is moved down to frequency zero before it is inverted. Its wave is then complex and needs only as
// many samples as the band has frequencies, and its magnitude is the envelope.
#pragma once
#include <complex>
#include <span>

#include "runtime/view.hpp"

namespace yure {

using Complex = std::complex<float>;

/// Writes the samples, less their mean, with a raised cosine over `edge` samples at each end, and then zeros.
void taper_record(std::span<const double> samples, Index edge, std::span<float> out);

/// out[c, k] = sum_j mixture[c, j] * gains[j][k] * spectra[j, k]. A null gain counts as 1.
void mix_spectra(View2<const Complex> spectra, const Complex* const* gains, const float* mixture,
                 View2<Complex> out);

/// out[r, k] = spectra[r, first_bin + k] * gains[which[r], k], and zero from the end of the gains on.
void select_band(View2<const Complex> spectra, Index first_bin, View2<const float> gains,
                 std::span<const Index> which, View2<Complex> out);

/// out[r, k] = the mean of |waves[r]|² over `width` samples around firsts[r] + k * step. All three may be
/// fractional; a sample stands for half a step on each side. Sums are float64 and never span two windows.
void mean_power(View2<const Complex> waves, std::span<const double> firsts, double step, double width,
                View2<float> out);

/// What find_peaks gives for each peak.
enum PeakField { kPosition, kHeight, kCyclesPerSample, kOnEdge, kPeakFields };

/// The highest maxima of each row's envelope between the samples limits[r, 0] and limits[r, 1], highest
/// first, refined between samples in a way that is exact for a Gaussian chirp. An end of the range toward
/// which the envelope rises is a peak on the edge. Places that no peak fills get height 0.
/// `centre` is a frequency, in cycles per sample, within half a cycle of the waves' own.
/// means[r, n] is the envelope's mean from sample limits[r, 2 + n] to `end`, and at least 2e-4 of its
/// maximum.
void find_peaks(View2<const Complex> waves, View2<const double> limits, double end, double centre,
                View2<float> peaks, View2<float> means);

}  // namespace yure
