#pragma once

#include <functional>
#include <smallarea/core/matrix.hpp>
#include <string>
#include <utility>

namespace smallarea {

/// Models welfare as it is.
struct no_transformation {};

/// Models log(welfare + shift).
struct log_transformation {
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
  enum class family { none, log, custom };

  transformation(no_transformation /*tag*/ = {}) {}

  transformation(log_transformation chosen) : kind_{family::log}, shift_{Real(chosen.shift)} {
    if (!detail::is_finite(chosen.shift)) {
      detail::reject("log_transformation: shift = ", chosen.shift, "; expected a finite number");
    }
  }

  template <class Transformation>
  requires(!std::same_as<Transformation, transformation> &&
           welfare_transformation<Transformation, Real>) transformation(Transformation policy)
      : kind_{family::custom},
        forward_{[policy](const Real& value) -> Real { return policy.forward(value); }},
        inverse_{[policy](const Real& value) -> Real { return policy.inverse(value); }} {}

  [[nodiscard]] family kind() const { return kind_; }
  [[nodiscard]] const Real& shift() const { return shift_; }

  [[nodiscard]] Real forward(const Real& welfare) const {
    using std::log;
    if (kind_ == family::custom) return forward_(welfare);
    return kind_ == family::log ? Real(log(welfare + shift_)) : welfare;
  }

  [[nodiscard]] Real inverse(const Real& value) const {
    using std::exp;
    if (kind_ == family::custom) return inverse_(value);
    return kind_ == family::log ? Real(exp(value) - shift_) : value;
  }

  /// A bound that modelled welfare cannot fall below.
  [[nodiscard]] Real lowest_welfare() const {
    return kind_ == family::log ? Real(0 - shift_) : Real(-detail::infinity<Real>());
  }

 private:
  family kind_ = family::none;
  Real shift_ = 0;
  std::function<Real(const Real&)> forward_;
  std::function<Real(const Real&)> inverse_;
};

namespace detail {

/// Says why some welfare is outside a transformation's domain, and names a shift that would do.
/// Gives the first such row, or nothing if there is none.
template <real_scalar Real>
std::pair<index, std::string> domain_fault(const transformation<Real>& scale,
                                           const vector<Real>& welfare) {
  index count = 0;
  index first = -1;
  for (index row = 0; row < welfare.size(); ++row) {
    if (welfare[row] > scale.lowest_welfare()) continue;
    if (count++ == 0) first = row;
  }
  if (count == 0) return {first, {}};
  const Real least = welfare.minCoeff();
  return {first, message("the transformation needs welfare above ", scale.lowest_welfare(),
                         ", but ", counted(count, "value"), count == 1 ? " is" : " are",
                         " not; the minimum is ", least, ". Add a shift (--shift ",
                         format_number(static_cast<double>(floor(-least) + 1), 15),
                         " or more would work)")};
}

template <real_scalar Real>
vector<Real> transform_welfare(std::string_view function, const transformation<Real>& scale,
                               const vector<Real>& welfare) {
  require_all(function, "response", welfare);
  if (const auto [row, fault] = domain_fault(scale, welfare); !fault.empty()) {
    reject(function, ": response[", row, "] = ", welfare[row], ": ", fault);
  }
  vector<Real> result(welfare.size());
  for (index row = 0; row < welfare.size(); ++row) result[row] = scale.forward(welfare[row]);
  require_all(function, "transformed response", result);
  return result;
}

}  // namespace detail
}  // namespace smallarea
