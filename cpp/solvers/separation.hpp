#pragma once
#include <span>

#include "runtime/threads.hpp"

namespace yure {

/// The model value = source[event] + site[station] + path(position), in natural logarithms.
///
/// The path is linear between nodes, and 0 at node 0; a record's position counts nodes. With one node
/// beyond that, the path is a decay (1/Q), and is held at or below 0. With none, there is no path.
struct SeparationProblem {
  /// Event e has the records event_starts[e] up to event_starts[e + 1], by strictly rising station.
  std::span<const Index> event_starts, station;
  std::span<const double> position;
  /// (node, node), for the nodes from 1 on: added to the normal equations, times the records' total weight.
  View2<const double> penalty;
  /// Per station. The reference sites of a connected group have the mean `level`. A group without one goes
  /// as low as the lower bounds allow; without those, its lowest site is at `level`.
  std::span<const bool> is_reference;
  std::span<const double> lower, upper;
  double level;
  /// Huber's reweighting.
  bool robust;
  bool with_errors;
};

/// A row per frequency. Terms without a record are NaN.
struct SeparationResult {
  View2<double> sites, sources, path;
  /// Variances for a record variance of 1, under the constraint that sets the level. The path's is a matrix.
  View2<double> site_variances, source_variances, path_covariance;
  /// Per station, its group's lowest station, or -1.
  View2<Index> groups;
  /// The weighted sum of squared residuals, the records less the unknowns, and the total weight.
  View2<double> statistics;
  View2<float> residuals;
};

/// Weighted least squares for each row of `values`; a weight of 0 is a missing record. The event terms are
/// eliminated, so the time goes as records × records per event, plus stations cubed.
void separate(const SeparationProblem& problem, View2<const double> values, View2<const float> weights,
              const SeparationResult& result, const Workers& workers);

}  // namespace yure
