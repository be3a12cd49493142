#include "rays/layered.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <vector>

namespace yure {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kToleranceSeconds = 1e-6;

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

bool lies_between(const Ray& near, const Ray& middle, const Ray& far) {
  return near.distance_km < middle.distance_km && middle.distance_km < far.distance_km;
}

/// The curve that has two rays' times and, as slopes, their slownesses (Hermite). With u from 0 to 1, it lies
/// u^2 (a + b u) above the tangent of the near ray.
class Cubic {
 public:
  Cubic(const Ray& near, const Ray& far) : near_(near), width_km_(far.distance_km - near.distance_km) {
    const double rise_s = far.time_at(far.distance_km) - near.time_at(far.distance_km);
    const double turn_s = (far.slowness_s_km - near.slowness_s_km) * width_km_;
    a_s_ = 3 * rise_s - turn_s;
    b_s_ = turn_s - 2 * rise_s;
  }

  double time_s(double x_km) const {
    const double u = (x_km - near_.distance_km) / width_km_;
    return near_.time_at(x_km) + u * u * (a_s_ + b_s_ * u);
  }

  /// How far a ray's time is off, and how far its slope would lead off over the curve's width.
  double miss_s(const Ray& ray) const {
    const double u = (ray.distance_km - near_.distance_km) / width_km_;
    const double turn_s = (ray.slowness_s_km - near_.slowness_s_km) * width_km_;
    return std::abs(time_s(ray.distance_km) - ray.time_at(ray.distance_km)) +
           std::abs(u * (2 * a_s_ + 3 * b_s_ * u) - turn_s);
  }

 private:
  Ray near_;
  double width_km_, a_s_, b_s_;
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

  double first_arrival_s(double x_km) {
    double best = kInfinity;
    for (const Ray& ray : gliding_)
      if (ray.distance_km <= x_km) best = std::min(best, ray.time_at(x_km));
    for (const Bracket& bracket : brackets_)
      if (bracket.near.distance_km <= x_km && x_km <= bracket.far.distance_km &&
          bracket.least_time_s(x_km) < best)
        best = std::min(best, look_up(bracket, x_km));
    return best;
  }

 private:
  static constexpr int kDirect = -1, kRaysPerBranch = 16;
  // A bracket that still bends after so many halvings holds a caustic or a grazing ray.
  static constexpr int kMostHalvings = 24;

  struct Bracket {
    Ray near, far;
    int side;
    const Leg* turning;
    /// Its place in the table.
    int halving = -1;

    /// A lower bound: from the near ray on, time grows at least by the smaller slowness.
    double least_time_s(double x_km) const {
      return near.time_at(near.distance_km) +
             std::min(near.slowness_s_km, far.slowness_s_km) * (x_km - near.distance_km);
    }
  };

  /// An entry of the table: the ray in the middle of a bracket, and the entries of the two halves.
  struct Halving {
    Ray middle;
    bool is_traced = false;
    /// Whether the cubic between the bracket's ends foretold the middle ray.
    bool is_smooth = false;
    int near_half = 0;
  };

  /// The time from the table, which is traced only where it is asked, and as finely as the curve needs.
  double look_up(Bracket bracket, double x_km) {
    for (int level = 0; level < kMostHalvings; ++level) {
      if (!table_[bracket.halving].is_traced) halve(bracket);
      const Halving& entry = table_[bracket.halving];
      if (!lies_between(bracket.near, entry.middle, bracket.far)) break;
      const bool is_beyond = entry.middle.distance_km <= x_km;
      (is_beyond ? bracket.near : bracket.far) = entry.middle;
      if (entry.is_smooth) return Cubic(bracket.near, bracket.far).time_s(x_km);
      bracket.halving = entry.near_half + is_beyond;
    }
    return shoot(bracket, x_km);
  }

  void halve(const Bracket& bracket) {
    const Ray &near = bracket.near, &far = bracket.far;
    const Ray middle = trace(bracket.side, (near.slowness_s_km + far.slowness_s_km) / 2, bracket.turning);
    const bool is_smooth = Cubic(near, far).miss_s(middle) < kToleranceSeconds;
    table_[bracket.halving] = {middle, true, is_smooth, int(table_.size())};
    if (!is_smooth) table_.resize(table_.size() + 2);
  }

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
      if (ray.distance_km > previous.distance_km)
        brackets_.push_back({previous, ray, side, turning, int(brackets_.size())});
      previous = ray;
    }
    gliding_.push_back(previous);
    table_.resize(brackets_.size());
  }

  /// Narrows the bracket. Time is stationary in p, so its error is about (p error) * (distance error) / 2.
  double shoot(Bracket bracket, double x_km) const {
    Ray &near = bracket.near, &far = bracket.far;
    for (int step = 0; step < 200; ++step) {
      const double width = far.slowness_s_km - near.slowness_s_km;
      const double share = (x_km - near.distance_km) / (far.distance_km - near.distance_km);
      const double closest = std::min(x_km - near.distance_km, far.distance_km - x_km);
      if (std::abs(width) * closest < kToleranceSeconds) break;
      const bool is_slow = step % 3 == 2 || far.distance_km > 8 * x_km;
      const Ray ray =
          trace(bracket.side, near.slowness_s_km + width * (is_slow ? 0.5 : share), bracket.turning);
      (ray.distance_km <= x_km ? near : far) = ray;
    }
    return (x_km - near.distance_km <= far.distance_km - x_km ? near : far).time_at(x_km);
  }

  std::vector<Leg> between_, beyond_[2];
  std::vector<Ray> gliding_;
  std::vector<Bracket> brackets_;
  std::vector<Halving> table_;
};

}  // namespace

void layered_times(std::span<const double> depths_km, std::span<const double> velocities_km_s,
                   std::span<const double> source_depths_km, std::span<const double> receiver_depths_km,
                   View2<const double> distances_km, View2<double> times_s, const Workers& workers) {
  std::vector<Index> order(times_s.rows);
  std::iota(order.begin(), order.end(), 0);
  // Equal depths need only be adjacent, and their bits have an order even if one is NaN.
  const auto bits = [&](Index point) { return std::bit_cast<std::uint64_t>(source_depths_km[point]); };
  std::sort(order.begin(), order.end(), [&](Index a, Index b) { return bits(a) < bits(b); });
  parallel_for(times_s.columns, workers, [&](Index station, int) {
    const double receiver = receiver_depths_km[station];
    for (auto point = order.begin(); point != order.end();) {
      const double source = source_depths_km[*point];
      Paths paths(depths_km, velocities_km_s, std::min(source, receiver), std::max(source, receiver));
      do times_s[*point][station] = paths.first_arrival_s(distances_km[*point][station]);
      while (++point != order.end() && source_depths_km[*point] == source);
    }
  });
}

}  // namespace yure
