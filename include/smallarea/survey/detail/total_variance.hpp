#pragma once

#include <smallarea/survey/survey_design.hpp>

// The design variance of a total, such as that of weight times influence over an area's rows.
namespace smallarea::detail {

/// One row's term in a total.
template <real_scalar Real>
struct row_term {
  index_t row;
  Real value;
};

/// The variance without regard to any calibration. Rows that are not listed have a term of zero, so
/// a domain costs time in proportion to its own rows.
template <real_scalar Real>
class staged_variance {
 public:
  staged_variance(const design_structure<Real>& design, std::vector<row_term<Real>> terms)
      : design_{design}, terms_{std::move(terms)} {
    const auto unit = [&](const row_term<Real>& term) { return design.addresses[term.row].tsu; };
    if (!std::ranges::is_sorted(terms_, {}, unit)) std::ranges::stable_sort(terms_, {}, unit);
  }

  Real value() && {
    const bool adjust = design_.rule == lonely_psu::adjust;
    Real grand_mean = 0;
    for (const row_term<Real>& term : terms_) grand_mean += term.value;
    grand_mean /= Real(design_.psus.size());

    Real lonely = 0;
    index_t touched = 0;
    index_t touched_lonely = 0;
    while (next_ < terms_.size()) {
      const sampling_group<Real>& stratum = design_.strata[group_at(0)];
      Real total = add_group(0, 1);
      ++touched;
      touched_lonely += stratum.lonely() ? 1 : 0;
      if (adjust && stratum.lonely())
        lonely += (1 - stratum.fraction) * total * (total - 2 * grand_mean);
    }
    for (std::size_t h = 0; h < design_.strata.size() && adjust; ++h) {
      if (design_.strata[h].lonely())
        lonely += (1 - design_.strata[h].fraction) * square(grand_mean);
    }
    // As in R's survey, the average is over the strata that the listed rows are in. The residuals
    // of a calibration are in all of them.
    if (design_.rule == lonely_psu::average && design_.calibrated()) {
      touched = std::ssize(design_.strata);
      touched_lonely = std::ranges::count_if(design_.strata, &sampling_group<Real>::lonely);
    }
    if (design_.rule == lonely_psu::average && touched_lonely > 0) {
      if (touched_lonely == touched) return not_a_number<Real>();
      variances_[0] *= Real(touched) / Real(touched - touched_lonely);
    }
    return variances_[0] + variances_[1] + variances_[2] + std::max(lonely, Real(0));
  }

 private:
  [[nodiscard]] int group_at(int stage) const {
    return design_.addresses[terms_[next_].row].at(stage);
  }

  /// Takes the terms of the next group at a stage, adds the variance of sampling its units, and
  /// returns its total. `chance` is the product of the earlier stages' sampling fractions.
  Real add_group(int stage, const Real& chance) {
    const int position = group_at(stage);
    const auto inside = [&] { return next_ < terms_.size() && group_at(stage) == position; };
    if (stage == design_.stages) {
      Real total = 0;
      while (inside()) total += terms_[next_++].value;
      return total;
    }
    const sampling_group<Real>& group = design_.groups(stage)[position];
    std::vector<Real>& totals = totals_[stage];
    for (totals.clear(); inside();) totals.push_back(add_group(stage + 1, chance * group.fraction));
    Real total = std::accumulate(totals.begin(), totals.end(), Real(0));
    if (group.count < 2) return total;

    // The units that have no terms have a total of zero, and still count.
    const Real count(group.count);
    const Real mean = total / count;
    Real squares = Real(group.count - std::ssize(totals)) * mean * mean;
    for (const Real& own : totals) squares += square<Real>(own - mean);
    variances_[stage] += chance * (1 - group.fraction) * count / (count - 1) * squares;
    return total;
  }

  const design_structure<Real>& design_;
  std::vector<row_term<Real>> terms_;
  std::size_t next_ = 0;
  std::array<std::vector<Real>, 3> totals_;
  std::array<Real, 3> variances_{Real(0), Real(0), Real(0)};
};

/// The same for many totals at once, whose terms are columns with a row for each of the survey's.
template <real_scalar Real>
struct staged_covariance {
  staged_covariance(const design_structure<Real>& design, const matrix<Real>& terms) {
    for (int stage = 0; stage < design.stages; ++stage)
      starts[stage + 1] =
          starts[stage] + design.groups(stage).back().first + design.groups(stage).back().count;
    root = matrix<Real>::Zero(starts[design.stages], terms.cols());
    factors = vector<Real>::Zero(root.rows());
    for (int stage = 0; stage < design.stages; ++stage) {
      for (index_t j = 0; j < terms.cols(); ++j) {
        for (const index_t row : design.order)
          root(starts[stage] + design.addresses[row].at(stage + 1), j) += terms(row, j);
      }
    }
    const row_vector<Real> grand_mean = root.topRows(starts[1]).colwise().mean();
    const index_t lonely = std::ranges::count_if(design.strata, &sampling_group<Real>::lonely);
    const Real inflation =
        design.rule == lonely_psu::average
            ? Real(Real(design.strata.size()) / Real(std::ssize(design.strata) - lonely))
            : Real(1);
    for (const sampling_group<Real>& stratum : design.strata) {
      if (stratum.lonely() && design.rule == lonely_psu::adjust) {
        root.row(stratum.first) -= grand_mean;
        factors[stratum.first] = sqrt(1 - stratum.fraction);
      } else {
        centre(stratum, 0, inflation);
      }
      for (index_t i = 0; i < stratum.count && design.stages > 1; ++i) {
        const sampling_group<Real>& psu = design.psus[stratum.first + i];
        centre(psu, 1, stratum.fraction);
        for (index_t k = 0; k < psu.count && design.stages > 2; ++k)
          centre(design.ssus[psu.first + k], 2, stratum.fraction * psu.fraction);
      }
    }
    root = factors.asDiagonal() * root;
  }

  /// The covariance of each total with one that has the term 1 in a row and 0 elsewhere, for every
  /// row.
  [[nodiscard]] row_matrix<Real> with_rows(const design_structure<Real>& design) const {
    const row_matrix<Real> of_units = factors.asDiagonal() * root;
    // Every row moves the mean with which lonely PSUs are compared. The other PSUs' parts add up to
    // 0.
    const row_vector<Real> shift = of_units.topRows(starts[1]).colwise().mean();
    row_matrix<Real> found = row_matrix<Real>::Zero(design.weights.size(), root.cols());
    for (const index_t row : design.order) {
      found.row(row) = -shift;
      for (int stage = 0; stage < design.stages; ++stage)
        found.row(row) += of_units.row(starts[stage] + design.addresses[row].at(stage + 1));
    }
    return found;
  }

  matrix<Real> root;     ///< R'R is the covariance. It has a row for each unit, stage after stage.
  vector<Real> factors;  ///< On each unit's centred totals.
  std::array<index_t, 4> starts{};

 private:
  void centre(const sampling_group<Real>& group, int stage, const Real& factor) {
    const index_t first = starts[stage] + group.first;
    const row_vector<Real> mean = root.middleRows(first, group.count).colwise().mean();
    root.middleRows(first, group.count).rowwise() -= mean;
    factors.segment(first, group.count)
        .setConstant(Real(sqrt(factor * (1 - group.fraction) * Real(group.count) /
                               Real(std::max<index_t>(group.count - 1, 1)))));
  }
};

// With calibrated weights w, a total of w z varies as that of w (z - x'B) does. Here B are the
// coefficients of z on the calibration variables x, under the design weights (Deville and Sarndal,
// 1992).

/// What a row's term w z adds to B, as a multiple of its x.
template <real_scalar Real>
Real regression_weight(const design_structure<Real>& design, index_t row) {
  return design.weights[row] == 0 ? Real(0)
                                  : Real(design.design_weights[row] / design.weights[row]);
}

/// R such that R'R is the design covariance of the totals of some columns of terms.
template <real_scalar Real>
matrix<Real> total_covariance_root(const design_structure<Real>& design,
                                   const matrix<Real>& terms) {
  if (!design.calibrated()) return staged_covariance<Real>{design, terms}.root;
  matrix<Real> residuals = terms;
  for (index_t row = 0; row < terms.rows(); ++row)
    residuals.row(row) *= regression_weight(design, row);
  residuals = terms - design.weights.asDiagonal() *
                          matrix<Real>(design.calibration *
                                       matrix<Real>(design.calibration.transpose() * residuals));
  return staged_covariance<Real>{design, residuals}.root;
}

/// The variance of any total under one design. The residuals of a calibration are nowhere zero, so
/// their variance is expanded into parts that still need only the listed rows.
template <real_scalar Real>
class total_variance {
 public:
  /// With `poisson`, each row is taken to be drawn by itself.
  explicit total_variance(const design_structure<Real>& design, bool poisson = false)
      : design_{design}, poisson_{poisson} {
    if (!design.calibrated()) return;
    const staged_covariance<Real> of_totals{design,
                                            design.weights.asDiagonal() * design.calibration};
    covariance_ = cross_product(of_totals.root);
    with_rows_ = of_totals.with_rows(design);
  }

  /// No row may be listed twice.
  Real operator()(std::vector<row_term<Real>> terms) const {
    if (poisson_) {
      Real sum = 0;
      for (const auto& [row, value] : terms) sum += square(value) * (1 - 1 / design_.weights[row]);
      return sum;
    }
    if (!design_.calibrated()) return staged_variance<Real>{design_, std::move(terms)}.value();
    vector<Real> coefficients = vector<Real>::Zero(covariance_.rows());
    vector<Real> shared = coefficients;
    for (const auto& [row, value] : terms) {
      coefficients +=
          Real(value * regression_weight(design_, row)) * design_.calibration.row(row).transpose();
      shared += value * with_rows_.row(row).transpose();
    }
    const Real plain = staged_variance<Real>{design_, std::move(terms)}.value();
    const Real left = plain - coefficients.dot(Real(2) * shared - covariance_ * coefficients);
    // Only rounding is left of a total that the weights were calibrated to.
    return left <= epsilon_to<Real>(0.75) * plain ? Real(0) : left;
  }

 private:
  const design_structure<Real>& design_;
  bool poisson_;
  matrix<Real> covariance_;     // Of the totals of w x.
  row_matrix<Real> with_rows_;  // Of those totals with each row.
};

}  // namespace smallarea::detail
