// A path is cut wherever it may cross an edge, and each piece goes to the cell that holds its middle. A cut
// too many therefore does no harm, and corners, poles and paths along an edge need no cases of their own.
#include "rays/paths.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace yure {
namespace {

constexpr double kRadian = std::numbers::pi / 180;
constexpr Index kPathsPerBlock = 2048;
// In cells: a point this near an edge lies on it. That is far above rounding, even for cells of a metre.
constexpr double kOnEdge = 1e-6;
// As a share of the path: a shorter piece only touches a corner or grazes an edge, and joins its neighbour.
constexpr double kSliver = 1e-6;

struct Cell {
  Index row = 0, column = 0;
};

Index floor_of(double value) { return Index(std::floor(std::clamp(value, -1e9, 1e9))); }

/// Straight lines p(x) = middle + x half, for -1 <= x <= 1, in units of cells.
class Line {
 public:
  explicit Line(const CellGrid& grid) : grid_(grid) {}

  void aim(const double* start, const double* end) {
    north_ = ((start[0] + end[0]) / 2 - grid_.south) / grid_.step_north;
    east_ = ((start[1] + end[1]) / 2 - grid_.west) / grid_.step_east;
    half_north_ = (end[0] - start[0]) / 2 / grid_.step_north;
    half_east_ = (end[1] - start[1]) / 2 / grid_.step_east;
  }
  double reach() const { return 1; }
  double length_to(double x) const { return x; }
  void cut_at_rows(std::vector<double>& cuts) const { cut(north_, half_north_, grid_.rows, cuts); }
  void cut_at_columns(std::vector<double>& cuts) const { cut(east_, half_east_, grid_.columns, cuts); }
  Cell cell_at(double x, Cell) const {
    return {floor_of(north_ + x * half_north_ + kOnEdge), floor_of(east_ + x * half_east_ + kOnEdge)};
  }

 private:
  static void cut(double middle, double half, Index cells, std::vector<double>& cuts) {
    const Index last = std::min(floor_of(middle + std::abs(half)), cells);
    for (Index edge = std::max<Index>(floor_of(middle - std::abs(half)) + 1, 0); edge <= last; ++edge)
      cuts.push_back((edge - middle) / half);
  }

  const CellGrid& grid_;
  double north_ = 0, east_ = 0, half_north_ = 0, half_east_ = 0;
};

struct Vector {
  double x = 0, y = 0, z = 0;

  Vector plus(double scale, Vector other) const {
    return {x + scale * other.x, y + scale * other.y, z + scale * other.z};
  }
  double norm() const { return std::sqrt(x * x + y * y + z * z); }
};

/// The sines and cosines of a spherical grid's edges.
struct Edges {
  explicit Edges(const CellGrid& cells) : grid(cells) {
    for (Index row = 0; row <= grid.rows; ++row) {
      const double latitude = (grid.south + row * grid.step_north) * kRadian;
      parallels.push_back({std::cos(latitude), std::sin(latitude)});
    }
    for (Index column = 0; column <= grid.columns; ++column) {
      const double longitude = column * grid.step_east * kRadian;
      meridians.push_back({std::cos(longitude), std::sin(longitude)});
    }
  }

  struct Angle {
    double cos, sin;
  };
  const CellGrid& grid;
  std::vector<Angle> parallels, meridians;  // longitudes count from the grid's western edge
};

/// Arcs of great circles, seen on the plane that touches their middle: p(x) = middle + x along, with unit
/// vectors, and x the tangent of the angle from the middle. A cut then costs no trigonometric function.
class Arc {
 public:
  explicit Arc(const Edges& edges) : edges_(edges), grid_(edges.grid) {}

  void aim(const double* start, const double* end) {
    const Vector a = unit(start), b = unit(end);
    const Vector sum = b.plus(1, a), chord = b.plus(-1, a);
    middle_ = Vector{}.plus(1 / sum.norm(), sum);
    along_ = Vector{}.plus(1 / chord.norm(), chord);
    reach_ = chord.norm() / sum.norm();
    southmost_ = std::min(start[0], end[0]);
    northmost_ = std::max(start[0], end[0]);
    // The arc is furthest from the equator at x = along.z / middle.z.
    if (std::abs(along_.z) < reach_ * std::abs(middle_.z)) {
      const double vertex = std::asin(std::min(std::hypot(middle_.z, along_.z), 1.0)) / kRadian;
      middle_.z > 0 ? northmost_ = vertex : southmost_ = -vertex;
    }
    const double turn = std::remainder(end[1] - start[1], 360);
    span_east_ = std::abs(turn);
    westmost_ = (turn > 0 ? start[1] : end[1]) - grid_.west;
    westmost_ -= 360 * std::floor(westmost_ / 360);
  }
  double reach() const { return reach_; }
  double length_to(double x) const { return std::atan(x); }

  /// Solves (m + x a)² = sin²(latitude) (1 + x²), with m and a the z of `middle` and `along`.
  void cut_at_rows(std::vector<double>& cuts) const {
    const double m = middle_.z, a = along_.z;
    const double pole_z = middle_.x * along_.y - middle_.y * along_.x;  // of the circle's own pole
    const Index first = floor_of((southmost_ - grid_.south) / grid_.step_north);
    const Index last = floor_of((northmost_ - grid_.south) / grid_.step_north) + 1;
    for (Index row = std::max<Index>(first, 0); row <= std::min(last, grid_.rows); ++row) {
      const auto [cos, sin] = edges_.parallels[row];
      // The two forms are equal. Each keeps its digits where the other loses them.
      const double room = cos < 0.5 ? cos * cos - pole_z * pole_z : m * m + a * a - sin * sin;
      if (room < 0) continue;
      const double q = -(m * a + std::copysign(sin * std::sqrt(room), m * a));
      for (const double x : {q / ((a - sin) * (a + sin)), (m - sin) * (m + sin) / q})
        if (std::abs(x) < reach_) cuts.push_back(x);
    }
  }

  void cut_at_columns(std::vector<double>& cuts) const {
    for (const double west : {westmost_, westmost_ - 360}) {
      const Index last = std::min(floor_of((west + span_east_) / grid_.step_east), grid_.columns);
      for (Index column = std::max<Index>(floor_of(west / grid_.step_east), 0); column <= last; ++column)
        cuts.push_back(-east_of(column, middle_) / east_of(column, along_));
    }
  }

  /// The cell is nearly always a neighbour of the one before, which a few products can tell.
  Cell cell_at(double x, Cell before) const {
    const Vector point = middle_.plus(x, along_);
    const double level = std::sqrt(point.x * point.x + point.y * point.y);
    const auto north_of = [&](Index row) {
      return point.z * edges_.parallels[row].cos - level * edges_.parallels[row].sin;
    };
    const double row_margin = kOnEdge * grid_.step_north * kRadian;
    const double column_margin = kOnEdge * grid_.step_east * kRadian * level;
    Cell cell{near(before.row, grid_.rows, [&](Index row) { return north_of(row) > -row_margin; }),
              near(before.column, grid_.columns,
                   [&](Index column) { return east_of(column, point) > -column_margin; })};
    if (cell.row < 0) {
      const double latitude = std::min(std::atan2(point.z, level) / kRadian + kOnEdge * grid_.step_north,
                                       90 - kOnEdge * grid_.step_north);
      cell.row = floor_of((latitude - grid_.south) / grid_.step_north);
    }
    if (cell.column < 0) {
      const double longitude = std::atan2(point.y, point.x) / kRadian + kOnEdge * grid_.step_east;
      cell.column = floor_of((longitude < 0 ? longitude + 360 : longitude) / grid_.step_east);
    }
    return cell;
  }

 private:
  Vector unit(const double* place) const {
    const double latitude = place[0] * kRadian, longitude = (place[1] - grid_.west) * kRadian;
    const double level = std::cos(latitude);
    return {level * std::cos(longitude), level * std::sin(longitude), std::sin(latitude)};
  }

  double east_of(Index column, Vector point) const {
    return point.y * edges_.meridians[column].cos - point.x * edges_.meridians[column].sin;
  }

  /// The interval, at or beside `guess`, whose lower edge alone the point is beyond; or -1.
  static Index near(Index guess, Index count, auto beyond) {
    if (guess < 0 || guess >= count) return -1;
    if (!beyond(guess)) return guess > 0 && beyond(guess - 1) ? guess - 1 : -1;
    if (!beyond(guess + 1)) return guess;
    return guess + 1 < count && !beyond(guess + 2) ? guess + 1 : -1;
  }

  const Edges& edges_;
  const CellGrid& grid_;
  Vector middle_, along_;
  double reach_ = 0, southmost_ = 0, northmost_ = 0, westmost_ = 0, span_east_ = 0;
};

/// Sorts the cuts that lie on the path. Most lists come in order, or in reverse.
void put_in_order(std::vector<double>& cuts, double reach) {
  std::erase_if(cuts, [reach](double x) { return !(std::abs(x) < reach); });
  if (!cuts.empty() && cuts.front() > cuts.back()) std::reverse(cuts.begin(), cuts.end());
  if (!std::is_sorted(cuts.begin(), cuts.end())) std::sort(cuts.begin(), cuts.end());
}

template <class Path>
class Tracer {
 public:
  Tracer(const CellGrid& grid, Path path) : grid_(grid), path_(path) {}

  void add_row(const double* start, const double* end, PathRows& out) {
    path_.aim(start, end);
    find_cuts();
    const Index first = std::ssize(out.cells);
    const double half = path_.length_to(path_.reach()), per_length = 0.5 / half;
    double x_before = -path_.reach(), length_before = -half;
    Cell cell{-1, -1};
    Index column_first = first;  // A path can come back to a cell only while it stays in one column.
    for (const double x : cuts_) {
      const double length = path_.length_to(x), share = (length - length_before) * per_length;
      const bool leaves_sliver = x < path_.reach() && (half - length) * per_length < kSliver;
      if (share < kSliver || leaves_sliver) continue;
      const Cell next = path_.cell_at((x + x_before) / 2, cell);
      if (next.column != cell.column) column_first = std::ssize(out.cells);
      cell = next, x_before = x, length_before = length;
      if (cell.row < 0 || cell.row >= grid_.rows || cell.column < 0 || cell.column >= grid_.columns) continue;
      add(std::int32_t(cell.row * grid_.columns + cell.column), share, column_first, out);
    }
    out.counts.push_back(std::int32_t(std::ssize(out.cells) - first));
  }

 private:
  void find_cuts() {
    at_rows_.clear(), at_columns_.clear();
    path_.cut_at_rows(at_rows_);
    path_.cut_at_columns(at_columns_);
    put_in_order(at_rows_, path_.reach());
    put_in_order(at_columns_, path_.reach());
    cuts_.resize(at_rows_.size() + at_columns_.size());
    std::merge(at_rows_.begin(), at_rows_.end(), at_columns_.begin(), at_columns_.end(), cuts_.begin());
    cuts_.push_back(path_.reach());
  }

  static void add(std::int32_t cell, double share, Index first, PathRows& out) {
    for (Index entry = std::ssize(out.cells) - 1; entry >= first; --entry) {
      if (out.cells[entry] != cell) continue;
      out.shares[entry] += share;
      return;
    }
    out.cells.push_back(cell);
    out.shares.push_back(share);
  }

  const CellGrid& grid_;
  Path path_;
  std::vector<double> at_rows_, at_columns_, cuts_;
};

template <class Path>
std::vector<PathRows> trace(const CellGrid& grid, const Path& path, View2<const double> starts,
                            View2<const double> ends, const Workers& workers) {
  std::vector<PathRows> blocks((starts.rows + kPathsPerBlock - 1) / kPathsPerBlock);
  parallel_for(std::ssize(blocks), workers, [&](Index block, int) {
    Tracer tracer(grid, path);
    PathRows rows;
    const Index last = std::min((block + 1) * kPathsPerBlock, starts.rows);
    for (Index row = block * kPathsPerBlock; row < last; ++row) tracer.add_row(starts[row], ends[row], rows);
    blocks[block] = rows;  // A copy has no room to spare.
  });
  return blocks;
}

}  // namespace

std::vector<PathRows> trace_paths(const CellGrid& grid, View2<const double> starts, View2<const double> ends,
                                  const Workers& workers) {
  if (!grid.spherical) return trace(grid, Line(grid), starts, ends, workers);
  const Edges edges(grid);
  return trace(grid, Arc(edges), starts, ends, workers);
}

}  // namespace yure
