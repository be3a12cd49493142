#pragma once
#include <cstdint>

#include "runtime/dispatch.hpp"
#include "runtime/view.hpp"

namespace yure {

/// out[i] = samples[i] - level, taken in float64, for int32, float32 and float64 samples.
YURE_SIMD(template <class Sample> void subtract(const Sample* samples, Index count, double level, float* out))

/// A polyphase filter. With position = offset + k * step rounded to 1 / phases of a sample,
///   out[k] = sum_i taps[phase(position), i] * samples[floor(position) + i]
/// taps is (phases, width), and width is a multiple of 16. The caller keeps every index inside `samples`.
YURE_SIMD(void polyphase(const float* samples, View2<const float> taps, double offset, double step,
                         float* out, Index count))

}  // namespace yure
