#pragma once

#include <smallarea/indicators/transformation.hpp>
#include <smallarea/mcmc/detail/collapsed.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>

namespace smallarea {

template <real_scalar Real>
struct three_level_options {
  smallarea::transformation<Real> transformation{};  ///< With its lambda given, if it has one.
  std::vector<std::string> names{};                  ///< Of the covariates.
  /// Such as urban and rural: each group has its own coefficients, and its own effect in an area.
  labels groups{};
  /// The priors are N(0, 1) for the coefficients and half-normal(1) for the standard deviations. If
  /// this is set, they apply to T(y) and the covariates standardised over the survey's rows.
  bool standardise = true;
};

}  // namespace smallarea

namespace smallarea::detail {

template <real_scalar Real>
struct three_level_data {
  transformation<Real> scale;
  vector<Real> welfare;
  labels areas;
  labels psus;           ///< Numbered across areas and groups.
  matrix<Real> columns;  ///< Standardised: each group's covariates, and then the response.
  two_fold_statistics<Real> statistics;
  /// The original coefficients are shift + map * the standardised ones.
  matrix<Real> map;
  vector<Real> shift;
  Real response_mean;
  Real response_sd;
  std::vector<std::string> names;
};

template <real_scalar Real>
std::shared_ptr<const three_level_data<Real>> prepare_three_level(
    vector<Real> welfare, matrix<Real> x, labels areas, const labels& psus,
    three_level_options<Real> options) {
  constexpr std::string_view name = "three_level";
  const index_t rows = welfare.size();
  const index_t p = x.cols();
  const bool grouped = !options.groups.empty();
  const labels groups = grouped ? options.groups : labels{std::vector<int>(rows)};
  require_length(name, "each column of covariates", x.rows(), rows);
  for (const index_t size : {areas.size(), psus.size(), groups.size()})
    require_length(name, "each set of labels", size, rows);
  const conditioned_design<Real> checked{name, x, options.names};
  for (const std::vector<index_t>& members : options.groups.members()) {
    [[maybe_unused]] const conditioned_design<Real> own{
        "three_level, in the group " + in_quotes(groups[members[0]]),
        x(members, Eigen::indexing::all), options.names};
  }
  const vector<Real> response = transform_welfare(name, options.transformation, welfare);
  if (response.minCoeff() == response.maxCoeff()) reject(name, ": the response is constant");
  if (options.standardise && !(checked.intercept() && x(0, *checked.intercept()) == 1))
    reject(name, ": the model needs an intercept");

  const auto spread = [&](const vector<Real>& values) -> Real {
    return sqrt((values.array() - values.mean()).square().sum() / Real(rows - 1));
  };
  const Real mean = options.standardise ? response.mean() : Real(0);
  const Real sd = options.standardise ? spread(response) : Real(1);
  matrix<Real> block = sd * matrix<Real>::Identity(p, p);
  for (index_t j = 0; j < p && options.standardise; ++j) {
    if (j == checked.intercept()) continue;
    const Real centre = x.col(j).mean();
    const Real unit = spread(x.col(j));
    x.col(j) = (x.col(j).array() - centre) / unit;
    block(j, j) /= unit;
    block(*checked.intercept(), j) = -centre * block(j, j);
  }
  const index_t width = p * groups.groups();
  matrix<Real> columns = matrix<Real>::Zero(rows, width + 1);
  for (index_t row = 0; row < rows; ++row)
    columns.row(row).segment(p * groups.codes()[row], p) = x.row(row);
  columns.col(width) = (response.array() - mean) / sd;
  matrix<Real> map = matrix<Real>::Zero(width, width);
  vector<Real> shift = vector<Real>::Zero(width);
  std::vector<std::string> names;
  for (index_t g = 0; g < groups.groups(); ++g) {
    map.block(g * p, g * p, p, p) = block;
    shift[g * p + checked.intercept().value_or(0)] = mean;
    for (const std::string& covariate : checked.names())
      names.push_back(grouped ? covariate + '[' + groups.names()[g] + ']' : covariate);
  }
  const labels cells = nest_labels(areas, groups);
  labels nested = nest_labels(cells, psus);
  if (nested.groups() == rows)
    reject(name,
           ": every PSU has one household, so the PSU and unit variances cannot be told apart");
  if (nested.groups() == cells.groups())
    reject(name, ": every area has one PSU, so the area and PSU variances cannot be told apart");
  two_fold_statistics<Real> statistics{columns, cells, nested};
  return std::make_shared<const three_level_data<Real>>(three_level_data<Real>{
      std::move(options.transformation), std::move(welfare), std::move(areas), std::move(nested),
      std::move(columns), std::move(statistics), std::move(map), std::move(shift), mean, sd,
      std::move(names)});
}

}  // namespace smallarea::detail

namespace smallarea {

/// The posterior of Lahiri and Suntornchost's three-level model, for any kernel: households in PSUs
/// in areas. Its coordinates are the logs of the area, PSU and unit standard deviations; the
/// coefficients and effects are drawn given those, from sums by PSU.
template <std::floating_point Real>
class three_level_target {
  struct conditional {
    detail::two_fold_products<Real> products;
    detail::cholesky<Real> information;
    vector<Real> coefficients;
  };

  struct effects {
    vector<Real> contrast;  // Minus the coefficients, and then 1.
    vector<Real> areas;
    vector<Real> psus;
  };

 public:
  using scalar = Real;
  using state = detail::collapsed_state<Real, conditional>;

  /// PSU labels may repeat across areas and groups.
  template <real_vector Response, real_matrix Covariates>
  three_level_target(const Response& welfare, const Covariates& covariates, labels areas,
                     const labels& psus, three_level_options<Real> options = {})
      : data_{detail::prepare_three_level(detail::to_vector<Real>(welfare),
                                          detail::to_matrix<Real>(covariates), std::move(areas),
                                          psus, std::move(options))} {}

  [[nodiscard]] independence_kernel default_kernel() const { return independence_kernel{}; }

  /// On the original scale: the three variances, the coefficients, and each PSU's whole effect.
  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result{"area_variance", "cluster_variance", "unit_variance"};
    result.insert(result.end(), data_->names.begin(), data_->names.end());
    detail::append_indexed(result, "effect", data_->psus.names());
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const {
    const index_t p = statistics().coefficients();
    const vector<Real> variances = (2 * position).array().exp();
    const Real unit = variances[2];
    conditional given{{statistics(), variances[0] / unit, variances[1] / unit}, {}, {}};
    const matrix<Real>& products = given.products.products;
    given.information =
        detail::cholesky<Real>{products.topLeftCorner(p, p) / unit + matrix<Real>::Identity(p, p)};
    if (!given.information.positive()) return {position};
    const vector<Real> whitened = given.information.whiten(products.col(p).head(p) / unit);
    given.coefficients = given.information.colour(whitened);
    const Real deviance = Real(2 * statistics().rows) * position[2] +
                          given.products.log_determinant + given.information.log_determinant() +
                          products(p, p) / unit - whitened.squaredNorm();
    return {position, position.sum() - (deviance + variances.sum()) / 2,
            std::make_shared<const conditional>(std::move(given))};
  }

  [[nodiscard]] state start(random_stream& random) const {
    return detail::dispersed_start(*this, vector<Real>::Constant(3, -1), 0.75, random);
  }

  void record(const state& current, random_stream& random, std::span<Real> out) const {
    const index_t p = statistics().coefficients();
    const effects drawn = draw_effects(current, random);
    Eigen::Map<vector<Real>> all{out.data(), std::ssize(out)};
    all.head(3) = (2 * current.position).array().exp() * detail::square(data_->response_sd);
    all.segment(3, p) = data_->shift - data_->map * drawn.contrast.head(p);
    all.tail(statistics().clusters()) =
        (drawn.psus + drawn.areas(statistics().area_of)) * data_->response_sd;
  }

  /// One blocked sweep: the coefficients and all the effects together, and then the variances.
  [[nodiscard]] int gibbs_blocks() const { return 1; }

  step_report gibbs_step(int /*block*/, state& current, random_stream& random) const {
    const effects drawn = draw_effects(current, random);
    const vector<Real> gaps =
        statistics().means * drawn.contrast - drawn.psus - drawn.areas(statistics().area_of);
    const vector<Real> image = statistics().within * drawn.contrast;
    const std::array<Real, 3> squares{
        drawn.areas.squaredNorm(), drawn.psus.squaredNorm(),
        drawn.contrast.dot(image) + statistics().counts.dot(gaps.cwiseAbs2())};
    const std::array<index_t, 3> counts{statistics().area_count, statistics().clusters(),
                                        statistics().rows};
    vector<Real> position(3);
    step_report report;
    for (int k = 0; k < 3; ++k) {
      double variance = std::exp(2 * current.position[k]);
      report += detail::update_variance(
          variance, static_cast<double>(counts[k]) / 2, squares[k] / 2,
          [](double value) { return (std::log(value) - value) / 2; }, random);
      position[k] = static_cast<Real>(std::log(variance) / 2);
    }
    detail::move_to(*this, current, position);
    return report;
  }

 private:
  friend struct detail::access;

  [[nodiscard]] const detail::two_fold_statistics<Real>& statistics() const {
    return data_->statistics;
  }

  effects draw_effects(const state& current, random_stream& random) const {
    const conditional& given = *current.given;
    const detail::two_fold_products<Real>& weights = given.products;
    const index_t p = statistics().coefficients();
    const vector<Real> variances = (2 * current.position).array().exp();
    effects drawn{vector<Real>::Ones(p + 1), {}, {}};
    drawn.contrast.head(p) =
        -given.coefficients - given.information.colour(detail::normal_vector<Real>(p, random));
    const auto level = [&](const vector<Real>& residuals, const vector<Real>& weight,
                           const vector<Real>& mass, Real variance) -> vector<Real> {
      return variance / variances[2] * weight.array() * residuals.array() +
             (variance * weight.array() / mass.array()).sqrt() *
                 detail::normal_vector<Real>(weight.size(), random).array();
    };
    drawn.areas = level(weights.area_means * drawn.contrast, weights.area_weight, weights.area_mass,
                        variances[0]);
    drawn.psus = level(statistics().means * drawn.contrast - drawn.areas(statistics().area_of),
                       weights.cluster_weight, statistics().counts, variances[1]);
    return drawn;
  }

  std::shared_ptr<const detail::three_level_data<Real>> data_;
};

template <real_vector Response, real_matrix Covariates>
three_level_target(const Response&, const Covariates&, labels, const labels&,
                   three_level_options<scalar_of<Response>> = {})
    -> three_level_target<scalar_of<Response>>;

}  // namespace smallarea
