#include "kernels/window_spectra.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

namespace yure {
namespace {

/// ln(mean) - mean(ln) of the running sums over `width`, from the cumulative sums; 0 if one is not positive.
double loss(std::span<const double> totals, Index width) {
  // One logarithm serves so many factors, whose product stays far from the limits of float64.
  constexpr Index factors = 4;
  const Index count = std::ssize(totals) - width;
  double sum = 0;
  for (Index i = 0; i < count; ++i) {
    if (totals[i + width] <= totals[i]) return 0;
    sum += totals[i + width] - totals[i];
  }
  const double per_mean = double(count) / sum;
  double logs = 0;
  for (Index first = 0; first < count; first += factors) {
    double product = 1;
    for (Index i = first; i < std::min(first + factors, count); ++i)
      product *= (totals[i + width] - totals[i]) * per_mean;
    logs += std::log(product);
  }
  return -logs / double(count);
}

double interpolated(double x, std::span<const double> xs, std::span<const double> ys) {
  if (x <= xs.front()) return ys.front();
  if (!(x < xs.back())) return ys.back();
  const auto i = std::upper_bound(xs.begin(), xs.end(), x) - xs.begin();
  return std::lerp(ys[i - 1], ys[i], (x - xs[i - 1]) / (xs[i] - xs[i - 1]));
}

}  // namespace

void taper_window(std::span<const double> samples, Index edge, View2<const double> tapers,
                  View2<double> out) {
  const Index count = std::ssize(samples);
  const double first = std::accumulate(samples.begin(), samples.begin() + edge, 0.0) / double(edge);
  const double last = std::accumulate(samples.end() - edge, samples.end(), 0.0) / double(edge);
  const double slope = (last - first) / double(count - edge), centre = double(edge - 1) / 2;
  for (Index t = 0; t < tapers.rows; ++t) {
    const double* taper = tapers[t];
    double* __restrict to = out[t];
    // The counter is an int, since SSE2 converts vectors of no wider integer.
    for (int i = 0; i < int(count); ++i) to[i] = (samples[i] - first - slope * (i - centre)) * taper[i];
    std::fill(to + count, to + out.columns, 0.0);
  }
}

void component_power(View2<const std::complex<double>> spectra, View2<const std::complex<double>> gains,
                     const Index* which, View2<const double> mixture, std::span<double> out) {
  const Index bins = std::ssize(out), skipped = spectra.columns - bins;
  const Index tapers = spectra.rows / mixture.columns;
  thread_local std::vector<double> scratch;
  scratch.resize(2 * bins);
  double* __restrict y = scratch.data();
  std::fill(out.begin(), out.end(), 0.0);
  for (Index t = 0; t < tapers; ++t) {
    for (Index c = 0; c < mixture.rows; ++c) {
      std::fill_n(y, 2 * bins, 0.0);
      for (Index k = 0; k < mixture.columns; ++k) {
        const double weight = mixture[c][k];
        if (weight == 0) continue;
        // On doubles, because the product of two std::complex checks for NaN and is not vectorised.
        const auto* z = reinterpret_cast<const double*>(spectra[k * tapers + t] + skipped);
        const auto* g = reinterpret_cast<const double*>(gains[which[k]] + skipped);
        for (Index f = 0; f < 2 * bins; f += 2) {
          y[f] += weight * (g[f] * z[f] - g[f + 1] * z[f + 1]);
          y[f + 1] += weight * (g[f] * z[f + 1] + g[f + 1] * z[f]);
        }
      }
      for (Index f = 0; f < bins; ++f) out[f] += y[2 * f] * y[2 * f] + y[2 * f + 1] * y[2 * f + 1];
    }
  }
}

void banded_product(View2<const double> values, View2<const double> weights, View2<double> out) {
  for (Index n = 0; n < weights.rows; ++n) {
    const double* weight = weights[n];
    Index first = 0, end = weights.columns;
    while (first < end && weight[first] == 0) ++first;
    while (first < end && weight[end - 1] == 0) --end;
    for (Index r = 0; r < values.rows; ++r)
      out[r][n] = std::transform_reduce(weight + first, weight + end, values[r] + first, 0.0);
  }
}

void ripple_losses(std::span<const double> power, std::span<const Index> trials, double most,
                   std::span<const double> widths, double* out) {
  std::vector<double> totals(power.size() + 1), knots, losses;
  std::partial_sum(power.begin(), power.end(), totals.begin() + 1);
  for (const Index width : trials) {
    if (2 * width > std::ssize(power)) break;
    knots.push_back(double(width));
    losses.push_back(loss(totals, width));
  }
  knots.push_back(double(power.size()));
  losses.push_back(0);
  const double scale = most / std::max(*std::max_element(losses.begin(), losses.end()), most);
  for (std::size_t n = 0; n < widths.size(); ++n) out[n] = scale * interpolated(widths[n], knots, losses);
}

}  // namespace yure
