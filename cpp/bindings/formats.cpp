#include <algorithm>

#include "bindings/arrays.hpp"
#include "formats/csv.hpp"
#include "formats/mseed_labels.hpp"
#include "formats/steim.hpp"
#include "formats/steim_windows.hpp"
#include "formats/win.hpp"

namespace yure::bindings {
namespace {

win::Bytes bytes_of(const py::bytes& content) {
  const std::string_view text = content;
  return {reinterpret_cast<const std::uint8_t*>(text.data()), text.size()};
}

/// The members of a `SteimFile`.
using SteimFileRow = std::tuple<std::string, Index, Index, Index, int, Array<Index>>;

/// `windows` has a row of the file's number, the first sample and the count. They fill `out` end to end.
bool steim_windows_into(Array<std::int32_t> out, const std::vector<SteimFileRow>& rows,
                        const Array<Index>& windows) {
  std::vector<SteimFile> files;
  for (const auto& [path, size, changed_ns, record_bytes, version, firsts] : rows) {
    require(record_bytes > 0 && (version == 1 || version == 2), "no such records");
    require(firsts.size() > 1 && firsts.at(0) == 0, "the first samples must start at 0");
    files.push_back({path, size, changed_ns, record_bytes, version, span(firsts)});
  }
  const auto wanted = view(windows);
  require(wanted.columns == 3, "a shape is wrong");
  std::span rest(out.mutable_data(), std::size_t(out.size()));
  const py::gil_scoped_release release;
  std::vector<std::vector<SteimWindow>> by_file(files.size());
  for (Index n = 0; n < wanted.rows; ++n) {
    const Index file = wanted[n][0], first = wanted[n][1], count = wanted[n][2];
    require(0 <= file && file < std::ssize(files) && first >= 0 && 0 < count && count <= std::ssize(rest) &&
                first <= files[file].firsts.back() - count,
            "a window is out of range");
    by_file[file].push_back({first, rest.first(count)});
    rest = rest.subspan(count);
  }
  for (std::size_t file = 0; file < files.size(); ++file) {
    require(std::is_sorted(files[file].firsts.begin(), files[file].firsts.end()),
            "the first samples must rise");
    if (!read_steim_windows(files[file], by_file[file])) return false;
  }
  return true;
}

/// The seconds of a WIN file, found once, and decoded as far as they are asked for.
class WinFile {
 public:
  explicit WinFile(py::bytes content) : content_(std::move(content)), file_(bytes_of(content_)) {
    const py::gil_scoped_release release;
    layout = win::scan(file_);
    const auto& s = layout.seconds;
    for (std::size_t n = 0; n <= s.size(); ++n)
      if (n == 0 || n == s.size() || s[n].channel != s[n - 1].channel || s[n].rate != s[n - 1].rate ||
          s[n].time != s[n - 1].time + 1)
        starts_.push_back(Index(n));
  }

  /// Channel, first second, rate and number of seconds of each gapless run.
  auto runs() const {
    std::vector<std::tuple<std::uint32_t, std::int64_t, int, Index>> rows;
    for (std::size_t n = 0; n + 1 < starts_.size(); ++n) {
      const win::Second& first = layout.seconds[starts_[n]];
      rows.emplace_back(first.channel, first.time, first.rate, starts_[n + 1] - starts_[n]);
    }
    return rows;
  }

  std::vector<Array<std::int32_t>> decode(const Array<Index>& wanted) const {
    const auto numbers = indices(wanted, std::ssize(starts_) - 1);
    std::vector<Array<std::int32_t>> arrays;
    std::vector<std::int32_t*> targets;
    for (const Index run : numbers)
      targets.push_back(
          arrays.emplace_back((starts_[run + 1] - starts_[run]) * layout.seconds[starts_[run]].rate)
              .mutable_data());
    const py::gil_scoped_release release;
    for (std::size_t n = 0; n < numbers.size(); ++n)
      for (Index s = starts_[numbers[n]]; s < starts_[numbers[n] + 1]; targets[n] += layout.seconds[s++].rate)
        win::decode(file_, layout.seconds[s], targets[n]);
    return arrays;
  }

  win::Layout layout;

 private:
  py::bytes content_;
  win::Bytes file_;
  std::vector<Index> starts_;
};

auto damage_of(const WinFile& file) {
  std::vector<std::tuple<Index, Index, bool>> rows;
  for (const auto& damage : file.layout.damage)
    rows.emplace_back(damage.offset, damage.bytes, damage.is_cut_short);
  return rows;
}

using CsvSource = std::tuple<Optional<double>, int, Optional<Index>, std::vector<std::string>>;

py::bytes csv_of(std::vector<CsvSource> sources, Index rows) {
  std::vector<CsvColumn> columns;
  for (auto& [numbers, digits, codes, cells] : sources) {
    require(numbers.has_value() != codes.has_value() && 0 < digits && digits <= 17,
            "a column needs numbers or codes");
    CsvColumn& column = columns.emplace_back(CsvColumn{{}, digits, {}, std::move(cells)});
    if (numbers) column.numbers = span(*numbers, rows);
    if (codes) column.codes = indices(*codes, std::ssize(column.cells), rows);
  }
  std::string text;
  {
    const py::gil_scoped_release release;
    text = csv_rows(columns, rows);
  }
  return text;
}

bool decode_steim_into(Array<std::int32_t> out, const Array<std::uint8_t>& records, int version) {
  const auto rows = view(records);
  require(version == 1 || version == 2, "the version must be 1 or 2");
  const std::span samples(out.mutable_data(), std::size_t(out.size()));
  const py::gil_scoped_release release;
  return decode_steim(rows, version, samples);
}

bool read_labels_into(Array<std::int64_t> out, const Array<std::uint8_t>& records,
                      const std::vector<Index>& shared, Index microseconds_at, double interval_ns) {
  const auto rows = view(records);
  const auto is_inside = [&](Index at) { return 0 <= at && at < rows.columns; };
  require(rows.columns >= kFixedHeaderBytes && is_inside(microseconds_at) &&
              std::all_of(shared.begin(), shared.end(), is_inside),
          "a field lies outside the records");
  require(out.size() == 2 * rows.rows, "out needs shape (2, records)");
  std::int64_t* starts_ns = out.mutable_data();
  const py::gil_scoped_release release;
  return read_labels(rows, shared, microseconds_at, interval_ns, starts_ns, starts_ns + rows.rows);
}

}  // namespace

void bind_formats(py::module_& module) {
  module.def("read_steim_windows", steim_windows_into, "out"_a.noconvert(), "files"_a, "windows"_a);
  module.def("csv_rows", csv_of);
  module.def("decode_steim", decode_steim_into, "out"_a.noconvert(), "records"_a, "version"_a);
  module.def("read_labels", read_labels_into, "out"_a.noconvert(), "records"_a, "shared"_a,
             "microseconds_at"_a, "interval_ns"_a);
  module.def("is_win",
             [](const py::bytes& content) { return win::format_of(bytes_of(content)) != win::Format::none; });
  py::class_<WinFile>(module, "WinFile")
      .def(py::init<py::bytes>())
      .def("runs", &WinFile::runs)
      .def("decode", &WinFile::decode)
      .def("damage", damage_of)
      .def("conflicts", [](const WinFile& file) { return file.layout.conflicts; });
}

}  // namespace yure::bindings
