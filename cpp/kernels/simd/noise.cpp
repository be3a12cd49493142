#include "kernels/simd/noise.hpp"

#include "kernels/simd/vector.hpp"

namespace yure::YURE_ISA {
namespace {

constexpr float kTiny = 1e-30f;

double total(const float* values, Index count) {
  Vector partial{};
  Index t = 0;
  for (; t + kLanes <= count; t += kLanes) partial += load(values + t);
  double sum = sum_lanes(partial);
  for (; t < count; ++t) sum += values[t];
  return sum;
}

/// The mean over t ± half_width, as far as the values reach. The running sum is float64.
void running_mean(const float* values, Index count, Index half_width, float* __restrict out) {
  double sum = 0;
  for (Index t = 0; t < lesser(half_width, count); ++t) sum += values[t];
  for (Index t = 0; t < count; ++t) {
    sum += double(t + half_width < count ? values[t + half_width] : 0) -
           (t > half_width ? values[t - half_width - 1] : 0);
    out[t] = float(sum);
  }
  const int n = int(count), h = int(lesser(half_width, count));
  for (int t = 0; t < n; ++t) out[t] /= float(lesser(t + h + 1, n) - greater(t - h, 0));
}

}  // namespace

void detrend_gated(const float* samples, const float* gate, Index count, float* out) {
  const float step = 2 / float(count), level = samples[count / 2];
  Vector x, sums[5] = {};
  for (Index lane = 0; lane < kLanes; ++lane) x[lane] = float(lane);
  const auto add = [&](Vector w, Vector y) {
    const Vector u = x * step - 1;
    sums[0] += w, sums[1] += w * u, sums[2] += w * u * u, sums[3] += w * y, sums[4] += w * u * y;
    x += float(kLanes);
  };
  Index t = 0;
  for (; t + kLanes <= count; t += kLanes) add(load(gate + t), load(samples + t) - level);
  Vector last_gate{}, last{};
  for (Index lane = 0; t + lane < count; ++lane)
    last_gate[lane] = gate[t + lane], last[lane] = samples[t + lane] - level;
  add(last_gate, last);

  double s[5];
  for (int n = 0; n < 5; ++n) s[n] = sum_lanes(sums[n]);
  const double determinant = s[0] * s[2] - s[1] * s[1];
  const float slope = determinant > 0 ? float((s[0] * s[4] - s[1] * s[3]) / determinant) : 0;
  const float mean = s[0] > 0 ? float((s[3] - slope * s[1]) / s[0]) : 0;
  for (int i = 0; i < int(count); ++i)
    out[i] = gate[i] * (samples[i] - level - mean - slope * (float(i) * step - 1));
}

void filter_packed(View2<const float> spectra, const float* gains, float* __restrict out) {
  constexpr Index kStretch = 256;
  const Index size = spectra.columns / 2;
  for (Index first = 0; first < size; first += kStretch) {
    const Index count = lesser(kStretch, size - first);
    float* y = out + 2 * first;
    for (Index i = 0; i < 2 * count; ++i) y[i] = 0;
    for (Index c = 0; c < spectra.rows; ++c) {
      // Compilers vectorise a reversal only on its own. It also swaps the real and imaginary parts.
      float mirror[2 * kStretch];
      mirror[0] = spectra[c][1], mirror[1] = spectra[c][0];
      const float *z = spectra[c] + 2 * first, *last = spectra[c] + 2 * (size - first) + 1;
      for (Index i = first ? 0 : 2; i < 2 * count; ++i) mirror[i] = last[-i];
      const float *ar = gains + 4 * c * size + first, *ai = ar + size, *br = ai + size, *bi = br + size;
      for (Index k = 0; k < count; ++k) {
        const float zr = z[2 * k], zi = z[2 * k + 1], mr = mirror[2 * k + 1], mi = mirror[2 * k];
        y[2 * k] += ar[k] * zr - ai[k] * zi + br[k] * mr + bi[k] * mi;
        y[2 * k + 1] += ar[k] * zi + ai[k] * zr + bi[k] * mr - br[k] * mi;
      }
    }
  }
}

void convolve(const float* samples, const float* taps, Index width, Index count, float* out) {
  for (Index k = 0; k < count; k += 4 * kLanes) {
    Vector sums[4] = {};
    for (Index i = 0; i < width; ++i)
      for (Index v = 0; v < 4; ++v) sums[v] += taps[i] * load(samples + k + i + v * kLanes);
    for (Index v = 0; v < 4; ++v) store(out + k + v * kLanes, sums[v]);
  }
}

void normalize(View2<const float> samples, const float* gate, Index count, Normalization kind,
               float parameter, float* scratch, View2<float> out) {
  float *length = scratch, *divisor = scratch + count;
  for (Index c = 0; c < samples.rows; ++c) {
    const float* x = samples[c];
    for (Index t = 0; t < count; ++t) length[t] = (c ? length[t] : 0) + x[t] * x[t];
  }
  const float limit =
      kind == Normalization::clip ? parameter * float(__builtin_sqrt(total(length, count) / count)) : 0;
  for (Index t = 0; t < count; ++t) length[t] = __builtin_sqrtf(length[t]);
  if (kind == Normalization::one_bit)
    divisor = length;
  else if (kind == Normalization::running_mean)
    running_mean(length, count, Index(parameter), divisor);
  else if (kind == Normalization::clip)
    for (Index t = 0; t < count; ++t) divisor[t] = greater(length[t] / (limit + kTiny), 1.0f);
  else
    for (Index t = 0; t < count; ++t) divisor[t] = 1;
  for (Index c = 0; c < samples.rows; ++c) {
    const float* x = samples[c];
    float* y = out[c];
    for (Index t = 0; t < count; ++t) y[t] = gate[t] * x[t] / greater(divisor[t], 1e-19f);
  }
}

void whiten(View2<const float> spectra, const float* shape, Index bins, Index half_width, bool unit,
            float* scratch, float* out, Index tile_stride, Index row_stride) {
  float *length = scratch, *gain = scratch + bins;
  for (Index c = 0; c < spectra.rows; ++c) {
    const float* z = spectra[c];
    for (Index k = 0; k < bins; ++k)
      length[k] = (c ? length[k] : 0) + z[2 * k] * z[2 * k] + z[2 * k + 1] * z[2 * k + 1];
  }
  for (Index k = 0; k < bins; ++k) length[k] = __builtin_sqrtf(length[k]);
  if (half_width >= 0) running_mean(length, bins, half_width, gain);
  for (Index k = 0; k < bins; ++k) gain[k] = half_width >= 0 ? shape[k] / greater(gain[k], 1e-19f) : shape[k];
  for (Index k = 0; k < bins; ++k) length[k] *= gain[k] * gain[k] * length[k];
  const double energy = total(length, bins);
  const float scale = !unit ? 1 : energy > 0 ? float(1 / __builtin_sqrt(energy)) : 0;
  for (Index c = 0; c < spectra.rows; ++c) {
    for (Index k = 0; k < bins; k += kTileBins) {
      const float* z = spectra[c] + 2 * k;
      float* __restrict tile = out + k / kTileBins * tile_stride + c * row_stride;
      for (Index i = 0; i < lesser(kTileBins, bins - k); ++i) {
        tile[i] = z[2 * i] * gain[k + i] * scale;
        tile[kTileBins + i] = z[2 * i + 1] * gain[k + i] * scale;
      }
    }
  }
}

}  // namespace yure::YURE_ISA
