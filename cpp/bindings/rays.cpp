#include <algorithm>

#include "bindings/arrays.hpp"
#include "rays/layered.hpp"
#include "rays/paths.hpp"
#include "rays/tables.hpp"
#include "solvers/smooth_lstsq.hpp"

namespace yure::bindings {
namespace {

Array<double> layered_times_of(const Array<double>& depths_km, const Array<double>& velocities_km_s,
                               const Array<double>& source_depths_km, const Array<double>& receiver_depths_km,
                               const Array<double>& distances_km, int threads) {
  const auto distances = view(distances_km);
  const auto depths = span(depths_km), velocities = span(velocities_km_s, depths_km.size());
  const auto sources = span(source_depths_km, distances.rows);
  const auto receivers = span(receiver_depths_km, distances.columns);
  require(!depths.empty(), "the model needs a node");
  Array<double> times_s({distances.rows, distances.columns});
  const auto out = mutable_view(times_s);
  const Workers pool = workers(threads);
  {
    const py::gil_scoped_release release;
    layered_times(depths, velocities, sources, receivers, distances, out, pool);
  }
  return times_s;
}

void require_places(View2<const double> sources, View2<const double> receivers, View2<double> out) {
  require(sources.columns == 3 && receivers.rows == 3,
          "places need the shapes (sources, 3) and (3, receivers)");
  require(out.rows == sources.rows && out.columns == receivers.columns, "the output needs a value per pair");
}

void table_times_into(Array<double> out, const Array<double>& times_s, const Array<double>& vertical_s_km,
                      const Array<double>& sources, const Array<Index>& rows, const Array<double>& receivers,
                      const Array<double>& receiver_depths_km) {
  const ArcTable table{span(times_s), span(vertical_s_km, times_s.size())};
  require(times_s.size() >= 2 && times_s.size() < 1 << 30, "the table needs two nodes or more");
  const auto from = view(sources), to = view(receivers);
  const auto times = mutable_view(out);
  require_places(from, to, times);
  const auto chosen = indices(rows, from.rows);
  const auto depths = span(receiver_depths_km, to.columns);
  const py::gil_scoped_release release;
  table_times(table, from, chosen, to, depths, times);
}

void geodesics_into(Array<double> out, const Array<double>& sources, const Array<double>& receivers,
                    double equator_km, double flattening) {
  const auto from = view(sources), to = view(receivers);
  const auto distances = mutable_view(out);
  require_places(from, to, distances);
  const py::gil_scoped_release release;
  geodesics(from, to, equator_km, flattening, distances);
}

template <class Delay>
void sample_delays_into(Array<Delay> out, const Array<Index>& rows, const Array<double>& times_s,
                        const Array<double>& source_s, const Array<double>& receiver_s, double rate_hz) {
  const auto times = view(times_s);
  const auto delays = mutable_view(out);
  require(delays.columns == times.columns, "the output needs a column per receiver");
  const auto chosen = indices(rows, delays.rows, times.rows);
  const auto sources = span(source_s, times.rows), receivers = span(receiver_s, times.columns);
  const py::gil_scoped_release release;
  sample_delays(times, sources, receivers, rate_hz, chosen, delays);
}

template <class Delay>
void bind_sample_delays(py::module_& module) {
  module.def("sample_delays", sample_delays_into<Delay>, "out"_a.noconvert(), "rows"_a, "times_s"_a,
             "source_s"_a, "receiver_s"_a, "rate_hz"_a);
}

/// The values, columns and row starts of a matrix in SciPy's CSR form.
py::tuple traced_paths(const Array<double>& starts, const Array<double>& ends, double south, double west,
                       double step_north, double step_east, Index rows, Index columns, bool spherical,
                       int threads) {
  const auto from = view(starts), to = view(ends);
  require(from.columns == 2 && to.columns == 2 && from.rows == to.rows, "the ends need the shape (paths, 2)");
  require(rows > 0 && columns > 0 && rows <= INT32_MAX / columns, "the grid has no cells, or too many");
  const Workers pool = workers(threads);
  std::vector<PathRows> blocks;
  {
    const py::gil_scoped_release release;
    blocks = trace_paths({south, west, step_north, step_east, rows, columns, spherical}, from, to, pool);
  }
  Index entries = 0;
  for (const PathRows& block : blocks) entries += std::ssize(block.cells);
  require(entries <= INT32_MAX, "the paths cross too many cells; give larger cells");
  Array<double> shares(entries);
  Array<std::int32_t> cells(entries), firsts(from.rows + 1);
  std::int32_t* first = firsts.mutable_data();
  *first = 0;
  for (PathRows& block : blocks) {
    std::copy(block.shares.begin(), block.shares.end(), shares.mutable_data() + *first);
    std::copy(block.cells.begin(), block.cells.end(), cells.mutable_data() + *first);
    for (const std::int32_t count : block.counts) first[1] = first[0] + count, ++first;
    block = {};
  }
  return py::make_tuple(shares, cells, firsts);
}

using SparseParts = std::tuple<Array<double>, Array<std::int32_t>, Array<std::int32_t>>;

SparseRows sparse_rows(const SparseParts& parts, Index rows, Index columns) {
  const auto& [values, indices, firsts] = parts;
  const SparseRows matrix{span(values), span(indices, values.size()), span(firsts, rows + 1)};
  require(matrix.firsts[0] == 0 && matrix.firsts[rows] <= values.size() &&
              std::is_sorted(matrix.firsts.begin(), matrix.firsts.end()),
          "a sparse matrix has rows out of order");
  bool is_outside = false;
  for (const std::int32_t column : matrix.columns) is_outside |= std::uint32_t(column) >= columns;
  require(!is_outside, "an index is out of range");
  return matrix;
}

bool solve_smoothed_into(Array<double> out, const SparseParts& shares, const SparseParts& penalty,
                         const Array<double>& weights, const Array<double>& right, double tolerance,
                         int most_steps, int threads) {
  const auto sides = view(right);
  const auto solution = mutable_view(out);
  require(solution.rows == sides.rows && solution.columns == sides.columns, "the arrays differ in shape");
  const auto w = span(weights);
  const auto g = sparse_rows(shares, std::ssize(w), sides.rows),
             p = sparse_rows(penalty, sides.rows, sides.rows);
  const Workers pool = workers(threads);
  const py::gil_scoped_release release;
  return solve_smoothed(g, w, p, sides, solution, tolerance, most_steps, pool);
}

void add_normal_matrix_into(Array<double> out, const SparseParts& shares, const Array<double>& weights,
                            const Array<Index>& offsets, Index stride) {
  const auto w = span(weights);
  const auto columns = span(offsets);
  const auto g = sparse_rows(shares, std::ssize(w), std::ssize(columns));
  const std::span values(out.mutable_data(), std::size_t(out.size()));
  const py::gil_scoped_release release;
  add_normal_matrix(g, w, columns, stride, values);
}

}  // namespace

void bind_rays(py::module_& module) {
  module.def("add_normal_matrix", add_normal_matrix_into, "out"_a.noconvert(), "shares"_a, "weights"_a,
             "offsets"_a, "stride"_a);
  module.def("solve_smoothed", solve_smoothed_into, "out"_a.noconvert(), "shares"_a, "penalty"_a, "weights"_a,
             "right"_a, "tolerance"_a, "most_steps"_a, "threads"_a);
  module.def("trace_paths", traced_paths);
  module.def("layered_times", layered_times_of);
  module.def("table_times", table_times_into, "out"_a.noconvert(), "times_s"_a, "vertical_s_km"_a,
             "sources"_a, "rows"_a, "receivers"_a, "receiver_depths_km"_a);
  module.def("geodesics", geodesics_into, "out"_a.noconvert(), "sources"_a, "receivers"_a, "equator_km"_a,
             "flattening"_a);
  bind_sample_delays<float>(module);
  bind_sample_delays<std::int32_t>(module);
}

}  // namespace yure::bindings
