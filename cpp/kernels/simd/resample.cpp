#include "kernels/simd/resample.hpp"

#include "kernels/simd/vector.hpp"

namespace yure::YURE_ISA {

void polyphase(const float* samples, View2<const float> taps, double offset, double step, float* out,
               Index count) {
  const Index phases = taps.rows, width = taps.columns;
  const double per_phase = 1.0 / double(phases);
  constexpr Index kTogether = 4;  // independent sums hide the latency of the multiply-add
  for (Index k = 0; k < count; k += kTogether) {
    const float *x[kTogether], *h[kTogether];
    Vector sum[kTogether] = {};
    for (Index n = 0; n < kTogether; ++n) {
      const Index tick = Index((offset + double(lesser(k + n, count - 1)) * step) * double(phases) + 0.5);
      const Index whole = Index((double(tick) + 0.5) * per_phase);
      x[n] = samples + whole;
      h[n] = taps[tick - whole * phases];
    }
    for (Index i = 0; i < width; i += kLanes)
      for (Index n = 0; n < kTogether; ++n) sum[n] += load(x[n] + i) * load(h[n] + i);
    for (Index n = 0; n < kTogether; ++n) out[lesser(k + n, count - 1)] = sum_lanes(sum[n]);
  }
}

}  // namespace yure::YURE_ISA
