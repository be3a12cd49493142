#pragma once
#include <span>

#include "runtime/threads.hpp"

namespace yure {

/// Spectra end to end. Record r has the points record_starts[r] up to record_starts[r + 1], at least four,
/// by rising frequency. Group g has the records group_starts[g] up to group_starts[g + 1].
struct SpectrumBatch {
  std::span<const double> frequency_hz, log_amplitude;
  std::span<const Index> record_starts, group_starts;
};

struct SourceModel {
  /// 1 for Brune's shape, 2 for Boatwright's.
  double sharpness;
  /// Equal limits hold a value fixed.
  double least_falloff, most_falloff, least_t_star_s, most_t_star_s;
};

/// What is found for each record. Errors are one standard deviation; logarithms are natural.
enum FitField {
  kLogPlateau,
  kLogCorner,
  kTStar,
  kFalloff,
  kLogPlateauError,
  kLogCornerError,
  kTStarError,
  kFalloffError,
  /// Of the plateau's and the corner's logarithms.
  kCovariance,
  /// Root mean square of the residuals.
  kMisfit,
  /// The record's energy over the model's, within the band and with t* taken out.
  kEnergyRatio,
  kFitFields
};

/// Fits ln A = ln plateau - ln(1 + (f / corner)^(sharpness * falloff)) / sharpness - pi f t* by least
/// squares, each point weighted by its width in ln f. The records of a group share corner and fall-off.
///
/// Plateau and t* are linear, and are eliminated. A grid from a fifth of the lowest frequency to five times
/// the highest finds the best basin, and Gauss-Newton steps descend it. The errors come from the whole
/// covariance, widened for the correlation of neighbouring residuals.
void fit_spectra(const SpectrumBatch& spectra, const SourceModel& model, View2<double> fits,
                 const Workers& workers);

}  // namespace yure
