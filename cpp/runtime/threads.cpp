#include "runtime/threads.hpp"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#ifdef __SSE2__
#include <xmmintrin.h>
#endif

namespace yure {

void parallel_for(Index count, const Workers& workers, const std::function<void(Index, int)>& task) {
  using Clock = std::chrono::steady_clock;
  std::atomic<Index> next = 0;
  std::exception_ptr failure;
  std::mutex failure_mutex;

  const auto work = [&](int worker) {
    auto polled = Clock::now();
    try {
      for (Index index; (index = next++) < count;) {
        task(index, worker);
        if (worker == 0 && workers.poll && Clock::now() - polled > std::chrono::milliseconds(50)) {
          workers.poll(double(index + 1) / double(count));
          polled = Clock::now();
        }
      }
    } catch (...) {
      next = count;
      const std::lock_guard lock(failure_mutex);
      if (!failure) failure = std::current_exception();
    }
  };

  std::vector<std::thread> pool;
  try {
    for (int worker = 1; worker < std::min<Index>(workers.threads, count); ++worker)
      pool.emplace_back(work, worker);
  } catch (const std::system_error&) {
    // The system allows no more threads; those that started do all the work.
  }
  work(0);
  for (auto& thread : pool) thread.join();
  if (failure) std::rethrow_exception(failure);
}

#ifdef __SSE2__
constexpr unsigned kFlushToZero = 0x8000, kDenormalsAreZero = 0x0040;
FlushSubnormals::FlushSubnormals() : saved_(_mm_getcsr()) {
  _mm_setcsr(saved_ | kFlushToZero | kDenormalsAreZero);
}
FlushSubnormals::~FlushSubnormals() { _mm_setcsr(saved_); }
#elif defined(__aarch64__)
// Bit FZ of the control register FPCR flushes operands and results alike, as the two bits above do.
constexpr std::uint64_t kFlushToZero = 1 << 24;
FlushSubnormals::FlushSubnormals() {
  std::uint64_t control;
  asm volatile("mrs %0, fpcr" : "=r"(control));
  asm volatile("msr fpcr, %0" : : "r"(control | kFlushToZero));
  saved_ = unsigned(control);  // the upper half is reserved
}
FlushSubnormals::~FlushSubnormals() { asm volatile("msr fpcr, %0" : : "r"(std::uint64_t(saved_))); }
#else
FlushSubnormals::FlushSubnormals() = default;
FlushSubnormals::~FlushSubnormals() = default;
#endif

}  // namespace yure
