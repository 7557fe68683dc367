#pragma once

#include <smallarea/area_level/detail/area_table.hpp>
#include <smallarea/core/detail/cholesky.hpp>

namespace smallarea::detail {

/// How the sampling errors of each area's direct estimates are correlated across periods.
template <real_scalar Real>
class error_correlations {
 public:
  /// One area's sampled rows, in the order of their periods.
  struct block {
    std::vector<index_t> rows;
    matrix<Real> whitener{};  ///< If covariances are given, the lower triangular U with U'U =
                              ///< correlations^-1.
  };

  /// `variances` are those that go with the options' covariances, and are NaN in an unsampled row.
  error_correlations(const fay_herriot_options<Real>& options, const vector<Real>& variances) {
    if (options.periods.empty()) {
      if (options.covariances || options.sampling_correlation.value_or(0) != 0)
        reject("sampling covariances are between an area's periods, so they need {time}");
      return;
    }
    if (options.covariances && options.sampling_correlation)
      reject("give {covariances} or {sampling_correlation}, and not both");
    serial = options.covariances ? Real(0) : options.sampling_correlation;
    if (serial && !(abs(*serial) < 1))
      reject("the sampling correlation is ", *serial, "; expected a number above -1 and below 1");
    if (!options.covariances && serial == Real(0)) return;

    blocks.resize(options.areas.groups());
    for (const auto& [key, rows] : rows_by_period(options.areas, options.periods)) {
      if (is_finite(variances[rows[0]])) blocks[key.first].rows.push_back(rows[0]);
    }
    std::erase_if(blocks, [](const block& own) { return own.rows.size() < 2; });
    if (options.covariances) take_covariances(options, variances);
  }

  std::vector<block> blocks;  ///< Empty if the errors are independent.
  /// The correlation between successive periods, unless it is to be estimated. Whiteners override
  /// it.
  std::optional<Real> serial = Real(0);

 private:
  using pair_values = std::map<std::pair<index_t, index_t>, Real>;

  static pair_values checked_pairs(const fay_herriot_options<Real>& options) {
    pair_values pairs;
    for (const auto& [row, other, value] : *options.covariances) {
      if (std::min(row, other) < 0 || std::max(row, other) >= options.areas.size() ||
          row == other || options.areas.codes()[row] != options.areas.codes()[other] ||
          !is_finite(value))
        reject("fay_herriot: the covariance of the rows ", row, " and ", other, " is ", value,
               "; expected a finite number for two different rows of one area");
      if (pairs.try_emplace({row, other}, value).first->second != value)
        reject(in_quotes(row_name(options, row)), " and ", in_quotes(row_name(options, other)),
               " have two different covariances; give one");
      pairs[{other, row}] = value;
    }
    return pairs;
  }

  void take_covariances(const fay_herriot_options<Real>& options, const vector<Real>& variances) {
    const pair_values pairs = checked_pairs(options);
    const auto covariance = [&](index_t row, index_t other) -> Real {
      const auto found = pairs.find({row, other});
      return row == other ? variances[row] : found == pairs.end() ? Real(0) : found->second;
    };
    // An area's own correlations are as rough as its variances. Those of all areas are pooled as
    // ratios of sums, in which an area counts by its sample size.
    const std::vector<int>& period = options.periods.codes();
    matrix<Real> products = matrix<Real>::Zero(options.periods.groups(), options.periods.groups());
    matrix<Real> squares = products;
    for (const block& own : blocks) {
      for (const index_t row : own.rows) {
        for (const index_t other : own.rows) {
          const Real weight = options.sample_size[row] * options.sample_size[other];
          products(period[row], period[other]) += weight * covariance(row, other);
          squares(period[row], period[other]) += weight * variances[row];
        }
      }
    }
    const auto correlation = [&](index_t row, index_t other) -> Real {
      const int s = period[row];
      const int t = period[other];
      const Real scale = sqrt(*options.smooth ? Real(squares(s, t) * squares(t, s))
                                              : Real(variances[row] * variances[other]));
      return scale > 0 ? Real((*options.smooth ? products(s, t) : covariance(row, other)) / scale)
                       : Real(0);
    };
    for (block& own : blocks) {
      matrix<Real> correlations =
          matrix<Real>::Identity(std::ssize(own.rows), std::ssize(own.rows));
      for (index_t j = 0; j < correlations.cols(); ++j) {
        for (index_t i = 0; i < j; ++i) correlations(i, j) = correlation(own.rows[i], own.rows[j]);
      }
      own.whitener =
          whitener_of(std::move(correlations), *options.smooth, options.areas[own.rows[0]]);
    }
  }

  /// Correlations that were pooled pair by pair may be impossible together, and are then shrunk.
  static matrix<Real> whitener_of(matrix<Real> correlations, bool pooled, const std::string& area) {
    constexpr double least_sd = 1e-3;  // Of an error, given the earlier ones.
    for (;; correlations.template triangularView<Eigen::StrictlyUpper>() *= Real(0.98)) {
      const cholesky<Real> factor{correlations};
      if (factor.positive() && factor.upper().diagonal().minCoeff() > Real(least_sd))
        return factor.inverse_upper().transpose();
      if (!pooled || !correlations.allFinite())
        reject("the sampling covariances of the area ", in_quotes(area),
               " are too large for its variances, or make one of its "
               "estimates follow from the others, as happens with few PSUs. Pool the areas' "
               "correlations with {smooth}");
    }
  }
};

}  // namespace smallarea::detail
