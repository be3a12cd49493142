// Whether a recorder followed the ground: clipped and constant stretches.
#pragma once
#include <span>
#include <tuple>
#include <utility>

#include "runtime/view.hpp"

namespace yure {

/// The levels below and above at which the samples pile up, infinite on a side where they do not; and their
/// largest magnitude. The samples are finite, and there is at least one.
std::tuple<double, double, double> flat_tops(std::span<const double> samples);

/// How often the samples change, and the longest distance between two changes.
std::pair<Index, Index> count_changes(std::span<const double> samples);

}  // namespace yure
