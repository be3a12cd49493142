#include <pybind11/eigen.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "bindings/arrays.hpp"
#include "solvers/bounded_lstsq.hpp"
#include "solvers/separation.hpp"
#include "solvers/source_fit.hpp"
#include "solvers/surface_waves.hpp"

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

constexpr std::array<std::pair<const char*, FitField>, kFitFields> kFitNames{{
    {"log_plateau", kLogPlateau},
    {"log_corner", kLogCorner},
    {"t_star_s", kTStar},
    {"falloff", kFalloff},
    {"log_plateau_error", kLogPlateauError},
    {"log_corner_error", kLogCornerError},
    {"t_star_error_s", kTStarError},
    {"falloff_error", kFalloffError},
    {"covariance", kCovariance},
    {"misfit", kMisfit},
    {"energy_ratio", kEnergyRatio},
}};

py::dict fits_of(const Array<double>& frequency_hz, const Array<double>& log_amplitude,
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
  py::dict columns;
  for (const auto& [name, field] : kFitNames)
    columns[name] = fits[py::make_tuple(py::ellipsis(), int(field))];
  return columns;
}

template <class Matrix>
auto solution_of(Matrix a, const Eigen::VectorXd& b, const Eigen::VectorXd& lower,
                 const Eigen::VectorXd& upper) {
  require(a.cols() > 0 && a.rows() == b.size() && a.cols() == lower.size() && a.cols() == upper.size(),
          "the arrays differ in shape");
  const Workers pool = workers(1);
  const py::gil_scoped_release release;
  const BoundedSolution solution = bounded_lstsq(std::move(a), b, lower, upper, pool.poll);
  return std::tuple(solution.x, solution.optimality, solution.iterations);
}

template <class T>
View2<T> new_entry(py::dict& entries, const char* name, Index rows, Index columns) {
  Array<T> array({rows, columns});
  std::fill_n(array.mutable_data(), array.size(), T());
  entries[name] = array;
  return mutable_view(array);
}

py::dict terms_of(const Array<double>& values, const Array<float>& weights, const Array<Index>& event_starts,
                  const Array<Index>& station, const Array<double>& position, const Array<double>& penalty,
                  const Array<bool>& is_reference, const Array<double>& lower, const Array<double>& upper,
                  double level, bool robust, bool with_errors, int threads, const py::object& progress) {
  const auto data = view(values);
  const auto weight = view_like<float>(weights, data);
  const Index rows = data.rows, records = data.columns, stations = lower.size(),
              events = event_starts.size() - 1;
  const SeparationProblem problem{offsets(event_starts, records, 0),
                                  indices(station, stations, records),
                                  span(position, records),
                                  view(penalty),
                                  span(is_reference, stations),
                                  span(lower),
                                  span(upper, stations),
                                  level,
                                  robust,
                                  with_errors};
  const Index nodes = problem.penalty.rows;
  require(problem.penalty.columns == nodes, "the penalty must be square");
  for (const double place : problem.position)
    require(0 <= place && place < 1e6, "a position is out of range");
  for (Index e = 0; e < events; ++e)
    for (Index r = problem.event_starts[e] + 1; r < problem.event_starts[e + 1]; ++r)
      require(problem.station[r - 1] < problem.station[r], "an event's stations must rise");
  py::dict out;
  const auto doubles = [&](const char* name, Index columns) {
    return new_entry<double>(out, name, rows, columns);
  };
  const SeparationResult result{doubles("sites", stations),
                                doubles("sources", events),
                                doubles("path", nodes),
                                doubles("site_variances", stations),
                                doubles("source_variances", events),
                                doubles("path_covariance", nodes * nodes),
                                new_entry<Index>(out, "groups", rows, stations),
                                doubles("statistics", 3),
                                new_entry<float>(out, "residuals", rows, records)};
  const Workers pool = workers(threads, progress);
  {
    const py::gil_scoped_release release;
    separate(problem, data, weight, result, pool);
  }
  return out;
}

py::tuple modes_of(const Array<double>& thicknesses_km, const Array<double>& vs_km_s, double vp_vs,
                   const Array<double>& densities, const Array<double>& density_exponents, bool is_love,
                   const Array<double>& periods_s) {
  const auto vs = view(vs_km_s);
  const auto density = view_like<double>(densities, vs), exponent = view_like<double>(density_exponents, vs);
  const auto thickness = span(thicknesses_km, vs.columns), periods = span(periods_s);
  const Index count = std::ssize(periods);
  require(vs.columns > 0 && count > 0, "there are no layers, or no periods");
  require(periods.front() > 0 && std::is_sorted(periods.begin(), periods.end()),
          "the periods must rise from above zero");
  for (Index n = 0; n < vs_km_s.size(); ++n)
    require(std::isnormal(vs.data[n]) && vs.data[n] > 0, "a velocity is not above zero");
  Array<double> velocities({vs.rows, count}), derivatives({vs.rows, count, vs.columns});
  const auto velocity = mutable_view(velocities);
  const View2<double> derivative{derivatives.mutable_data(), vs.rows, count * vs.columns};
  {
    const py::gil_scoped_release release;
    std::vector<ElasticLayer> layers(vs.columns);
    for (Index model = 0; model < vs.rows; ++model) {
      for (Index n = 0; n < vs.columns; ++n)
        layers[n] = {thickness[n], vp_vs * vs[model][n], vs[model][n], density[model][n], exponent[model][n]};
      fundamental_mode(layers, is_love, periods, {velocity[model], periods.size()},
                       {derivative[model], count, vs.columns});
    }
  }
  return py::make_tuple(velocities, derivatives);
}

}  // namespace

void bind_solvers(py::module_& module) {
  py::register_exception<NoConvergence>(module, "NoConvergence",
                                        py::module_::import("yure.errors").attr("DataError"));
  module.def("bounded_lstsq", solution_of<Eigen::MatrixXd>);
  module.def("sparse_bounded_lstsq", solution_of<Eigen::SparseMatrix<double>>);
  module.def("separate", terms_of, "values"_a, "weights"_a, "event_starts"_a, "station"_a, "position"_a,
             "penalty"_a, "is_reference"_a, "lower"_a, "upper"_a, "level"_a, "robust"_a, "with_errors"_a,
             "threads"_a, "progress"_a);
  module.def("fundamental_modes", modes_of, "thicknesses_km"_a, "vs_km_s"_a, "vp_vs"_a, "densities"_a,
             "density_exponents"_a, "is_love"_a, "periods_s"_a);
  module.def("fit_spectra", fits_of, "frequency_hz"_a, "log_amplitude"_a, "record_starts"_a, "group_starts"_a,
             "sharpness"_a, "falloff"_a, "t_star_s"_a, "threads"_a, "progress"_a);
}

}  // namespace yure::bindings
