#pragma once
#include <cstdint>
#include <vector>

#include "runtime/view.hpp"

namespace yure {

/// A zeroed matrix whose rows start on cache lines and have four vectors' slack at their end.
class FloatRows {
 public:
  FloatRows(Index rows, Index columns)
      : rows_(rows), stride_(stride_for(columns)), store_(rows * stride_ + 16) {}

  View2<float> view() {
    const auto address = reinterpret_cast<std::uintptr_t>(store_.data());
    return {rows_ ? store_.data() + (-address % 64) / sizeof(float) : nullptr, rows_, stride_};
  }
  float* operator[](Index row) { return view()[row]; }

 private:
  // An odd number of cache lines spreads the rows over all of the cache's sets.
  static Index stride_for(Index columns) { return ((columns + 79) / 16 | 1) * 16; }

  Index rows_, stride_;
  std::vector<float> store_;
};

}  // namespace yure
