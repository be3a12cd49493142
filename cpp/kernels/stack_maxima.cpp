#include "kernels/stack_maxima.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <mutex>
#include <optional>
#include <vector>

#include "kernels/screen.hpp"
#include "kernels/slant_stack.hpp"
#include "runtime/buffer.hpp"

namespace yure {
namespace {

// A task takes some points through a stretch of time, a span at a time. The traces of one span stay in the
// second-level cache while the points pass.
constexpr Index kTaskPoints = 768, kTaskSamples = 48 * kStackTile, kSpanSamples = 2 * kStackTile;
constexpr Index kDirectPoints = 64;
// Among fewer points, each one leads so often that screening saves nothing.
constexpr Index kLeastScreenedPoints = 4096;
static_assert(kTaskPoints % kMostBlockPoints == 0 && kMostBlockPoints <= Screen::kMostRows);

Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
Index round_up(Index a, Index step) { return ceil_div(a, step) * step; }

/// The points and samples of a task. The samples are whole tiles.
struct Task {
  Index first_point, end_point, first, end;
};

/// One thread's maxima, over the points that it has seen.
struct Search {
  explicit Search(Index samples) : values(samples, -HUGE_VALF), points(samples) {}
  Leaders leaders() { return {values.data(), points.data()}; }

  void join_into(Maxima maxima) const {
    for (Index t = 0; t < std::ssize(maxima.values); ++t) {
      if (values[t] > maxima.values[t] || (values[t] == maxima.values[t] && points[t] < maxima.points[t])) {
        maxima.values[t] = values[t];
        maxima.points[t] = points[t];
      }
    }
  }

  std::vector<float> values;
  std::vector<std::int32_t> points;
  std::unique_ptr<Screen> screen;
};

/// Runs the work over all points and samples, and joins what the threads found. With levels, each has a
/// screen.
void scan(View2<const float> padded, const TraceLevels* levels, Index points, Maxima maxima,
          const Workers& workers, const std::function<void(Task, Search&)>& work) {
  const Index tiled = round_up(std::ssize(maxima.values), kStackTile), parts = ceil_div(points, kTaskPoints);
  std::vector<std::optional<Search>> searches(workers.threads);
  std::vector<Level> bars(tiled);
  std::mutex bars_lock;
  parallel_for(parts * ceil_div(tiled, kTaskSamples), workers, [&](Index index, int worker) {
    const FlushSubnormals flush;
    Search& search = searches[worker] ? *searches[worker] : searches[worker].emplace(tiled);
    if (levels && !search.screen)
      search.screen = std::make_unique<Screen>(padded, *levels, tiled, search.leaders());
    const Index point = index % parts * kTaskPoints, first = index / parts * kTaskSamples;
    const Task task{point, std::min(points, point + kTaskPoints), first,
                    std::min(tiled, first + kTaskSamples)};
    if (levels) {
      const std::lock_guard lock(bars_lock);
      search.screen->exchange_bars(bars, task.first, task.end);
    }
    work(task, search);
  });
  std::fill(maxima.values.begin(), maxima.values.end(), -HUGE_VALF);
  std::fill(maxima.points.begin(), maxima.points.end(), 0);
  for (const auto& search : searches)
    if (search) search->join_into(maxima);
}

/// Sums a task in floats throughout.
void sum_task(View2<const float> padded, const Steering& steering, Task task, Leaders leaders) {
  FloatRows rows(kDirectPoints, kSpanSamples);
  const View2<float> sums = rows.view();
  std::vector<std::int32_t> reach(2 * padded.rows);
  for (Index first = task.first; first < task.end; first += kSpanSamples) {
    const Index count = std::min(kSpanSamples, task.end - first);
    for (Index point = task.first_point; point < task.end_point; point += kDirectPoints) {
      const Steering block = block_of(steering, point, kDirectPoints);
      YURE_PICK(delay_and_sum)(padded, block, first, count, sums, {}, reach.data());
      YURE_PICK(keep_largest)({sums.data, block.delays_samples.rows, sums.columns}, std::int32_t(point),
                              count, leaders.from(first));
    }
  }
}

/// Screens the tiles of a task in which no delay leads out of its padded row, and returns those tiles.
Task screen_task(View2<const Level> levels, View2<const std::int32_t> delays, Task task, Screen& screen) {
  const Index traces = levels.rows, points = task.end_point - task.first_point;
  std::vector<std::int32_t> offsets(points * traces);
  std::int32_t least = 0, most = 0;
  for (const std::int32_t delay : std::span(delays[task.first_point], offsets.size())) {
    least = std::min(least, delay);
    most = std::max(most, delay);
  }
  task.first = std::clamp(round_up(-kStackPad - least, kStackTile), task.first, task.end);
  task.end = std::clamp((levels.columns - kStackPad - most) / kStackTile * kStackTile, task.first, task.end);
  for (Index i = 0; i < points; ++i)
    for (Index j = 0; j < traces; ++j)
      offsets[i * traces + j] =
          std::int32_t(j * levels.columns + kStackPad + delays[task.first_point + i][j]);
  for (Index first = task.first; first < task.end; first += kSpanSamples) {
    for (Index i = 0; i < points; i += kDirectPoints) {
      screen.run(levels.data + first, {&offsets[i * traces], std::min(kDirectPoints, points - i), traces},
                 first, std::min(kSpanSamples, task.end - first), [&](Index row, std::span<Term> terms) {
                   const Index point = task.first_point + i + row;
                   for (Index j = 0; j < traces; ++j) terms[j].delay_samples = delays[point][j];
                   return std::int32_t(point);
                 });
    }
  }
  return task;
}

/// A block of a plan, laid out so that its beams over one span stand end to end.
class Block {
 public:
  Block(const VolumePlan& plan, Index first_point)
      : points_(plan.order.subspan(first_point,
                                   std::min(plan.block_points, std::ssize(plan.order) - first_point))),
        starts_(plan.starts[first_point / plan.block_points]),
        groups_(plan.groups[first_point / plan.block_points], plan.groups.columns),
        shifts_{plan.shifts[first_point], std::ssize(points_), plan.shifts.columns},
        terms_(plan.groups.columns) {
    sort_terms(groups_, starts_);
    place_beams(shifts_);
  }

  Index length() const { return beams_.back().offset + kSpanSamples + beams_.back().spread; }

  void run(View2<const Level> levels, Index first, Index count, Level* scratch, Screen& screen) const {
    const auto form = YURE_PICK(sum_levels);
    for (const Beam& beam : beams_)
      form(levels, terms_.data() + beam.first_term, beam.terms, first, count + beam.spread,
           scratch + beam.offset);
    screen.run(scratch, {offsets_.data(), std::ssize(points_), std::ssize(beams_)}, first, count,
               [this](Index row, std::span<Term> terms) {
                 for (Index j = 0; j < std::ssize(terms); ++j)
                   terms[j].delay_samples = starts_[j] + shifts_[row][groups_[j]];
                 return points_[row];
               });
  }

 private:
  struct Beam {
    Index first_term = 0, terms = 0;
    /// Where it starts among the others, and by how many samples it is longer than the span.
    Index offset = 0, spread = 0;
  };

  void sort_terms(std::span<const std::uint16_t> groups, const std::int32_t* starts) {
    beams_.resize(*std::max_element(groups.begin(), groups.end()) + 1);
    for (const Index group : groups) ++beams_[group].terms;
    Index end = 0;
    for (Beam& beam : beams_) beam.first_term = end += beam.terms;
    for (Index j = std::ssize(groups); j--;)
      terms_[--beams_[groups[j]].first_term] = {std::int32_t(j), starts[j]};
  }

  void place_beams(View2<const std::uint16_t> shifts) {
    const Index count = std::ssize(beams_);
    offsets_.resize(shifts.rows * count);
    for (Index group = 0, offset = 0; group < count; ++group) {
      Index spread = 0;
      for (Index i = 0; i < shifts.rows; ++i) {
        offsets_[i * count + group] = std::int32_t(offset + shifts[i][group]);
        spread = std::max<Index>(spread, shifts[i][group]);
      }
      beams_[group].offset = offset;
      beams_[group].spread = round_up(spread, kLevelStep);
      offset += kSpanSamples + beams_[group].spread;
    }
  }

  std::span<const std::int32_t> points_;
  const std::int32_t* starts_;
  std::span<const std::uint16_t> groups_;
  View2<const std::uint16_t> shifts_;
  std::vector<Term> terms_;
  std::vector<Beam> beams_;
  /// Per point and beam: where among the beams its term starts.
  std::vector<std::int32_t> offsets_;
};

}  // namespace

void stack_maxima(View2<const float> padded, const Steering& steering, Maxima maxima,
                  const Workers& workers) {
  const Index points = steering.delays_samples.rows;
  if (steering.weights.data || steering.fractions.data || points < kLeastScreenedPoints ||
      padded.rows * padded.columns > std::numeric_limits<std::int32_t>::max()) {
    return scan(padded, nullptr, points, maxima, workers,
                [&](Task task, Search& search) { sum_task(padded, steering, task, search.leaders()); });
  }
  const TraceLevels levels(padded, workers);
  scan(padded, &levels, points, maxima, workers, [&](Task task, Search& search) {
    const Task done = screen_task(levels.view(), steering.delays_samples, task, *search.screen);
    for (const auto& [first, end] : {std::pair(task.first, done.first), std::pair(done.end, task.end)})
      if (first < end)
        sum_task(padded, steering, {task.first_point, task.end_point, first, end}, search.leaders());
  });
}

void stack_maxima(View2<const float> padded, const VolumePlan& plan, Maxima maxima, const Workers& workers) {
  const TraceLevels levels(padded, workers);
  scan(padded, &levels, std::ssize(plan.order), maxima, workers, [&](Task task, Search& search) {
    std::vector<Block> blocks;
    Index length = 0;
    for (Index point = task.first_point; point < task.end_point; point += plan.block_points)
      length = std::max(length, blocks.emplace_back(plan, point).length());
    std::vector<Level> store(length + kLevelStep);
    Level* beams = store.data() + -reinterpret_cast<std::uintptr_t>(store.data()) % 64 / sizeof(Level);
    for (Index first = task.first; first < task.end; first += kSpanSamples)
      for (const Block& block : blocks)
        block.run(levels.view(), first, std::min(kSpanSamples, task.end - first), beams, *search.screen);
  });
}

}  // namespace yure
