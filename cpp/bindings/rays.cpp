#include "bindings/arrays.hpp"
#include "rays/layered.hpp"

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

}  // namespace

void bind_rays(py::module_& module) { module.def("layered_times", layered_times_of); }

}  // namespace yure::bindings
