#pragma once

#include <smallarea/core/detail/group_sums.hpp>
#include <smallarea/core/detail/sample_statistics.hpp>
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
  matrix<Wide> earlier;  ///< The last covariates, which are the deprivations before this one.
  /// The precision of a prior that fixes whatever the cells with trials leave open, and nothing
  /// else. Late in a chain of categories, a level of a factor may have no household left.
  matrix<Wide> pinned;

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
      group_sums<Real>(survey.groups(), survey.trials_of(outcome) - survey.counts.col(outcome));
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

/// A matrix whose range is the combinations of a basis that are 0 wherever there are trials.
template <real_scalar Wide>
matrix<Wide> pinning_precision(const matrix<Wide>& basis, const vector<Wide>& trials) {
  const index_t size = basis.cols();
  if (trials.minCoeff() > 0) return matrix<Wide>::Zero(size, size);
  const matrix<Wide> seen =
      cross_product<Wide>(basis, (trials.array() > Wide(0)).template cast<Wide>());
  const matrix<Wide> root =
      invert_semidefinite<Wide>(seen, basis.colwise().squaredNorm().transpose(),
                                epsilon_to<Wide>(0.6))
          .root;
  if (root.cols() == size) return matrix<Wide>::Zero(size, size);
  const matrix<Wide> open =
      matrix<Wide>::Identity(size, size) - matrix<Wide>(root * root.transpose()) * seen;
  return open * open.transpose();
}

/// An outcome's covariates are the survey's, and then any deprivations before it.
template <real_scalar Real>
logistic_cells<wide<Real>> collapse(const binary_survey<Real>& survey, index_t outcome) {
  using Wide = wide<Real>;
  require_variation(survey, outcome);
  const index_t own = survey.covariates.cols();
  const index_t earlier = survey.counting.has_categories() ? 0 : outcome;
  row_matrix<Wide> x(survey.rows(), own + earlier);
  x.leftCols(own) = survey.covariates.template cast<Wide>();
  x.rightCols(earlier) = survey.counts.leftCols(earlier).template cast<Wide>();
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
  const vector<Real> left = survey.trials_of(outcome);
  for (index_t row = 0; row < survey.rows(); ++row) {
    successes[cell_of_row[row]] += survey.scaled_weights[row] * Wide(survey.counts(row, outcome));
    trials[cell_of_row[row]] += survey.scaled_weights[row] * Wide(left[row]);
  }
  std::vector<std::string> names = survey.names;
  names.insert(names.end(), survey.counting.names.begin(), survey.counting.names.begin() + earlier);
  const vector<Wide> shares = trials / trials.sum();
  conditioned_design<Wide> design{survey.function, distinct, std::move(names)};
  matrix<Wide> pinned = pinning_precision(design.basis(), trials);
  return {std::move(layout),
          std::move(design),
          std::move(successes),
          std::move(trials),
          std::move(cell_of_row),
          distinct.transpose() * shares,
          covariate_scales(distinct, shares),
          distinct.rightCols(earlier),
          std::move(pinned)};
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
                           std::move(areas), options,
                           detail::outcome_counting{options.indicator, options.title}),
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

namespace detail {

template <real_scalar Real>
std::vector<logistic_mixed<Real>> outcome_models(binary_survey<Real> survey) {
  const auto shared = std::make_shared<const binary_survey<Real>>(std::move(survey));
  std::vector<logistic_mixed<Real>> models;
  for (index_t k = 0; k < shared->counting.size(); ++k)
    models.push_back(access::make<logistic_mixed<Real>>(shared, k));
  return models;
}

}  // namespace detail

/// The models of several deprivations, which are the columns of `outcomes`. Each has the earlier
/// ones among its covariates, so together they give a household's joint law. Fit or sample each,
/// and pass all the results, in this order, to empirical_best() or hierarchical_bayes().
template <real_matrix Outcomes, real_matrix Covariates>
std::vector<logistic_mixed<scalar_of<Covariates>>> deprivation_models(
    const Outcomes& outcomes, const Covariates& covariates, labels areas, const alkire_foster& rule,
    const logistic_options<scalar_of<Covariates>>& options = {}) {
  using Real = scalar_of<Covariates>;
  return detail::outcome_models<Real>({detail::to_matrix<Real>(outcomes),
                                       detail::to_matrix<Real>(covariates), std::move(areas),
                                       options, detail::outcome_counting{rule}});
}

/// The models of a categorical variable, one fewer than its categories. From the rarest category
/// on, each is for that category among the households that are in none of the earlier ones, so the
/// shares add up to 1. Use them as those of deprivation_models(). With options.trials, each row is
/// so many households of its category.
template <real_matrix Covariates>
std::vector<logistic_mixed<scalar_of<Covariates>>> category_models(
    const labels& variable, const Covariates& covariates, labels areas,
    const category_options& categories = {},
    const logistic_options<scalar_of<Covariates>>& options = {}) {
  using Real = scalar_of<Covariates>;
  const detail::category_indicators indicators{variable.names(), categories};
  const vector<Real> trials = detail::expand_rows(options.trials, "category_models", "trials",
                                                  variable.size(), number_rule::positive);
  const vector<Real> totals = detail::group_sums(variable, trials);
  std::vector<index_t> chain = detail::all_rows(indicators.size());
  std::ranges::stable_sort(chain, {}, [&](index_t k) { return totals[k]; });
  matrix<Real> counts(variable.size(), indicators.size() - 1);
  for (index_t k = 0; k < counts.cols(); ++k) {
    for (index_t row = 0; row < counts.rows(); ++row)
      counts(row, k) = variable.codes()[row] == chain[k] ? trials[row] : Real(0);
  }
  return detail::outcome_models<Real>({std::move(counts), detail::to_matrix<Real>(covariates),
                                       std::move(areas), options,
                                       detail::outcome_counting{indicators, std::move(chain)}});
}

}  // namespace smallarea
