#pragma once

#include <memory>
#include <smallarea/survey/detail/design_structure.hpp>

namespace smallarea {

/// How a survey was drawn: weights, strata, and one or two stages. Copies share the data.
///
/// Without a finite population correction the PSUs are taken as drawn with replacement, which
/// covers any later stages too. Rows of weight zero are no part of the design.
template <real_scalar Real = double>
class survey_design {
 public:
  explicit survey_design(index_t rows, const survey_design_options<Real>& options = {})
      : data_{std::make_shared<const detail::design_structure<Real>>(rows, options)} {}

  template <std::unsigned_integral Count>
  explicit survey_design(Count rows, const survey_design_options<Real>& options = {})
      : survey_design{static_cast<index_t>(rows), options} {}

  /// The same design in another scalar type.
  template <real_scalar Other>
  survey_design(const survey_design<Other>& other)
      : data_{std::make_shared<const detail::design_structure<Real>>(detail::access::data(other))} {
  }

  [[nodiscard]] index_t rows() const { return data_->weights.size(); }
  [[nodiscard]] const vector<Real>& weights() const { return data_->weights; }
  [[nodiscard]] index_t strata() const { return std::ssize(data_->strata); }
  [[nodiscard]] index_t psus() const { return std::ssize(data_->psus); }
  [[nodiscard]] index_t degrees_of_freedom() const { return psus() - strata(); }

 private:
  friend struct detail::access;

  std::shared_ptr<const detail::design_structure<Real>> data_;
};

}  // namespace smallarea
