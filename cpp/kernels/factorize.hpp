#pragma once
#include <cstdint>
#include <span>
#include <vector>

#include "runtime/view.hpp"

namespace yure {

/// Points that see a group of stations with nearly the same delay differences share one beam of that group.
struct Cover {
  /// Per beam, the point whose rounded delays steer it.
  std::vector<Index> leaders;
  /// Per point: its beam, and the whole samples by which that is shifted.
  std::vector<std::int32_t> beams, shifts;
  /// The largest |delay - (the leader's rounded delay + shift)|.
  float error = 0;
};

/// A greedy cover of the rows of `delays` (point, station), for the given stations, with an error of at most
/// `tolerance` samples or that of rounding. It gives up, with no leaders, beyond `most_beams`.
Cover cover_points(View2<const float> delays, std::span<const Index> stations, float tolerance,
                   Index most_beams);

}  // namespace yure
