#pragma once

#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/survey/detail/design_structure.hpp>

namespace smallarea::detail {

/// R such that R'R is the design covariance of the totals of some columns of terms, which have a
/// row for each of the survey's. It is total_variance() for many totals at once.
template <real_scalar Real>
matrix<Real> total_covariance_root(const design_structure<Real>& design,
                                   const matrix<Real>& terms) {
  const index_t psus = std::ssize(design.psus);
  const index_t units = design.two_stage ? design.psus.back().first + design.psus.back().count : 0;
  matrix<Real> totals = matrix<Real>::Zero(psus + units, terms.cols());
  for (index_t j = 0; j < terms.cols(); ++j) {
    for (const index_t row : design.order) {
      totals(design.addresses[row].psu, j) += terms(row, j);
      if (design.two_stage) totals(psus + design.addresses[row].ssu, j) += terms(row, j);
    }
  }
  const auto centre = [&](const sampling_group<Real>& group, index_t offset, const Real& factor) {
    const row_vector<Real> mean =
        totals.middleRows(offset + group.first, group.count).colwise().mean();
    totals.middleRows(offset + group.first, group.count).rowwise() -= mean;
    totals.middleRows(offset + group.first, group.count) *=
        Real(sqrt(factor * (1 - group.fraction) * Real(group.count) /
                  Real(std::max<index_t>(group.count - 1, 1))));
  };
  const row_vector<Real> grand_mean = totals.topRows(psus).colwise().mean();
  const index_t lonely = std::ranges::count_if(design.strata, &sampling_group<Real>::lonely);
  const Real inflation =
      design.rule == lonely_psu::average
          ? Real(Real(design.strata.size()) / Real(std::ssize(design.strata) - lonely))
          : Real(1);
  for (const sampling_group<Real>& stratum : design.strata) {
    if (stratum.lonely() && design.rule == lonely_psu::adjust) {
      totals.row(stratum.first) =
          (totals.row(stratum.first) - grand_mean) * Real(sqrt(1 - stratum.fraction));
    } else {
      centre(stratum, 0, inflation);
    }
    for (index_t i = 0; i < stratum.count && design.two_stage; ++i)
      centre(design.psus[stratum.first + i], psus, stratum.fraction);
  }
  return totals;
}

}  // namespace smallarea::detail
