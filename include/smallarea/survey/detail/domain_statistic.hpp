#pragma once

#include <smallarea/indicators/detail/distribution.hpp>
#include <smallarea/results/estimates.hpp>
#include <smallarea/survey/detail/total_variance.hpp>
#include <smallarea/survey/replicate_weights.hpp>

namespace smallarea::detail {

/// The rows of one area, in ascending order of the variable.
template <real_scalar Real>
struct survey_domain {
  std::string level;
  std::string label;
  std::vector<index_t> rows{};
  std::optional<Real> population{};
  std::string period{};
};

/// An indicator in a domain, as a function of the weights.
template <real_scalar Real>
class domain_statistic {
  using family = indicator::family;

 public:
  domain_statistic(const indicator& which, const survey_domain<Real>& domain,
                   const vector<Real>& variable, const direct_options<Real>& options)
      : which_{which}, domain_{domain}, y_{variable}, options_{options} {
    if (!is_ratio()) return;
    for (const index_t row : domain.rows) {
      const Real term =
          which.is_additive() ? household_term(which, y_[row], options.line[row]) : y_[row];
      top_.push_back(options.size[row] * term);
      bottom_.push_back(options.size[row] *
                        (which.kind() == family::ratio ? options.denominator[row] : Real(1)));
    }
  }

  [[nodiscard]] Real value(const vector<Real>& weights) const {
    if (!is_ratio()) return evaluate(which_, sorted(weights).view(), false);
    return weighted_sum(top_, weights) / divisor(weights);
  }

  /// The derivative of the value in each row's weight; empty if none is known.
  [[nodiscard]] std::vector<Real> influence(const vector<Real>& weights) const {
    const Real estimate = value(weights);
    std::vector<Real> slopes;
    if (is_ratio()) {
      const Real below = divisor(weights);
      const Real drag = has_fixed_divisor() ? Real(0) : estimate;
      for (std::size_t i = 0; i < top_.size(); ++i)
        slopes.push_back((top_[i] - drag * bottom_[i]) / below);
      return slopes;
    }
    const distribution_store<Real> store = sorted(weights);
    if (which_.kind() == family::gini) slopes = gini_influence(store.view(), estimate);
    if (which_.kind() == family::qsr || which_.kind() == family::qsr_total)
      slopes = qsr_influence(store.view(), estimate);
    if (which_.kind() == family::quantile) slopes = share_influence(store.view(), estimate);
    for (std::size_t i = 0; i < slopes.size(); ++i) slopes[i] *= options_.size[domain_.rows[i]];
    return slopes;
  }

  /// Turns the variance of the influences' total into the indicator's. For a quantile they are
  /// those of the share below it, and Woodruff's (1952) interval carries that to welfare.
  [[nodiscard]] Real finish_variance(const Real& variance, const vector<Real>& weights) const {
    if (which_.kind() != family::quantile || !is_finite(variance)) return variance;
    const distribution_store<Real> store = sorted(weights);
    const Real share(which_.parameter());
    const Real reach = Real(normal_95) * sqrt(variance);
    const Real width =
        store.view().step_quantile(share + reach) - store.view().step_quantile(share - reach);
    return square<Real>(width / Real(2 * normal_95));
  }

 private:
  [[nodiscard]] bool is_ratio() const {
    return which_.is_additive() || which_.kind() == family::total || which_.kind() == family::ratio;
  }

  [[nodiscard]] bool has_fixed_divisor() const {
    return which_.kind() == family::total || (which_.is_additive() && domain_.population);
  }

  [[nodiscard]] Real divisor(const vector<Real>& weights) const {
    if (which_.kind() == family::total) return 1;
    return has_fixed_divisor() ? *domain_.population : weighted_sum(bottom_, weights);
  }

  [[nodiscard]] Real weighted_sum(const std::vector<Real>& terms,
                                  const vector<Real>& weights) const {
    Real sum = 0;
    for (std::size_t i = 0; i < terms.size(); ++i) sum += weights[domain_.rows[i]] * terms[i];
    return sum;
  }

  [[nodiscard]] distribution_store<Real> sorted(const vector<Real>& weights) const {
    distribution_store<Real> store;
    for (const index_t row : domain_.rows)
      store.add(y_[row], weights[row] * options_.size[row], options_.line[row]);
    return store;
  }

  static std::vector<Real> gini_influence(const distribution<Real>& area, const Real& gini) {
    const Real people = area.people();
    const Real total = area.mean() * people;
    std::vector<Real> slopes;
    Real poorer = 0;
    Real richer_total = total;
    for (index_t i = 0; i < area.size(); ++i) {
      const Real& y = area.welfare[i];
      slopes.push_back(2 * (y * poorer + richer_total) / (people * total) -
                       (gini + 1) * (1 / people + y / total));
      poorer += area.weight[i];
      richer_total -= area.weight[i] * y;
    }
    return slopes;
  }

  /// Langel and Tille (2011).
  static std::vector<Real> qsr_influence(const distribution<Real>& area, const Real& ratio) {
    const Real fifth = Real(1) / 5;
    const Real low = area.step_quantile(fifth);
    const Real high = area.step_quantile(1 - fifth);
    const auto bottom = [&](const Real& y) -> Real {
      return fifth * low - std::max(Real(low - y), Real(0));
    };
    const auto top = [&](const Real& y) -> Real {
      return fifth * high + std::max(Real(y - high), Real(0));
    };
    const Real bottom_total = area.average(bottom) * area.people();
    const Real top_total = area.average(top) * area.people();
    std::vector<Real> slopes;
    for (const Real& y : area.welfare)
      slopes.push_back(ratio * (top(y) / top_total - bottom(y) / bottom_total));
    return slopes;
  }

  static std::vector<Real> share_influence(const distribution<Real>& area, const Real& cut) {
    const auto below = [&](const Real& y) -> Real { return y <= cut ? 1 : 0; };
    const Real share = area.average(below);
    const Real people = area.people();
    std::vector<Real> slopes;
    for (const Real& y : area.welfare) slopes.push_back((below(y) - share) / people);
    return slopes;
  }

  const indicator& which_;
  const survey_domain<Real>& domain_;
  const vector<Real>& y_;
  const direct_options<Real>& options_;
  std::vector<Real> top_;
  std::vector<Real> bottom_;
};

/// The terms of the sum of weight * slope over some rows.
template <real_scalar Real>
std::vector<row_term<Real>> weighted_terms(const vector<Real>& weights,
                                           const std::vector<index_t>& rows,
                                           const std::vector<Real>& slopes) {
  std::vector<row_term<Real>> terms;
  terms.reserve(slopes.size());
  for (std::size_t i = 0; i < slopes.size(); ++i)
    terms.push_back({rows[i], weights[rows[i]] * slopes[i]});
  return terms;
}

/// False if the weights are scaled, as to a mean of 1, so that they do not tell the population's
/// size.
template <real_scalar Real>
bool weights_count_population(const vector<Real>& weights) {
  const Real mean = weights.sum() / Real((weights.array() > Real(0)).count());
  return mean >
         ((weights.array() > Real(0) && weights.array() < Real(1)).any() ? Real(2) : Real(1.001));
}

/// The same variance under simple random sampling of as many rows, with or without replacement.
template <real_scalar Real>
Real simple_variance(const vector<Real>& weights, const std::vector<index_t>& rows,
                     const std::vector<Real>& slopes, bool replacement) {
  const Real n(rows.size());
  Real people = 0;
  Real mean = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    people += weights[rows[i]];
    mean += weights[rows[i]] * slopes[i];
  }
  Real squares = 0;
  for (std::size_t i = 0; i < rows.size(); ++i)
    squares += weights[rows[i]] * square<Real>(slopes[i] - mean / people);
  return (replacement ? Real(1) : std::max(Real(1 - n / people), Real(0))) * people * squares /
         (n - 1);
}

}  // namespace smallarea::detail
