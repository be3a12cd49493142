#include "kernels/filter_bank.hpp"

#include <pybind11/complex.h>

#include <cmath>

#include "bindings/arrays.hpp"

namespace yure::bindings {
namespace {

void select_into(Array<Complex> out, const Array<Complex>& spectra, Index first_bin,
                 const Array<float>& gains, const Array<Index>& which) {
  const auto from = view(spectra);
  const auto gain = view(gains);
  const auto to = mutable_view(out);
  const auto rows = indices(which, gain.rows, from.rows);
  require(first_bin >= 0 && first_bin + gain.columns <= from.columns, "the band is out of range");
  require(to.rows >= from.rows && to.columns >= gain.columns, "the output is too small");
  const py::gil_scoped_release release;
  select_band(from, first_bin, gain, rows, to);
}

Array<float> powers(const Array<Complex>& waves, const Array<double>& firsts, double step, Index count,
                    double width) {
  const auto rows = view(waves);
  const auto starts = span(firsts, rows.rows);
  for (const double first : starts) require(std::isfinite(first), "a window is not finite");
  require(rows.columns > 0 && count >= 0 && width > 0 && std::isfinite(step + width),
          "the windows are out of range");
  Array<float> out({rows.rows, count});
  const auto to = mutable_view(out);
  {
    const py::gil_scoped_release release;
    mean_power(rows, starts, step, width, to);
  }
  return out;
}

py::tuple peaks_of(const Array<Complex>& waves, const Array<double>& limits, double end, double centre,
                   Index most) {
  const auto rows = view(waves);
  const auto ranges = view(limits);
  require(rows.columns >= 3 && ranges.rows == rows.rows && ranges.columns >= 2 && most >= 1,
          "limits need shape (row, 2 + noise windows)");
  Array<float> peaks({rows.rows, most, Index(kPeakFields)}), means({rows.rows, ranges.columns - 2});
  const View2<float> found{peaks.mutable_data(), rows.rows, most * kPeakFields}, noise = mutable_view(means);
  {
    const py::gil_scoped_release release;
    find_peaks(rows, ranges, end, centre, found, noise);
  }
  return py::make_tuple(peaks, means);
}

}  // namespace

void bind_filter_bank(py::module_& module) {
  module.def("select_band", select_into, "out"_a.noconvert(), "spectra"_a, "first_bin"_a, "gains"_a,
             "which"_a);
  module.def("mean_power", powers, "waves"_a, "firsts"_a, "step"_a, "count"_a, "width"_a);
  module.def("find_peaks", peaks_of, "waves"_a, "limits"_a, "end"_a, "centre"_a, "most"_a);
}

}  // namespace yure::bindings
