#pragma once

#include <smallarea/core/detail/pack.hpp>
#include <smallarea/indicators/categories.hpp>
#include <smallarea/unit_level/logistic_options.hpp>

namespace smallarea::detail {

inline constexpr index_t most_deprivations = 12;

/// What is reported of a household's yes-or-no outcomes.
///
/// - One outcome gives its rate.
/// - Deprivations give each one's rate, and then the headcount, the intensity and the index.
/// - Categories give their shares and any ratios. Their outcomes are a chain: each says whether a
/// household
///   that is in none of the earlier categories is in this one, and the last category takes the
///   rest.
///
/// The intensity and the ratios are `quotients`. Their terms are their numerators'.
class outcome_counting {
 public:
  outcome_counting(const std::string& indicator, const std::string& title)
      : outcomes{"the response"}, indicators{indicator}, weights_{1} {
    if (!built_in_facts(indicator)) facts[indicator] = indicator_facts::of_rate(title);
  }

  /// `order` lists the categories' positions as the chain takes them.
  outcome_counting(const category_indicators& categories, std::vector<index_t> order)
      : indicators{categories.names},
        quotients{categories.ratios},
        facts{categories.facts},
        chain{std::move(order)} {
    for (const index_t k : std::span{chain}.first(chain.size() - 1)) {
      names.push_back(categories.categories[k]);
      outcomes.push_back("the category " + in_quotes(names.back()));
    }
  }

  explicit outcome_counting(const alkire_foster& rule)
      : weights_{rule.weights}, cutoff_{rule.cutoff} {
    const index_t count = std::ssize(rule.names);
    if (count < 2 || count > most_deprivations)
      reject("there ", count == 1 ? "is " : "are ", counted(count, "deprivation"),
             "; expected from 2 to ", most_deprivations);
    if (weights_.empty()) weights_.assign(count, 1);
    if (std::ssize(weights_) != count)
      reject("there are ", count, " deprivations and ", counted(std::ssize(weights_), "weight"),
             " for them; give one for each");
    if (!(cutoff_ > 0 && cutoff_ <= 1))
      reject("the cut-off is ", cutoff_,
             "; expected a share of the deprivations' whole weight, above 0 and at most 1");
    const double sum = std::accumulate(weights_.begin(), weights_.end(), 0.0);
    for (index_t k = 0; k < count; ++k) {
      const std::string name = in_quotes(rule.names[k]);
      if (std::ranges::count(outcomes, name) > 0)
        reject("the deprivation ", name, " is listed twice; list it once");
      if (!satisfies(weights_[k], number_rule::positive))
        reject("the weight of ", name, " is ", weights_[k], "; expected a number above zero");
      outcomes.push_back(name);
      indicators.push_back("rate@" + rule.names[k]);
    }
    for (double& weight : weights_) weight /= sum;
    indicators.insert(indicators.end(), {"af_headcount", "af_intensity", "af_index"});
    names = rule.names;
    quotients = {{count + 1, {count + 1}, {count}}};
  }

  [[nodiscard]] index_t size() const { return std::ssize(outcomes); }
  [[nodiscard]] bool has_categories() const { return !chain.empty(); }
  [[nodiscard]] bool has_deprivations() const { return size() > 1 && !has_categories(); }
  /// A position among the indicators. A single outcome is its own headcount.
  [[nodiscard]] index_t headcount() const { return has_deprivations() ? size() : 0; }

  /// Null unless the indicator at this position is one.
  [[nodiscard]] const indicator_quotient* quotient(index_t position) const {
    const auto found = std::ranges::find(quotients, position, &indicator_quotient::position);
    return found == quotients.end() ? nullptr : &*found;
  }

  /// A quotient, given each indicator's mean of terms. It is `otherwise` if nobody is in its
  /// denominator.
  template <real_scalar Real, std::invocable<index_t> Means>
  [[nodiscard]] Real divided(const indicator_quotient& which, const Means& mean,
                             const Real& otherwise) const {
    std::array<Real, 2> sums{Real(0), Real(0)};
    for (const index_t j : which.numerator) sums[0] += mean(j);
    for (const index_t j : which.denominator) sums[1] += mean(j);
    return sums[1] > 0 ? std::clamp<Real>(sums[0] / sums[1], least_quotient(), 1) : otherwise;
  }

  [[nodiscard]] double least_quotient() const { return has_categories() ? 0 : least_score(); }

  /// The least score of a poor household. Weights such as 0.167 for a sixth fall a little short.
  [[nodiscard]] double least_score() const { return std::max(cutoff_ - 1e-3, cutoff_ / 2); }

  /// Given each deprivation as 0 or 1 at the start of `terms`, fills in the other indicators'
  /// terms.
  template <real_pack Pack>
  SMALLAREA_INLINE void complete(Pack* terms) const {
    using Number = element_of<Pack>;
    if (!has_deprivations()) return;
    Pack score{};
    for (index_t k = 0; k < size(); ++k) score += Number(weights_[k]) * terms[k];
    terms[size()] = if_less(score, broadcast<Pack>(least_score()), Pack{}, broadcast<Pack>(1));
    terms[size() + 1] = terms[size() + 2] = terms[size()] * score;
  }

  /// The terms of households whose outcomes are the columns of a matrix.
  template <real_scalar Real>
  [[nodiscard]] row_matrix<Real> terms_of(const matrix<Real>& given) const {
    row_matrix<Real> terms(given.rows(), std::ssize(indicators));
    if (has_categories()) {
      for (index_t k = 0; k < size(); ++k) terms.col(chain[k]) = given.col(k);
      terms.col(chain.back()) = Real(1) - given.rowwise().sum().array();
      for (const indicator_quotient& ratio : quotients) {
        terms.col(ratio.position).setZero();
        for (const index_t j : ratio.numerator) terms.col(ratio.position) += terms.col(j);
      }
      return terms;
    }
    terms.leftCols(size()) = given;
    for (index_t row = 0; row < terms.rows(); ++row) complete(&terms(row, 0));
    return terms;
  }

  /// The terms of every pattern of outcomes, whose k-th bit is the k-th outcome. The patterns of
  /// categories are
  /// instead their places in the chain.
  template <real_scalar Real>
  [[nodiscard]] row_matrix<Real> pattern_terms() const {
    if (has_categories()) return terms_of<Real>(matrix<Real>::Identity(size() + 1, size()));
    matrix<Real> patterns(index_t{1} << size(), size());
    for (index_t k = 0; k < size(); ++k) {
      for (index_t i = 0; i < patterns.rows(); ++i) patterns(i, k) = Real((i >> k) & 1);
    }
    return terms_of(patterns);
  }

  std::vector<std::string> outcomes;  ///< As messages call them.
  std::vector<std::string> indicators;
  std::vector<std::string>
      names;  ///< Of the deprivations, or of the categories that have outcomes.
  std::vector<indicator_quotient> quotients;
  std::map<std::string, indicator_facts> facts;
  std::vector<index_t> chain;  ///< Empty unless there are categories.

 private:
  std::vector<double> weights_;
  double cutoff_ = 1;
};

}  // namespace smallarea::detail
