#pragma once
#include <functional>

#include "runtime/view.hpp"

namespace yure {

/// How a kernel is run.
struct Workers {
  int threads = 1;
  /// Called on the calling thread between tasks, about 20 times a second. Throwing cancels the job.
  std::function<void(double fraction_done)> poll;
};

/// Runs task(index, worker) for every index below `count`, with 0 <= worker < threads.
/// The first exception stops the job, and is thrown again once all threads have ended.
void parallel_for(Index count, const Workers& workers, const std::function<void(Index, int)>& task);

/// While it lives, this thread rounds subnormal floats to zero: they cost a hundred cycles each.
class FlushSubnormals {
 public:
  FlushSubnormals();
  ~FlushSubnormals();

 private:
  [[maybe_unused]] unsigned saved_ = 0;
};

}  // namespace yure
