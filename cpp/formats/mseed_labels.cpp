#include "formats/mseed_labels.hpp"

#include <algorithm>
#include <string_view>

namespace yure {
namespace {

// Places in the fixed header (SEED 2.4, chapter 8).
constexpr Index kYearAt = 20, kDayAt = 22, kHourAt = 24, kMinuteAt = 25, kSecondAt = 26, kTicksAt = 28;
constexpr Index kQualityAt = 6, kCountAt = 30, kActivityAt = 36, kCorrectionAt = 40;
constexpr int kCorrectionIsApplied = 0x02;
constexpr std::int64_t kSecondNs = 1'000'000'000, kTickNs = 100'000;
// A header's byte order is told by its year, and 2056 reads the same both ways.
constexpr std::int64_t kFirstYear = 1900, kLastYear = 2055;

std::int64_t field(const std::uint8_t* record, Index at) { return record[at] << 8 | record[at + 1]; }

std::int64_t days_before(std::int64_t year) {
  const std::int64_t past = year - 1;
  return 365 * past + past / 4 - past / 100 + past / 400;
}

bool is_ordinary(const std::uint8_t* record) {
  const auto is_blank = [](int letter) { return letter == ' ' || letter == 0; };
  const auto is_numeral = [&](int letter) { return is_blank(letter) || (letter >= '0' && letter <= '9'); };
  const bool is_data = std::string_view("DRQM").find(char(record[kQualityAt])) != std::string_view::npos;
  if (!std::all_of(record, record + kQualityAt, is_numeral) || !is_data || !is_blank(record[kQualityAt + 1]))
    return false;
  const std::int64_t year = field(record, kYearAt), day = field(record, kDayAt);
  const std::int64_t ticks = field(record, kTicksAt);
  if (year < kFirstYear || year > kLastYear || day < 1 || day > days_before(year + 1) - days_before(year))
    return false;
  return record[kHourAt] < 24 && record[kMinuteAt] < 60 && record[kSecondAt] < 60 &&
         ticks * kTickNs < kSecondNs;
}

std::int64_t start_ns(const std::uint8_t* record) {
  const std::int64_t days =
      days_before(field(record, kYearAt)) - days_before(1970) + field(record, kDayAt) - 1;
  const std::int64_t seconds =
      ((days * 24 + record[kHourAt]) * 60 + record[kMinuteAt]) * 60 + record[kSecondAt];
  std::int64_t ticks = field(record, kTicksAt);
  if (!(record[kActivityAt] & kCorrectionIsApplied))
    ticks += std::int32_t(field(record, kCorrectionAt) << 16 | field(record, kCorrectionAt + 2));
  return seconds * kSecondNs + ticks * kTickNs;
}

}  // namespace

bool read_labels(View2<const std::uint8_t> records, std::span<const Index> shared, Index microseconds_at,
                 double interval_ns, std::int64_t* starts_ns, std::int64_t* counts) {
  for (Index n = 0; n < records.rows; ++n) {
    const std::uint8_t* record = records[n];
    if (std::any_of(shared.begin(), shared.end(), [&](Index at) { return record[at] != records[0][at]; }))
      return false;
    if (!is_ordinary(record)) return false;
    starts_ns[n] = start_ns(record) + (microseconds_at ? 1000 * std::int8_t(record[microseconds_at]) : 0);
    counts[n] = field(record, kCountAt);
    if (!counts[n]) return false;
    if (n && double(starts_ns[n] - starts_ns[n - 1]) <= (double(counts[n - 1]) - 0.5) * interval_ns)
      return false;
  }
  return true;
}

}  // namespace yure
