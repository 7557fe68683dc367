#pragma once

#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// Models welfare as it is.
struct no_transformation {};

/// Models log(welfare + shift).
struct log_transformation {
  double shift = 0;
};

// Each of these is applied to y = welfare + shift. Without a lambda, the model fits one.

/// (y^lambda - 1) / lambda, with lambda fitted between -1 and 2.
struct box_cox_transformation {
  std::optional<double> lambda{};
  double shift = 0;
};

/// (y^lambda - y^-lambda) / (2 lambda), with lambda fitted between 0 and 2. Unlike Box-Cox, its
/// range is the whole line.
struct dual_transformation {
  std::optional<double> lambda{};
  double shift = 0;
};

/// log(y + lambda), with lambda fitted from 0, or the least that the data allow, up to half of
/// their range more.
struct log_shift_transformation {
  std::optional<double> lambda{};
  double shift = 0;
};

/// A user's own transformation. forward() must be strictly increasing, and inverse() must undo it
/// and be defined and non-decreasing on the whole real line.
template <class Transformation, class Real>
concept welfare_transformation = real_scalar<Real> && std::copy_constructible<Transformation> &&
    requires(const Transformation& policy, const Real& value) {
  { policy.forward(value) } -> std::convertible_to<Real>;
  { policy.inverse(value) } -> std::convertible_to<Real>;
};

/// The scale on which welfare is modelled: a built-in one or any welfare_transformation.
template <real_scalar Real>
class transformation {
 public:
  enum class family { none, log, box_cox, dual, log_shift, custom };

  transformation(no_transformation /*tag*/ = {}) {}
  transformation(log_transformation chosen) : transformation{family::log, 0, chosen.shift} {}
  transformation(box_cox_transformation chosen)
      : transformation{family::box_cox, chosen.lambda, chosen.shift} {}
  transformation(log_shift_transformation chosen)
      : transformation{family::log_shift, chosen.lambda, chosen.shift} {}
  transformation(dual_transformation chosen)
      : transformation{family::dual, chosen.lambda, chosen.shift} {
    if (lambda_ < 0)
      detail::reject("the dual transformation's lambda is ", lambda_, "; expected zero or above");
  }

  template <class Transformation>
  requires(!std::same_as<Transformation, transformation> &&
           welfare_transformation<Transformation, Real>) transformation(Transformation policy)
      : kind_{family::custom},
        forward_{[policy](const Real& value) -> Real { return policy.forward(value); }},
        inverse_{[policy](const Real& value) -> Real { return policy.inverse(value); }} {}

  /// Explains what is wrong with a policy that only resembles a transformation.
  template <class Transformation>
  requires(!std::same_as<Transformation, transformation> &&
           !welfare_transformation<Transformation, Real> &&
           (
               requires { &Transformation::forward; } || requires { &Transformation::inverse; }))
      transformation(const Transformation& /*faulty*/) {
    static_assert(welfare_transformation<Transformation, Real>,
                  "a transformation is copyable, and has Real forward(Real) const and Real "
                  "inverse(Real) const");
  }

  [[nodiscard]] family kind() const { return kind_; }
  [[nodiscard]] const Real& shift() const { return shift_; }
  [[nodiscard]] const Real& lambda() const { return lambda_; }
  [[nodiscard]] bool has_lambda() const {
    return kind_ == family::box_cox || kind_ == family::dual || kind_ == family::log_shift;
  }

  /// True if lambda is left for a model to fit.
  [[nodiscard]] bool needs_fit() const { return needs_fit_; }

  [[nodiscard]] transformation with_lambda(const Real& value) const {
    transformation result = *this;
    result.lambda_ = value;
    result.needs_fit_ = false;
    return result;
  }

  [[nodiscard]] Real forward(const Real& welfare) const { return forward_at(welfare, lambda_); }

  /// A value beyond the range of a Box-Cox transformation goes to the nearer end of welfare: its
  /// lower bound, or for a negative lambda a ceiling that the model sets.
  [[nodiscard]] Real inverse(const Real& value) const {
    using std::abs, std::exp, std::expm1, std::log, std::log1p, std::sqrt;
    if (kind_ == family::custom) return inverse_(value);
    if (kind_ == family::none) return value;
    if (kind_ == family::log || kind_ == family::log_shift || lambda_ == 0)
      return exp(value) + lowest_welfare();
    const Real x = lambda_ * value;
    if (kind_ == family::dual)
      return exp(log1p(abs(x) + x * x / (sqrt(1 + x * x) + 1)) /
                 (x < 0 ? Real(-lambda_) : lambda_)) -
             shift_;
    if (x <= -1) return (lambda_ > 0 ? Real(0) : ceiling_) - shift_;
    const Real power = exp(log1p(x) / lambda_);
    return (lambda_ < 0 ? std::min(power, ceiling_) : power) - shift_;
  }

  /// A bound that modelled welfare cannot fall below.
  [[nodiscard]] Real lowest_welfare() const {
    if (kind_ == family::none || kind_ == family::custom) return -detail::infinity<Real>();
    return 0 - shift_ - (kind_ == family::log_shift ? lambda_ : Real(0));
  }

  /// As forward(), with another lambda.
  [[nodiscard]] Real forward_at(const Real& welfare, const Real& lambda) const {
    using std::abs, std::exp, std::expm1, std::log, std::log1p, std::sqrt;
    if (kind_ == family::custom) return forward_(welfare);
    if (kind_ == family::none) return welfare;
    Real logged = log(welfare + shift_ + (kind_ == family::log_shift ? lambda : Real(0)));
    if (kind_ == family::log || kind_ == family::log_shift || lambda == 0) return logged;
    const Real rise = expm1(lambda * logged);
    return (kind_ == family::box_cox ? rise : Real((rise + rise / (1 + rise)) / 2)) / lambda;
  }
  /// The most that inverse() gives, before the shift is taken off, under a negative lambda.
  [[nodiscard]] const Real& ceiling() const { return ceiling_; }
  void set_ceiling(const Real& value) { ceiling_ = value; }

 private:
  transformation(family kind, std::optional<double> lambda, double shift)
      : kind_{kind}, shift_{Real(shift)}, lambda_{Real(lambda.value_or(0))}, needs_fit_{!lambda} {
    if (!detail::is_finite(shift) || !detail::is_finite(lambda_)) {
      detail::reject("a transformation has shift = ", shift, " and lambda = ", lambda_,
                     "; expected finite numbers");
    }
  }

  family kind_ = family::none;
  Real shift_ = 0;
  Real lambda_ = 0;
  bool needs_fit_ = false;
  Real ceiling_ = std::numeric_limits<Real>::max() / 4;
  std::function<Real(const Real&)> forward_;
  std::function<Real(const Real&)> inverse_;
};

namespace detail {

/// Says why some welfare is outside a transformation's domain, and what to do.
/// Gives the first such row, or nothing if there is none.
template <real_scalar Real>
std::pair<index_t, std::string> domain_fault(
    const transformation<Real>& scale, const vector<Real>& welfare,
    std::string_view remedy = "Use {transform = log-shift}, which fits a shift to the data") {
  index_t count = 0;
  index_t first = -1;
  if (scale.kind() == transformation<Real>::family::log_shift && scale.needs_fit())
    return {first, {}};
  for (index_t row = 0; row < welfare.size(); ++row) {
    if (welfare[row] > scale.lowest_welfare()) continue;
    if (count++ == 0) first = row;
  }
  if (count == 0) return {first, {}};
  const Real least = welfare.minCoeff();
  return {first, message("the transformation needs welfare above ", scale.lowest_welfare(),
                         ", but ", counted(count, "value"), count == 1 ? " is" : " are",
                         " not; the minimum is ", least, ". ", remedy)};
}

template <real_scalar Real>
void require_domain(std::string_view function, const transformation<Real>& scale,
                    const vector<Real>& welfare) {
  require_all(function, "response", welfare);
  if (const auto [row, fault] = domain_fault(scale, welfare); !fault.empty()) {
    reject(function, ": response[", row, "] = ", welfare[row], ": ", fault);
  }
}

/// Checks a survey's welfare and transforms it. It also caps the scale's inverse far above them.
template <real_scalar Real>
vector<Real> transform_welfare(std::string_view function, transformation<Real>& scale,
                               const vector<Real>& welfare) {
  if (scale.needs_fit()) reject(function, ": give the transformation its lambda");
  require_domain(function, scale, welfare);
  vector<Real> result(welfare.size());
  for (index_t row = 0; row < welfare.size(); ++row) result[row] = scale.forward(welfare[row]);
  require_all(function, "transformed response", result);
  if (welfare.size() > 0) scale.set_ceiling(100 * (welfare.maxCoeff() + scale.shift()));
  return result;
}

/// log T'(y), which carries a density from the model's scale to that of welfare.
template <real_scalar Real>
vector<Real> log_slopes(const transformation<Real>& scale, const vector<Real>& welfare) {
  using family = typename transformation<Real>::family;
  return welfare.unaryExpr([&](const Real& y) -> Real {
    if (scale.kind() == family::none) return 0;
    if (scale.kind() == family::custom) {
      const Real step = epsilon_to<Real>(0.33) * (y == 0 ? Real(1) : Real(abs(y)));
      return log((scale.forward(y + step) - scale.forward(y - step)) / (2 * step));
    }
    const Real logged = log(y - scale.lowest_welfare());
    const Real power = scale.lambda() * logged;
    if (scale.kind() == family::dual) return log((exp(power) + exp(-power)) / 2) - logged;
    return (scale.kind() == family::box_cox ? power : Real(0)) - logged;
  });
}

}  // namespace detail
}  // namespace smallarea
