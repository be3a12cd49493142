#pragma once
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "runtime/view.hpp"

namespace yure {

/// Numbers, or else an index per row into cells that are already quoted.
struct CsvColumn {
  std::span<const double> numbers;
  /// Significant digits of the numbers.
  int digits = 9;
  std::span<const Index> codes;
  std::vector<std::string> cells;
};

/// The rows as CSV lines. NaN is an empty cell.
std::string csv_rows(const std::vector<CsvColumn>& columns, Index rows);

}  // namespace yure
