#pragma once

#include <smallarea/posterior/detail/posterior_summary.hpp>
#include <smallarea/unit_level/logistic_fit.hpp>
#include <smallarea/unit_level/logistic_target.hpp>

namespace smallarea {

namespace detail {

/// The parts of some draws of a logistic_target, each with a row for each draw.
template <real_scalar Wide>
struct logistic_draws {
  logistic_draws(const logistic_cells<Wide>& cells, const matrix<Wide>& values)
      : spreads{values.leftCols(cells.layout.spreads()).cwiseSqrt()},
        coefficients{values.middleCols(spreads.cols(), cells.columns())},
        areas{values.middleCols(spreads.cols() + cells.columns(), cells.layout.areas.size())},
        totals{areas(Eigen::indexing::all, cells.layout.areas.of_item)} {
    if (cells.layout.two_fold) totals += values.rightCols(totals.cols());
  }

  matrix<Wide> spreads;
  matrix<Wide> coefficients;
  matrix<Wide> areas;
  matrix<Wide> totals;  ///< Of each group.
};

}  // namespace detail

inline namespace SMALLAREA_TARGET {

/// The predictive accuracy is for a further household of a sampled area or cluster, without
/// weights. It has a point for each outcome that a cell of identical households has. The
/// discrepancy is the sum of the areas' squared Pearson residuals, taken as chi-squared.
template <std::floating_point Real>
posterior_checks check_model(const posterior<logistic_target<Real>>& sampled,
                             const executor& workers = {}) {
  using Wide = detail::wide<Real>;
  const detail::logistic_data<Real>& data = detail::access::data(sampled.target.model());
  const detail::logistic_cells<Wide>& cells = data.cells;
  const detail::logistic_draws<Wide> used{
      cells,
      sampled.draws.values(detail::checking_draws(sampled.draws.count()), Eigen::indexing::all)
          .template cast<Wide>()};
  const matrix<Wide> coefficients =
      cells.design.coefficients_in_basis(used.coefficients.transpose()).transpose();
  const auto log_odds = [&](index_t cell) -> vector<double> {
    return (coefficients * cells.design.basis().row(cell).transpose().eval() +
            used.totals.col(cells.layout.groups.of_item[cell]))
        .template cast<double>();
  };
  matrix<double> counts = matrix<double>::Zero(2, cells.size());
  const vector<Real> trials = data.survey->trials_of(data.outcome);
  for (index_t row = 0; row < data.survey->rows(); ++row) {
    const auto with = static_cast<double>(data.survey->counts(row, data.outcome));
    counts(0, cells.cell_of_row[row]) += static_cast<double>(trials[row]) - with;
    counts(1, cells.cell_of_row[row]) += with;
  }

  vector<double> discrepancy = vector<double>::Zero(coefficients.rows());
  double divergence = 0;
  for (index_t d = 0; d < cells.layout.areas.size(); ++d) {
    detail::checkpoint();
    vector<double> gap = vector<double>::Zero(discrepancy.size());
    vector<double> variance = gap;
    for (index_t i = cells.layout.groups.starts[cells.layout.areas.starts[d]];
         i < cells.layout.groups.starts[cells.layout.areas.starts[d + 1]]; ++i) {
      const vector<double> p = detail::chances(log_odds(i));
      gap.array() += counts(1, i) - counts.col(i).sum() * p.array();
      variance.array() += counts.col(i).sum() * p.array() * (1 - p.array());
      divergence += counts(0, i) * p.mean() + counts(1, i) * (1 - p.mean());
    }
    discrepancy.array() += gap.array().square() / variance.array().max(1e-300);
  }

  std::vector<index_t> points;
  std::vector<double> copies;
  for (index_t i = 0; i < counts.size(); ++i) {
    if (counts(i) == 0) continue;
    points.push_back(i);
    copies.push_back(counts(i));
  }
  const auto log_densities = [&](index_t i) -> vector<double> {
    return -detail::soft_plus<double>((points[i] % 2 == 0 ? 1 : -1) * log_odds(points[i] / 2));
  };
  return {detail::chi_squared_p_value(discrepancy, cells.layout.areas.size()),
          divergence / counts.sum(),
          detail::assess_points(std::ssize(points), log_densities, workers, copies)};
}

template <std::floating_point Real>
fit_summary summarise(const posterior<logistic_target<Real>>& sampled,
                      const executor& workers = {}) {
  const detail::logistic_data<Real>& data = detail::access::data(sampled.target.model());
  fit_summary summary = detail::describe_logistic(data, "hb");
  detail::summarise_chains(summary, sampled, data.cells.layout.spreads(), data.cells.columns(),
                           workers);
  detail::append_checks(summary, check_model(sampled, workers));
  if (const detail::separation& found = detail::access::parameters(sampled.target); found.rows > 0)
    detail::warn(summary,
                 detail::describe_separation(data, found,
                                             "The prior decides how far such households' chances "
                                             "go; merge rare categories if they are many"));
  return summary;
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
