#include "formats/csv.hpp"

#include <charconv>
#include <cmath>

namespace yure {

std::string csv_rows(const std::vector<CsvColumn>& columns, Index rows) {
  std::string text;
  text.reserve(12 * columns.size() * rows);
  char digits[40];
  for (Index row = 0; row < rows; ++row) {
    for (const CsvColumn& column : columns) {
      if (!column.codes.empty())
        text += column.cells[column.codes[row]];
      else if (const double value = column.numbers[row]; !std::isnan(value))
        text.append(
            digits,
            std::to_chars(digits, std::end(digits), value, std::chars_format::general, column.digits).ptr);
      text += &column == &columns.back() ? '\n' : ',';
    }
  }
  return text;
}

}  // namespace yure
