#pragma once

#include <smallarea/indicators/fgt.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Households in ascending order of welfare, each with a positive weight.
template <real_scalar Real>
struct distribution {
  std::span<const Real> welfare;
  std::span<const Real> weight;
  std::span<const Real> line{};  ///< Only for indicators that need it.
  bool equal_weights = false;    ///< If known, it saves passes over the households.

  [[nodiscard]] index_t size() const { return std::ssize(welfare); }

  [[nodiscard]] Real people() const {
    if (equal_weights) return Real(size()) * weight.front();
    // Eigen's sum of a Map starts at an aligned address, so its rounding would vary from run to
    // run.
    return std::reduce(weight.begin(), weight.begin() + size(), Real(0));
  }

  template <std::invocable<const Real&> Function>
  [[nodiscard]] Real average(const Function& function) const {
    Real sum = 0;
    for (index_t i = 0; i < size(); ++i) sum += weight[i] * function(welfare[i]);
    return sum / people();
  }

  [[nodiscard]] Real mean() const {
    return average([](const Real& y) { return y; });
  }

  /// The first value whose cumulative share reaches `share`; on a tie, midway to the next. Ties are
  /// found with a tolerance, so that scaling the weights changes nothing.
  [[nodiscard]] Real step_quantile(const Real& share) const {
    const Real all = people();
    const Real slack = all * std::max(Real(1e-9), Real(8 * epsilon<Real>()));
    Real running = 0;
    for (index_t i = 0; i + 1 < size(); ++i) {
      running += weight[i];
      if (running > share * all + slack) return welfare[i];
      if (running >= share * all - slack) return (welfare[i] + welfare[i + 1]) / 2;
    }
    return welfare.back();
  }

  /// Linear between the households, each at the middle of its weight. With equal weights it is R's
  /// default quantile.
  [[nodiscard]] Real smooth_quantile(const Real& share) const {
    if (equal_weights) {
      const Real place = share * Real(size() - 1);
      const auto below = static_cast<index_t>(place);
      return welfare[below] +
             (place - Real(below)) * (welfare[std::min(below + 1, size() - 1)] - welfare[below]);
    }
    Real left = share * (people() - (weight.front() + weight.back()) / 2);
    for (index_t i = 0; i + 1 < size(); ++i) {
      const Real gap = (weight[i] + weight[i + 1]) / 2;
      if (left <= gap) return welfare[i] + left / gap * (welfare[i + 1] - welfare[i]);
      left -= gap;
    }
    return welfare.back();
  }

  [[nodiscard]] Real gini() const {
    Real running = 0;
    Real total = 0;
    Real ranked = 0;
    for (index_t i = 0; i < size(); ++i) {
      const Real income = weight[i] * welfare[i];
      ranked += income * (2 * running + weight[i]);
      running += weight[i];
      total += income;
    }
    return ranked / (running * total) - 1;
  }

  /// Those above the 80% quantile against those up to the 20% quantile.
  [[nodiscard]] Real quintile_ratio(bool of_totals) const {
    const auto part = [&](index_t first, index_t end) -> Real {
      const distribution some{welfare.subspan(first, end - first),
                              weight.subspan(first, end - first)};
      return of_totals ? Real(some.mean() * some.people()) : some.mean();
    };
    const auto rank_of = [&](const Real& share) -> index_t {
      return std::upper_bound(welfare.begin(), welfare.end(), step_quantile(share)) -
             welfare.begin();
    };
    return part(rank_of(Real(4) / 5), size()) / part(0, rank_of(Real(1) / 5));
  }

  /// Undefined unless all welfare is positive, but for alpha = 2.
  [[nodiscard]] Real entropy(const Real& alpha) const {
    const Real centre = mean();
    if (alpha == 2)
      return (average([&](const Real& y) -> Real { return square<Real>(y / centre); }) - 1) / 2;
    if (!(welfare.front() > 0)) return not_a_number<Real>();
    if (alpha == 0) return average([&](const Real& y) -> Real { return log(centre / y); });
    if (alpha == 1)
      return average([&](const Real& y) -> Real { return y / centre * log(y / centre); });
    return (average([&](const Real& y) -> Real { return pow(Real(y / centre), alpha); }) - 1) /
           (alpha * (alpha - 1));
  }

  [[nodiscard]] Real atkinson(const Real& aversion) const {
    if (aversion == 0) return 0;
    const Real alpha = 1 - aversion;
    if (alpha == 0) return -expm1(-entropy(alpha));
    return 1 - pow(Real(1 + alpha * (alpha - 1) * entropy(alpha)), Real(1 / alpha));
  }

  /// H (1 - m (1 - G)), with m and G the mean and Gini of the poor's welfare over their lines.
  [[nodiscard]] Real sen() const {
    std::vector<std::pair<Real, Real>> poor;
    for (index_t i = 0; i < size(); ++i) {
      if (welfare[i] < line[i]) poor.emplace_back(welfare[i] / line[i], weight[i]);
    }
    if (!std::ranges::is_sorted(poor, {}, &std::pair<Real, Real>::first))
      std::sort(poor.begin(), poor.end());
    Real count = 0;
    for (const std::pair<Real, Real>& household : poor) count += household.second;
    if (count == 0) return 0;
    Real sum = 0;
    Real richer = count;
    for (const auto& [relative, people_in] : poor) {
      sum += people_in * (1 - relative) * (2 * richer - people_in);
      richer -= people_in;
    }
    return sum / (count * people());
  }
};

/// Any indicator but the total and the ratio; NaN where it is undefined.
template <real_scalar Real>
Real evaluate(const indicator& which, const distribution<Real>& area, bool smooth_quantiles) {
  using family = indicator::family;
  if (area.size() == 0) return not_a_number<Real>();
  const Real parameter(which.parameter());
  switch (which.kind()) {
    case family::mean:
      return area.mean();
    case family::quantile:
      return smooth_quantiles ? area.smooth_quantile(parameter) : area.step_quantile(parameter);
    case family::gini:
      return area.gini();
    case family::qsr:
      return area.quintile_ratio(false);
    case family::qsr_total:
      return area.quintile_ratio(true);
    case family::entropy:
      return area.entropy(parameter);
    case family::atkinson:
      return area.atkinson(parameter);
    case family::sen:
      return area.sen();
    case family::fgt: {
      Real sum = 0;
      for (index_t i = 0; i < area.size(); ++i)
        sum += area.weight[i] * household_term(which, area.welfare[i], area.line[i]);
      return sum / area.people();
    }
    case family::custom:
      if constexpr (std::same_as<Real, double>) {
        return which.evaluate(area.welfare, area.weight);
      } else {
        const vector<double> welfare = to_vector<double>(area.welfare);
        const vector<double> weight = to_vector<double>(area.weight);
        return Real(which.evaluate(as_span(welfare), as_span(weight)));
      }
    default:
      reject("the indicator ", which.name(), " is for direct estimates only");
  }
}

/// Owns the arrays of a distribution.
template <real_scalar Real>
struct distribution_store {
  std::vector<Real> welfare;
  std::vector<Real> weight;
  std::vector<Real> line;

  /// Households must be added in ascending order. Those without weight are left out.
  void add(const Real& value, const Real& people, const Real& own_line) {
    if (people == 0) return;
    welfare.push_back(value);
    weight.push_back(people);
    line.push_back(own_line);
  }

  [[nodiscard]] distribution<Real> view() const { return {welfare, weight, line}; }
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
