#include "solvers/separation_variances.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace yure {
namespace {

using Eigen::MatrixXd, Eigen::VectorXd;

// Columns of L⁻¹ that are found together: enough for matrix products, and few enough to skip its zeros.
constexpr Index kBlock = 32;
// Columns of C that share one pass over an event's unknowns.
constexpr Index kColumnsAbreast = 4;

/// C = L⁻ᵀ L⁻¹. L⁻¹ is triangular, so it is built and multiplied a block at a time.
MatrixXd inverse_of_factored(const MatrixXd& factor) {
  const Index n = factor.rows();
  MatrixXd inverse = MatrixXd::Identity(n, n);
  for (Index k = 0; k < n; k += kBlock)
    factor.bottomRightCorner(n - k, n - k)
        .triangularView<Eigen::Lower>()
        .solveInPlace(inverse.block(k, k, n - k, std::min(kBlock, n - k)));
  MatrixXd product = MatrixXd::Zero(n, n);
  for (Index k = 0; k < n; k += kBlock) {
    const Index rows = std::min(kBlock, n - k);
    product.topLeftCorner(k + rows, k + rows)
        .selfadjointView<Eigen::Lower>()
        .rankUpdate(inverse.block(k, 0, rows, k + rows).transpose());
  }
  return product.selfadjointView<Eigen::Lower>();
}

/// The sparse vector v = Σ w_r a_r over an event's records. Its buffers serve one event after another.
class RowSum {
 public:
  explicit RowSum(const Records& records)
      : unknowns_(records.unknowns()), entries_(records.unknowns()), path_(records.nodes()) {}

  /// Returns W = Σ w_r.
  double gather(const Records& records, Index event) {
    Index count = 0;
    std::fill(path_.begin(), path_.end(), 0);
    double total = 0;
    records.of_event(event, [&](Index r) {
      const double w = records.weight(r);
      unknowns_[count] = records.station(r);
      entries_[count++] = w;
      total += w;
      records.path_terms(r, [&](Index k, double a) { path_[k - records.stations()] += w * a; });
    });
    for (Index k = 0; k < records.nodes(); ++k) {
      if (path_[k] == 0) continue;
      unknowns_[count] = records.stations() + k;
      entries_[count++] = path_[k];
    }
    size_ = count;
    return total;
  }

  Index first_station() const { return unknowns_[0]; }

  /// vᵀ y
  double dot(const VectorXd& y) const {
    double sum = 0;
    for (Index n = 0; n < size_; ++n) sum += entries_[n] * y[unknowns_[n]];
    return sum;
  }

  /// vᵀ C v, from one triangle of the symmetric C.
  double quadratic(const MatrixXd& c) const {
    double sum = 0;
    Index first = 0;
    for (; first + kColumnsAbreast <= size_; first += kColumnsAbreast)
      sum += quadratic_part<kColumnsAbreast>(c, first);
    for (; first < size_; ++first) sum += quadratic_part<1>(c, first);
    return sum;
  }

 private:
  /// What kCount entries from `first` on add to vᵀ C v: among themselves, and twice with each later one.
  template <Index kCount>
  double quadratic_part(const MatrixXd& c, Index first) const {
    const double* columns[kCount];
    for (Index n = 0; n < kCount; ++n) columns[n] = &c(0, unknowns_[first + n]);
    double among[kCount] = {};
    for (Index other = first; other < first + kCount; ++other)
      for (Index n = 0; n < kCount; ++n) among[n] += columns[n][unknowns_[other]] * entries_[other];
    double later[kCount] = {};
    for (Index other = first + kCount; other < size_; ++other)
      for (Index n = 0; n < kCount; ++n) later[n] += columns[n][unknowns_[other]] * entries_[other];
    double sum = 0;
    for (Index n = 0; n < kCount; ++n) sum += (among[n] + 2 * later[n]) * entries_[first + n];
    return sum;
  }

  std::vector<Index> unknowns_;
  std::vector<double> entries_;
  Index size_ = 0;
  std::vector<double> path_;
};

/// Of the mean mᵀx of a group's anchors.
struct AnchorMean {
  VectorXd covariances;  // C m
  double variance = 0;   // mᵀ C m
};

/// Indexed by each group's first station.
std::vector<AnchorMean> anchor_means(const StationGroups& network, const MatrixXd& c) {
  std::vector<AnchorMean> means(network.first.size());
  for (const StationGroup& group : network.groups) {
    AnchorMean& mean = means[group.stations[0]];
    mean.covariances = c(Eigen::all, group.anchors).rowwise().mean();
    mean.variance = mean.covariances(group.anchors).mean();
  }
  return means;
}

}  // namespace

void term_variances(const Records& records, const StationGroups& network, const MatrixXd& factor,
                    double* sites, double* sources, double* path) {
  const MatrixXd c = inverse_of_factored(factor);
  const std::vector<AnchorMean> means = anchor_means(network, c);

  std::fill_n(sites, records.stations(), NAN);
  for (Index j = 0; j < records.stations(); ++j) {
    if (network.first[j] < 0) continue;
    const AnchorMean& mean = means[network.first[j]];
    sites[j] = std::max(c(j, j) - 2 * mean.covariances[j] + mean.variance, 0.0);
  }

  std::fill_n(sources, records.events(), NAN);
  RowSum sum(records);
  for (Index e = 0; e < records.events(); ++e) {
    const double total = sum.gather(records, e);
    if (!(total > 0)) continue;
    const AnchorMean& mean = means[network.first[sum.first_station()]];
    const double inherited =
        sum.quadratic(c) / (total * total) - 2 * sum.dot(mean.covariances) / total + mean.variance;
    sources[e] = 1 / total + std::max(inherited, 0.0);
  }

  const Index nodes = records.nodes();
  Eigen::Map<MatrixXd>(path, nodes, nodes) = c.bottomRightCorner(nodes, nodes);
}

}  // namespace yure
