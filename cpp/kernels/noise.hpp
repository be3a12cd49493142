#pragma once
#include <span>

#include "kernels/simd/noise.hpp"
#include "runtime/threads.hpp"

namespace yure {

// The steps of noise correlation, a batch of windows at a time. A window's components are adjacent rows.
// `gates` has a row per window: 0 where there are no data, 1 inside, and tapers between.

/// The whitened spectra of a day: (tile of frequencies, channel, window, kTileFloats).
template <class T>
struct Tiles {
  T* data;
  Index tiles, channels, windows;

  T* at(Index tile, Index channel, Index window) const {
    return data + ((tile * channels + channel) * windows + window) * kTileFloats;
  }
};

/// Cuts the windows at `starts` from each row of `records`, detrended and gated, and pads them with zeros.
void cut_windows(View2<const float> records, std::span<const Index> starts, View2<const float> gates,
                 View2<float> out);

/// Turns each window's channels into its components (see filter_packed). `gains` has a row per component.
void filter_windows(View2<const float> spectra, Index channels, View2<const float> gains, View2<float> out);

/// Normalises each window in time, gates it again, and pads it with zeros.
void normalize_windows(View2<const float> samples, Index components, View2<const float> gates,
                       Normalization kind, float parameter, View2<float> out);

/// Whitens `shape.size()` bins of each window from `first_bin` on, into the channels from `channel` on.
void whiten_windows(View2<const float> spectra, Index components, Index first_bin,
                    std::span<const float> shape, Index half_width, bool unit, Tiles<float> out,
                    Index channel, std::span<const Index> windows);

/// For each pair that `targets` names (see CrossTile), adds sum_w conj(first_w) * second_w over the windows
/// from `begin` to `end` to its row of `sums`, which holds 16 complex values per tile. Sums are float32.
/// Each value is summed by one thread in the order of the windows.
void add_cross_spectra(Tiles<const float> spectra, std::span<const Index> firsts,
                       std::span<const Index> seconds, View2<const int> targets, Index begin, Index end,
                       View2<float> sums, const Workers& workers);

/// From rows of circular correlations, sampled `taps.rows` times too coarsely, to the lags around zero:
/// out[r, reach + n * taps.rows + p] = scales[r] * sum_i taps[p, i] * coarse[r, n + i - (taps.columns - 1) /
/// 2]. Row 0 of the taps must pick the sample itself.
void upsample_lags(View2<const float> coarse, View2<const float> taps, std::span<const float> scales,
                   View2<float> out);

}  // namespace yure
