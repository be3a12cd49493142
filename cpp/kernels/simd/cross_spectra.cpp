#include "kernels/simd/noise.hpp"
#include "kernels/simd/vector.hpp"

namespace yure::YURE_ISA {
namespace {

// A panel of pairs stays in registers: two vectors for each pair, and the rest for the operands.
constexpr Index kFirsts = kRegisters == 32 ? 3 : 2, kSeconds = kRegisters == 32 ? 4 : 2;
constexpr Index kPanelFloats = kFirsts * kSeconds * kTileFloats;
// The first channels' tiles for this many windows stay in the first-level cache while the seconds pass.
constexpr Index kWindows = 32;

void multiply(const float* const* a, const float* const* b, Index begin, Index end, float* panel) {
  for (Index lane = 0; lane < kTileBins; lane += kLanes) {
    Vector re[kFirsts][kSeconds], im[kFirsts][kSeconds];
    const auto each = [](auto visit) {
#pragma GCC unroll 12
      for (Index n = 0; n < kFirsts * kSeconds; ++n) visit(n / kSeconds, n % kSeconds, n * kTileFloats);
    };
    each([&](Index i, Index j, Index at) {
      re[i][j] = begin ? load(panel + at + lane) : Vector{};
      im[i][j] = begin ? load(panel + at + lane + kTileBins) : Vector{};
    });
    for (Index w = begin * kTileFloats + lane; w < end * kTileFloats; w += kTileFloats) {
      Vector ar[kFirsts], ai[kFirsts];
#pragma GCC unroll 4
      for (Index i = 0; i < kFirsts; ++i) ar[i] = load(a[i] + w), ai[i] = load(a[i] + w + kTileBins);
#pragma GCC unroll 4
      for (Index j = 0; j < kSeconds; ++j) {
        Vector br = load(b[j] + w), bi = load(b[j] + w + kTileBins);
        keep_in_register(br), keep_in_register(bi);
#pragma GCC unroll 4
        for (Index i = 0; i < kFirsts; ++i) {
          re[i][j] += ar[i] * br, im[i][j] += ar[i] * bi;
          re[i][j] += ai[i] * bi, im[i][j] -= ai[i] * br;
        }
      }
    }
    each([&](Index i, Index j, Index at) {
      store(panel + at + lane, re[i][j]);
      store(panel + at + lane + kTileBins, im[i][j]);
    });
  }
}

int target(const CrossTile& tile, Index i, Index j) {
  return i < tile.targets.rows && j < tile.targets.columns ? tile.targets[i][j] : 0;
}

float* row_of(View2<float> sums, int target) { return sums[(target < 0 ? -target : target) - 1]; }

void add_panel(const CrossTile& tile, Index first, Index second, const float* panel, View2<float> sums) {
  for (Index n = 0; n < kFirsts * kSeconds; ++n, panel += kTileFloats) {
    const int to = target(tile, first + n / kSeconds, second + n % kSeconds);
    if (!to) continue;
    float* __restrict out = row_of(sums, to);
    const float sign = to < 0 ? -1 : 1;
    for (Index k = 0; k < kTileBins; ++k)
      out[2 * k] += panel[k], out[2 * k + 1] += sign * panel[kTileBins + k];
  }
}

}  // namespace

void add_cross_tile(const CrossTile& tile, View2<float> sums, float* scratch) {
  const Index firsts = tile.targets.rows, seconds = tile.targets.columns;
  for (Index first = 0; first < firsts; first += kFirsts) {
    const float *a[kFirsts], *b[kSeconds];
    for (Index i = 0; i < kFirsts; ++i) a[i] = tile.firsts[lesser(first + i, firsts - 1)];
    for (Index begin = 0; begin < tile.windows; begin += kWindows) {
      const Index end = lesser(begin + kWindows, tile.windows);
      float* panel = scratch;
      for (Index second = 0; second < seconds; second += kSeconds, panel += kPanelFloats) {
        bool is_wanted = false;
        for (Index n = 0; n < kFirsts * kSeconds; ++n) {
          const int to = target(tile, first + n / kSeconds, second + n % kSeconds);
          is_wanted |= to != 0;
          if (to && end == tile.windows)
            for (Index at = 0; at < kTileFloats; at += 15) __builtin_prefetch(row_of(sums, to) + at, 1);
        }
        if (!is_wanted) continue;
        for (Index j = 0; j < kSeconds; ++j) b[j] = tile.seconds[lesser(second + j, seconds - 1)];
        multiply(a, b, begin, end, panel);
        if (end == tile.windows) add_panel(tile, first, second, panel, sums);
      }
    }
  }
}

}  // namespace yure::YURE_ISA
