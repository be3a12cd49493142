// A libFuzzer target for the WIN and WIN32 decoders; `make fuzz` runs it under the sanitizers.
#include "formats/win.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const yure::win::Bytes file(data, size);
  for (const auto& second : yure::win::scan(file).seconds) {
    std::vector<std::int32_t> samples(second.rate);
    yure::win::decode(file, second, samples.data());
  }
  return 0;
}
