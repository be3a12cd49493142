#pragma once
#include <Eigen/Core>
#include <span>

#include "runtime/view.hpp"

namespace yure {

/// One frequency's weight per record, and the lower triangle of its normal equations, stations first.
struct CoupledFrequency {
  const float* weights;
  Eigen::MatrixXd* normal;
};

/// Eliminating an event couples each two stations j <= k that recorded it: normal(k, j) -= w_j w_k / Σ w.
/// Takes up to kAbreast frequencies in one pass. Records are ordered as in SeparationProblem.
void couple_stations(std::span<const Index> event_starts, std::span<const Index> station, Index stations,
                     std::span<const CoupledFrequency> frequencies);

}  // namespace yure
