#pragma once
#include <cstddef>

namespace yure {

using Index = std::ptrdiff_t;

/// A row-major matrix that someone else owns. A null `data` stands for an absent optional input.
template <class T>
struct View2 {
  T* data = nullptr;
  Index rows = 0, columns = 0;

  [[gnu::always_inline]] T* operator[](Index row) const { return data + row * columns; }
};

}  // namespace yure
