// WIN and WIN32, the formats of Japanese seismic networks. No length in a file is trusted.
#pragma once
#include <cstdint>
#include <span>
#include <vector>

#include "runtime/view.hpp"

namespace yure::win {

using Bytes = std::span<const std::uint8_t>;

/// One second of one channel. Its samples lie wholly inside the file.
struct Second {
  /// The channel's number; in WIN32, with the organisation and the network in the upper half.
  std::uint32_t channel;
  std::int32_t rate;
  /// The label, as seconds since 1970 in the file's own time zone.
  std::int64_t time;
  /// Of the first sample.
  Index offset;
  int size_code;
};

struct Damage {
  Index offset, bytes;
  bool is_cut_short;
};

struct Layout {
  /// By channel and time, each once.
  std::vector<Second> seconds;
  /// Stretches that hold no sound block. Reading goes on after them.
  std::vector<Damage> damage;
  /// Seconds that came twice with different samples. The first is kept.
  Index conflicts = 0;
};

enum class Format { none, win, win32 };

/// From the first block's header alone.
Format format_of(Bytes file);

Layout scan(Bytes file);

/// Writes `second.rate` samples.
void decode(Bytes file, const Second& second, std::int32_t* out);

}  // namespace yure::win
