#include "runtime/dispatch.hpp"

#include <algorithm>
#include <atomic>
#include <map>
#include <stdexcept>

namespace yure {
namespace {

const char* const kNames[] = {"baseline", "v3", "v4"};

CpuLevel best_level() {
#ifdef YURE_X86_LEVELS
  __builtin_cpu_init();
  if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2")))
    return CpuLevel::baseline;
  const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
                      __builtin_cpu_supports("avx512cd") && __builtin_cpu_supports("avx512dq") &&
                      __builtin_cpu_supports("avx512vl");
  return avx512 ? CpuLevel::v4 : CpuLevel::v3;
#else
  return CpuLevel::baseline;
#endif
}

std::atomic<CpuLevel> chosen = best_level();

}  // namespace

CpuLevel cpu_level() { return chosen.load(std::memory_order_relaxed); }

std::vector<std::string> supported_cpu_levels() { return {kNames, kNames + int(best_level()) + 1}; }

std::string cap_cpu_level(const std::string& cap) {
  static const std::map<std::string, CpuLevel> levels = {{"baseline", CpuLevel::baseline},
                                                         {"v3", CpuLevel::v3},
                                                         {"avx2", CpuLevel::v3},
                                                         {"v4", CpuLevel::v4},
                                                         {"avx512", CpuLevel::v4}};
  const auto level = levels.find(cap);
  if (level == levels.end())
    throw std::invalid_argument("YURE_ISA is '" + cap +
                                "'. Set it to baseline, avx2 or avx512, or unset it.");
  chosen = std::min(level->second, best_level());
  return kNames[int(cpu_level())];
}

}  // namespace yure
