#pragma once
#include <span>

#include "kernels/simd/resample.hpp"

namespace yure {

/// out[i] = samples[i] - level, taken in float64.
template <class Sample>
void subtract_level(const Sample* samples, Index count, double level, float* out) {
  const auto subtract = YURE_PICK(subtract<Sample>);
  subtract(samples, count, level, out);
}

/// Filters and resamples in one pass. With position = offset + k * step rounded to 1 / phases of a sample,
///   out[k] = sum_i taps[phase(position), i] * (samples[floor(position) + i] - level)
/// Beyond its ends the record repeats its first and last sample. `level` is taken off in float64, so that
/// a large offset costs no precision. taps is (phases, width), and width is a multiple of 16.
template <class Sample>
void resample(std::span<const Sample> samples, double level, View2<const float> taps, double offset,
              double step, std::span<float> out);

}  // namespace yure
