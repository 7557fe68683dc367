#pragma once

#include <smallarea/area_level/detail/effect_structure.hpp>

namespace smallarea::detail {

/// The variance A and the correlation of one kind of effect.
template <real_scalar Real>
struct effect_parameters {
  Real variance = 0;
  Real rho = 0;
};

/// One kind of effect within a model, at one value of its parameters.
template <real_scalar Real>
class effect_kind {
 public:
  effect_kind(const effect_structure<Real>& own, index_t first_effect, index_t first_parameter)
      : structure{own},
        offset{first_effect},
        parameter{first_parameter},
        precision{own.precision(0, 1)},
        slope{own.precision(0, 0, 1)},
        terms_{precision.coeffs(), slope.coeffs(), own.precision(0, 0, 0, 1).coeffs()} {}

  /// If only the likelihood and its slope are wanted, `factor` may be left behind.
  void move_to(const effect_parameters<Real>& values, bool likelihood_only) {
    const Real& rho = values.rho;
    const bool lazy = likelihood_only && structure.root.nonZeros() > 0;
    if (rho != at.rho || (lazy_ && !lazy)) {
      at.rho = not_a_number<Real>();
      precision.coeffs() = terms_[0] + rho * (terms_[1] + rho * terms_[2]);
      slope.coeffs() = terms_[1] + Real(2 * rho) * terms_[2];
      lazy_ = lazy;
      lazy ? root_factor_.factorise(structure.terms[0] - rho * structure.root)
           : factor.factorise(precision, structure.constraints);
    }
    at = values;
  }

  /// Of R.
  [[nodiscard]] Real log_determinant() const {
    return lazy_ ? Real(2 * root_factor_.log_determinant()) : factor.log_determinant();
  }

  /// Its derivative in rho.
  [[nodiscard]] Real log_determinant_slope() const {
    const sparse_matrix<Real>& moved = lazy_ ? structure.root : slope;
    const sparse_matrix<Real> inverse = (lazy_ ? root_factor_ : factor).selected_inverse(moved);
    return Real(lazy_ ? -2 : 1) * (inverse.coeffs() * moved.coeffs()).sum();
  }

  const effect_structure<Real>& structure;
  index_t offset;     ///< Of its effects among all.
  index_t parameter;  ///< The number of its A.
  effect_parameters<Real> at{0, not_a_number<Real>()};
  sparse_matrix<Real> precision;
  sparse_matrix<Real> slope;  ///< Of R in rho, on the same pattern.
  std::vector<int> slots{};  ///< Where their values are among those of the model's joint precision.
  sparse_factor<Real> factor{};

 private:
  std::array<vector<Real>, 3> terms_;  // The structure's, as values on that pattern.
  sparse_factor<Real> root_factor_{};
  bool lazy_ = false;
};

}  // namespace smallarea::detail
