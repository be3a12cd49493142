#pragma once
#include "runtime/dispatch.hpp"
#include "runtime/view.hpp"

namespace yure {

/// Frequencies that are summed side by side. They share every index, so each is a lane of a vector.
constexpr Index kAbreast = 4;

template <class T>
struct alignas(kAbreast * sizeof(T)) Abreast {
  T lanes[kAbreast];
};

/// Event e has the records up to ends[e], by strictly rising station.
struct CoupledRecords {
  const Index *ends, *station;
  const Abreast<float>* weights;
  /// Per event, one over the sum of its weights.
  const Abreast<double>* inverse_totals;
  Index events;
};

/// band[j - first, k - first] += weight_j * weight_k * inverse_total, for each event's stations j <= k with j
/// in the band's rows. What lands where j > k means nothing. next[e] is the event's first record at a station
/// from `first` on, and is moved past the band.
YURE_SIMD(void add_couplings(const CoupledRecords& records, Index first, Index* next,
                             View2<Abreast<double>> band))

}  // namespace yure
