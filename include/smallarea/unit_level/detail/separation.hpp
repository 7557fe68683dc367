#pragma once

#include <smallarea/core/detail/checkpoint.hpp>
#include <smallarea/unit_level/detail/logistic_cells.hpp>

namespace smallarea::detail {

/// Covariates that predict some rows' outcomes without fail, so that the likelihood has no maximum.
struct separation {
  std::vector<index_t> columns;
  std::vector<std::string> names;
  index_t rows = 0;
};

inline namespace SMALLAREA_TARGET {

template <real_scalar Wide>
struct plain_logistic_fit {
  vector<Wide> coefficients;
  separation separated;
};

/// What a step along which the likelihood rises for ever separates; nothing for any other step.
template <real_scalar Wide>
separation separated_by(const logistic_cells<Wide>& cells, const vector<Wide>& step,
                        const vector<Wide>& change) {
  const Wide largest = change.cwiseAbs().maxCoeff();
  const Wide slack = Wide(1e-8) * largest;
  for (index_t i = 0; i < cells.size(); ++i) {
    if ((change[i] > slack && cells.successes[i] < cells.trials[i]) ||
        (change[i] < -slack && cells.successes[i] > 0))
      return {};
  }
  separation found;
  for (const int cell : cells.cell_of_row) found.rows += abs(change[cell]) > slack ? 1 : 0;
  const vector<Wide> moved =
      (cells.design.transform() * step).cwiseProduct(cells.scales).cwiseAbs();
  for (index_t j = 0; j < moved.size(); ++j) {
    if (!(moved[j] > Wide(1e-4) * moved.maxCoeff())) continue;
    found.columns.push_back(j);
    found.names.push_back(cells.design.names()[j]);
  }
  return found;
}

/// Logistic regression without effects, by Newton's method. The mixed model's coefficients are
/// infinite just when these are, and then Newton's steps turn into a direction that proves it.
template <real_scalar Wide>
plain_logistic_fit<Wide> fit_plain_logistic(const logistic_cells<Wide>& cells,
                                            const matrix<Wide>& precision) {
  const matrix<Wide>& x = cells.design.basis();
  const auto objective = [&](const vector<Wide>& b) -> Wide {
    const vector<Wide> log_odds = x * b;
    return cells.successes.dot(log_odds) - cells.trials.dot(soft_plus(log_odds)) -
           b.dot(precision * b) / 2;
  };
  vector<Wide> b = vector<Wide>::Zero(x.cols());
  for (int iteration = 0; iteration < 100; ++iteration) {
    checkpoint();
    const vector<Wide> log_odds = x * b;
    const vector<Wide> p = chances(log_odds);
    const vector<Wide> q = chances<Wide>(-log_odds);
    const cholesky<Wide> information{
        cross_product<Wide>(x, cells.trials.cwiseProduct(p).cwiseProduct(q)) + precision};
    if (!information.positive()) break;
    const vector<Wide> residuals =
        cells.successes.cwiseProduct(q) - (cells.trials - cells.successes).cwiseProduct(p);
    vector<Wide> step = information.solve(x.transpose() * residuals - precision * b);
    const vector<Wide> change = x * step;
    if (change.cwiseAbs().maxCoeff() < Wide(1e-3)) return {b + step, {}};
    if (precision.isZero(0)) {
      if (separation found = separated_by(cells, step, change); found.rows > 0) return {b, found};
    }
    const Wide least = objective(b) - Wide(1e-6);
    for (int halving = 0; halving < 30 && objective(b + step) < least; ++halving) step /= Wide(2);
    b += step;
  }
  throw fit_error{
      "the covariates all but separate the households with the outcome from those without. Merge "
      "rare categories, or leave out covariates that follow from the outcome"};
}

/// The plain fit. It refuses covariates that separate every row.
template <real_scalar Real>
plain_logistic_fit<wide<Real>> check_separation(const logistic_data<Real>& data) {
  const index_t columns = data.cells.columns();
  plain_logistic_fit<wide<Real>> plain =
      fit_plain_logistic<wide<Real>>(data.cells, matrix<wide<Real>>::Zero(columns, columns));
  if (plain.separated.rows == data.survey->rows())
    reject_as(
        "separation", data.survey->counting.outcomes[data.outcome], " follows without fail from ",
        join_quoted(plain.separated.names, 5),
        ", so there is nothing to estimate. Leave out any covariate",
        data.outcome > 0 ? " or deprivation" : "",
        " that is made from it, or that it is made from; and use fewer if the survey is small");
  return plain;
}

}  // namespace SMALLAREA_TARGET

/// `consequence` ends a sentence about the separating covariates' coefficients.
template <real_scalar Real>
finding describe_separation(const logistic_data<Real>& data, const separation& found,
                            std::string_view consequence) {
  if (!found.columns.empty() && found.columns[0] >= data.survey->covariates.cols())
    return {.code = "separation",
            .message = message(data.survey->counting.outcomes[data.outcome], " follows from ",
                               join_quoted(found.names, 5), " in ", counted(found.rows, "row"),
                               ", as it does when one deprivation implies another"),
            .level = severity::note};
  return {
      "separation",
      message(data.survey->counting.outcomes[data.outcome], " follows without fail from ",
              join_quoted(found.names, 5), " in ", counted(found.rows, "row"),
              ", so the data set no bound on ",
              found.names.size() == 1 ? "that coefficient. " : "those coefficients. ", consequence),
      {{"rows", found.rows}},
      {.column = found.names.empty() ? "" : found.names[0]}};
}

}  // namespace smallarea::detail
