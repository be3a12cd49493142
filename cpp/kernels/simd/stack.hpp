#pragma once
#include <cstdint>

#include "runtime/dispatch.hpp"
#include "runtime/view.hpp"

namespace yure {

/// Zeros on each side of a padded trace. A multiple of every level's tile, and rows of sums hold whole tiles.
constexpr Index kStackTile = 192;
/// Floats between the start of a padded row and its first sample.
constexpr Index kStackPad = kStackTile + 16;

/// Delays and weights, each (point, station). `fractions` and `weights` may be absent.
struct Steering {
  View2<const std::int32_t> delays_samples;
  View2<const float> fractions;  // in [0, 1): the share of the following sample
  View2<const float> weights;
};

/// With x_j(t) = weight * padded[j, kStackPad + t + delay], for first <= t < first + count:
///   sums[point, t - first] = sum_j x_j(t),  squares[point, t - first] = sum_j x_j(t)^2  (if present)
/// Rows hold `count` rounded up to kStackTile. `reach` is scratch for 2 * stations values.
/// Stations are added in their order, so that the result does not depend on the blocking.
YURE_SIMD(void delay_and_sum(View2<const float> padded, const Steering& steering, Index first, Index count,
                             View2<float> sums, View2<float> squares, std::int32_t* reach))

/// out[t] = |sums[t + h]| * semblance over sums[t .. t + 2h], for t < count, with h = half_width.
/// Destroys `squares`. `scratch` holds count + 2h values; every array has four vectors' slack at its end.
YURE_SIMD(void weigh_by_semblance(const float* sums, float* squares, Index count, Index half_width,
                                  float stations, float* scratch, float* out))

/// The sum of |values|, in float64 over float32 partial sums of at most 64 terms.
YURE_SIMD(double sum_magnitudes(const float* values, Index count))

}  // namespace yure
