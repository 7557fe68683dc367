#pragma once

#include <smallarea/unit_level/detail/nested_estimation.hpp>

namespace smallarea::detail {

/// Finds the lambda that maximises the restricted likelihood of T(y) / J, where J is the geometric
/// mean of T'(y), as a zero of its derivative.
template <real_scalar Real>
class lambda_search {
  using family = typename transformation<Real>::family;

 public:
  lambda_search(const nested_design<Real>& design, const transformation<Real>& scale,
                const vector<Real>& welfare)
      : design_{design}, kind_{scale.kind()}, y_{welfare.array() + scale.shift()} {
    if (kind_ != family::log_shift) {
      y_ = y_.array().log();
      low_ = kind_ == family::dual ? Real(1e-4) : Real(-1);  // The dual's slope is 0 at 0.
      return;
    }
    // The shift is searched for by the log of the least shifted value.
    least_ = y_.minCoeff();
    const Real range = y_.maxCoeff() - least_;
    const Real start = least_ > 0 ? least_ : Real(range / 10000);
    low_ = log(start);
    high_ = log(start + range / 2);
  }

  /// From the middle of the range, to full precision.
  Real fit() {
    return search(kind_ == family::log_shift ? Real(high_ - 1) : Real(0.3), Real(0.25), true);
  }

  /// From the survey's own lambda, to well within its standard error.
  Real refit(const Real& lambda) {
    const Real start = kind_ == family::log_shift
                           ? Real(log(std::max(Real(lambda + least_), Real(exp(low_)))))
                           : lambda;
    return search(start, (kind_ == family::log_shift ? 12 : 3) / sqrt(Real(y_.size())), false);
  }

 private:
  [[nodiscard]] Real lambda_at(const Real& x) const {
    checkpoint();
    if (x == low_ && (kind_ == family::dual || least_ > 0)) return 0;
    return kind_ == family::log_shift ? Real(exp(x) - least_) : x;
  }

  Real search(const Real& start, Real step, bool precise) {
    tolerance_ = epsilon_to<Real>(precise ? 0.65 : 0.2);
    Real inner = std::clamp(start, low_, high_);
    Real at_inner = slope(inner);
    if (at_inner < 0) step = -step;
    for (;; step *= 2) {
      const Real outer = std::clamp(Real(inner + step), low_, high_);
      if (outer == inner || at_inner == 0) return lambda_at(inner);
      const Real at_outer = slope(outer);
      if ((at_outer < 0) == (at_inner < 0)) {
        inner = outer;
        at_inner = at_outer;
        continue;
      }
      // One secant is enough, but for a small survey's wide bracket.
      if (!precise && abs(step) < Real(0.3))
        return lambda_at(inner + (outer - inner) * at_inner / (at_inner - at_outer));
      // The offset makes the root's relative tolerance an absolute one.
      const Real offset = 1 - std::min(inner, outer);
      const std::function<Real(const Real&)> shifted = [&](const Real& x) {
        return slope(x - offset);
      };
      return lambda_at((step > 0 ? find_root<Real>(shifted, inner + offset, outer + offset,
                                                   at_inner, at_outer, tolerance_, 100)
                                 : find_root<Real>(shifted, outer + offset, inner + offset,
                                                   at_outer, at_inner, tolerance_, 100))
                           .value -
                       offset);
    }
  }

  /// The transformed values, their derivatives in lambda, and the mean derivative of log T'.
  Real differentiate(const Real& x, vector<Real>& values, vector<Real>& derivatives) const {
    if (kind_ == family::log_shift) {
      derivatives = (y_.array() + Real(exp(x) - least_)).inverse();
      values = -derivatives.array().log();
      return -derivatives.mean();
    }
    const vector<Real> powers = (x * y_).array().exp();
    Real drift = 0;
    for (index_t i = 0; i < y_.size(); ++i) {
      const Real& logged = y_[i];
      const Real u = x * logged;
      const bool dual = kind_ == family::dual;
      const Real odd = dual ? Real((powers[i] - 1 / powers[i]) / 2) : Real(powers[i] - 1);
      const Real even = dual ? Real(powers[i] - odd) : powers[i];
      if (abs(u) > epsilon_to_quarter_) {
        values[i] = odd / x;
        derivatives[i] = (even * logged - values[i]) / x;
      } else {  // Series, where those differences would cancel.
        values[i] = logged * (1 + u * u / 6 + (dual ? Real(0) : Real(u / 2)));
        derivatives[i] = logged * logged * (u / 3 + (dual ? Real(0) : Real(Real(0.5) + u * u / 8)));
      }
      drift += dual ? Real(logged * odd / even) : logged;
    }
    return drift / Real(y_.size());
  }

  Real slope(const Real& x) {
    vector<Real> values(y_.size());
    vector<Real> derivatives(y_.size());
    const Real drift = differentiate(x, values, derivatives);
    const nested_parameters<Real> fitted =
        estimate_nested<Real>(design_, design_.summarise(values), {.tolerance = tolerance_});
    if (fitted.coefficients.size() == 0)
      throw fit_error{"the search for the transformation's lambda broke down; fix lambda"};
    values -=
        design_.covariates->basis() * fitted.coefficients + fitted.effects(design_.areas.codes());
    return drift - design_.weights.cwiseProduct(values).dot(derivatives) /
                       (fitted.unit_variance * Real(design_.rows() - design_.columns()));
  }

  const nested_design<Real>& design_;
  family kind_;
  vector<Real> y_;  // Shifted welfare, or for a power its log.
  Real least_ = 0;
  Real low_ = -1;
  Real high_ = 2;
  Real tolerance_ = 0;
  Real epsilon_to_quarter_ = epsilon_to<Real>(0.25);
};

}  // namespace smallarea::detail
