#include "kernels/noise.hpp"

#include <algorithm>
#include <vector>

#include "runtime/buffer.hpp"

namespace yure {

void cut_windows(View2<const float> records, std::span<const Index> starts, View2<const float> gates,
                 View2<float> out) {
  const FlushSubnormals flush;
  for (Index w = 0; w < std::ssize(starts); ++w) {
    for (Index c = 0; c < records.rows; ++c) {
      float* row = out[w * records.rows + c];
      YURE_PICK(detrend_gated)(records[c] + starts[w], gates[w], gates.columns, row);
      std::fill(row + gates.columns, row + out.columns, 0.0f);
    }
  }
}

void filter_windows(View2<const float> spectra, Index channels, View2<const float> gains, View2<float> out) {
  const FlushSubnormals flush;
  const auto filter = YURE_PICK(filter_packed);
  for (Index r = 0; r < out.rows; ++r)
    filter({spectra[r / gains.rows * channels], channels, spectra.columns}, gains[r % gains.rows], out[r]);
}

void normalize_windows(View2<const float> samples, Index components, View2<const float> gates,
                       Normalization kind, float parameter, View2<float> out) {
  const FlushSubnormals flush;
  thread_local std::vector<float> scratch;
  scratch.resize(2 * gates.columns);
  for (Index w = 0; w < gates.rows; ++w) {
    const View2<float> rows{out[w * components], components, out.columns};
    YURE_PICK(normalize)
    ({samples[w * components], components, samples.columns}, gates[w], gates.columns, kind, parameter,
     scratch.data(), rows);
    for (Index c = 0; c < components; ++c) std::fill(rows[c] + gates.columns, rows[c] + out.columns, 0.0f);
  }
}

void whiten_windows(View2<const float> spectra, Index components, Index first_bin,
                    std::span<const float> shape, Index half_width, bool unit, Tiles<float> out,
                    Index channel, std::span<const Index> windows) {
  const FlushSubnormals flush;
  std::vector<float> scratch(2 * shape.size());
  const Index row_stride = out.windows * kTileFloats;
  for (Index w = 0; w < std::ssize(windows); ++w) YURE_PICK(whiten)
  ({spectra[w * components] + 2 * first_bin, components, spectra.columns}, shape.data(), std::ssize(shape),
   half_width, unit, scratch.data(), out.at(0, channel, windows[w]), out.channels * row_stride, row_stride);
}

void upsample_lags(View2<const float> coarse, View2<const float> taps, std::span<const float> scales,
                   View2<float> out) {
  const Index factor = taps.rows, reach = out.columns / 2, lead = (taps.columns - 1) / 2, slack = 64;
  const Index steps = (reach + factor - 1) / factor, count = 2 * steps + 1, size = coarse.columns;
  thread_local std::vector<float> line, phase;
  line.resize(count + taps.columns + slack), phase.resize(count + slack);
  for (Index r = 0; r < out.rows; ++r) {
    for (Index k = 0, from = ((-steps - lead) % size + size) % size; k < count + taps.columns; from = 0) {
      const Index length = std::min(size - from, count + taps.columns - k);
      std::transform(coarse[r] + from, coarse[r] + from + length, &line[k],
                     [scale = scales[r]](float x) { return scale * x; });
      k += length;
    }
    for (Index p = 0; p < factor; ++p) {
      if (p) YURE_PICK(convolve)(line.data(), taps[p], taps.columns, count, phase.data());
      const Index first = reach - steps * factor + p;
      const float* __restrict from = (p ? phase.data() : &line[lead]) + (first < 0);
      float* __restrict to = out[r];
      for (Index at = first + factor * (first < 0); at < out.columns; at += factor) to[at] = *from++;
    }
  }
}

void add_cross_spectra(Tiles<const float> spectra, std::span<const Index> firsts,
                       std::span<const Index> seconds, View2<const int> targets, Index begin, Index end,
                       View2<float> sums, const Workers& workers) {
  FloatRows scratch(workers.threads, 4 * (std::ssize(seconds) + 4) * kTileFloats);
  parallel_for(spectra.tiles, workers, [&](Index tile, int worker) {
    const FlushSubnormals flush;
    std::vector<const float*> rows;
    for (const auto channels : {firsts, seconds})
      for (const Index channel : channels) rows.push_back(spectra.at(tile, channel, begin));
    YURE_PICK(add_cross_tile)
    ({rows.data(), rows.data() + firsts.size(), targets, end - begin},
     {sums.data + tile * kTileFloats, sums.rows, sums.columns}, scratch[worker]);
  });
}

}  // namespace yure
