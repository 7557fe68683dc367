#pragma once

#include <smallarea/bootstrap/detail/error_source.hpp>
#include <smallarea/unit_level/detail/logistic_likelihood.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Draws an area's effects on several outcomes together. Each outcome is fitted by itself, but an
/// area that is worse than expected in one is usually so in others. Without that link, the
/// intervals of an index would be far too short where the sample is small.
template <real_scalar Wide>
class linked_effects {
 public:
  /// For each outcome, its area variance and what the data say of the areas' effects. The predicted
  /// effects' products, over what shrinkage leaves of them, estimate the correlations.
  linked_effects(const std::vector<Wide>& variances,
                 const std::vector<const effect_moments<Wide>*>& effects) {
    const index_t count = std::ssize(effects);
    matrix<Wide> scores = matrix<Wide>::Zero(effects[0]->area_mean.size(), count);
    matrix<Wide> shares = scores;
    for (index_t k = 0; k < count; ++k) {
      if (!(variances[k] > 0)) continue;
      scores.col(k) = effects[k]->area_mean / sqrt(variances[k]);
      shares.col(k) = (Wide(1) - effects[k]->area_variance.array() / variances[k]).max(Wide(0));
    }
    // Three areas' worth of no correlation steadies the estimates from a small survey.
    correlations = cross_product(scores).array() / (cross_product(shares).array() + Wide(3));
    for (;; correlations *= Wide(0.95)) {
      correlations.diagonal().setOnes();
      if ((factor_ = cholesky<Wide>{correlations}).positive()) break;
      if (!correlations.allFinite()) throw fit_error{"the areas' effects are not numbers"};
    }
  }

  /// An area's standardised effect on each outcome. `errors(k)` draws the k-th independent part.
  template <std::invocable<index_t> Errors>
  [[nodiscard]] vector<Wide> link(const Errors& errors) const {
    vector<Wide> parts(factor_.size());
    for (index_t k = 0; k < parts.size(); ++k) parts[k] = Wide(errors(k));
    return factor_.upper().transpose() * parts;
  }

  matrix<Wide> correlations;

 private:
  cholesky<Wide> factor_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
