#include "bindings/records.hpp"

#include <pybind11/complex.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "kernels/envelope_search.hpp"
#include "kernels/soundness.hpp"
#include "kernels/window_spectra.hpp"

namespace yure::bindings {
namespace {

using Bin = std::complex<double>;

Array<double> survey_records(const py::list& arrays) {
  Records records(arrays);
  Array<double> out({records.size(), Index(5)});
  const auto to = mutable_view(out);
  const py::gil_scoped_release release;
  for (Index r = 0; r < records.size(); ++r) {
    const auto samples = records.doubles(r);
    std::tie(to[r][0], to[r][1]) = count_changes(samples);
    std::tie(to[r][2], to[r][3], to[r][4]) =
        samples.empty() ? std::tuple(-HUGE_VAL, HUGE_VAL, 0.0) : flat_tops(samples);
  }
  return out;
}

void taper_windows(Array<double> out, const py::list& arrays, Index edge, const Array<double>& tapers) {
  Records windows(arrays);
  const auto shapes = view(tapers);
  const auto to = mutable_view(out);
  require(to.rows == windows.size() * shapes.rows && to.columns >= shapes.columns, "a shape is wrong");
  require(0 < edge && edge < shapes.columns, "the edge is out of range");
  for (Index r = 0; r < windows.size(); ++r)
    require(windows.length(r) == shapes.columns, "a window is not as long as its tapers");
  const py::gil_scoped_release release;
  for (Index r = 0; r < windows.size(); ++r)
    taper_window(windows.doubles(r), edge, shapes, {to[r * shapes.rows], shapes.rows, to.columns});
}

void power_into(Array<double> out, const Array<Bin>& spectra, const Array<Bin>& gains,
                const Array<Index>& which, const Array<double>& mixtures) {
  const auto from = view(spectra), gain = view(gains);
  const auto to = mutable_view(out);
  require(mixtures.ndim() == 3 && mixtures.size() > 0, "mixtures need shape (record, component, channel)");
  const Index records = mixtures.shape(0), components = mixtures.shape(1), channels = mixtures.shape(2);
  const auto rows = indices(which, gain.rows, records * channels);
  require(to.rows == records && from.rows % (records * channels) == 0 && to.columns <= from.columns &&
              gain.columns == from.columns,
          "a shape is wrong");
  const Index each = from.rows / records;
  const double* weights = mixtures.data();
  const py::gil_scoped_release release;
  for (Index r = 0; r < records; ++r)
    component_power({from[r * each], each, from.columns}, gain, &rows[r * channels],
                    {weights + r * components * channels, components, channels},
                    {to[r], std::size_t(to.columns)});
}

Array<double> product_of(const Array<double>& values, const Array<double>& weights) {
  const auto from = view(values), matrix = view(weights);
  require(from.columns == matrix.columns, "a shape is wrong");
  Array<double> out({from.rows, matrix.rows});
  const auto to = mutable_view(out);
  const py::gil_scoped_release release;
  banded_product(from, matrix, to);
  return out;
}

Array<double> losses_of(const Array<double>& power, const Array<bool>& is_used, const Array<Index>& trials,
                        double most, const Array<double>& widths) {
  const auto from = view(power);
  const auto used = view_like<bool>(is_used, from);
  const auto tried = span(trials);
  const auto wanted = span(widths);
  require(std::is_sorted(tried.begin(), tried.end()) && (tried.empty() || tried[0] > 0),
          "the trials must rise from 1");
  Array<double> out({from.rows, std::ssize(wanted)});
  const auto to = mutable_view(out);
  const py::gil_scoped_release release;
  std::vector<double> kept;
  for (Index r = 0; r < from.rows; ++r) {
    kept.clear();
    for (Index k = 0; k < from.columns; ++k)
      if (used[r][k]) kept.push_back(from[r][k]);
    ripple_losses(kept, tried, most, wanted, to[r]);
  }
  return out;
}

/// Calls `search` on each row, with the row's own range and level and the `shared` arguments.
template <auto search, class... Shared>
Array<Index> search_rows(const Array<float>& power, const Array<Index>& begin, const Array<Index>& end,
                         const Array<double>& levels, Shared... shared) {
  const auto rows = view(power);
  const auto begins = span(begin, rows.rows), ends = span(end, rows.rows);
  const auto level = span(levels, rows.rows);
  Array<Index> out(rows.rows);
  Index* to = out.mutable_data();
  const py::gil_scoped_release release;
  for (Index r = 0; r < rows.rows; ++r)
    to[r] = search({rows[r], std::size_t(rows.columns)}, begins[r], ends[r], level[r], shared...);
  return out;
}

}  // namespace

void bind_records(py::module_& module) {
  module.def("survey_records", survey_records, "records"_a);
  module.def("taper_windows", taper_windows, "out"_a.noconvert(), "windows"_a, "edge"_a, "tapers"_a);
  module.def("component_power", power_into, "out"_a.noconvert(), "spectra"_a, "gains"_a, "which"_a,
             "mixtures"_a);
  module.def("banded_product", product_of, "values"_a, "weights"_a);
  module.def("ripple_losses", losses_of, "power"_a, "is_used"_a, "trials"_a, "most"_a, "widths"_a);
  module.def("first_jumps", search_rows<first_jump, Index, Index, double>, "power"_a, "begin"_a, "end"_a,
             "floors"_a, "before"_a, "after"_a, "ratio"_a);
  module.def("first_below", search_rows<first_below, Index>, "power"_a, "begin"_a, "end"_a, "levels"_a,
             "reach"_a);
}

}  // namespace yure::bindings
