#include "kernels/steering.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "kernels/simd/response.hpp"

namespace yure {
namespace {

constexpr Index kPointsPerTask = 64;

void cut_window(std::span<const float> trace, Index first, const WindowShape& shape, double sign,
                double* out) {
  const Index count = std::ssize(shape.taper);
  for (Index t = 0, sample = first; t < count; ++t, sample += shape.stride)
    out[t] = 0 <= sample && sample < std::ssize(trace) ? trace[sample] : 0;
  const double mean = shape.is_demeaned ? std::accumulate(out, out + count, 0.0) / double(count) : 0;
  for (Index t = 0; t < count; ++t) out[t] = (out[t] - mean) * sign * shape.taper[t];
}

}  // namespace

void array_response(View2<const float> lags_s, std::span<const float> weights,
                    std::span<const double> frequencies_hz, std::span<const double> shares,
                    std::span<double> power, const Workers& workers) {
  const Index count = (lags_s.columns + kResponseLanes - 1) / kResponseLanes * kResponseLanes;
  std::vector<float> padded_weights(count);
  std::copy(weights.begin(), weights.end(), padded_weights.begin());
  const auto steered = YURE_PICK(steered_power);
  parallel_for((lags_s.rows + kPointsPerTask - 1) / kPointsPerTask, workers, [&](Index task, int) {
    std::vector<float> lags(count);
    const Index end = std::min((task + 1) * kPointsPerTask, lags_s.rows);
    for (Index point = task * kPointsPerTask; point < end; ++point) {
      std::copy_n(lags_s[point], lags_s.columns, lags.begin());
      power[point] = 0;
      for (std::size_t f = 0; f < shares.size(); ++f)
        power[point] +=
            shares[f] * steered(lags.data(), padded_weights.data(), count, float(frequencies_hz[f]));
    }
  });
}

void unit_beams(View2<const float> traces, std::span<const Index> firsts, const WindowShape& shape,
                View2<const double> signs, View2<const double> patterns, View2<double> beams) {
  const Index components = signs.columns, count = std::ssize(shape.taper);
  std::vector<double> window(beams.columns);
  std::fill_n(beams.data, beams.rows * beams.columns, 0.0);
  for (Index j = 0; j < std::ssize(firsts); ++j) {
    for (Index c = 0; c < components; ++c)
      cut_window({traces[j * components + c], std::size_t(traces.columns)}, firsts[j], shape, signs[j][c],
                 &window[c * count]);
    const double norm = std::sqrt(std::transform_reduce(window.begin(), window.end(), window.begin(), 0.0));
    for (Index beam = 0; beam < beams.rows; ++beam) {
      const double weight = patterns[j][beam] / std::max(norm, 1e-30);
      for (Index t = 0; t < beams.columns; ++t) beams[beam][t] += weight * window[t];
    }
  }
}

}  // namespace yure
