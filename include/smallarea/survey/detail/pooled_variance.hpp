#pragma once

#include <smallarea/survey/detail/direct_intervals.hpp>

// A small area's own variance is rough, is 0 if it has one PSU, and is low just when a skewed
// estimate is. So the areas of a level pool what does not depend on their size or their estimates.
namespace smallarea::detail {

/// One indicator in one domain.
struct domain_estimate {
  domain_size size;
  double value;
  double variance;
  double mean_square = 0;  ///< Of the households' terms, for FGT.
};

enum class estimate_shape {
  share,       ///< A mean of terms from 0 to 1, such as FGT.
  skewed,      ///< A mean or a total of a positive variable.
  positive,    ///< Such as a quantile of one.
  inequality,  ///< A small sample understates it, since it seldom has anyone very rich.
  other,
};

/// A standard error, and the ends of an interval.
using pooled_result = std::array<double, 3>;

/// The variance of one indicator in the domains of one level, as a multiple of simple().
class pooled_variance {
 public:
  /// The `whole` survey stands in if no domain has two PSUs.
  pooled_variance(estimate_shape shape, std::span<const domain_estimate> domains,
                  const domain_estimate& whole)
      : shape_{shape}, usual_term_{whole.value > 0 ? whole.mean_square / whole.value : 1} {
    double seen = 0;
    double weights = 0;
    for (const domain_estimate& own : domains) {
      if (own.size.psus < 2 || own.size.complete || !(simple(own) > 0) || !is_finite(own.variance))
        continue;
      // Where few are poor the multiple is erratic, so shares are pooled as a ratio of sums.
      const double weight = std::min(static_cast<double>(own.size.freedom), pooled_freedom) *
                            (shape == estimate_shape::share ? simple(own) * own.size.effective : 1);
      seen += weight * multiple(own);
      weights += weight;
    }
    const double overall = is_finite(multiple(whole)) ? multiple(whole) : 1;
    pooled_ = weights > 0 ? seen / weights : overall;
    // Small samples understate the variance of inequality too, and the whole survey overstates an
    // area's.
    if (shape == estimate_shape::inequality) pooled_ = sqrt(pooled_ * std::max(pooled_, overall));
  }

  [[nodiscard]] std::optional<pooled_result> of(const domain_estimate& own) const {
    const auto freedom = static_cast<double>(own.size.freedom);
    const double n = own.size.effective;
    const double m = own.value;
    const double seen = own.size.psus > 1 && simple(own) > 0 ? multiple(own) : pooled_;
    const double shrunk = (freedom * seen + pooled_freedom * pooled_) / (freedom + pooled_freedom);
    if (!(shrunk > 0) || !is_finite(shrunk)) return std::nullopt;
    if (shape_ == estimate_shape::share) {
      // The terms count as `term` times a yes-or-no outcome.
      constexpr double prior_households = 10;
      const double term = std::max((n * own.mean_square + prior_households * square(usual_term_)) /
                                       (n * m + prior_households * usual_term_),
                                   m);
      const auto [low, high] = wilson_ends(m / term, n / shrunk);
      const double centre = (low + high) / 2;
      return pooled_result{
          sqrt(shrunk * (simple(own) > 0 ? simple(own) : square(term) * centre * (1 - centre) / n)),
          term * low, term * high};
    }
    const double se = sqrt(std::max(std::max(seen, shrunk) * simple(own), own.variance));
    if (!(se > 0)) return std::nullopt;
    if (shape_ == estimate_shape::other)
      return pooled_result{se, m - normal_95 * se, m + normal_95 * se};
    if (shape_ == estimate_shape::positive) {
      const double factor = exp(normal_95 * sqrt(log1p(square(se / m))));
      return pooled_result{se, m / factor, m * factor};
    }
    const double shape = std::max(square(m / se), 0.5);
    const double bias = shape_ == estimate_shape::inequality ? 1 + 1 / std::max(n - 1, 1.0) : 1;
    return pooled_result{se, m * shape / gamma_quantile(shape, 0.975),
                         bias * m * shape / gamma_quantile(shape, 0.025)};
  }

 private:
  /// What the pooled value is worth.
  static constexpr double pooled_freedom = 30;

  [[nodiscard]] double simple(const domain_estimate& own) const {
    return (shape_ == estimate_shape::share
                ? std::max(own.mean_square - square(own.value) - 1e-15, 0.0)
            : shape_ == estimate_shape::other ? 1
                                              : square(own.value)) /
           own.size.effective;
  }

  /// Linearisation takes the domain's mean as known, which costs it one PSU.
  [[nodiscard]] double multiple(const domain_estimate& own) const {
    const auto psus = static_cast<double>(own.size.psus);
    return own.variance * psus / (psus - 1) / simple(own);
  }

  estimate_shape shape_;
  double usual_term_;  // The mean square over the mean, in the whole survey.
  double pooled_ = 1;
};

inline estimate_shape shape_of(const indicator& which, bool binary, bool negative) {
  using enum indicator::family;
  if (which.kind() == fgt || (which.kind() == mean && binary)) return estimate_shape::share;
  if (negative || which.kind() == ratio || which.kind() == custom || which.kind() == sen)
    return estimate_shape::other;
  return which.kind() == mean || which.kind() == total ? estimate_shape::skewed
         : which.kind() == quantile                    ? estimate_shape::positive
                                                       : estimate_shape::inequality;
}

/// Gives a domain with one PSU the pooled variance, and the default intervals their pooled form.
/// The table has a row for each domain and indicator, and the last domain is the whole survey.
template <real_scalar Real>
void pool_variances(estimates<Real>& table, const survey_design<Real>& design,
                    const vector<Real>& y, const std::vector<survey_domain<Real>>& domains,
                    const std::vector<indicator>& indicators, const direct_options<Real>& options) {
  // A few losses do not make incomes any less skewed.
  constexpr double most_negative = 0.02;
  const vector<double> used = to_vector<double>(y)(domains.back().rows);
  const bool binary = (used.array() == 0 || used.array() == 1).all();
  const bool negative = static_cast<double>((used.array() < 0).count()) >
                        most_negative * static_cast<double>(used.size());
  std::vector<domain_size> sizes;
  sizes.reserve(domains.size());
  for (const survey_domain<Real>& domain : domains)
    sizes.push_back(size_of(design, domain.rows, options.size));
  for (std::size_t k = 0; k < indicators.size(); ++k) {
    const indicator& which = indicators[k];
    const estimate_shape shape = shape_of(which, binary, negative);
    std::vector<domain_estimate> all;
    for (const survey_domain<Real>& domain : domains) {
      const estimate<Real>& row = table.rows[all.size() * indicators.size() + k];
      domain_estimate& own = all.emplace_back(
          domain_estimate{sizes[all.size()], static_cast<double>(row.value),
                          row.se && !domain.population ? square(static_cast<double>(*row.se))
                                                       : not_a_number<double>()});
      double people = 0;
      for (std::size_t i = 0; i < domain.rows.size() && shape == estimate_shape::share; ++i) {
        const index_t at = domain.rows[i];
        const auto weight = static_cast<double>(design.weights()[at] * options.size[at]);
        own.mean_square +=
            weight * square(static_cast<double>(household_term(which, y[at], options.line[at])));
        people += weight;
      }
      if (people > 0) own.mean_square /= people;
    }
    const value_range<Real> range =
        binary && which.kind() == indicator::family::mean
            ? value_range<Real>{0, 1}
            : range_of(which, used.minCoeff() < 0 ? Real(-infinity<Real>()) : Real(0));
    const bool is_rate = shape == estimate_shape::share && which.parameter() == 0;
    for (std::size_t first = 0, end = 0; first < all.size(); first = end) {
      while (end < all.size() && domains[end].level == domains[first].level) ++end;
      const pooled_variance pooled{shape, std::span{all}.subspan(first, end - first), all.back()};
      for (std::size_t d = first; d < end; ++d) {
        estimate<Real>& row = table.rows[d * indicators.size() + k];
        if (std::isnan(all[d].variance) || sizes[d].complete) continue;
        if (shape == estimate_shape::share &&
            abs(all[d].value - static_cast<double>(range.clamp(row.value))) > 1e-12)
          continue;
        std::optional<pooled_result> found =
            all[d].value > 0 || shape == estimate_shape::share || shape == estimate_shape::other
                ? pooled.of(all[d])
                : std::nullopt;
        // A sample of one household, or with nothing but zeros, says nothing of its own spread.
        if (!found)
          found = pooled_variance{estimate_shape::other, std::span{all}.subspan(first, end - first),
                                  all.back()}
                      .of(all[d]);
        if (!found) continue;
        const auto [se, low, high] = *found;
        if (sizes[d].psus == 1 && se * se > all[d].variance) set_mse(row, Real(se * se), range);
        if (options.interval != direct_interval::wilson || (is_rate && sizes[d].psus > 1)) continue;
        row.lower = std::min(range.clamp(Real(low)), row.value);
        row.upper = std::max(range.clamp(Real(high)), row.value);
      }
    }
  }
}

}  // namespace smallarea::detail
