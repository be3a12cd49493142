#include "formats/win.hpp"

#include <algorithm>
#include <chrono>
#include <cstring>
#include <optional>
#include <tuple>

namespace yure::win {
namespace {

constexpr Index kMostBlockBytes = 1 << 26;

template <int kBytes>
std::uint32_t big_endian(const std::uint8_t* at) {
  std::uint32_t value = 0;
  for (int n = 0; n < kBytes; ++n) value = value << 8 | at[n];
  return value;
}

int bcd(std::uint8_t byte) {
  return byte >> 4 > 9 || (byte & 15) > 9 ? 1000 : (byte >> 4) * 10 + (byte & 15);
}

/// `label` has the month, day, hour, minute and second.
std::optional<std::int64_t> label_time(int year, const std::uint8_t* label) {
  const int month = bcd(label[0]), day = bcd(label[1]), hour = bcd(label[2]), minute = bcd(label[3]),
            second = bcd(label[4]);
  if (year < 1900 || year > 2200 || month > 12 || day > 31 || hour > 23 || minute > 59 || second > 60)
    return {};
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) return {};
  return std::int64_t(std::chrono::sys_days(date).time_since_epoch().count()) * 86400 + hour * 3600 +
         minute * 60 + second;
}

struct Block {
  std::int64_t time;
  /// Of its channels. The end may lie beyond the file.
  Index begin, end;
};

std::optional<Block> block_at(Bytes file, Index offset, Format format) {
  const Index header = format == Format::win32 ? 16 : 10;
  if (std::ssize(file) - offset < header) return {};
  const std::uint8_t* at = file.data() + offset;
  if (format == Format::win32) {
    const auto time = label_time(bcd(at[0]) * 100 + bcd(at[1]), at + 2);
    const Index size = big_endian<4>(at + 12);
    if (!time || at[7] != 0 || big_endian<4>(at + 8) != 10 || size > kMostBlockBytes) return {};
    return Block{*time, offset + header, offset + header + size};
  }
  const Index size = big_endian<4>(at);
  if (size < header || size > kMostBlockBytes) return {};
  const auto time = label_time(bcd(at[4]) + (bcd(at[4]) < 70 ? 2000 : 1900), at + 5);
  return time ? std::optional(Block{*time, offset + header, offset + size}) : std::nullopt;
}

Index sample_bytes(const Second& second) {
  return 4 + (second.size_code == 0 ? Index(second.rate) / 2
                                    : Index(second.rate - 1) * std::min(second.size_code, 4));
}

/// Appends the block's channels. They are sound only if they fill it exactly.
bool add_channels(Bytes file, const Block& block, Format format, std::vector<Second>& seconds) {
  const Index name_bytes = format == Format::win32 ? 4 : 2;
  Index offset = block.begin;
  while (block.end - offset >= name_bytes + 6) {
    const std::uint8_t *name = file.data() + offset, *sizes = name + name_bytes;
    const bool is_long = sizes[0] & 0x80;
    const auto rate = std::int32_t(is_long ? big_endian<3>(sizes) & 0xfffff : big_endian<2>(sizes) & 0xfff);
    const Second second{format == Format::win32 ? big_endian<4>(name) : big_endian<2>(name), rate, block.time,
                        offset + name_bytes + 2 + is_long, sizes[0] >> 4 & 7};
    if (rate == 0 || second.size_code > 5) return false;
    seconds.push_back(second);
    offset = second.offset + sample_bytes(second);
  }
  return offset == block.end;
}

void order_and_drop_repeats(Bytes file, Layout& layout) {
  auto& seconds = layout.seconds;
  std::stable_sort(seconds.begin(), seconds.end(), [](const Second& a, const Second& b) {
    return std::pair(a.channel, a.time) < std::pair(b.channel, b.time);
  });
  const auto repeats = std::unique(seconds.begin(), seconds.end(), [&](const Second& a, const Second& b) {
    if (a.channel != b.channel || a.time != b.time) return false;
    layout.conflicts += a.rate != b.rate || a.size_code != b.size_code ||
                        std::memcmp(&file[a.offset], &file[b.offset], sample_bytes(a));
    return true;
  });
  seconds.erase(repeats, seconds.end());
}

/// Sums are unsigned, so that they wrap at 32 bits as the recorder's did.
template <int kBytes>
void add_differences(const std::uint8_t* at, Index count, std::uint32_t value, std::int32_t* out) {
  constexpr int kSpare = 32 - 8 * kBytes;
  for (Index n = 0; n < count; ++n, at += kBytes)
    out[n] = std::int32_t(value += std::int32_t(big_endian<kBytes>(at) << kSpare) >> kSpare);
}

}  // namespace

Format format_of(Bytes file) {
  if (file.size() >= 4 && big_endian<4>(file.data()) == 0)
    return block_at(file, 4, Format::win32) ? Format::win32 : Format::none;
  return block_at(file, 0, Format::win) ? Format::win : Format::none;
}

Layout scan(Bytes file) {
  const Format format = format_of(file);
  const Index size = format == Format::none ? 0 : std::ssize(file);
  Layout layout;
  // Searching damaged bytes for a sound block may cost a few passes over the file, and no more.
  Index effort = 0;
  for (Index offset = 0; offset < size;) {
    const bool is_damaged =
        !layout.damage.empty() && layout.damage.back().offset + layout.damage.back().bytes == offset;
    if (format == Format::win32 && !is_damaged && size - offset >= 4 && big_endian<4>(&file[offset]) == 0) {
      offset += 4;  // a file header, which recurs where files were joined
      continue;
    }
    const auto block = effort < size ? block_at(file, offset, format) : std::nullopt;
    const std::size_t before = layout.seconds.size();
    if (block && block->end <= size && add_channels(file, *block, format, layout.seconds)) {
      if (is_damaged) layout.damage.back().is_cut_short = false;
      offset = block->end;
      continue;
    }
    effort += Index(layout.seconds.size() - before);
    layout.seconds.resize(before);
    if (!is_damaged) layout.damage.push_back({offset, 0, block ? block->end > size : size - offset < 16});
    ++layout.damage.back().bytes, ++offset;
  }
  order_and_drop_repeats(file, layout);
  return layout;
}

void decode(Bytes file, const Second& second, std::int32_t* out) {
  const std::uint8_t* at = file.data() + second.offset + 4;
  std::uint32_t value = big_endian<4>(at - 4);
  const Index count = second.rate - 1;
  *out++ = std::int32_t(value);
  switch (second.size_code) {
    case 0:
      for (Index n = 0; n < count; ++n)
        out[n] = std::int32_t(value += std::int8_t(at[n / 2] << (n % 2 * 4)) >> 4);
      return;
    case 1:
      return add_differences<1>(at, count, value, out);
    case 2:
      return add_differences<2>(at, count, value, out);
    case 3:
      return add_differences<3>(at, count, value, out);
    case 4:
      return add_differences<4>(at, count, value, out);
    default:
      for (Index n = 0; n < count; ++n) out[n] = std::int32_t(big_endian<4>(at + 4 * n));
  }
}

}  // namespace yure::win
