#include "kernels/excerpts.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <vector>

#include "kernels/resample.hpp"

namespace yure {
namespace {

using std::numbers::pi;

// The series of I0(x) has then converged in float64 for x up to 12, a stop band of 115 dB.
constexpr int kBesselTerms = 28;

/// I0(x) = sum_k (x^2 / 4)^k / k!^2 for each x^2 / 4, by Horner's rule.
void bessel_i0(std::span<const double> quarter_squares, std::span<double> out) {
  std::fill(out.begin(), out.end(), 1.0);
  for (int k = kBesselTerms; k > 0; --k) {
    const double factor = 1.0 / (k * k);
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = 1 + out[i] * quarter_squares[i] * factor;
  }
}

void detrend(std::span<const double> samples, std::vector<double>& out) {
  const double count = double(samples.size()), middle = (count - 1) / 2;
  const double mean = std::reduce(samples.begin(), samples.end()) / count;
  double moment = 0;
  for (Index i = 0; i < std::ssize(samples); ++i) moment += (samples[i] - mean) * (double(i) - middle);
  const double slope = count > 1 ? moment / (count * (count * count - 1) / 12) : 0;
  out.resize(samples.size());
  for (Index i = 0; i < std::ssize(samples); ++i) out[i] = samples[i] - mean - slope * (double(i) - middle);
}

void taper(std::span<double> samples, double edge_samples) {
  const Index count = std::ssize(samples);
  for (Index i = 0; 2 * i < count && double(i) + 0.5 < edge_samples; ++i) {
    const double gain = 0.5 - 0.5 * std::cos(pi * (double(i) + 0.5) / edge_samples);
    samples[i] *= gain;
    if (count - 1 - i > i) samples[count - 1 - i] *= gain;
  }
  samples.front() = samples.back() = 0;  // the resampler repeats them
}

bool share_taps(const Excerpt& a, const Excerpt& b) {
  return a.phases == b.phases && a.width == b.width && a.decimation == b.decimation && a.shift == b.shift &&
         a.beta == b.beta;
}

}  // namespace

void sinc_taps(View2<float> taps, double decimation, double shift, double beta) {
  const Index width = taps.columns;
  const double reach = double(width) / 2 - 0.5;
  std::vector<double> quarter_squares(width), row(width);
  for (Index phase = 0; phase < taps.rows; ++phase) {
    const auto lag = [&](Index i) {
      return double(i - (width / 2 - 1)) - double(phase) / double(taps.rows) - shift;
    };
    for (Index i = 0; i < width; ++i)
      quarter_squares[i] = beta * beta / 4 * (1 - (lag(i) / reach) * (lag(i) / reach));
    bessel_i0(quarter_squares, row);
    for (Index i = 0; i < width; ++i) {
      const double angle = pi * lag(i) / decimation;
      row[i] *= quarter_squares[i] <= 0 ? 0 : angle == 0 ? 1 : std::sin(angle) / angle;
    }
    const double total = std::reduce(row.begin(), row.end());
    for (Index i = 0; i < width; ++i) taps[phase][i] = float(row[i] / total);
  }
}

void resample_excerpts(std::span<const Excerpt> excerpts, View2<float> out) {
  std::vector<double> clean;
  std::vector<float> taps;
  for (Index n = 0; n < std::ssize(excerpts); ++n) {
    const Excerpt& own = excerpts[n];
    if (n == 0 || !share_taps(own, excerpts[n - 1])) {
      taps.resize(own.phases * own.width);
      sinc_taps({taps.data(), own.phases, own.width}, own.decimation, own.shift, own.beta);
    }
    detrend(own.samples, clean);
    taper(clean, own.edge_samples);
    resample<double>(clean, 0, {taps.data(), own.phases, own.width}, own.offset, own.step,
                     {out[n], std::size_t(own.count)});
  }
}

}  // namespace yure
