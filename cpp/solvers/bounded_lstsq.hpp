#pragma once
#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <functional>
#include <stdexcept>

namespace yure {

struct BoundedSolution {
  Eigen::VectorXd x;
  /// The largest gradient that no bound holds back, with unit columns, over |b| + |x|. It is 0 at the
  /// optimum.
  double optimality = 0;
  int iterations = 0;
};

struct NoConvergence : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Minimises |a x - b| under lower <= x <= upper, by an active set (Stark and Parker 1995) that frees and
/// binds many variables in one step.
///
/// Bounds may be infinite or equal, and `a` may have any shape, rank and column scale. Where the minimum is
/// not unique, one of the minimisers is given. Values on a bound equal it exactly.
/// `poll` is called at each step, and may throw. Throws NoConvergence if the optimality stays above 1e-8.
BoundedSolution bounded_lstsq(Eigen::MatrixXd a, Eigen::VectorXd b, const Eigen::VectorXd& lower,
                              const Eigen::VectorXd& upper, const std::function<void(double)>& poll = {});

/// The sparse form works on the normal equations, so it treats directions below 1e-8 of the largest as null.
BoundedSolution bounded_lstsq(Eigen::SparseMatrix<double> a, const Eigen::VectorXd& b,
                              const Eigen::VectorXd& lower, const Eigen::VectorXd& upper,
                              const std::function<void(double)>& poll = {});

}  // namespace yure
