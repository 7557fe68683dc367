#pragma once

#include <map>
#include <set>
#include <smallarea/core/detail/special_functions.hpp>
#include <smallarea/survey/detail/domain_statistic.hpp>

// Intervals for direct estimates that allow for small samples.
namespace smallarea::detail {

/// What a domain's sample is worth.
struct domain_size {
  double effective;  ///< Kish's effective number of rows.
  index_t freedom;   ///< Its PSUs less its strata or, if that is 0, less 1.
  index_t psus;
  bool complete;  ///< All of its strata's units were sampled.
};

template <real_scalar Real>
domain_size size_of(const survey_design<Real>& design, const std::vector<index_t>& rows,
                    const per_row<Real>& size) {
  std::vector<int> psus;
  std::set<int> strata;
  double sum = 0;
  double squares = 0;
  for (const index_t row : rows) {
    psus.push_back(access::data(design).addresses[row].psu);
    strata.insert(access::data(design).addresses[row].stratum);
    const auto weight = static_cast<double>(design.weights()[row] * size[row]);
    sum += weight;
    squares += weight * weight;
  }
  std::ranges::sort(psus);
  psus.erase(std::unique(psus.begin(), psus.end()), psus.end());
  return {sum * sum / squares,
          std::ssize(psus) - (psus.size() > strata.size() ? std::ssize(strata) : 1),
          std::ssize(psus),
          access::data(design).stages == 1 && std::ranges::all_of(strata, [&](int h) {
            return access::data(design).strata[h].fraction == 1;
          })};
}

/// Wilson's (1927) interval for a share of so many independent trials.
inline std::array<double, 2> wilson_ends(double share, double trials) {
  const double pull = square(normal_95) / trials;
  const double reach = sqrt(pull * share * (1 - share) + pull * pull / 4);
  return {share == 0 ? 0 : (share + pull / 2 - reach) / (1 + pull),
          share == 1 ? 1 : (share + pull / 2 + reach) / (1 + pull)};
}

template <real_scalar Real>
void set_wilson_interval(estimate<Real>& row, double trials) {
  const auto [low, high] = wilson_ends(static_cast<double>(row.value), trials);
  row.lower = static_cast<Real>(low);
  row.upper = static_cast<Real>(high);
}

/// Replaces a table's normal intervals. It has a row for each domain and indicator.
///
/// A domain's own design effect is noisy, and is 0 where nobody is poor. So it is averaged with
/// that of all the domains at its level, which counts as 30 degrees of freedom.
template <real_scalar Real>
void set_design_intervals(estimates<Real>& table, const survey_design<Real>& design,
                          const vector<Real>& y, const std::vector<survey_domain<Real>>& domains,
                          const std::vector<indicator>& indicators,
                          const direct_options<Real>& options, index_t most_freedom) {
  std::vector<domain_size> sizes;
  bool binary = true;
  bool negative = false;
  for (const survey_domain<Real>& domain : domains) {
    sizes.push_back(size_of(design, domain.rows, options.size));
    for (const index_t row : domain.rows) {
      binary = binary && (y[row] == 0 || y[row] == 1);
      negative = negative || y[row] < 0;
    }
  }
  std::map<index_t, double> quantiles;
  for (std::size_t k = 0; k < indicators.size(); ++k) {
    const indicator& which = indicators[k];
    const bool rate = options.interval == direct_interval::wilson &&
                      (which.kind() == indicator::family::fgt
                           ? which.parameter() == 0
                           : which.kind() == indicator::family::mean && binary);
    // A domain's variance, and the one that a simple random sample would show, times its size.
    const auto variances = [&](std::size_t d) -> std::array<double, 2> {
      const estimate<Real>& row = table.rows[d * indicators.size() + k];
      if (!row.se || sizes[d].freedom == 0 || domains[d].population) return {0, 0};
      const double n = sizes[d].effective;
      return {(n - 1) * square(static_cast<double>(*row.se)),
              static_cast<double>(row.value * (1 - row.value))};
    };
    std::map<std::string, std::array<double, 2>> pooled;
    for (std::size_t d = 0; d < domains.size() && rate; ++d) {
      for (const int j : {0, 1})
        pooled[domains[d].level][j] += static_cast<double>(sizes[d].freedom) * variances(d)[j];
    }
    for (std::size_t d = 0; d < domains.size(); ++d) {
      estimate<Real>& row = table.rows[d * indicators.size() + k];
      if (!row.se) continue;
      const index_t freedom = std::clamp<index_t>(sizes[d].freedom, 1, most_freedom);
      // Negative weights can put a rate outside its range.
      if (rate && !domains[d].population && row.value > -1e-12 && row.value < 1 + 1e-12) {
        const auto [seen, simple] = pooled[domains[d].level];
        const auto [own, own_simple] = variances(d);
        const double weight =
            own_simple > 0 ? static_cast<double>(freedom) / static_cast<double>(freedom + 30) : 0;
        const double effect = (1 - weight) * (simple > 0 ? seen / simple : 1) +
                              (weight > 0 ? weight * own / own_simple : 0);
        if (effect > 0) set_wilson_interval(row, sizes[d].effective / effect);
        continue;
      }
      double& quantile = quantiles[freedom];
      if (quantile == 0) quantile = t_quantile(static_cast<double>(freedom), 0.975);
      value_range<Real> range = binary && which.kind() == indicator::family::mean
                                    ? value_range<Real>{0, 1}
                                    : range_of(which, negative ? Real(-infinity<Real>()) : Real(0));
      range = {std::min(range.low, row.value), std::max(range.high, row.value)};
      row.lower = range.clamp(row.value - Real(quantile) * *row.se);
      row.upper = range.clamp(row.value + Real(quantile) * *row.se);
    }
  }
}

}  // namespace smallarea::detail
