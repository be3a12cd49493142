#include "kernels/simd/coupling.hpp"

namespace yure::YURE_ISA {
namespace {

// No function takes or returns one: without AVX, that changes the calling convention.
typedef double Doubles __attribute__((vector_size(8 * kAbreast), may_alias));

/// Some records from `from` on, with all of their event's that follow.
template <Index kRecords>
void couple(const CoupledRecords& records, Index event, Index from, Index first,
            View2<Abreast<double>> band) {
  const Index* station = records.station;
  const Abreast<float>* weights = records.weights;
  Doubles *rows[kRecords], shares[kRecords];
  for (Index n = 0; n < kRecords; ++n) {
    const float* w = weights[from + n].lanes;
    rows[n] = reinterpret_cast<Doubles*>(band[station[from + n] - first]);
    shares[n] =
        Doubles{w[0], w[1], w[2], w[3]} * *reinterpret_cast<const Doubles*>(records.inverse_totals + event);
  }
  for (Index r = from, end = records.ends[event]; r < end; ++r) {
    const float* w = weights[r].lanes;
    const Doubles weight{w[0], w[1], w[2], w[3]};
    const Index column = station[r] - first;
    for (Index n = 0; n < kRecords; ++n) rows[n][column] += shares[n] * weight;
  }
}

}  // namespace

void add_couplings(const CoupledRecords& records, Index first, Index* next, View2<Abreast<double>> band) {
  for (Index e = 0; e < records.events; ++e) {
    Index r = next[e], stop = r;
    while (stop < records.ends[e] && records.station[stop] < first + band.rows) ++stop;
    for (; r + 4 <= stop; r += 4) couple<4>(records, e, r, first, band);
    if (stop - r == 3) couple<3>(records, e, r, first, band);
    if (stop - r == 2) couple<2>(records, e, r, first, band);
    if (stop - r == 1) couple<1>(records, e, r, first, band);
    next[e] = stop;
  }
}

}  // namespace yure::YURE_ISA
