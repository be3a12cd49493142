// What one core of this machine can do. Prints JSON. Compiled by test_machine.py, once per CPU level.
#include <chrono>
#include <cstdio>
#include <vector>

#ifdef __AVX512F__
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif
typedef float Vector __attribute__((vector_size(4 * kLanes)));
// Only loads may alias: sums of this type would be stored after every step.
typedef float UnalignedVector __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));

/// The best rate, in 1e9 floats a second, of `step` on twelve independent vectors.
template <class Step>
double rate(long rounds, Step step) {
  double best = 0;
  for (int attempt = 0; attempt < 7; ++attempt) {
    Vector sums[12] = {};
    const auto start = std::chrono::steady_clock::now();
    for (long round = 0; round < rounds; ++round) {
#pragma GCC unroll 12
      for (int v = 0; v < 12; ++v) sums[v] = step(sums[v], round, v);
    }
    Vector total{};
#pragma GCC unroll 12
    for (int v = 0; v < 12; ++v) total += sums[v];
    asm volatile("" : : "m"(total));
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    best = std::max(best, 12e-9 * kLanes * rounds / seconds);
  }
  return best;
}

int main(int count, char**) {
  const std::vector<float> floats(1 << 27, float(count));
  const auto at = [&](long index) -> Vector {
    return *reinterpret_cast<const UnalignedVector*>(&floats[index]);
  };
  const Vector factor = at(0) / 2;
  std::printf(R"({"multiply_adds": %g, "loads": %g, "memory": %g})",
              rate(1 << 23, [&](Vector sum, long, int v) { return sum * factor + float(v + 1); }),
              rate(1 << 23,
                   [&](Vector sum, long round, int v) { return sum + at((round * 37 & 2047) + v * kLanes); }),
              rate(floats.size() / 12 / kLanes,
                   [&](Vector sum, long round, int v) { return sum + at((round * 12 + v) * kLanes); }));
}
