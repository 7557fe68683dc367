#pragma once

#include <smallarea/core/detail/pack.hpp>
#include <smallarea/unit_level/logistic_options.hpp>

namespace smallarea::detail {

inline constexpr index_t most_deprivations = 12;

/// What is reported of a household's yes-or-no outcomes: each one's rate and, if there are several,
/// the headcount, the intensity and the index. The intensity is summed as the index is, and is then
/// divided by the headcount.
class poverty_counting {
 public:
  explicit poverty_counting(const std::string& indicator)
      : outcomes{"the response"}, indicators{indicator}, weights_{1} {}

  explicit poverty_counting(const alkire_foster& rule)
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
  }

  [[nodiscard]] index_t size() const { return std::ssize(outcomes); }
  [[nodiscard]] bool several() const { return size() > 1; }
  /// Positions among the indicators. A single outcome is its own headcount.
  [[nodiscard]] index_t headcount() const { return several() ? size() : 0; }
  [[nodiscard]] index_t intensity() const { return several() ? size() + 1 : -1; }

  /// The least score of a poor household. Weights such as 0.167 for a sixth fall a little short.
  [[nodiscard]] double least_score() const { return std::max(cutoff_ - 1e-3, cutoff_ / 2); }

  /// Given each outcome as 0 or 1 at the start of `terms`, fills in the other indicators' terms.
  template <real_pack Pack>
  SMALLAREA_INLINE void complete(Pack* terms) const {
    using Number = element_of<Pack>;
    if (!several()) return;
    Pack score{};
    for (index_t k = 0; k < size(); ++k) score += Number(weights_[k]) * terms[k];
    terms[size()] = if_less(score, broadcast<Pack>(least_score()), Pack{}, broadcast<Pack>(1));
    terms[size() + 1] = terms[size() + 2] = terms[size()] * score;
  }

  /// The same for a matrix with a column for each outcome.
  template <real_scalar Real>
  [[nodiscard]] row_matrix<Real> terms_of(const matrix<Real>& given) const {
    row_matrix<Real> terms(given.rows(), std::ssize(indicators));
    terms.leftCols(size()) = given;
    for (index_t row = 0; row < terms.rows(); ++row) complete(&terms(row, 0));
    return terms;
  }

  /// The terms of every pattern of outcomes, whose k-th bit is the k-th outcome.
  template <real_scalar Real>
  [[nodiscard]] row_matrix<Real> pattern_terms() const {
    matrix<Real> patterns(index_t{1} << size(), size());
    for (index_t k = 0; k < size(); ++k) {
      for (index_t i = 0; i < patterns.rows(); ++i) patterns(i, k) = Real((i >> k) & 1);
    }
    return terms_of(patterns);
  }

  std::vector<std::string> outcomes;  ///< As messages call them.
  std::vector<std::string> indicators;
  std::vector<std::string> names;  ///< Of the deprivations, if there are several.

 private:
  std::vector<double> weights_;
  double cutoff_ = 1;
};

}  // namespace smallarea::detail
