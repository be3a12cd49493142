#include "kernels/factorize.hpp"

#include <algorithm>
#include <cmath>

namespace yure {

Cover cover_points(View2<const float> delays, std::span<const Index> stations, float tolerance,
                   Index most_beams) {
  typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));
  // The first stations are taken from all over the group, so that they refuse most beams early. Some repeat.
  const Index size = (std::ssize(stations) + 7) / 8 * 8;
  std::vector<Index> order(size);
  for (Index j = 0; j < size; ++j) order[j] = stations[(j % 8 * (size / 8) + j / 8) % std::ssize(stations)];
  Cover cover{{}, std::vector<std::int32_t>(delays.rows), std::vector<std::int32_t>(delays.rows)};
  std::vector<float> own(size), steering;
  // The beams, the last used first: neighbouring points tend to follow each other.
  std::vector<std::int32_t> recent;

  const auto joins = [&](Index point, std::int32_t beam, float limit) {
    const auto *a = reinterpret_cast<const Four*>(own.data()),
               *b = reinterpret_cast<const Four*>(&steering[beam * size]);
    Four lows = a[0] - b[0], highs = lows;
    float low = 0, high = 0;
    for (Index j = 1, end = 2; j < size / 4; end = size / 4) {
      for (; j < end; ++j) {
        const Four miss = a[j] - b[j];
        lows = miss < lows ? miss : lows, highs = miss > highs ? miss : highs;
      }
      low = std::min({lows[0], lows[1], lows[2], lows[3]}),
      high = std::max({highs[0], highs[1], highs[2], highs[3]});
      if (high - low > 2 * limit) return false;
    }
    const float shift = std::floor((low + high) / 2 + 0.5f), error = std::max(high - shift, shift - low);
    if (error > limit) return false;
    cover.beams[point] = beam, cover.shifts[point] = std::int32_t(shift),
    cover.error = std::max(cover.error, error);
    return true;
  };

  for (Index point = 0; point < delays.rows; ++point) {
    for (Index j = 0; j < size; ++j) own[j] = delays[point][order[j]];
    const auto found = std::find_if(recent.begin(), recent.end(),
                                    [&](std::int32_t beam) { return joins(point, beam, tolerance); });
    if (found != recent.end()) {
      std::rotate(recent.begin(), found, found + 1);
      continue;
    }
    if (std::ssize(recent) >= most_beams) return {};
    for (const float delay : own) steering.push_back(std::nearbyint(delay));
    recent.insert(recent.begin(), std::int32_t(cover.leaders.size()));
    cover.leaders.push_back(point);
    joins(point, recent[0], HUGE_VALF);
  }
  return cover;
}

}  // namespace yure
