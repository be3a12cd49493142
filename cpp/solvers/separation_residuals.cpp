#include "solvers/separation_residuals.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace yure {
namespace {

// Huber's limit in standard deviations, which is 95 % efficient for normal errors.
constexpr double kHuber = 1.345;
// The standard deviation of normal errors over their median size.
constexpr double kSigmaPerMad = 1.4826;
// A residual below this is that of a lone record, which fits exactly and says nothing of the scatter.
constexpr double kExactFit = 1e-12;
// Keeps rounding errors from counting as outliers in exact data.
constexpr double kLeastHuberLimit = 1e-4;

}  // namespace

Misfit substitute(const Records& records, std::span<const double> x, double* sources, float* residuals) {
  std::fill_n(sources, records.events(), NAN);
  std::fill_n(residuals, records.size(), NAN);
  std::vector<double> lone_source(records.stations());  // d_r − a_rᵀ x, by station, for one event
  Misfit misfit;
  for (Index e = 0; e < records.events(); ++e) {
    double sum = 0;
    double total_weight = 0;
    records.of_event(e, [&](Index r) {
      double source = records.value(r) - x[records.station(r)];
      records.path_terms(r, [&](Index k, double a) { source -= a * x[k]; });
      lone_source[records.station(r)] = source;
      sum += records.weight(r) * source;
      total_weight += records.weight(r);
      ++misfit.records;
    });
    if (!(total_weight > 0)) continue;
    sources[e] = sum / total_weight;
    ++misfit.sources;
    records.of_event(e, [&](Index r) {
      const double residual = lone_source[records.station(r)] - sources[e];
      residuals[r] = float(residual);
      misfit.squares += records.weight(r) * residual * residual;
    });
  }
  return misfit;
}

Index degrees_of_freedom(const Records& records, const StationGroups& network, const Misfit& misfit) {
  const Index sites =
      std::count_if(network.first.begin(), network.first.end(), [](Index first) { return first >= 0; });
  return misfit.records - misfit.sources - records.nodes() - (sites - std::ssize(network.groups));
}

void huber_weights(const float* given, const float* residuals, std::span<float> weights) {
  const auto size = [&](std::size_t r) { return std::abs(residuals[r]) * std::sqrt(given[r]); };
  std::vector<double> sizes;
  for (std::size_t r = 0; r < weights.size(); ++r)
    if (given[r] > 0 && size(r) > kExactFit) sizes.push_back(size(r));
  if (sizes.empty()) return;
  const auto median = sizes.begin() + std::ssize(sizes) / 2;
  std::nth_element(sizes.begin(), median, sizes.end());
  const double limit = std::max(kHuber * kSigmaPerMad * *median, kLeastHuberLimit);
  for (std::size_t r = 0; r < weights.size(); ++r)
    if (given[r] > 0) weights[r] = float(given[r] * std::min(limit / size(r), 1.0));
}

}  // namespace yure
