#include "solvers/separation.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>
#include <deque>
#include <numeric>
#include <vector>

#include "kernels/simd/coupling.hpp"
#include "solvers/bounded_lstsq.hpp"
#include "solvers/coupling.hpp"

namespace yure {
namespace {

using Eigen::MatrixXd, Eigen::VectorXd;

// Keeps the path finite where the distances cannot tell it from the sites. Its variance then shows that.
constexpr double kPathDamping = 1e-13;
// Beyond this, a matrix is large, and its factorisation is most of the work.
constexpr Index kMostStationsAbreast = 1000;
constexpr Index kHuberRounds = 12;
constexpr double kHuber = 1.345, kSigmaPerMad = 1.4826;

/// One frequency. The unknowns x are the sites, and then the path's nodes.
class Frequency {
 public:
  Frequency(const SeparationProblem& problem, const double* values, const float* weights,
            const SeparationResult& out, Index row)
      : p_(problem),
        out_(out),
        row_(row),
        values_(values),
        given_(weights),
        weights_(weights, weights + p_.station.size()),
        events_(std::ssize(p_.event_starts) - 1),
        stations_(std::ssize(p_.lower)),
        nodes_(p_.penalty.rows),
        group_(stations_, -1) {
    find_groups();
  }

  // Eigen leaves an LLT's status unset until it is computed, and a copy or a move would read it.
  Frequency(const Frequency&) = delete;

  /// Starts a round. The normal equations then lack only the stations' couplings.
  CoupledFrequency prepare(Index round) {
    if (round > 0) reweight(out_.residuals[row_]);
    accumulate();
    return {weights_.data(), &normal_};
  }

  void solve() {
    factorize();
    x_ = is_bounded() ? bounded_solution() : free_solution();
    set_levels();
    substitute(out_.sources[row_], out_.residuals[row_], out_.statistics[row_]);
  }

  void finish() {
    for (Index j = 0; j < stations_; ++j)
      out_.sites[row_][j] = group_[j] < 0 ? NAN : x_[j], out_.groups[row_][j] = group_[j];
    std::copy_n(x_.data() + stations_, nodes_, out_.path[row_]);
    if (p_.with_errors)
      variances(out_.site_variances[row_], out_.source_variances[row_], out_.path_covariance[row_]);
  }

 private:
  /// Stations that events connect, and those of them that set its level.
  struct Group {
    std::vector<Index> stations, anchors;
  };

  bool has_reference(const Group& group) const {
    return !group.anchors.empty() && p_.is_reference[group.anchors[0]];
  }

  /// Calls visit(record) for each record of the event that is present.
  template <class Visit>
  void records(Index event, Visit visit) const {
    for (Index r = p_.event_starts[event]; r < p_.event_starts[event + 1]; ++r)
      if (weights_[r] > 0) visit(r);
  }

  /// Calls visit(unknown, coefficient) for the path's part of a record's row.
  template <class Visit>
  void path_terms(Index record, Visit visit) const {
    if (nodes_ == 1) visit(stations_, p_.position[record]);
    if (nodes_ <= 1) return;
    const Index below = std::min(Index(p_.position[record]), nodes_ - 1);
    const double share = p_.position[record] - double(below);
    if (below > 0) visit(stations_ + below - 1, 1 - share);
    visit(stations_ + below, share);
  }

  void find_groups() {
    const auto root = [&](Index j) {
      while (group_[j] != j) j = group_[j] = group_[group_[j]];
      return j;
    };
    for (Index e = 0; e < events_; ++e) {
      Index joined = -1;
      records(e, [&](Index r) {
        if (joined >= 0 && group_[p_.station[r]] == joined) return;
        const Index j = p_.station[r], own = group_[j] < 0 ? group_[j] = j : root(j);
        if (joined >= 0) group_[std::max(own, joined)] = std::min(own, joined);
        joined = joined < 0 ? own : std::min(own, joined);
      });
    }
    std::vector<std::vector<Index>> members(stations_);
    for (Index j = 0; j < stations_; ++j)
      if (group_[j] >= 0) members[group_[j] = root(j)].push_back(j);
    for (auto& stations : members)
      if (!stations.empty()) groups_.push_back({std::move(stations), {}});
    for (Group& group : groups_)
      std::ranges::copy_if(group.stations, std::back_inserter(group.anchors),
                           [&](Index j) { return p_.is_reference[j]; });
  }

  /// The weighted sum of an event's rows, into unknowns_ and sums_. Returns the sum of its weights.
  double sum_rows(Index event) {
    unknowns_.clear(), sums_.clear();
    path_sums_.setZero(nodes_);
    double total = 0;
    records(event, [&](Index r) {
      unknowns_.push_back(p_.station[r]), sums_.push_back(weights_[r]), total += weights_[r];
      path_terms(r, [&](Index k, double c) { path_sums_[k - stations_] += weights_[r] * c; });
    });
    for (Index k = 0; k < nodes_; ++k)
      if (path_sums_[k] != 0) unknowns_.push_back(stations_ + k), sums_.push_back(path_sums_[k]);
    return total;
  }

  /// The lower triangle of the normal equations, with the events eliminated.
  void accumulate() {
    normal_.setZero(stations_ + nodes_, stations_ + nodes_), right_.setZero(stations_ + nodes_), weight_ = 0;
    // A station's sums lie far apart in the matrix, so they are gathered side by side first.
    struct Sums {
      double diagonal, right, decay;
    };
    std::vector<Sums> sums(stations_);
    double decay_square = 0, decay_right = 0;
    for (Index e = 0; e < events_; ++e) {
      double total = 0, value = 0, position = 0;
      records(e, [&](Index r) {
        total += weights_[r], value += weights_[r] * values_[r], position += weights_[r] * p_.position[r];
      });
      if (!(total > 0)) continue;
      const double inverse = 1 / total, mean = value * inverse, mean_position = position * inverse;
      records(e, [&](Index r) {
        const double w = weights_[r], excess = values_[r] - mean, offset = p_.position[r] - mean_position;
        Sums& own = sums[p_.station[r]];
        own.diagonal += w, own.right += w * excess, own.decay += w * offset;
        decay_square += w * offset * offset, decay_right += w * offset * excess;
      });
      if (nodes_ > 1) add_curve(e, mean, inverse);
      weight_ += total;
    }
    for (Index j = 0; j < stations_; ++j) {
      normal_(j, j) = sums[j].diagonal, right_[j] = sums[j].right;
      if (nodes_ == 1) normal_(stations_, j) = sums[j].decay;
    }
    if (nodes_ == 1) normal_(stations_, stations_) = decay_square, right_[stations_] = decay_right;
    weight_ = std::max(weight_, 1e-30);
    for (Index k = 0; k < nodes_; ++k) {
      for (Index l = 0; l <= k; ++l) normal_(stations_ + k, stations_ + l) += weight_ * p_.penalty[k][l];
      normal_(stations_ + k, stations_ + k) += weight_ * kPathDamping;
    }
  }

  /// An event's part of the rows of the path's nodes.
  void add_curve(Index event, double mean, double inverse_total) {
    sum_rows(event);
    records(event, [&](Index r) {
      const Index j = p_.station[r];
      const double w = weights_[r];
      normal_.col(j).tail(nodes_) -= w * inverse_total * path_sums_;
      path_terms(r, [&](Index k, double c) {
        normal_(k, j) += w * c, right_[k] += w * c * (values_[r] - mean);
        path_terms(r, [&](Index l, double d) { normal_(k, l) += w * c * d; });
      });
    });
    normal_.bottomRightCorner(nodes_, nodes_).noalias() -=
        inverse_total * path_sums_ * path_sums_.transpose();
  }

  /// Raising a group's sites and lowering its sources changes nothing, so one site of each is pinned for now.
  void factorize() {
    MatrixXd pinned = normal_;
    for (Index j = 0; j < stations_; ++j)
      if (group_[j] < 0 || group_[j] == j) pinned(j, j) += 1 + pinned(j, j);
    if (factors_.compute(pinned).info() != Eigen::Success)
      throw NoConvergence(
          "The separation's equations are singular. Give Q with --q, or raise --curve-smoothing.");
  }

  /// Whether the bounds do more than set the level.
  bool is_bounded() const {
    for (const Group& group : groups_)
      for (const Index j : group.stations)
        if (std::isfinite(p_.upper[j]) || (std::isfinite(p_.lower[j]) && has_reference(group))) return true;
    return false;
  }

  /// How all unknowns follow the decay, times its variance.
  VectorXd decay_column() const { return factors_.solve(VectorXd::Unit(stations_ + 1, stations_)); }

  VectorXd free_solution() const {
    VectorXd x = factors_.solve(right_);
    if (nodes_ != 1) return x;
    const VectorXd column = decay_column();
    if (x[stations_] > 0 || column[stations_] * weight_ * kPathDamping > 0.01) {
      x -= column * (x[stations_] / column[stations_]);
      x[stations_] = 0;
    }
    return x;
  }

  /// The normal equations as a square least-squares problem, with a heavy row for each reference mean.
  VectorXd bounded_solution() const {
    const Index n = stations_ + nodes_;
    // With the pinned factor L, |Lᵀ (x − pinned site's value) − L⁻¹ right|² is the misfit plus a constant.
    const MatrixXd upper_factor = factors_.matrixU();
    MatrixXd a = MatrixXd::Zero(n + std::ssize(groups_), n);
    VectorXd b = VectorXd::Zero(a.rows()), lower = VectorXd::Constant(n, -HUGE_VAL), upper = -lower;
    a.topRows(n) = upper_factor, b.head(n) = factors_.matrixL().solve(right_);
    const double heavy = 1e4 * std::sqrt(weight_);
    for (Index g = 0; g < std::ssize(groups_); ++g) {
      const Group& group = groups_[g];
      for (const Index j : group.stations) {
        a.col(group.stations[0]).head(n) -= upper_factor.col(j);
        lower[j] = p_.lower[j], upper[j] = p_.upper[j];
        if (p_.is_reference[j]) a(n + g, j) = heavy, b[n + g] += heavy * p_.level;
      }
    }
    if (nodes_ == 1) upper[stations_] = 0;
    return bounded_lstsq(a, b, lower, upper).x;
  }

  void set_levels() {
    for (Group& group : groups_) {
      if (has_reference(group)) {
        const double shift = p_.level - x_(group.anchors).mean();
        for (const Index j : group.stations) x_[j] = std::clamp(x_[j] + shift, p_.lower[j], p_.upper[j]);
        continue;
      }
      const bool has_floor =
          std::ranges::any_of(group.stations, [&](Index j) { return std::isfinite(p_.lower[j]); });
      const auto room = [&](Index j) {
        return x_[j] - (has_floor ? p_.lower[j] : std::min(p_.level, p_.upper[j]));
      };
      group.anchors = {*std::ranges::min_element(group.stations, {}, room)};
      x_(group.stations).array() -= room(group.anchors[0]);
    }
  }

  void substitute(double* sources, float* residuals, double* statistics) const {
    std::fill_n(residuals, weights_.size(), NAN);
    std::vector<double> rests(stations_);
    const auto rest = [&](Index r) {
      double value = values_[r] - x_[p_.station[r]];
      path_terms(r, [&](Index k, double c) { value -= c * x_[k]; });
      return value;
    };
    double squares = 0, freedom = double(std::ssize(groups_) - nodes_ -
                                         std::ranges::count_if(group_, [](Index g) { return g >= 0; }));
    for (Index e = 0; e < events_; ++e) {
      double sum = 0, total = 0;
      records(e, [&](Index r) {
        sum += weights_[r] * (rests[p_.station[r]] = rest(r)), total += weights_[r], ++freedom;
      });
      sources[e] = total > 0 ? sum / total : NAN, freedom -= total > 0;
      records(e, [&](Index r) {
        const double residual = rests[p_.station[r]] - sources[e];
        residuals[r] = float(residual), squares += weights_[r] * residual * residual;
      });
    }
    statistics[0] = squares, statistics[1] = freedom, statistics[2] = weight_;
  }

  void reweight(const float* residuals) {
    std::vector<double> sizes;
    const auto size = [&](std::size_t r) { return std::abs(residuals[r]) * std::sqrt(given_[r]); };
    for (std::size_t r = 0; r < weights_.size(); ++r)
      if (given_[r] > 0 && size(r) > 1e-12) sizes.push_back(size(r));  // a lone record fits exactly
    if (sizes.empty()) return;
    std::ranges::nth_element(sizes, sizes.begin() + std::ssize(sizes) / 2);
    const double limit = std::max(kHuber * kSigmaPerMad * sizes[sizes.size() / 2], 1e-4);
    for (std::size_t r = 0; r < weights_.size(); ++r)
      if (given_[r] > 0) weights_[r] = float(given_[r] * std::min(limit / size(r), 1.0));
  }

  /// The inverse of the pinned normal equations. L⁻¹ is triangular, so it is built a block at a time.
  MatrixXd covariance() const {
    const Index n = stations_ + nodes_, block = 32;
    MatrixXd inverse = MatrixXd::Identity(n, n), product = MatrixXd::Zero(n, n);
    for (Index k = 0; k < n; k += block)
      factors_.matrixLLT()
          .bottomRightCorner(n - k, n - k)
          .triangularView<Eigen::Lower>()
          .solveInPlace(inverse.block(k, k, n - k, std::min(block, n - k)));
    for (Index k = 0; k < n; k += block) {
      const Index rows = std::min(block, n - k);
      product.topLeftCorner(k + rows, k + rows)
          .selfadjointView<Eigen::Lower>()
          .rankUpdate(inverse.block(k, 0, rows, k + rows).transpose());
    }
    return product.selfadjointView<Eigen::Lower>();
  }

  /// What some unknowns from `first` on, among themselves and with the later ones, add to sums_ᵀ c sums_.
  template <Index kUnknowns>
  double quadratic_part(const MatrixXd& c, Index first) const {
    const double* columns[kUnknowns];
    double dots[kUnknowns] = {}, sum = 0;
    for (Index n = 0; n < kUnknowns; ++n) columns[n] = &c(0, unknowns_[first + n]);
    for (Index b = first; b < std::ssize(sums_); ++b) {
      const double weight = b < first + kUnknowns ? sums_[b] : 2 * sums_[b];
      for (Index n = 0; n < kUnknowns; ++n) dots[n] += columns[n][unknowns_[b]] * weight;
    }
    for (Index n = 0; n < kUnknowns; ++n) sum += dots[n] * sums_[first + n];
    return sum;
  }

  /// A term is known only against its group's anchors, so each variance is that of a difference from them.
  void variances(double* sites, double* sources, double* path) {
    const MatrixXd c = covariance();
    std::vector<VectorXd> with_anchors(stations_);
    VectorXd of_anchors(stations_);
    std::fill_n(sites, stations_, NAN);
    for (const Group& group : groups_) {
      const Index g = group.stations[0];
      with_anchors[g] = c(Eigen::all, group.anchors).rowwise().mean(),
      of_anchors[g] = with_anchors[g](group.anchors).mean();
      for (const Index j : group.stations)
        sites[j] = std::max(c(j, j) - 2 * with_anchors[g][j] + of_anchors[g], 0.0);
    }
    for (Index e = 0; e < events_; ++e) {
      const double total = sum_rows(e);
      if (sources[e] = NAN; !(total > 0)) continue;
      const Index g = group_[unknowns_[0]], count = std::ssize(sums_);
      double sum = 0;
      Index a = 0;
      for (; a + 4 <= count; a += 4) sum += quadratic_part<4>(c, a);
      for (; a < count; ++a) sum += quadratic_part<1>(c, a);
      for (a = 0; a < count; ++a) sum -= 2 * total * sums_[a] * with_anchors[g][unknowns_[a]];
      sources[e] = 1 / total + std::max(sum / (total * total) + of_anchors[g], 0.0);
    }
    Eigen::Map<MatrixXd>(path, nodes_, nodes_) = c.bottomRightCorner(nodes_, nodes_);
  }

  const SeparationProblem& p_;
  const SeparationResult& out_;
  const Index row_;
  const double* values_;
  const float* given_;
  std::vector<float> weights_;
  const Index events_, stations_, nodes_;
  std::vector<Index> group_, unknowns_;
  std::vector<Group> groups_;
  std::vector<double> sums_;
  MatrixXd normal_;
  VectorXd right_, x_, path_sums_;
  Eigen::LLT<MatrixXd> factors_;
  double weight_ = 0;
};

/// The frequencies that one thread solves side by side.
using Batch = std::deque<Frequency>;

void solve_round(const SeparationProblem& problem, Batch& batch, Index round) {
  std::vector<CoupledFrequency> coupled;
  for (Frequency& frequency : batch) coupled.push_back(frequency.prepare(round));
  couple_stations(problem.event_starts, problem.station, std::ssize(problem.lower), coupled);
  for (Frequency& frequency : batch) frequency.solve();
}

}  // namespace

void separate(const SeparationProblem& problem, View2<const double> values, View2<const float> weights,
              const SeparationResult& result, const Workers& workers) {
  const Index threads = workers.threads, rounds = problem.robust ? kHuberRounds : 1;
  const Index per_wave = threads * (std::ssize(problem.lower) > kMostStationsAbreast ? 1 : kAbreast);
  const Index waves = (values.rows + per_wave - 1) / per_wave, count = std::min(waves * threads, values.rows);
  const auto new_batch = [&](Index number) {
    Batch batch;
    for (Index row = number * values.rows / count; row < (number + 1) * values.rows / count; ++row)
      batch.emplace_back(problem, values[row], weights[row], result, row);
    return batch;
  };
  // A wave is a batch per thread. It goes a round at a time, so that the job can be stopped in between.
  for (Index wave = 0; wave < waves; ++wave) {
    std::vector<Batch> batches(std::min(threads, count - wave * threads));
    for (Index round = 0; round < rounds; ++round) {
      parallel_for(std::ssize(batches), {workers.threads, {}}, [&](Index n, int) {
        if (round == 0) batches[n] = new_batch(wave * threads + n);
        solve_round(problem, batches[n], round);
        if (round + 1 < rounds) return;
        for (Frequency& frequency : batches[n]) frequency.finish();
        batches[n].clear();
      });
      if (workers.poll) workers.poll(double(wave * rounds + round + 1) / double(waves * rounds));
    }
  }
}

}  // namespace yure
