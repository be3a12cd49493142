#include "solvers/separation_groups.hpp"

#include <algorithm>
#include <cmath>

namespace yure {
namespace {

/// Union-find: per station, the lowest station that it is connected to, or -1.
std::vector<Index> lowest_connected(const Records& records) {
  std::vector<Index> parent(records.stations(), -1);
  const auto root = [&](Index j) {
    while (parent[j] != j) {
      parent[j] = parent[parent[j]];
      j = parent[j];
    }
    return j;
  };
  for (Index e = 0; e < records.events(); ++e) {
    Index joined = -1;  // the root of the event's stations so far
    records.of_event(e, [&](Index r) {
      const Index j = records.station(r);
      if (joined >= 0 && parent[j] == joined) return;
      if (parent[j] < 0) parent[j] = j;
      const Index own = root(j);
      if (joined < 0) joined = own;
      parent[std::max(own, joined)] = std::min(own, joined);
      joined = std::min(own, joined);
    });
  }
  for (Index j = 0; j < records.stations(); ++j)
    if (parent[j] >= 0) parent[j] = root(j);
  return parent;
}

/// g_j += level − mean(g over the reference sites)
void level_by_reference(const SeparationProblem& problem, const StationGroup& group,
                        std::span<double> sites) {
  double sum = 0;
  for (const Index j : group.anchors) sum += sites[j];
  const double shift = problem.level - sum / double(group.anchors.size());
  for (const Index j : group.stations)
    sites[j] = std::clamp(sites[j] + shift, problem.lower[j], problem.upper[j]);
}

/// g_j −= min(g − floor), which puts one site on its floor. That site is the anchor.
void level_by_lowest(const SeparationProblem& problem, StationGroup& group, std::span<double> sites) {
  const bool has_lower_bound = std::any_of(group.stations.begin(), group.stations.end(),
                                           [&](Index j) { return std::isfinite(problem.lower[j]); });
  const auto room = [&](Index j) {
    const double floor = has_lower_bound ? problem.lower[j] : std::min(problem.level, problem.upper[j]);
    return sites[j] - floor;
  };
  const Index lowest = *std::min_element(group.stations.begin(), group.stations.end(),
                                         [&](Index a, Index b) { return room(a) < room(b); });
  const double shift = room(lowest);
  for (const Index j : group.stations) sites[j] -= shift;
  group.anchors = {lowest};
}

}  // namespace

StationGroups find_groups(const Records& records, std::span<const bool> is_reference) {
  StationGroups found{lowest_connected(records), {}};
  std::vector<Index> number(records.stations());  // of the group that a station is the first of
  for (Index j = 0; j < records.stations(); ++j) {
    if (found.first[j] < 0) continue;
    if (found.first[j] == j) {
      number[j] = std::ssize(found.groups);
      found.groups.emplace_back();
    }
    StationGroup& group = found.groups[number[found.first[j]]];
    group.stations.push_back(j);
    if (is_reference[j]) {
      group.anchors.push_back(j);
      group.has_reference = true;
    }
  }
  return found;
}

void set_level(const SeparationProblem& problem, StationGroup& group, std::span<double> sites) {
  if (group.has_reference) {
    level_by_reference(problem, group, sites);
  } else {
    level_by_lowest(problem, group, sites);
  }
}

}  // namespace yure
