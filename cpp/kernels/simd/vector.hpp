// The vector type of the CPU level being compiled.
//
// Sources in this folder use raw pointers and no standard containers or algorithms: the linker keeps one
// copy of each inline function, and could hand an AVX-512 copy to a processor without AVX-512.
#pragma once
#include "runtime/view.hpp"

namespace yure::YURE_ISA {

#if defined(__AVX512F__)
constexpr Index kLanes = 16, kRegisters = 32;
#elif defined(__AVX2__)
constexpr Index kLanes = 8, kRegisters = 16;
#else
constexpr Index kLanes = 4, kRegisters = 16;
#endif

typedef float Vector __attribute__((vector_size(4 * kLanes)));
// Loads go through an unaligned vector type: under generic tuning, memcpy is split into narrow moves.
typedef float UnalignedVector __attribute__((vector_size(4 * kLanes), aligned(4), may_alias));

inline Vector load(const float* from) { return *reinterpret_cast<const UnalignedVector*>(from); }
inline void store(float* to, Vector value) { *reinterpret_cast<UnalignedVector*>(to) = value; }

/// Without this, the compiler loads an operand again for each use, or in another order.
inline void keep_in_register([[maybe_unused]] Vector& value) {
#ifdef __SSE2__
  asm volatile("" : "+v"(value));
#endif
}

/// Without this, the compiler adds an index in each load, which takes a second slot on Intel processors.
inline void keep_in_register(const float*& address) { asm("" : "+r"(address)); }

inline float sum_lanes(Vector value) {
  typedef float Four __attribute__((vector_size(16)));
  union {
    Vector whole;
    Four parts[kLanes / 4];
  } split{value};
  Four sum = split.parts[0];
  for (Index part = 1; part < kLanes / 4; ++part) sum += split.parts[part];
  return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

template <class T>
inline T lesser(T a, T b) {
  return b < a ? b : a;
}

template <class T>
inline T greater(T a, T b) {
  return a < b ? b : a;
}

}  // namespace yure::YURE_ISA
