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
      : structure_{std::make_shared<const detail::design_structure<Real>>(rows, options)} {}

  [[nodiscard]] index_t rows() const { return structure_->weights.size(); }
  [[nodiscard]] const vector<Real>& weights() const { return structure_->weights; }
  [[nodiscard]] index_t strata() const { return std::ssize(structure_->strata); }
  [[nodiscard]] index_t psus() const { return std::ssize(structure_->psus); }
  [[nodiscard]] index_t degrees_of_freedom() const { return psus() - strata(); }

  /// For the library's own use.
  [[nodiscard]] const detail::design_structure<Real>& detail_structure() const {
    return *structure_;
  }

 private:
  std::shared_ptr<const detail::design_structure<Real>> structure_;
};

}  // namespace smallarea
