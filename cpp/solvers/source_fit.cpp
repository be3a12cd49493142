#include "solvers/source_fit.hpp"

#include <Eigen/Dense>
#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

namespace yure {
namespace {

using Eigen::ArrayXd, Eigen::Matrix2d, Eigen::MatrixX2d, Eigen::Vector2d, Eigen::VectorXd;

constexpr double kBeyondBand = 1.61, kCornerStep = 0.35, kFalloffStep = 0.5;
constexpr Index kGroupsPerTask = 16;

/// One record, with every row scaled by the root of its weight.
struct Record {
  ArrayXd log_f, root_weight, values;
  /// Columns for the plateau and t*, and the inverse of their normal matrix.
  MatrixX2d linear;
  Matrix2d inverse;
  /// As of the last evaluation: (f / corner)^(sharpness * falloff), the source's shape, and the fit.
  ArrayXd ratio, shape;
  VectorXd residual;
  Vector2d solution;

  Record(const double* f, const double* log_amplitude, Index count) : root_weight(count), linear(count, 2) {
    const Eigen::Map<const ArrayXd> frequency(f, count);
    log_f = frequency.log();
    for (Index i = 0; i < count; ++i) {
      const Index below = std::max<Index>(i - 1, 0), above = std::min(i + 1, count - 1);
      root_weight[i] = (log_f[above] - log_f[below]) / double(above - below);
    }
    root_weight = (root_weight / root_weight.mean()).sqrt();
    values = root_weight * Eigen::Map<const ArrayXd>(log_amplitude, count);
    linear << root_weight, -std::numbers::pi * frequency * root_weight;
    inverse = (linear.transpose() * linear).inverse();
  }

  /// The misfit with the best plateau and t* for the present ratios.
  double misfit(const SourceModel& model) {
    shape = (1 + ratio).log() / -model.sharpness;
    residual = values - root_weight * shape;
    solution = inverse * (linear.transpose() * residual);
    const double held = std::clamp(solution[1], model.least_t_star_s, model.most_t_star_s);
    solution = {solution[0] + inverse(0, 1) / inverse(1, 1) * (held - solution[1]), held};
    residual.noalias() -= linear * solution;
    return residual.squaredNorm();
  }

  /// The inverse normal matrix of the linear terms that are free.
  Matrix2d free_inverse(bool t_star_is_free) const {
    return t_star_is_free ? inverse : Matrix2d{{1 / double(values.size()), 0}, {0, 0}};
  }

  /// The model's derivatives by ln corner and by the fall-off.
  MatrixX2d derivatives(Vector2d at) const {
    const ArrayXd share = root_weight * ratio / (1 + ratio);
    MatrixX2d columns(share.size(), 2);
    columns << at[1] * share, (at[0] - log_f) * share;
    return columns;
  }
};

class Group {
 public:
  Group(const SpectrumBatch& spectra, Index group, const SourceModel& model) : model_(model) {
    for (Index r = spectra.group_starts[group]; r < spectra.group_starts[group + 1]; ++r) {
      const Index first = spectra.record_starts[r];
      const Record& record = records_.emplace_back(
          &spectra.frequency_hz[first], &spectra.log_amplitude[first], spectra.record_starts[r + 1] - first);
      low_[0] = std::min(low_[0], record.log_f.minCoeff() - kBeyondBand);
      high_[0] = std::max(high_[0], record.log_f.maxCoeff() + kBeyondBand);
    }
  }

  /// The best node of the grid. From corner to corner the ratios only change by a factor.
  Vector2d search() {
    Vector2d best = low_;
    double least = HUGE_VAL;
    for (double falloff = low_[1]; falloff <= high_[1]; falloff += kFalloffStep) {
      const double factor = std::exp(-kCornerStep * model_.sharpness * falloff);
      double sum = misfit({low_[0], falloff});
      for (double corner = low_[0]; corner <= high_[0]; corner += kCornerStep) {
        if (sum < least) least = sum, best = {corner, falloff};
        sum = 0;
        for (Record& record : records_) record.ratio *= factor, sum += record.misfit(model_);
      }
    }
    return best;
  }

  Vector2d descend(Vector2d at) {
    double least = misfit(at);
    for (int round = 0; round < 60; ++round) {
      Vector2d step = newton_step(at);
      step /= std::max(step.cwiseAbs().maxCoeff() / kFalloffStep, 1.0);
      for (;; step /= 2) {
        const Vector2d next = (at + step).cwiseMax(low_).cwiseMin(high_);
        if (!((next - at).norm() > 1e-6)) return at;
        if (const double sum = misfit(next); sum < least) {
          least = sum, at = next;
          break;
        }
      }
    }
    return at;
  }

  void describe(Vector2d at, double* out) {
    const double variance = residual_variance(misfit(at));
    // A t* on its bound counts as free here: the bound says nothing of how well the data hold it.
    const bool t_star_is_free = model_.least_t_star_s < model_.most_t_star_s;
    Matrix2d normal = Matrix2d::Zero();
    std::vector<Matrix2d> couplings;
    for (const Record& record : records_) {
      const MatrixX2d columns = record.derivatives(at);
      couplings.push_back(record.free_inverse(t_star_is_free) * (record.linear.transpose() * columns));
      const MatrixX2d rest = columns - record.linear * couplings.back();
      normal += rest.transpose() * rest;
    }
    const Matrix2d shared = variance * inverse_of(normal, true, low_[1] < high_[1]);
    for (std::size_t r = 0; r < records_.size(); ++r, out += kFitFields) {
      const Record& record = records_[r];
      const Matrix2d own =
          variance * record.free_inverse(t_star_is_free) + couplings[r] * shared * couplings[r].transpose();
      const ArrayXd energy = record.root_weight.square() * (3 * record.log_f + 2 * record.shape).exp();
      out[kLogPlateau] = record.solution[0], out[kLogPlateauError] = std::sqrt(own(0, 0));
      out[kTStar] = record.solution[1], out[kTStarError] = std::sqrt(own(1, 1));
      out[kLogCorner] = at[0], out[kLogCornerError] = std::sqrt(shared(0, 0));
      out[kFalloff] = at[1], out[kFalloffError] = std::sqrt(shared(1, 1));
      out[kCovariance] = -(couplings[r] * shared)(0, 0);
      out[kMisfit] = std::sqrt(record.residual.squaredNorm() / double(record.values.size()));
      out[kEnergyRatio] =
          (energy * (2 * record.residual.array() / record.root_weight).exp()).sum() / energy.sum();
    }
  }

 private:
  double misfit(Vector2d at) {
    double sum = 0;
    for (Record& record : records_) {
      record.ratio = (model_.sharpness * at[1] * (record.log_f - at[0])).exp();
      sum += record.misfit(model_);
    }
    return sum;
  }

  static Matrix2d inverse_of(Matrix2d normal, bool first_is_free, bool second_is_free) {
    const Matrix2d keep = Vector2d(first_is_free, second_is_free).asDiagonal();
    return keep * (keep * normal * keep + (1 + 1e-14) * Matrix2d::Identity() - keep).inverse() * keep;
  }

  Vector2d newton_step(Vector2d at) const {
    Matrix2d normal = Matrix2d::Zero();
    Vector2d descent = Vector2d::Zero();
    for (const Record& record : records_) {
      const bool is_free =
          model_.least_t_star_s < record.solution[1] && record.solution[1] < model_.most_t_star_s;
      MatrixX2d columns = record.derivatives(at);
      columns -=
          record.linear * (record.free_inverse(is_free) * (record.linear.transpose() * columns)).eval();
      normal += columns.transpose() * columns;
      descent += columns.transpose() * record.residual;
    }
    const auto can_move = [&](int n) { return descent[n] > 0 ? at[n] < high_[n] : at[n] > low_[n]; };
    return inverse_of(normal, can_move(0), can_move(1)) * descent;
  }

  /// Per independent point. Fitting p values to n points lowers the residuals' correlation by about p / n.
  double residual_variance(double squares) const {
    double points = 0, lagged = 0, unknowns = 1 + (low_[1] < high_[1]);
    for (const Record& record : records_) {
      const Index count = record.values.size();
      points += double(count), unknowns += 1 + (model_.least_t_star_s < model_.most_t_star_s);
      lagged += record.residual.head(count - 1).dot(record.residual.tail(count - 1));
    }
    const double seen = lagged / (squares + 1e-300);
    double widening = 1;
    for (int round = 0; round < 2; ++round) {
      const double correlation = std::clamp(seen + unknowns / points * widening * (1 - seen), 0.0, 0.99);
      widening = 1;  // smoothing leaves a correlation that falls as a Gaussian
      for (int lag = 1; lag < 20; ++lag) widening += 2 * std::pow(correlation, lag * lag);
    }
    return squares / std::max(points / widening - unknowns, 1.0);
  }

  const SourceModel& model_;
  std::vector<Record> records_;
  Vector2d low_{HUGE_VAL, model_.least_falloff}, high_{-HUGE_VAL, model_.most_falloff};
};

}  // namespace

void fit_spectra(const SpectrumBatch& spectra, const SourceModel& model, View2<double> fits,
                 const Workers& workers) {
  const Index groups = std::ssize(spectra.group_starts) - 1;
  parallel_for((groups + kGroupsPerTask - 1) / kGroupsPerTask, workers, [&](Index task, int) {
    for (Index g = task * kGroupsPerTask; g < std::min(groups, (task + 1) * kGroupsPerTask); ++g) {
      Group group(spectra, g, model);
      group.describe(group.descend(group.search()), fits[spectra.group_starts[g]]);
    }
  });
}

}  // namespace yure
