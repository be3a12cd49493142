#pragma once
#include <string>
#include <vector>

// The sources in kernels/simd/ are compiled once per CPU level, each time into that level's namespace.
// YURE_SIMD(declaration) declares a function at every level, and YURE_PICK(name) is the chosen copy.
#define YURE_SIMD(...) \
  namespace baseline { \
  __VA_ARGS__;         \
  }                    \
  namespace v3 {       \
  __VA_ARGS__;         \
  }                    \
  namespace v4 {       \
  __VA_ARGS__;         \
  }

#ifdef YURE_X86_LEVELS
#define YURE_PICK(name) \
  (cpu_level() == CpuLevel::v4 ? v4::name : cpu_level() == CpuLevel::v3 ? v3::name : baseline::name)
#else
#define YURE_PICK(name) baseline::name
#endif

namespace yure {

enum class CpuLevel { baseline, v3, v4 };

CpuLevel cpu_level();

/// The names of the levels that this processor runs, lowest first.
std::vector<std::string> supported_cpu_levels();

/// Uses the best level up to `cap` (baseline, v3 or avx2, v4 or avx512), and returns its name.
std::string cap_cpu_level(const std::string& cap);

}  // namespace yure
