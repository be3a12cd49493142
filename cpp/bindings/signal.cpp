#include "bindings/arrays.hpp"
#include "kernels/resample.hpp"
#include "kernels/soundness.hpp"

namespace yure::bindings {
namespace {

template <class Sample>
void resample_into(Array<float> out, const Array<Sample>& samples, double level, const Array<float>& taps,
                   double offset, double step) {
  const auto input = span(samples);
  const auto filter = view(taps);
  require(!input.empty(), "the record is empty");
  require(step > 0 && step < 1e7 && std::abs(offset) < 1e15, "the step or offset is out of range");
  require(filter.rows >= 1 && filter.columns % 16 == 0, "taps need shape (phases, a multiple of 16)");
  const std::span output(out.mutable_data(), std::size_t(out.size()));
  const py::gil_scoped_release release;
  resample(input, level, filter, offset, step, output);
}

template <class Sample>
void subtract_into(Array<float> out, const Array<Sample>& samples, double level) {
  const auto input = span(samples, out.size());
  float* output = out.mutable_data();
  const py::gil_scoped_release release;
  subtract_level(input.data(), std::ssize(input), level, output);
}

template <class Sample>
void bind_resample(py::module_& module) {
  module.def("subtract_level", subtract_into<Sample>, "out"_a.noconvert(), "samples"_a, "level"_a);
  module.def("resample", resample_into<Sample>, "out"_a.noconvert(), "samples"_a, "level"_a, "taps"_a,
             "offset"_a, "step"_a);
}

std::tuple<double, double, double> flat_tops_of(const Array<double>& samples) {
  const auto values = span(samples);
  require(!values.empty(), "the record is empty");
  const py::gil_scoped_release release;
  return flat_tops(values);
}

}  // namespace

void bind_signal(py::module_& module) {
  module.def("flat_tops", flat_tops_of, "samples"_a);
  module.def(
      "count_changes", [](const Array<double>& samples) { return count_changes(span(samples)); },
      "samples"_a);
  // float64 comes first: other types are converted to the first overload.
  bind_resample<double>(module);
  bind_resample<float>(module);
  bind_resample<std::int32_t>(module);
}

}  // namespace yure::bindings
