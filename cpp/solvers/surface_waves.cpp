// A mode is a root of F(c), the determinant of the motions that leave the surface free and those that die
// away in the half-space. F is the same at every depth, so changing one layer costs one layer's work, and
// dc/dm = -(dF/dm) / (dF/dc). Depths are in units of 1/k, and stresses in units of k c².
#include "solvers/surface_waves.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

namespace yure {
namespace {

constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
/// No mode is slower than this share of the lowest Vs: a Rayleigh wave has 0.74 of it at a Vp/Vs of 1.2.
constexpr double kSlowest = 0.65;
/// The search steps by this factor. Two modes that are closer than that would both be missed.
constexpr double kSearchStep = 1.004;
/// At the longest period the modes lie far apart, and such steps find any that was missed on the way.
constexpr double kCheckStep = 1.03;
/// The search is then made again with these.
constexpr double kFineStep = 1.0004;
/// Group velocities are differences of roots, which therefore need nearly all their digits.
constexpr double kRootTolerance = 1e-12;
constexpr int kMostRefinements = 60;
/// The relative step of the central differences.
constexpr double kDerivativeStep = 1e-4;

double square(double x) { return x * x; }

/// The vertical decay rate of a wave in the half-space, over k.
double decay(double c, double speed) { return std::sqrt(std::max(1 - square(c / speed), 0.0)); }

/// Carries (f, f') over a signed depth, where f'' = (1 - c²/v²) f. All is multiplied by `scale`, which keeps
/// it finite in thick layers and moves no root.
struct Propagator {
  double diagonal = 1, upper, lower, scale = 1;

  Propagator(double c, double speed, double depth) {
    const double rate_squared = 1 - square(c / speed), rate = std::sqrt(std::abs(rate_squared));
    if (rate_squared > 0) {
      const double less_one = std::expm1(-rate * std::abs(depth));
      const double inverse = 1 / (1 + square(1 + less_one));
      upper = std::copysign(less_one * (2 + less_one) * inverse / rate, depth);  // tanh / rate
      scale = 2 * (1 + less_one) * inverse;                                      // 1 / cosh
    } else {
      diagonal = std::cos(rate * depth);
      upper = rate > 0 ? std::sin(rate * depth) / rate : depth;
    }
    lower = rate_squared * upper;
  }

  void carry(double& value, double& slope) const {
    const double carried = diagonal * value + upper * slope;
    slope = lower * value + diagonal * slope;
    value = carried;
  }
};

struct Love {
  double motion, stress;

  static double rigidity(const ElasticLayer& layer, double c) {
    return layer.density * square(layer.vs_km_s / c);
  }

  static Love free_surface() { return {1, 0}; }

  static Love half_space(const ElasticLayer& layer, double c) {
    return {1, -rigidity(layer, c) * decay(c, layer.vs_km_s)};
  }

  Love through(const ElasticLayer& layer, double c, double depth) const {
    const double mu = rigidity(layer, c);
    double value = motion, slope = stress / mu;
    Propagator(c, layer.vs_km_s, depth).carry(value, slope);
    return {value, mu * slope};
  }

  double determinant(const Love& other) const { return motion * other.stress - stress * other.motion; }
};

/// The 2 x 2 minors of two motions, which keep their digits where the motions themselves become parallel.
///
/// With the potentials p and s, g = 2 mu / c² and h = g - density, the horizontal and vertical motions are
/// u = p + s' and w = p' + s, and the normal and shear stresses are n = h p + g s' and t = g p' + h s.
struct Rayleigh {
  double un, wt, uw, ut, nw, nt;

  /// The minors of p, p', s and s'. A `d` marks the derivative of the letter after it.
  struct Potentials {
    double p_dp, ds_s, p_s, p_ds, dp_s, dp_ds;
  };

  static Rayleigh free_surface() { return {0, 0, 1, 0, 0, 0}; }

  static Rayleigh half_space(const ElasticLayer& layer, double c) {
    const double p = decay(c, layer.vp_km_s), s = decay(c, layer.vs_km_s);
    return of({0, 0, 1, -s, -p, p * s}, layer, c);
  }

  static Rayleigh of(const Potentials& m, const ElasticLayer& layer, double c) {
    const double g = 2 * Love::rigidity(layer, c), h = g - layer.density;
    const double u_dp = m.p_dp - m.dp_ds, u_s = m.p_s + m.ds_s;
    const double n_dp = h * m.p_dp - g * m.dp_ds, n_s = h * m.p_s + g * m.ds_s;
    return {.un = layer.density * m.p_ds,
            .wt = -layer.density * m.dp_s,
            .uw = u_dp + u_s,
            .ut = g * u_dp + h * u_s,
            .nw = n_dp + n_s,
            .nt = g * n_dp + h * n_s};
  }

  Potentials potentials(const ElasticLayer& layer, double c) const {
    const double g = 2 * Love::rigidity(layer, c), h = g - layer.density;
    const double volume = 1 / layer.density, twice = square(volume);
    const double p_w = g * uw - nw, p_t = g * ut - nt;
    const double ds_w = nw - h * uw, ds_t = nt - h * ut;
    return {.p_dp = twice * (p_t - h * p_w),
            .ds_s = twice * (g * ds_w - ds_t),
            .p_s = twice * (g * p_w - p_t),
            .p_ds = volume * un,
            .dp_s = -volume * wt,
            .dp_ds = twice * (h * ds_w - ds_t)};
  }

  Rayleigh through(const ElasticLayer& layer, double c, double depth) const {
    const Propagator p(c, layer.vp_km_s, depth), s(c, layer.vs_km_s, depth);
    Potentials m = potentials(layer, c);
    p.carry(m.p_s, m.dp_s);
    p.carry(m.p_ds, m.dp_ds);
    s.carry(m.p_s, m.p_ds);
    s.carry(m.dp_s, m.dp_ds);
    m.p_dp *= p.scale * s.scale;  // a Wronskian does not change with depth
    m.ds_s *= p.scale * s.scale;
    return of(m, layer, c);
  }

  double determinant(const Rayleigh& other) const {
    return un * other.wt + wt * other.un - uw * other.nt - nt * other.uw + ut * other.nw + nw * other.ut;
  }
};

ElasticLayer faster(ElasticLayer layer, double share) {
  layer.vp_km_s *= 1 + share;
  layer.vs_km_s *= 1 + share;
  layer.density *= 1 + layer.density_exponent * share;
  return layer;
}

/// The layers at one period.
template <class Wave>
struct Medium {
  std::span<const ElasticLayer> layers;
  double period_s;

  double depth(const ElasticLayer& layer, double c) const {
    return 2 * std::numbers::pi * layer.thickness_km / (c * period_s);
  }

  /// F(c). `at_tops`, if given, gets the half-space's motions at the top of each layer.
  double secular(double c, Wave* at_tops = nullptr) const {
    Wave wave = Wave::half_space(layers.back(), c);
    for (Index n = std::ssize(layers) - 1; n > 0; --n) {
      if (at_tops) at_tops[n] = wave;
      wave = wave.through(layers[n - 1], c, -depth(layers[n - 1], c));
    }
    return Wave::free_surface().determinant(wave);
  }

  /// The root between a and b, by false position with Anderson and Björck's weights.
  double refined(double a, double at_a, double b, double at_b) const {
    for (int n = 0; n < kMostRefinements; ++n) {
      const double c = b - at_b * (b - a) / (at_b - at_a);
      if (!(std::abs(c - b) > kRootTolerance * b)) return c;
      const double at_c = secular(c);
      if ((at_c > 0) != (at_b > 0)) {
        a = b;
        at_a = at_b;
      } else {
        const double weight = 1 - at_c / at_b;
        at_a *= weight > 0 ? weight : 0.5;
      }
      b = c;
      at_b = at_c;
    }
    return b;
  }

  /// The root next to `c`: above it if F has there the sign that it has below all modes, and else below it.
  double root(double c, double slowest, bool is_positive_below, double factor) const {
    const double fastest = layers.back().vs_km_s;
    double at_c = secular(c);
    const double step = (at_c > 0) == is_positive_below ? factor : 1 / factor;
    while (std::isfinite(at_c)) {
      const double next = std::clamp(c * step, slowest, fastest);
      if (next == c) break;
      const double at_next = secular(next);
      if ((at_next > 0) != (at_c > 0)) return refined(c, at_c, next, at_next);
      c = next;
      at_c = at_next;
    }
    return kNaN;
  }

  bool has_root_below(double c, double slowest, bool is_positive_below) const {
    for (double lower = c / kSearchStep; lower > slowest; lower /= kCheckStep)
      if ((secular(lower) > 0) != is_positive_below) return true;
    return false;
  }

  void differentiate(double c, Wave* at_tops, double* derivatives) const {
    const double by_c = (secular(c * (1 + kDerivativeStep)) - secular(c * (1 - kDerivativeStep))) / c;
    secular(c, at_tops);
    Wave above = Wave::free_surface();
    for (Index n = 0, last = std::ssize(layers) - 1; n <= last; ++n) {
      const double down = depth(layers[n], c);
      const auto changed = [&](double share) {
        const ElasticLayer layer = faster(layers[n], share);
        return above.determinant(n == last ? Wave::half_space(layer, c)
                                           : at_tops[n + 1].through(layer, c, -down));
      };
      derivatives[n] = (changed(-kDerivativeStep) - changed(kDerivativeStep)) / by_c;
      if (n < last) above = above.through(layers[n], c, down);
    }
  }
};

template <class Wave>
void follow(std::span<const ElasticLayer> layers, std::span<const double> periods_s,
            std::span<double> velocities_km_s, View2<double> derivatives) {
  const auto is_slower = [](const ElasticLayer& a, const ElasticLayer& b) { return a.vs_km_s < b.vs_km_s; };
  const double slowest = kSlowest * std::min_element(layers.begin(), layers.end(), is_slower)->vs_km_s;
  const Index count = std::ssize(periods_s);
  const auto at = [&](Index n) { return Medium<Wave>{layers, periods_s[n]}; };
  const bool is_positive_below = at(0).secular(slowest) > 0;
  double c = kNaN;
  for (Index n = 0; n < count; ++n)
    c = velocities_km_s[n] = at(n).root(std::isnan(c) ? slowest : c, slowest, is_positive_below, kSearchStep);
  if (at(count - 1).has_root_below(std::fmin(c, layers.back().vs_km_s), slowest, is_positive_below))
    for (Index n = 0; n < count; ++n)
      velocities_km_s[n] = at(n).root(slowest, slowest, is_positive_below, kFineStep);
  std::vector<Wave> at_tops(layers.size());
  for (Index n = 0; n < count; ++n) at(n).differentiate(velocities_km_s[n], at_tops.data(), derivatives[n]);
}

}  // namespace

void fundamental_mode(std::span<const ElasticLayer> layers, bool is_love, std::span<const double> periods_s,
                      std::span<double> velocities_km_s, View2<double> derivatives) {
  (is_love ? follow<Love> : follow<Rayleigh>)(layers, periods_s, velocities_km_s, derivatives);
}

}  // namespace yure
