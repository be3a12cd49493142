#include <algorithm>
#include <bit>
#include <limits>

#include "bindings/arrays.hpp"
#include "bindings/steering.hpp"
#include "kernels/stack_maxima.hpp"

namespace yure::bindings {
namespace {

constexpr Index kMostScanPoints = std::numeric_limits<std::int32_t>::max();
// The beams of a block then have offsets that fit an int32.
constexpr Index kMostPlanTraces = 1 << 14;

template <class Delays>
py::tuple maxima_over(View2<const float> padded, const Delays& delays, Index n_out, int threads) {
  require(n_out >= 1, "a length is out of range");
  Array<float> values(n_out);
  Array<std::int32_t> points(n_out);
  const Maxima maxima{std::span(values.mutable_data(), n_out), std::span(points.mutable_data(), n_out)};
  const Workers pool = workers(threads);
  {
    const py::gil_scoped_release release;
    stack_maxima(padded, delays, maxima, pool);
  }
  return py::make_tuple(values, points);
}

py::tuple direct_maxima(const Array<float>& padded, const Array<std::int32_t>& delays_samples,
                        const Optional<float>& fractions, const Optional<float>& weights, Index n_out,
                        int threads) {
  const Steering steering = steering_for(view(padded), delays_samples, fractions, weights);
  require(steering.delays_samples.rows <= kMostScanPoints, "there are too many points");
  return maxima_over(view(padded), steering, n_out, threads);
}

void require_plan_sizes(Index points, Index traces, Index block_points) {
  require(1 <= points && points <= kMostScanPoints && 1 <= traces && traces <= kMostPlanTraces,
          "the number of points or traces is out of range");
  require(
      8 <= block_points && block_points <= kMostBlockPoints && std::has_single_bit(std::size_t(block_points)),
      "a block holds 8, 16, ... 128 points");
}

py::tuple planned_maxima(const Array<float>& padded, Index block_points, const Array<std::int32_t>& order,
                         const Array<std::int32_t>& starts, const Array<std::uint16_t>& groups,
                         const Array<std::uint16_t>& shifts, Index n_out, int threads) {
  const auto traces = view(padded);
  const VolumePlan plan{block_points, span(order), view(starts), view(groups), view(shifts)};
  require_plan_sizes(order.size(), traces.rows, block_points);
  require(traces.columns >= 2 * kStackPad, "traces must be padded");
  const Index blocks = (order.size() + block_points - 1) / block_points;
  require(plan.starts.rows == blocks && plan.groups.rows == blocks && plan.starts.columns == traces.rows &&
              plan.groups.columns == traces.rows && plan.shifts.rows == order.size(),
          "the plan's arrays do not fit each other");
  require(*std::max_element(groups.data(), groups.data() + groups.size()) <
              std::min(plan.shifts.columns, traces.rows),
          "a group is out of range");
  return maxima_over(traces, plan, n_out, threads);
}

Array<std::int32_t> compact_order_of(const Array<float>& delays, int threads) {
  const auto table = view(delays);
  require_plan_sizes(table.rows, table.columns, kMostBlockPoints);
  const Workers pool = workers(threads);
  std::vector<std::int32_t> order;
  {
    const py::gil_scoped_release release;
    order = compact_order(table, pool);
  }
  return Array<std::int32_t>(order.size(), order.data());
}

py::tuple trace_groups_of(const Array<float>& delays, const Array<std::int32_t>& order, Index block_points,
                          float tolerance_samples, int threads) {
  const auto table = view(delays);
  const auto points = span(order);
  require_plan_sizes(order.size(), table.columns, block_points);
  for (const Index point : points) require(0 <= point && point < table.rows, "an index is out of range");
  const Workers pool = workers(threads);
  TraceGroups made;
  {
    const py::gil_scoped_release release;
    made = group_traces(table, points, block_points, tolerance_samples, pool);
  }
  const Index blocks = std::ssize(made.starts) / table.columns;
  return py::make_tuple(Array<std::int32_t>({blocks, table.columns}, made.starts.data()),
                        Array<std::uint16_t>({blocks, table.columns}, made.groups.data()),
                        Array<std::uint16_t>({order.size(), made.most_groups}, made.shifts.data()),
                        made.error_samples);
}

}  // namespace

void bind_maxima(py::module_& module) {
  module.def("direct_maxima", direct_maxima);
  module.def("planned_maxima", planned_maxima);
  module.def("compact_order", compact_order_of);
  module.def("group_traces", trace_groups_of);
}

}  // namespace yure::bindings
