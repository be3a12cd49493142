#pragma once
#include "runtime/dispatch.hpp"
#include "runtime/view.hpp"

namespace yure {

/// Frequencies per tile of a spectrum: 16 real parts, then 16 imaginary parts.
constexpr Index kTileBins = 16, kTileFloats = 2 * kTileBins;

enum class Normalization { none, one_bit, running_mean, clip };

/// out[t] = gate[t] * (samples[t] - line(t)), where the line is the least-squares fit weighted by the gate.
YURE_SIMD(void detrend_gated(const float* samples, const float* gate, Index count, float* out))

/// out[k] = sum_c A_c[k] Z_c[k] + B_c[k] conj(Z_c[(M - k) % M]), for rows Z_c of M complex values. `gains`
/// has four rows of M values per channel: the real and imaginary parts of A, and then of B.
YURE_SIMD(void filter_packed(View2<const float> spectra, const float* gains, float* out))

/// out[c, t] = gate[t] * samples[c, t] / a(t) for t < count. With m the length of the vector of components,
/// a is m (one_bit), its mean over t ± `parameter` samples (running_mean), or the excess of m over
/// `parameter` times its rms (clip). So it commutes with rotation. `scratch` holds 2 * count values.
YURE_SIMD(void normalize(View2<const float> samples, const float* gate, Index count, Normalization kind,
                         float parameter, float* scratch, View2<float> out))

/// Multiplies rows of `bins` complex values by `shape`, and writes them as tiles: row c's tile k starts at
/// out + k * tile_stride + c * row_stride. With half_width >= 0 they are first divided by the length of the
/// vector of components, averaged over ± half_width bins. With `unit`, the rows' squares then sum to one.
/// `scratch` holds 2 * bins values.
YURE_SIMD(void whiten(View2<const float> spectra, const float* shape, Index bins, Index half_width, bool unit,
                      float* scratch, float* out, Index tile_stride, Index row_stride))

/// out[k] = sum_i taps[i] * samples[k + i] for k < count. Both arrays have four vectors' slack at their end.
YURE_SIMD(void convolve(const float* samples, const float* taps, Index width, Index count, float* out))

/// One tile of frequencies for two sets of channels. Each pointer leads to `windows` tiles in a row.
struct CrossTile {
  const float* const* firsts;
  const float* const* seconds;
  /// (first, second): 0 skips the pair, n adds conj(first) * second to row n - 1, and -n its conjugate.
  View2<const int> targets;
  Index windows;
};

/// Adds the products, summed over the windows, to 16 complex values at the start of the rows of `sums`.
/// `scratch` holds 4 * (seconds + 4) tiles.
YURE_SIMD(void add_cross_tile(const CrossTile& tile, View2<float> sums, float* scratch))

}  // namespace yure
