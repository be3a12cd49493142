#include "rays/layered.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <vector>

namespace yure {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// A stretch of depth, with its velocities in the order of travel.
struct Leg {
  double thickness_km, entry_km_s, exit_km_s;
};

/// A ray of slowness p reaches `distance_km` at the time p * distance_km + delay_s.
struct Ray {
  double slowness_s_km = 0, distance_km = 0, delay_s = 0;

  double time_at(double x_km) const { return slowness_s_km * x_km + delay_s; }

  void cross(const Leg& leg, double passes) {
    const double p = slowness_s_km, h = passes * leg.thickness_km, a = leg.entry_km_s, b = leg.exit_km_s;
    if (h <= 0) return;
    const double cos_a = std::sqrt(std::max(0.0, 1 - p * p * a * a));
    const double cos_b = std::sqrt(std::max(0.0, 1 - p * p * b * b));
    distance_km += cos_a + cos_b > 0 ? h * p * (a + b) / (cos_a + cos_b) : kInfinity;
    if (std::abs(b - a) < 1e-7 * a)
      delay_s += h * cos_a / a;
    else
      delay_s += h / (b - a) * (std::log(b * (1 + cos_a) / (a * (1 + cos_b))) - cos_a + cos_b);
  }
};

/// The legs met on the way from one depth to another, up or down.
std::vector<Leg> legs_between(std::span<const double> z, std::span<const double> v, double from, double to) {
  const double top = std::min(from, to), bottom = std::max(from, to);
  std::vector<Leg> legs;
  for (std::size_t i = 0; i <= z.size(); ++i) {
    const double upper = i ? std::max(top, z[i - 1]) : top,
                 lower = i < z.size() ? std::min(bottom, z[i]) : bottom;
    if (lower <= upper) continue;
    const auto velocity = [&](double depth) {
      if (i == 0 || i == z.size()) return i ? v.back() : v.front();
      return v[i - 1] + (v[i] - v[i - 1]) * (depth - z[i - 1]) / (z[i] - z[i - 1]);
    };
    legs.push_back({lower - upper, velocity(upper), velocity(lower)});
  }
  if (to < from) {
    std::reverse(legs.begin(), legs.end());
    for (Leg& leg : legs) std::swap(leg.entry_km_s, leg.exit_km_s);
  }
  return legs;
}

/// All the paths between two depths. By Fermat's principle the first arrival is the least time among the
/// direct ray, the rays that turn beyond either end, and the rays that glide where the velocity peaks.
class Paths {
 public:
  Paths(std::span<const double> z, std::span<const double> v, double top, double bottom)
      : between_(legs_between(z, v, top, bottom)),
        beyond_{legs_between(z, v, bottom, std::max(bottom, z.back()) + 1),
                legs_between(z, v, top, std::min(top, z.front()) - 1)} {
    double fastest = 0;
    for (const Leg& leg : between_) fastest = std::max({fastest, leg.entry_km_s, leg.exit_km_s});
    if (fastest > 0) add_branch(kDirect, 0, 1 / fastest);
    for (const int side : {0, 1}) {
      double so_far = fastest;
      for (const Leg& leg : beyond_[side]) {
        if (leg.entry_km_s >= so_far) gliding_.push_back(trace(side, 1 / (so_far = leg.entry_km_s), &leg));
        if (leg.exit_km_s > so_far) {
          add_branch(side, 1 / so_far, 1 / leg.exit_km_s, &leg);
          so_far = leg.exit_km_s;
        }
      }
    }
  }

  double first_arrival_s(double x_km) const {
    double best = kInfinity;
    for (const Ray& ray : gliding_)
      if (ray.distance_km <= x_km) best = std::min(best, ray.time_at(x_km));
    for (const Bracket& bracket : brackets_)
      if (bracket.near.distance_km <= x_km && x_km <= bracket.far.distance_km &&
          bracket.least_time_s(x_km) < best)
        best = std::min(best, shoot(bracket, x_km));
    return best;
  }

 private:
  static constexpr int kDirect = -1, kRaysPerBranch = 16;

  struct Bracket {
    Ray near, far;
    int side;
    const Leg* turning;

    /// A lower bound: from the near ray on, time grows at least by the smaller slowness.
    double least_time_s(double x_km) const {
      return near.time_at(near.distance_km) +
             std::min(near.slowness_s_km, far.slowness_s_km) * (x_km - near.distance_km);
    }
  };

  /// The ray that turns in `turning`, or at its entry if that is already too fast for it.
  Ray trace(int side, double p, const Leg* turning) const {
    Ray ray{p};
    for (const Leg& leg : between_) ray.cross(leg, 1);
    if (side == kDirect) return ray;
    for (const Leg* leg = beyond_[side].data(); leg != turning; ++leg) ray.cross(*leg, 2);
    const auto [thickness, entry, exit] = *turning;
    if (exit > entry) ray.cross({thickness * (1 / p - entry) / (exit - entry), entry, 1 / p}, 2);
    return ray;
  }

  void add_branch(int side, double first_p, double last_p, const Leg* turning = nullptr) {
    // Distance changes fastest where a ray grazes: at the end of the direct branch, and the start of others.
    const auto ray_at = [&](int k) {
      const double u = double(k) / kRaysPerBranch, share = side == kDirect ? u * (2 - u) : u * u;
      return trace(side, first_p + (last_p - first_p) * share, turning);
    };
    Ray previous = ray_at(0);
    for (int k = 1; k <= kRaysPerBranch; ++k) {
      const Ray ray = ray_at(k);
      // Where distance shrinks as a turning ray dives, the ray is never the first to arrive.
      if (ray.distance_km > previous.distance_km) brackets_.push_back({previous, ray, side, turning});
      previous = ray;
    }
    gliding_.push_back(previous);
  }

  /// Narrows the bracket. Time is stationary in p, so its error is about (p error) * (distance error) / 2.
  double shoot(Bracket bracket, double x_km) const {
    auto& [near, far, side, turning] = bracket;
    for (int step = 0; step < 200; ++step) {
      const double width = far.slowness_s_km - near.slowness_s_km;
      const double share = (x_km - near.distance_km) / (far.distance_km - near.distance_km);
      const double closest = std::min(x_km - near.distance_km, far.distance_km - x_km);
      if (std::abs(width) * closest < 1e-6) break;
      const bool halve = step % 3 == 2 || far.distance_km > 8 * x_km;
      const Ray ray = trace(side, near.slowness_s_km + width * (halve ? 0.5 : share), turning);
      (ray.distance_km <= x_km ? near : far) = ray;
    }
    return (x_km - near.distance_km <= far.distance_km - x_km ? near : far).time_at(x_km);
  }

  std::vector<Leg> between_, beyond_[2];
  std::vector<Ray> gliding_;
  std::vector<Bracket> brackets_;
};

}  // namespace

void layered_times(std::span<const double> depths_km, std::span<const double> velocities_km_s,
                   std::span<const double> source_depths_km, std::span<const double> receiver_depths_km,
                   View2<const double> distances_km, View2<double> times_s, const Workers& workers) {
  parallel_for(times_s.columns, workers, [&](Index station, int) {
    const double receiver = receiver_depths_km[station];
    for (Index point = 0; point < times_s.rows;) {
      const double source = source_depths_km[point];
      const Paths paths(depths_km, velocities_km_s, std::min(source, receiver), std::max(source, receiver));
      do times_s[point][station] = paths.first_arrival_s(distances_km[point][station]);
      while (++point < times_s.rows && source_depths_km[point] == source);
    }
  });
}

}  // namespace yure
