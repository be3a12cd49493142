#include "solvers/coupling.hpp"

#include <algorithm>
#include <vector>

#include "kernels/simd/coupling.hpp"

namespace yure {
namespace {

// The sums are scattered, so they go a band of stations at a time, which stays in the second-level cache.
constexpr Index kCachedSums = 1 << 13, kLeastBand = 32;

}  // namespace

void couple_stations(std::span<const Index> event_starts, std::span<const Index> station, Index stations,
                     std::span<const CoupledFrequency> frequencies) {
  const Index events = std::ssize(event_starts) - 1, count = std::ssize(frequencies);
  std::vector<Abreast<float>> weights(station.size());
  std::vector<Abreast<double>> inverse_totals(events), sums;
  for (Index e = 0; e < events; ++e) {
    for (Index f = 0; f < count; ++f) {
      double total = 0;
      for (Index r = event_starts[e]; r < event_starts[e + 1]; ++r)
        total += weights[r].lanes[f] = frequencies[f].weights[r];
      inverse_totals[e].lanes[f] = total > 0 ? 1 / total : 0;
    }
  }
  const CoupledRecords records{event_starts.data() + 1, station.data(), weights.data(), inverse_totals.data(),
                               events};
  std::vector<Index> next(event_starts.begin(), event_starts.end() - 1);
  for (Index first = 0, width; first < stations; first += width) {
    const Index rest = stations - first;
    width = std::min(std::max(kCachedSums / rest, kLeastBand), rest);
    sums.assign(width * rest, {});
    const View2<Abreast<double>> band{sums.data(), width, rest};
    YURE_PICK(add_couplings)(records, first, next.data(), band);
    for (Index j = 0; j < width; ++j)
      for (Index f = 0; f < count; ++f)
        for (Index k = j; k < rest; ++k)
          (*frequencies[f].normal)(first + k, first + j) -= band[j][k].lanes[f];
  }
}

}  // namespace yure
