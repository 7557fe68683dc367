#pragma once

#include <smallarea/survey/survey_design.hpp>

namespace smallarea {

/// Sets of weights whose estimates vary as the design's do. The variance is the sum of
/// scale[r] * (estimate with weights(r) - centre)^2.
template <real_scalar Real>
struct replicate_weights {
  vector<Real> scale;
  /// One replicate's weights, made when they are needed. It is called from many threads.
  std::function<vector<Real>(index_t replicate)> weights;
  /// The centre is the full sample's estimate if this is set, and else the replicates' mean.
  bool centre_on_estimate = false;

  [[nodiscard]] index_t count() const { return scale.size(); }
};

template <class Scheme, class Real>
concept replicate_scheme = real_scalar<Real> &&
    requires(const Scheme& scheme, const survey_design<Real>& design) {
  { scheme.make_weights(design) } -> std::convertible_to<replicate_weights<Real>>;
};

/// Taylor linearisation, which needs no replicates.
struct linearisation {};

/// Linearisation as if each row were drawn independently with probability 1 / weight.
struct poisson_linearisation {};

/// A way to estimate a design's variance.
template <class Method, class Real>
concept variance_method = std::same_as<Method, linearisation> ||
    std::same_as<Method, poisson_linearisation> || replicate_scheme<Method, Real>;

/// Replicate weights that came with the survey: a column for each replicate, holding whole weights.
/// Some schemes make a few of them negative.
template <real_scalar Real>
struct supplied_weights {
  matrix<Real> weights;
  /// The factor on each replicate's squared deviation, from the survey's documentation.
  per_row<Real> scale;
  bool centre_on_estimate = false;

  [[nodiscard]] replicate_weights<Real> make_weights(const survey_design<Real>& design) const {
    constexpr std::string_view name = "supplied_weights";
    detail::require_length(name, "each column of weights", weights.rows(), design.rows());
    detail::require_at_least(name, "number of replicates", weights.cols(), 2);
    if (!scale.given()) detail::reject(name, ": no scale was given");
    for (index_t r = 0; r < weights.cols(); ++r) {
      detail::require_all<Real>(name, detail::message("replicate ", r), weights.col(r));
    }
    return {detail::expand_rows(scale, name, "scale", weights.cols(), number_rule::positive),
            [held = std::make_shared<const matrix<Real>>(weights)](index_t r) -> vector<Real> {
              return held->col(r);
            },
            centre_on_estimate};
  }
};

namespace detail {

/// Any variance_method, with its type hidden.
template <real_scalar Real>
struct variance_plan {
  variance_plan() = default;
  template <variance_method<Real> Method>
  variance_plan(const survey_design<Real>& design, const Method& method)
      : poisson{std::same_as<Method, poisson_linearisation>} {
    if constexpr (replicate_scheme<Method, Real>) {
      replicates = method.make_weights(design);
    } else if constexpr (std::same_as<Method, linearisation>) {
      access::data(design).require_no_lonely(true);
    } else if (access::data(design).calibrated()) {
      reject("the Poisson variance does not allow for calibration; use linearisation");
    } else if (const vector<Real>& w = design.weights();
               (w.array() > Real(0) && w.array() < Real(1)).any()) {
      reject("the Poisson variance needs weights of at least 1, as inverses of probabilities");
    }
  }

  bool poisson = false;
  std::optional<replicate_weights<Real>> replicates;
};

}  // namespace detail
}  // namespace smallarea
