#include "kernels/volume_plan.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <numeric>

namespace yure {
namespace {

// So many traces tell where a point is, and so many points tell along which axis a set is longest.
constexpr Index kTraits = 16, kAxisPoints = 128;
// Points are tested for a group eight at a time, in 16 bits.
typedef std::int16_t Eight __attribute__((vector_size(16), aligned(2), may_alias));
constexpr float kWidestSamples = 8000;

using Traits = std::array<float, kTraits>;

float dot(const Traits& a, const Traits& b) {
  std::array<float, 4> sums{};
  for (Index k = 0; k < kTraits; k += 4)
    for (Index lane = 0; lane < 4; ++lane) sums[lane] += a[k + lane] * b[k + lane];
  return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

/// Some of a point's delays, less their mean: a shift that all traces share parts no group.
Traits traits_of(const float* delays, Index traces) {
  Traits traits;
  // Steps of the golden ratio fall on P and S alike, whether their traces alternate or stand apart.
  for (Index k = 0; k < kTraits; ++k)
    traits[k] = delays[traces <= kTraits ? k % traces : k * 40503 % 65536 * traces / 65536];
  const float mean = std::accumulate(traits.begin(), traits.end(), 0.0f) / kTraits;
  for (float& trait : traits) trait -= mean;
  return traits;
}

struct Placed {
  float along;
  std::int32_t point;
};

/// The first principal axis of a sample of the points, by power iteration from the farthest of them.
Traits longest_axis(std::span<const Placed> points, const std::vector<Traits>& traits) {
  const Index size = std::ssize(points), count = std::min(size, kAxisPoints);
  std::array<Traits, kAxisPoints> sample;
  Traits mean{}, axis{};
  for (Index i = 0; i < count; ++i) {
    sample[i] = traits[points[i * size / count].point];
    for (Index k = 0; k < kTraits; ++k) mean[k] += sample[i][k];
  }
  float farthest = 0;
  for (Index i = 0; i < count; ++i) {
    for (Index k = 0; k < kTraits; ++k) sample[i][k] -= mean[k] / float(count);
    if (const float square = dot(sample[i], sample[i]); square > farthest)
      farthest = square, axis = sample[i];
  }
  for (int round = 0; round < 3; ++round) {
    const float scale = 1 / (std::sqrt(dot(axis, axis)) + 1e-9f);
    Traits next{};
    for (Index i = 0; i < count; ++i) {
      const float along = scale * dot(sample[i], axis);
      for (Index k = 0; k < kTraits; ++k) next[k] += along * sample[i][k];
    }
    axis = next;
  }
  return axis;
}

/// Parts the points across their longest axis, between two blocks, and returns the size of the first part.
Index halve(std::span<Placed> points, const std::vector<Traits>& traits) {
  const Traits axis = longest_axis(points, traits);
  for (Placed& placed : points) placed.along = dot(traits[placed.point], axis);
  const Index unit = std::min<Index>(kMostBlockPoints, std::bit_ceil(points.size()) / 2);
  const Index middle = (std::ssize(points) + unit - 1) / unit / 2 * unit;
  std::nth_element(points.begin(), points.begin() + middle, points.end(),
                   [](const Placed& a, const Placed& b) { return a.along < b.along; });
  return middle;
}

void arrange(std::span<Placed> points, const std::vector<Traits>& traits) {
  if (points.size() <= 8) return;
  const Index middle = halve(points, traits);
  arrange(points.first(middle), traits);
  arrange(points.subspan(middle), traits);
}

/// For values within an int32. Unlike std::floor, it vectorises on every processor.
std::int32_t floor_of(float value) {
  const auto whole = std::int32_t(value);
  return whole - (float(whole) > value);
}

/// Groups the traces of one block after another.
///
/// A trace's residuals are its delays less their rounded mean over the block. At each point, the whole shifts
/// that are within the tolerance of the residual form a range. A trace joins the first group with whose
/// ranges its own overlap at every point, and narrows them.
class Grouping {
 public:
  Grouping(Index traces, Index points, float tolerance)
      : traces_(traces),
        points_(points),
        tolerance_(std::min(tolerance, kWidestSamples)),
        means_(traces),
        by_size_(traces),
        residuals_(traces * points),
        totals_(traces * points),
        lows_((traces + 1) * points),
        highs_((traces + 1) * points) {}

  /// Returns the largest error. `shifts` becomes (group, point); a short block repeats its last point.
  float run(View2<const float> delays, std::span<const std::int32_t> block, std::int32_t* starts,
            std::uint16_t* groups, std::vector<std::uint16_t>& shifts) {
    if (!take_residuals(delays, block, starts)) return HUGE_VALF;
    sizes_.clear();
    for (const auto& [size, trace] : by_size_) groups[trace] = std::uint16_t(join(trace));
    const std::vector<std::int32_t> earliest = choose_shifts(shifts);
    float error = 0;
    for (Index j = 0; j < traces_; ++j) {
      starts[j] += earliest[groups[j]];
      error = std::max(error, largest_miss(j, earliest[groups[j]], &shifts[groups[j] * points_]));
    }
    return error;
  }

 private:
  /// Also sorts the traces by their residuals' size: the outermost found groups, and the inner fit in.
  bool take_residuals(View2<const float> delays, std::span<const std::int32_t> block, std::int32_t* starts) {
    std::fill(means_.begin(), means_.end(), 0.0f);
    for (const std::int32_t point : block)
      for (Index j = 0; j < traces_; ++j) means_[j] += delays[point][j];
    for (Index j = 0; j < traces_; ++j) starts[j] = floor_of(means_[j] / float(block.size()) + 0.5f);
    std::vector<float>& largest = means_;
    std::fill(largest.begin(), largest.end(), 0.0f);
    for (Index i = 0; i < points_; ++i) {
      const float* row = delays[block[std::min(i, std::ssize(block) - 1)]];
      for (Index j = 0; j < traces_; ++j) residuals_[j * points_ + i] = row[j] - float(starts[j]);
      for (Index j = 0; j < traces_; ++j)
        largest[j] = std::max(largest[j], std::abs(row[j] - float(starts[j])));
    }
    for (Index j = 0; j < traces_; ++j) by_size_[j] = {-largest[j], std::int32_t(j)};
    std::sort(by_size_.begin(), by_size_.end());
    return -by_size_[0].first <= kWidestSamples;
  }

  Index join(Index trace) {
    const Index count = std::ssize(sizes_), points = points_;
    const float* residuals = &residuals_[trace * points];
    std::int16_t *low = &lows_[count * points], *high = &highs_[count * points];
    for (Index i = 0; i < points; ++i) {
      low[i] = std::int16_t(-floor_of(tolerance_ - residuals[i]));
      high[i] = std::int16_t(floor_of(residuals[i] + tolerance_));
    }
    Index group = 0;
    while (group < count && !overlap(group, count)) ++group;
    if (group == count) {
      sizes_.push_back(1);
      std::copy_n(residuals, points, &totals_[group * points]);
      return group;
    }
    ++sizes_[group];
    std::int16_t *lows = &lows_[group * points], *highs = &highs_[group * points];
    for (Index i = 0; i < points; ++i) lows[i] = std::max(lows[i], low[i]);
    for (Index i = 0; i < points; ++i) highs[i] = std::min(highs[i], high[i]);
    for (Index i = 0; i < points; ++i) totals_[group * points + i] += residuals[i];
    return group;
  }

  bool overlap(Index a, Index b) const {
    const auto at = [&](const std::vector<std::int16_t>& rows, Index row, Index i) -> Eight {
      return *reinterpret_cast<const Eight*>(&rows[row * points_ + i]);
    };
    Eight is_apart{};
    for (Index i = 0; i < points_; i += 8)
      is_apart |= (at(lows_, a, i) > at(highs_, b, i)) | (at(lows_, b, i) > at(highs_, a, i));
    const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(is_apart);
    return !(words[0] | words[1]);
  }

  /// Within its range, a shift is nearest to the group's mean residual. Returns each group's earliest.
  std::vector<std::int32_t> choose_shifts(std::vector<std::uint16_t>& shifts) {
    std::vector<std::int32_t> earliest;
    shifts.resize(sizes_.size() * points_);
    std::array<std::int16_t, kMostBlockPoints> own;
    for (Index group = 0, first = 0; group < std::ssize(sizes_); ++group, first += points_) {
      for (Index i = 0; i < points_; ++i) {
        const auto nearest = std::int16_t(floor_of(totals_[first + i] / float(sizes_[group]) + 0.5f));
        own[i] = std::min(std::max(nearest, lows_[first + i]), highs_[first + i]);
      }
      earliest.push_back(*std::min_element(own.begin(), own.begin() + points_));
      for (Index i = 0; i < points_; ++i) shifts[first + i] = std::uint16_t(own[i] - earliest.back());
    }
    return earliest;
  }

  float largest_miss(Index trace, std::int32_t earliest, const std::uint16_t* shifts) const {
    // Sizes of floats sort like their bits, and a maximum of integers vectorises.
    std::int32_t largest = 0;
    for (Index i = 0; i < points_; ++i) {
      const float miss = std::abs(residuals_[trace * points_ + i] - float(earliest + shifts[i]));
      largest = std::max(largest, std::bit_cast<std::int32_t>(miss));
    }
    return std::bit_cast<float>(largest);
  }

  Index traces_, points_;
  float tolerance_;
  std::vector<float> means_;
  std::vector<std::pair<float, std::int32_t>> by_size_;
  /// Per trace and point; then per group and point. The ranges' row after the last group is the newcomer's.
  std::vector<float> residuals_, totals_;
  std::vector<std::int16_t> lows_, highs_;
  std::vector<Index> sizes_;
};

}  // namespace

std::vector<std::int32_t> compact_order(View2<const float> delays, const Workers& workers) {
  constexpr Index kPointsPerTask = 4096;
  std::vector<Traits> traits(delays.rows);
  std::vector<Placed> points(delays.rows);
  parallel_for((delays.rows + kPointsPerTask - 1) / kPointsPerTask, workers, [&](Index task, int) {
    for (Index i = task * kPointsPerTask; i < std::min(delays.rows, (task + 1) * kPointsPerTask); ++i) {
      traits[i] = traits_of(delays[i], delays.columns);
      points[i] = {0, std::int32_t(i)};
    }
  });
  std::vector<std::span<Placed>> parts{points};
  while (std::ssize(parts) < 2 * workers.threads && std::ssize(parts[0]) > kPointsPerTask) {
    std::vector<std::span<Placed>> halves(2 * parts.size());
    parallel_for(std::ssize(parts), workers, [&](Index part, int) {
      const Index middle = halve(parts[part], traits);
      halves[2 * part] = parts[part].first(middle);
      halves[2 * part + 1] = parts[part].subspan(middle);
    });
    parts = std::move(halves);
  }
  parallel_for(std::ssize(parts), workers, [&](Index part, int) { arrange(parts[part], traits); });
  std::vector<std::int32_t> order(delays.rows);
  std::transform(points.begin(), points.end(), order.begin(),
                 [](const Placed& placed) { return placed.point; });
  return order;
}

TraceGroups group_traces(View2<const float> delays, std::span<const std::int32_t> order, Index block_points,
                         float tolerance_samples, const Workers& workers) {
  const Index points = std::ssize(order), traces = delays.columns;
  const Index blocks = (points + block_points - 1) / block_points;
  TraceGroups made;
  made.starts.resize(blocks * traces);
  made.groups.resize(blocks * traces);
  std::vector<std::vector<std::uint16_t>> shifts(blocks);
  std::vector<float> errors(blocks);
  std::vector<Grouping> groupings(workers.threads, Grouping(traces, block_points, tolerance_samples));
  parallel_for(blocks, workers, [&](Index block, int worker) {
    const Index first = block * block_points;
    errors[block] =
        groupings[worker].run(delays, order.subspan(first, std::min(block_points, points - first)),
                              &made.starts[block * traces], &made.groups[block * traces], shifts[block]);
  });
  made.error_samples = *std::max_element(errors.begin(), errors.end());
  if (std::isinf(made.error_samples)) return made;
  for (const auto& own : shifts)
    made.most_groups = std::max(made.most_groups, std::ssize(own) / block_points);
  made.shifts.resize(points * made.most_groups);
  parallel_for(blocks, workers, [&](Index block, int) {
    const Index first = block * block_points, groups = std::ssize(shifts[block]) / block_points;
    for (Index i = 0; i < std::min(block_points, points - first); ++i)
      for (Index group = 0; group < groups; ++group)
        made.shifts[(first + i) * made.most_groups + group] = shifts[block][group * block_points + i];
  });
  return made;
}

}  // namespace yure
