#include "kernels/simd/resample.hpp"

#include "kernels/simd/vector.hpp"

namespace yure::YURE_ISA {

template <class Sample>
void subtract(const Sample* samples, Index count, double level, float* out) {
  for (Index i = 0; i < count; ++i) out[i] = float(samples[i] - level);
}

template void subtract(const std::int32_t*, Index, double, float*);
template void subtract(const float*, Index, double, float*);
template void subtract(const double*, Index, double, float*);

void polyphase(const float* samples, View2<const float> taps, double offset, double step, float* out,
               Index count) {
  const Index phases = taps.rows, width = taps.columns;
  const double per_phase = 1.0 / double(phases);
  constexpr Index kTogether = 4;  // independent sums hide the latency of the multiply-add
  Index k = 0;
  if (const Index stride = Index(step); phases == 1 && double(stride) == step) {  // plain decimation
    for (const float* x = samples + Index(offset + 0.5); k + 2 * kTogether <= count; k += 2 * kTogether) {
      Vector sum[2 * kTogether] = {};
      for (Index i = 0; i < width; i += kLanes)
        for (Index n = 0; n < 2 * kTogether; ++n)
          sum[n] += load(x + (k + n) * stride + i) * load(taps.data + i);
      for (Index n = 0; n < 2 * kTogether; ++n) out[k + n] = sum_lanes(sum[n]);
    }
  }
  for (; k < count; k += kTogether) {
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
