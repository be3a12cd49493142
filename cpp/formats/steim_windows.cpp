#include "formats/steim_windows.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <vector>

#include "formats/steim.hpp"

namespace yure {
namespace {

// So many bytes of records are decoded at a time, so that their samples stay in the cache.
constexpr Index kPieceBytes = 1 << 15;

struct OpenFile {
  explicit OpenFile(const std::string& path) : descriptor(open(path.c_str(), O_RDONLY | O_CLOEXEC)) {}
  OpenFile(const OpenFile&) = delete;
  ~OpenFile() {
    if (descriptor >= 0) close(descriptor);
  }
  const int descriptor;
};

bool is_unchanged(int descriptor, const SteimFile& file) {
  struct stat status;
  if (fstat(descriptor, &status) != 0) return false;
#ifdef __APPLE__
  const timespec changed = status.st_mtimespec;
#else
  const timespec changed = status.st_mtim;
#endif
  return status.st_size == file.size && changed.tv_sec * 1'000'000'000 + changed.tv_nsec == file.changed_ns;
}

Index record_of(const SteimFile& file, Index sample) {
  return std::upper_bound(file.firsts.begin(), file.firsts.end(), sample) - file.firsts.begin() - 1;
}

}  // namespace

bool read_steim_windows(const SteimFile& file, std::span<const SteimWindow> windows) {
  const OpenFile opened(file.path);
  if (!is_unchanged(opened.descriptor, file)) return false;
  const Index most_records = std::max(kPieceBytes / file.record_bytes, Index(1));
  std::vector<std::uint8_t> bytes(most_records * file.record_bytes);
  std::vector<std::int32_t> samples;
  for (auto [first, out] : windows) {
    const Index end_record = record_of(file, first + std::ssize(out) - 1) + 1;
    for (Index record = record_of(file, first); record < end_record; record += most_records) {
      const Index records = std::min(most_records, end_record - record);
      const Index size = records * file.record_bytes;
      if (pread(opened.descriptor, bytes.data(), size, record * file.record_bytes) != size) return false;
      samples.resize(file.firsts[record + records] - file.firsts[record]);
      if (!decode_steim({bytes.data(), records, file.record_bytes}, file.version, samples)) return false;
      const Index skipped = first - file.firsts[record];
      const Index count = std::min(std::ssize(samples) - skipped, std::ssize(out));
      std::copy_n(samples.begin() + skipped, count, out.begin());
      first += count;
      out = out.subspan(count);
    }
  }
  return true;
}

}  // namespace yure
