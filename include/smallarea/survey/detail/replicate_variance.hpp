#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/survey/replicate_weights.hpp>

namespace smallarea::detail {

template <real_scalar Real>
struct replicate_variances {
  vector<Real> variance;
  std::vector<bool>
      incomplete;  ///< The statistic was undefined in some replicates, which are left out.
  /// If they are kept, a column for each statistic, whose inner products are the covariances.
  matrix<Real> deviations{};
};

/// The variances of many statistics, from their values in each replicate. Replicates run in
/// parallel, a batch at a time, and are added up in order.
template <real_scalar Real>
replicate_variances<Real> replicate_variance(const vector<Real>& estimate,
                                             const vector<Real>& scale, bool centre_on_estimate,
                                             const executor& workers,
                                             const std::function<vector<Real>(index_t)>& statistics,
                                             bool keep_deviations = false) {
  const index_t size = estimate.size();
  const index_t batch = std::clamp<index_t>((index_t{1} << 22) / (size + 1), 4, 256);
  vector<Real> count = vector<Real>::Zero(size);
  vector<Real> sum = count;
  vector<Real> scales = count;
  vector<Real> scaled_sum = count;
  vector<Real> squares = count;
  std::vector<vector<Real>> values(batch);
  matrix<Real> deviations(keep_deviations ? scale.size() : 0, size);
  for (index_t first = 0; first < scale.size(); first += batch) {
    const index_t here = std::min(batch, scale.size() - first);
    workers.for_each(here, [&](index_t i) { values[i] = statistics(first + i); });
    for (index_t i = 0; i < here; ++i) {
      const Real& factor = scale[first + i];
      for (index_t k = 0; k < size; ++k) {
        const Real deviation = values[i][k] - estimate[k];
        if (keep_deviations) deviations(first + i, k) = deviation;
        if (!is_finite(deviation)) continue;
        count[k] += 1;
        sum[k] += deviation;
        scales[k] += factor;
        scaled_sum[k] += factor * deviation;
        squares[k] += factor * deviation * deviation;
      }
    }
  }
  replicate_variances<Real> result{squares, std::vector<bool>(size)};
  for (index_t k = 0; k < size; ++k) {
    result.incomplete[k] = count[k] < Real(scale.size());
    const Real centre = centre_on_estimate || count[k] == 0 ? Real(0) : Real(sum[k] / count[k]);
    for (index_t r = 0; r < deviations.rows(); ++r)
      deviations(r, k) = is_finite(deviations(r, k))
                             ? Real(sqrt(scale[r]) * (deviations(r, k) - centre))
                             : Real(0);
    result.variance[k] =
        std::max(Real(0), Real(squares[k] + centre * (centre * scales[k] - 2 * scaled_sum[k])));
  }
  result.deviations = std::move(deviations);
  return result;
}

}  // namespace smallarea::detail
