#include "solvers/bounded_lstsq.hpp"

#include <Eigen/QR>
#include <Eigen/SparseCholesky>
#include <algorithm>
#include <cmath>
#include <vector>

namespace yure {
namespace {

using Eigen::Index, Eigen::MatrixXd, Eigen::VectorXd;
using Sparse = Eigen::SparseMatrix<double>;
using Indices = std::vector<Index>;

constexpr double kRounding = 4e-15, kAcceptable = 1e-8;

/// The shortest step in the free variables that best fits the residual.
VectorXd free_step(const MatrixXd& a, const Indices& free, const VectorXd& residual) {
  const MatrixXd columns = a(Eigen::all, free);
  Eigen::CompleteOrthogonalDecomposition<MatrixXd> factors;
  factors.setThreshold(1e-14 * std::sqrt(double(free.size())));
  return factors.compute(columns).solve(residual);
}

/// Conjugate gradients, preconditioned by the slightly damped normal equations, which take a few rounds.
VectorXd free_step(const Sparse& a, const Indices& free, VectorXd residual) {
  Sparse choice(a.cols(), std::ssize(free));
  choice.reserve(Eigen::VectorXi::Ones(choice.cols()));
  for (Index n = 0; n < choice.cols(); ++n) choice.insert(free[n], n) = 1;
  const Sparse columns = a * choice;
  Eigen::SimplicialLDLT<Sparse> factors;
  factors.setShift(1e-11).compute(Sparse(columns.transpose() * columns));
  VectorXd step = VectorXd::Zero(columns.cols()), direction = step;
  const double size = residual.norm();
  double previous = 1;
  for (int round = 0; round < 50; ++round) {
    const VectorXd descent = columns.transpose() * residual;
    if (descent.lpNorm<Eigen::Infinity>() <= kRounding * (size + step.norm())) break;
    const VectorXd guess = factors.solve(descent);
    const double agreement = guess.dot(descent);
    direction = guess + agreement / previous * direction, previous = agreement;
    const VectorXd image = columns * direction;
    // The preconditioner blows rounding errors up along null directions, and those must not set a step.
    const double slope = descent.dot(direction);
    if (!(slope > kRounding * size * direction.norm() && image.norm() > 1e-8 * direction.norm())) break;
    const double length = slope / image.squaredNorm();
    step += length * direction, residual -= length * image;
  }
  return step;
}

/// For a matrix whose columns have length 1 or 0.
template <class Matrix>
class ActiveSet {
 public:
  ActiveSet(const Matrix& a, const VectorXd& b, const VectorXd& lower, const VectorXd& upper,
            const std::function<void(double)>& poll)
      : a_(a),
        b_(b),
        lower_(lower),
        upper_(upper),
        poll_(poll),
        x_(VectorXd::Zero(a.cols()).cwiseMax(lower).cwiseMin(upper)),
        residual_(b - a * x_) {}

  BoundedSolution solve() {
    const int most_steps = 200 + 30 * int(x_.size());
    for (int stalls = 0; steps_ < most_steps && stalls < 3;) {
      const VectorXd pull = pulls();
      Index worst;
      if (!(pull.maxCoeff(&worst) > kRounding * size())) break;
      // Freeing all that pull is quickest. Freeing the worst alone cannot cycle.
      Indices free;
      for (Index n = 0; n < x_.size(); ++n)
        if ((lower_[n] < x_[n] && x_[n] < upper_[n]) || n == worst ||
            (!stalls && pull[n] > kRounding * size()))
          free.push_back(n);
      const VectorXd start = x_, residual = residual_;
      descend(free);
      stalls = gain(x_ - start, residual) > 0 ? 0 : stalls + 1;
    }
    const double optimality = size() > 0 ? pulls().maxCoeff() / size() : 0;
    if (!(optimality <= kAcceptable))
      throw NoConvergence(
          "The bounded least squares did not converge. Damp the problem, or scale its rows alike.");
    return {x_, optimality, steps_};
  }

 private:
  double size() const { return b_.norm() + x_.norm(); }

  bool is_blocked(Index n, double change) const {
    return change > 0 ? x_[n] >= upper_[n] : x_[n] <= lower_[n];
  }

  /// By how much a change surely lowers the squared residual. The difference of two such squares would lose
  /// gradients below 1e-8 in rounding.
  double gain(const VectorXd& change, const VectorXd& residual) const {
    const VectorXd image = a_ * change;
    return image.dot(2 * residual - image) - kRounding * size() * change.norm();
  }

  /// The gradient's size, where no bound holds it back.
  VectorXd pulls() const {
    VectorXd descent = a_.transpose() * residual_;
    for (Index n = 0; n < x_.size(); ++n) descent[n] = is_blocked(n, descent[n]) ? 0 : std::abs(descent[n]);
    return descent;
  }

  /// Goes to the optimum of the free variables, binding those that reach a bound on the way.
  void descend(Indices free) {
    while (!free.empty()) {
      if (++steps_; poll_) poll_(0);
      VectorXd step = VectorXd::Zero(x_.size()), room = VectorXd::Constant(x_.size(), HUGE_VAL);
      step(free) = free_step(a_, free, residual_);
      if (std::erase_if(free, [&](Index n) { return is_blocked(n, step[n]); })) continue;
      for (const Index n : free)
        if (step[n] != 0) room[n] = ((step[n] > 0 ? upper_[n] : lower_[n]) - x_[n]) / step[n];
      const auto moved = [&](double length) -> VectorXd {
        const VectorXd end = (step.array() > 0).select(upper_, lower_);
        return (room.array() <= length).select(end, (x_ + length * step).cwiseMax(lower_).cwiseMin(upper_));
      };
      // The first bound is always a gain. A longer step, bent along the bounds, is often a larger one.
      const double first = std::min(room.minCoeff(), 1.0);
      VectorXd next = moved(first), left = b_ - a_ * next;
      for (double length = 1; length > std::max(first, 0.01); length /= 2) {
        if (const VectorXd bent = moved(length); gain(bent - next, left) > 0) {
          next = bent, left = b_ - a_ * bent;
          break;
        }
      }
      x_ = next, residual_ = left;
      if (first >= 1 ||
          !std::erase_if(free, [&](Index n) { return x_[n] <= lower_[n] || x_[n] >= upper_[n]; }))
        return;
    }
  }

  const Matrix& a_;
  const VectorXd &b_, &lower_, &upper_;
  const std::function<void(double)>& poll_;
  VectorXd x_, residual_;
  int steps_ = 0;
};

/// Powers of two near the columns' lengths, so that scaling rounds nothing and bounds stay exact.
template <class Matrix>
VectorXd column_scales(const Matrix& a) {
  VectorXd scales(a.cols());
  for (Index n = 0; n < a.cols(); ++n) {
    const double length = a.col(n).blueNorm();
    scales[n] = length > 0 ? std::ldexp(1.0, std::ilogb(length)) : 1;
  }
  return scales;
}

template <class Matrix>
BoundedSolution solve_scaled(const Matrix& a, const VectorXd& b, const VectorXd& scales,
                             const VectorXd& lower, const VectorXd& upper,
                             const std::function<void(double)>& poll) {
  const VectorXd low = lower.cwiseProduct(scales), high = upper.cwiseProduct(scales);
  BoundedSolution solution = ActiveSet<Matrix>(a, b, low, high, poll).solve();
  solution.x = solution.x.cwiseQuotient(scales);
  return solution;
}

}  // namespace

BoundedSolution bounded_lstsq(MatrixXd a, VectorXd b, const VectorXd& lower, const VectorXd& upper,
                              const std::function<void(double)>& poll) {
  const VectorXd scales = column_scales(a);
  a *= scales.cwiseInverse().asDiagonal();
  if (const Index n = a.cols();
      a.rows() > n + 1) {  // the triangle of a QR factorisation has the same residuals
    MatrixXd both(a.rows(), n + 1);
    both << a, b;
    const MatrixXd triangle =
        Eigen::HouseholderQR<MatrixXd>(both).matrixQR().topRows(n + 1).triangularView<Eigen::Upper>();
    a = triangle.leftCols(n), b = triangle.col(n);
  }
  return solve_scaled(a, b, scales, lower, upper, poll);
}

BoundedSolution bounded_lstsq(Sparse a, const VectorXd& b, const VectorXd& lower, const VectorXd& upper,
                              const std::function<void(double)>& poll) {
  const VectorXd scales = column_scales(a);
  for (Index n = 0; n < a.cols(); ++n) a.col(n) /= scales[n];
  return solve_scaled(a, b, scales, lower, upper, poll);
}

}  // namespace yure
