// Whether a recorder followed the ground: clipped and constant stretches.
#pragma once
#include <optional>
#include <span>
#include <utility>

#include "runtime/view.hpp"

namespace yure {

/// Samples at or beyond these two values are clipped. They are infinite on a side that is sound.
/// Without `full_scale`, counts that end near 2²³ are taken for those of a 24-bit recorder, whose filter
/// rings up to half as high again. The samples are finite, and there is at least one.
std::pair<double, double> clipping_limits(std::span<const double> samples, std::optional<double> full_scale);

/// How often the samples change, and the longest distance between two changes.
std::pair<Index, Index> count_changes(std::span<const double> samples);

}  // namespace yure
