#pragma once

#include <smallarea/unit_level/detail/binary_survey.hpp>
#include <smallarea/unit_level/detail/effect_groups.hpp>

namespace smallarea::detail {

/// One outcome's data as binomial cells: the rows of a group that have the same covariates.
template <real_scalar Wide>
struct logistic_cells {
  effect_groups layout;
  conditioned_design<Wide> design;
  vector<Wide> successes;  ///< Weighted, as the trials are.
  vector<Wide> trials;
  std::vector<int> cell_of_row;
  vector<Wide> means;  ///< Of the covariates.
  /// The step between each covariate's two values, or else twice its standard deviation.
  vector<Wide> scales;
  matrix<Wide> earlier;  ///< The last covariates, which are the outcomes before this one.

  [[nodiscard]] index_t size() const { return trials.size(); }
  [[nodiscard]] index_t columns() const { return design.columns(); }
  [[nodiscard]] vector<Wide> log_odds(const vector<Wide>& parameters) const {
    return design.basis() * parameters.head(columns());
  }

  /// The precision of the basis's coefficients, if each slope times its scale has these.
  [[nodiscard]] matrix<Wide> slope_precision(const vector<Wide>& precisions) const {
    return cross_product<Wide>(design.transform(), precisions.cwiseProduct(scales.cwiseAbs2()));
  }
};

template <real_scalar Wide>
vector<Wide> covariate_scales(const matrix<Wide>& x, const vector<Wide>& shares) {
  vector<Wide> scales(x.cols());
  for (index_t j = 0; j < x.cols(); ++j) {
    const Wide low = x.col(j).minCoeff();
    const Wide high = x.col(j).maxCoeff();
    const vector<Wide> centred = x.col(j).array() - shares.dot(x.col(j));
    scales[j] = (x.col(j).array() == low || x.col(j).array() == high).all()
                    ? Wide(high - low)
                    : Wide(2 * sqrt(shares.dot(centred.cwiseAbs2())));
  }
  return scales;
}

/// Refuses an outcome that leaves the effects' variance without a finite estimate.
template <real_scalar Real>
void require_variation(const binary_survey<Real>& survey, index_t outcome) {
  const vector<Real> with = group_sums<Real>(survey.groups(), survey.counts.col(outcome));
  const vector<Real> without =
      group_sums<Real>(survey.groups(), survey.trials - survey.counts.col(outcome));
  const std::string& name = survey.counting.outcomes[outcome];
  if (with.sum() == 0 || without.sum() == 0)
    reject_as("outcome-constant", name, " is ", with.sum() == 0 ? '0' : '1',
              " for every household of the survey, so no model can tell areas apart. Check how it "
              "is coded");
  if (with.cwiseMin(without).maxCoeff() > 0) return;
  reject_as("outcome-constant", name, " is the same for all the households of each ",
            survey.clusters.empty() ? "area" : "cluster",
            ", so their variance has no finite estimate. ",
            survey.clusters.empty()
                ? "Use larger areas; or, if each row is a count of households, give its {trials}"
                : "Keep one row for each cluster, and leave out {cluster}");
}

/// An outcome's covariates are the survey's, and then the outcomes before it.
template <real_scalar Real>
logistic_cells<wide<Real>> collapse(const binary_survey<Real>& survey, index_t outcome) {
  using Wide = wide<Real>;
  require_variation(survey, outcome);
  const index_t own = survey.covariates.cols();
  row_matrix<Wide> x(survey.rows(), own + outcome);
  x.leftCols(own) = survey.covariates.template cast<Wide>();
  x.rightCols(outcome) = survey.counts.leftCols(outcome).template cast<Wide>();
  const auto before = [&](index_t a, index_t b) {
    const Wide* const first = x.data() + a * x.cols();
    const Wide* const second = x.data() + b * x.cols();
    return std::lexicographical_compare(first, first + x.cols(), second, second + x.cols());
  };
  effect_groups layout{.groups = {}, .areas = {}, .two_fold = !survey.clusters.empty()};
  std::vector<int> cell_of_row(survey.rows());
  std::vector<index_t> firsts;
  for (std::vector<index_t>& rows : survey.groups().members()) {
    layout.areas.add(survey.areas.codes()[rows[0]] == layout.areas.size());
    std::sort(rows.begin(), rows.end(), before);
    for (std::size_t i = 0; i < rows.size(); ++i) {
      if (i == 0 || before(rows[i - 1], rows[i])) {
        layout.groups.add(i == 0);
        firsts.push_back(rows[i]);
      }
      cell_of_row[rows[i]] = static_cast<int>(firsts.size()) - 1;
    }
  }
  matrix<Wide> distinct(std::ssize(firsts), x.cols());
  for (index_t cell = 0; cell < distinct.rows(); ++cell) distinct.row(cell) = x.row(firsts[cell]);
  vector<Wide> successes = vector<Wide>::Zero(distinct.rows());
  vector<Wide> trials = successes;
  for (index_t row = 0; row < survey.rows(); ++row) {
    successes[cell_of_row[row]] += survey.scaled_weights[row] * Wide(survey.counts(row, outcome));
    trials[cell_of_row[row]] += survey.scaled_weights[row] * Wide(survey.trials[row]);
  }
  std::vector<std::string> names = survey.names;
  names.insert(names.end(), survey.counting.names.begin(), survey.counting.names.begin() + outcome);
  const vector<Wide> shares = trials / trials.sum();
  return {std::move(layout),
          {survey.function, distinct, std::move(names)},
          std::move(successes),
          std::move(trials),
          std::move(cell_of_row),
          distinct.transpose() * shares,
          covariate_scales(distinct, shares),
          distinct.rightCols(outcome)};
}

template <real_scalar Real>
struct logistic_data {
  logistic_data(std::shared_ptr<const binary_survey<Real>> whole, index_t position)
      : survey{std::move(whole)}, outcome{position}, cells{collapse(*survey, outcome)} {}

  std::shared_ptr<const binary_survey<Real>> survey;
  index_t outcome;
  logistic_cells<wide<Real>> cells;
};

}  // namespace smallarea::detail

namespace smallarea {

/// The logistic mixed model with its checked data: logit P(y = 1) = x'beta + u, where the normal
/// effect u is shared by an area's households.
///
/// Copies share the data, which never change.
template <real_scalar Real>
class logistic_mixed {
 public:
  /// `response` is 0 or 1, or a count out of options.trials. `covariates` has a column of ones if
  /// there is to be an intercept.
  template <number_vector Response, real_matrix Covariates>
  logistic_mixed(const Response& response, const Covariates& covariates, labels areas,
                 const logistic_options<Real>& options = {})
      : logistic_mixed{std::make_shared<const detail::binary_survey<Real>>(
                           detail::to_vector<Real>(response), detail::to_matrix<Real>(covariates),
                           std::move(areas), options, detail::poverty_counting{options.indicator}),
                       0} {}

  [[nodiscard]] index_t rows() const { return data_->survey->rows(); }
  [[nodiscard]] const labels& areas() const { return data_->survey->areas; }
  [[nodiscard]] const std::vector<std::string>& names() const {
    return data_->cells.design.names();
  }

 private:
  friend struct detail::access;

  logistic_mixed(std::shared_ptr<const detail::binary_survey<Real>> survey, index_t outcome)
      : data_{std::make_shared<const detail::logistic_data<Real>>(std::move(survey), outcome)} {}

  std::shared_ptr<const detail::logistic_data<Real>> data_;
};

template <number_vector Response, real_matrix Covariates>
logistic_mixed(const Response&, const Covariates&, labels,
               const logistic_options<scalar_of<Covariates>>& = {})
    -> logistic_mixed<scalar_of<Covariates>>;

/// The models of several deprivations, which are the columns of `outcomes`. Each has the earlier
/// ones among its covariates, so together they give a household's joint law. Fit or sample each,
/// and pass all the results, in this order, to empirical_best() or hierarchical_bayes().
template <real_matrix Outcomes, real_matrix Covariates>
std::vector<logistic_mixed<scalar_of<Covariates>>> deprivation_models(
    const Outcomes& outcomes, const Covariates& covariates, labels areas, const alkire_foster& rule,
    const logistic_options<scalar_of<Covariates>>& options = {}) {
  using Real = scalar_of<Covariates>;
  const auto survey = std::make_shared<const detail::binary_survey<Real>>(
      detail::to_matrix<Real>(outcomes), detail::to_matrix<Real>(covariates), std::move(areas),
      options, detail::poverty_counting{rule});
  std::vector<logistic_mixed<Real>> models;
  for (index_t k = 0; k < outcomes.cols(); ++k)
    models.push_back(detail::access::make<logistic_mixed<Real>>(survey, k));
  return models;
}

}  // namespace smallarea
