#include <array>
#include <cmath>

#include "bindings/arrays.hpp"
#include "solvers/source_fit.hpp"

namespace yure::bindings {
namespace {

/// Offsets that run from 0 to `total`, in steps of at least `least`.
std::span<const Index> offsets(const Array<Index>& array, Index total, Index least) {
  const auto values = span(array);
  require(!values.empty() && values.front() == 0 && values.back() == total, "offsets must span their array");
  for (std::size_t n = 1; n < values.size(); ++n)
    require(values[n] - values[n - 1] >= least, "a part is too short");
  return values;
}

Array<double> fits_of(const Array<double>& frequency_hz, const Array<double>& log_amplitude,
                      const Array<Index>& record_starts, const Array<Index>& group_starts, double sharpness,
                      std::array<double, 2> falloff, std::array<double, 2> t_star_s, int threads,
                      const py::object& progress) {
  const Index records = record_starts.size() - 1;
  const SpectrumBatch spectra{span(frequency_hz), span(log_amplitude, frequency_hz.size()),
                              offsets(record_starts, frequency_hz.size(), 4),
                              offsets(group_starts, records, 1)};
  for (const double f : spectra.frequency_hz)
    require(f > 0 && std::isfinite(f), "a frequency is not above zero");
  require(sharpness > 0 && 0 < falloff[0] && falloff[0] <= falloff[1] && falloff[1] < 10 &&
              t_star_s[0] <= t_star_s[1],
          "a limit is out of range");
  Array<double> fits({records, Index(kFitFields)});
  const auto out = mutable_view(fits);
  const Workers pool = workers(threads, progress);
  {
    const py::gil_scoped_release release;
    fit_spectra(spectra, {sharpness, falloff[0], falloff[1], t_star_s[0], t_star_s[1]}, out, pool);
  }
  return fits;
}

}  // namespace

void bind_solvers(py::module_& module) {
  module.def("fit_spectra", fits_of, "frequency_hz"_a, "log_amplitude"_a, "record_starts"_a, "group_starts"_a,
             "sharpness"_a, "falloff"_a, "t_star_s"_a, "threads"_a, "progress"_a);
}

}  // namespace yure::bindings
