#include "kernels/soundness.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

namespace yure {
namespace {

using Samples = std::span<const double>;

// The extremes of each block of so many samples show which blocks hold no part of a top.
constexpr std::size_t kBlock = 64;

struct Extent {
  double low, high, sum;
};

/// In lanes, so that no step waits for the one before.
Extent extent(Samples samples) {
  constexpr std::size_t lanes = 4;
  double low[lanes], high[lanes], sum[lanes] = {};
  std::fill_n(low, lanes, samples[0]);
  std::fill_n(high, lanes, samples[0]);
  const auto take = [&](std::size_t lane, double x) {
    low[lane] = low[lane] < x ? low[lane] : x;
    high[lane] = high[lane] > x ? high[lane] : x;
    sum[lane] += x;
  };
  std::size_t i = 0;
  for (; i + lanes <= samples.size(); i += lanes)
    for (std::size_t lane = 0; lane < lanes; ++lane) take(lane, samples[i + lane]);
  for (; i < samples.size(); ++i) take(0, samples[i]);
  return {*std::min_element(low, low + lanes), *std::max_element(high, high + lanes),
          (sum[0] + sum[1]) + (sum[2] + sum[3])};
}

Samples block(Samples samples, std::size_t number) {
  return samples.subspan(number * kBlock, std::min(kBlock, samples.size() - number * kBlock));
}

/// One count, as the smallest step between any two values. In a short and loud window, the steps from each
/// sample to the next are all far larger. Values that differ only by rounding are one.
double smallest_step(Samples samples) {
  std::vector<double> values(samples.begin(), samples.end());
  std::sort(values.begin(), values.end());
  const double rounding = 1e-12 * std::max(-values.front(), values.back());
  double least = HUGE_VAL;
  for (std::size_t i = 1; i < values.size(); ++i)
    if (const double step = values[i] - values[i - 1]; step > rounding) least = std::min(least, step);
  return least;
}

double deviation(Samples samples, double mean) {
  double sum = 0;
  for (const double x : samples) sum += (x - mean) * (x - mean);
  return std::sqrt(sum / double(samples.size()));
}

/// Whether the samples that equal `extreme` are more than separate peaks that tie by chance. The highest
/// peaks of a wave lie about a tenth of its height apart, so each further one ties with a chance of 10 in
/// `height_counts`.
bool is_limit(Samples samples, double extreme, double height_counts) {
  const auto is_held = [&](double x, double next) { return x == extreme && next == extreme; };
  if (std::adjacent_find(samples.begin(), samples.end(), is_held) != samples.end()) return true;
  const double ties = double(std::count(samples.begin(), samples.end(), extreme) - 1);
  return std::pow(10 / height_counts, ties) < 1e-6;
}

/// Whether one side of the mean is only the baseline under one-sided pulses: the record rests there for most
/// of the time, and leaves it seldom. A clipped wave leaves its limit in every period.
bool is_baseline(Samples samples, double mean, double extreme, double opposite) {
  constexpr int most_pulses = 8;
  if (std::abs(extreme - mean) > 0.5 * std::abs(opposite - mean)) return false;
  const auto rests = [&](double x) { return (x - mean) / (extreme - mean) > 0.45; };
  int pulses = 0;
  for (std::size_t i = 1; i < samples.size(); ++i) pulses += rests(samples[i - 1]) && !rests(samples[i]);
  return pulses <= most_pulses &&
         2 * std::count_if(samples.begin(), samples.end(), rests) > std::ssize(samples);
}

/// The foot of a level at which the samples pile up, as a height over their mean; or infinity.
double flat_top(Samples samples, std::span<const Extent> blocks, double mean, double extreme) {
  const double sign = extreme < mean ? -1 : 1, peak = sign * (extreme - mean);
  std::vector<double> upper;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    if (sign * ((sign < 0 ? blocks[b].low : blocks[b].high) - mean) <= 0.45 * peak) continue;
    for (const double x : block(samples, b))
      if (sign * (x - mean) > 0.45 * peak) upper.push_back(sign * (x - mean));
  }
  std::sort(upper.begin(), upper.end());
  const auto from = [&](double level) {
    return double(upper.end() - std::lower_bound(upper.begin(), upper.end(), level));
  };
  // A record of a few counts piles up everywhere.
  const auto has_counts = [&](double least) { return peak / smallest_step(samples) > least; };
  // A hard limit repeats one value, more often than the round top of a wave fills the next hundredth.
  if (from(peak) >= 3 && 2 * from(peak) > from(0.99 * peak) && deviation(samples, mean) < 0.6 * peak &&
      has_counts(300) && is_limit(samples, extreme, peak / smallest_step(samples)))
    return 0.99 * peak;
  // A filter rings around the limit. Of a sine's upper third, only 47 % lie in a band of ±4 %.
  for (int percent = 70; percent <= 100; percent += 2) {
    const double level = peak * percent / 100, piled = from(0.96 * level) - from(1.04 * level);
    if (piled >= 10 && piled > 0.6 * from(0.68 * level)) return has_counts(100) ? 0.9 * level : HUGE_VAL;
  }
  return HUGE_VAL;
}

}  // namespace

std::tuple<double, double, double> flat_tops(Samples samples) {
  double low = samples[0], high = low, mean = 0;
  std::vector<Extent> blocks((samples.size() + kBlock - 1) / kBlock);
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    blocks[b] = extent(block(samples, b));
    low = std::min(low, blocks[b].low), high = std::max(high, blocks[b].high), mean += blocks[b].sum;
  }
  mean /= double(samples.size());
  const auto height = [&](double extreme, double opposite) {
    const double top = flat_top(samples, blocks, mean, extreme);
    return std::isinf(top) || is_baseline(samples, mean, extreme, opposite) ? HUGE_VAL : top;
  };
  return {mean - height(low, high), mean + height(high, low), std::max(-low, high)};
}

std::pair<Index, Index> count_changes(Samples samples) {
  Index changes = 0, longest = 0;
  for (Index i = 1, last = 0; i < std::ssize(samples); ++i) {
    if (samples[i] == samples[i - 1]) continue;
    if (changes++) longest = std::max(longest, i - last);
    last = i;
  }
  return {changes, longest};
}

}  // namespace yure
