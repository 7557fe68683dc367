#pragma once

#include <smallarea/area_level/detail/area_draws.hpp>
#include <smallarea/area_level/detail/sparse_draws.hpp>
#include <smallarea/mcmc/detail/lattice_kernel.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>

namespace smallarea {

/// The posterior of a Fay-Herriot model across space, time or levels, or with covariates that are
/// measured with error. Its few coordinates are the variance parameters, and it records those and
/// the coefficients; hierarchical_bayes() then draws the areas' true values.
///
/// By default its draws are independent, from a lattice of the coordinates. The kernels that need
/// only a density work too.
template <std::floating_point Real>
class sparse_fay_herriot_target {
 public:
  using scalar = Real;
  using state = typename detail::sparse_posterior<Real>::state;

  /// Correlations have uniform priors, and BYM2's phi a penalised-complexity one.
  sparse_fay_herriot_target(fay_herriot<Real> model, const area_effects<Real>& effects,
                            const fay_herriot_prior& prior)
      : data_{std::make_shared<const detail::sparse_posterior<Real>>(std::move(model), effects,
                                                                     prior)} {}

  explicit sparse_fay_herriot_target(const fay_herriot<Real>& model,
                                     const area_effects<Real>& effects = {})
      : sparse_fay_herriot_target{model, effects, {.kind = default_prior(model)}} {}

  /// `pc`, or over time `gamma`. An area's change rests on one variance that the data say little
  /// about, and `pc` would make its interval too short.
  [[nodiscard]] static fay_herriot_prior::family default_prior(const fay_herriot<Real>& model) {
    const detail::area_data<Real>& data = detail::access::data(model);
    return data.periods.empty() || data.textbook ? fay_herriot_prior::family::pc
                                                 : fay_herriot_prior::family::gamma;
  }

  [[nodiscard]] const fay_herriot<Real>& model() const { return data_->model; }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> result = data_->names;
    detail::append(result, model().names());
    return result;
  }

  [[nodiscard]] state at(const vector<Real>& position) const { return data_->at(position); }

  [[nodiscard]] state start(random_stream& random) const {
    return detail::dispersed_start(*this, data_->centre(), 0.5, random);
  }

  void record(const state& current, random_stream& random, std::span<Real> out) const {
    data_->record(*current.given, random, out);
  }

  /// The workers lay the lattice.
  [[nodiscard]] static detail::lattice_kernel default_kernel(executor workers = {}) {
    return detail::lattice_kernel{std::move(workers)};
  }

 private:
  friend struct detail::access;

  explicit sparse_fay_herriot_target(std::shared_ptr<const detail::sparse_posterior<Real>> data)
      : data_{std::move(data)} {}

  std::shared_ptr<const detail::sparse_posterior<Real>> data_;
};

/// Each area's posterior on the original scale, with any changes and larger areas as eblup() gives
/// them.
template <std::floating_point Real>
drawn_estimates<Real> hierarchical_bayes(const posterior<sparse_fay_herriot_target<Real>>& sampled,
                                         const posterior_options& options = {}) {
  const detail::sparse_posterior<Real>& model = detail::access::data(sampled.target);
  const detail::area_data<Real>& data = model.data();
  const index_t count = sampled.draws.count();
  matrix<Real> values(count, std::ssize(data.table.rows));
  detail::progress_counter progress{options.progress, "Drawing the areas", count};
  const auto keep = [&](index_t /*part*/, const detail::draw_batch<Real>& batch) {
    for (index_t area = 0; area < data.size(); ++area) {
      for (index_t k = 0; k < std::ssize(batch.positions); ++k)
        values(batch.positions[k], data.place[area]) =
            static_cast<Real>(batch.true_values(area, k));
    }
    progress.advance(std::ssize(batch.positions));
  };
  detail::draw_true_values<Real>(model, sampled.draws, detail::spaced_sets(count, count),
                                 options.seed, options.executor, keep);
  return detail::summarise_area_draws(data, std::move(values), sampled.draws.chains, options);
}

/// The predictive accuracy is for each direct estimate, given all the others. With correlated
/// sampling errors, each estimate first has the part taken out that the area's earlier errors
/// predict.
template <std::floating_point Real>
posterior_checks check_model(const posterior<sparse_fay_herriot_target<Real>>& sampled,
                             const executor& workers = {}) {
  const detail::sparse_posterior<Real>& model = detail::access::data(sampled.target);
  const detail::area_data<Real>& data = model.data();
  const std::vector<index_t> chosen = detail::checking_draws(sampled.draws.count());
  matrix<double> log_densities(std::ssize(chosen), data.sampled());
  vector<double> discrepancy = vector<double>::Zero(std::ssize(chosen));
  vector<double> distance = discrepancy;
  using Wide = detail::wide<Real>;
  using Columns = typename detail::draw_batch<Real>::columns;
  const vector<Wide> direct = model.layout.over_rows(data, data.response);
  std::vector<vector<Wide>> leverages(detail::draw_parts);
  const auto check = [&](index_t part, const detail::draw_batch<Real>& batch) {
    if (batch.new_parameters) leverages[part] = batch.gls.leverages();
    const detail::sampling_errors<Wide> noise = model.errors_at(batch.parameters, false);
    const Columns gaps = batch.true_values.colwise() - direct;
    const Columns white_gaps = noise.whitened(gaps);
    const Columns white_errors = batch.gls.noise.whitened(batch.sampling_errors);
    for (index_t i = 0; i < data.sampled(); ++i) {
      const index_t row = data.rows[i];
      const double weight = detail::square<double>(batch.gls.noise.transposed_root.coeff(row, row));
      const double rest = std::max(1 - static_cast<double>(leverages[part][row]), 1e-15);
      const double constant = std::log(weight * rest) - detail::log_two_pi<double>();
      for (index_t k = 0; const index_t number : batch.positions) {
        discrepancy[number] += detail::square<double>(white_gaps(row, k));
        distance[number] +=
            detail::square<double>(gaps(row, k)) + 1 / static_cast<double>(noise.weights[row]);
        log_densities(number, i) =
            (constant - detail::square<double>(white_errors(row, k++)) / rest) / 2;
      }
    }
  };
  detail::draw_true_values<Real>(model, sampled.draws, chosen, default_seed, workers, check);
  return {detail::chi_squared_p_value(discrepancy, data.sampled()),
          distance.mean() / static_cast<double>(data.sampled()),
          detail::assess_points(
              data.sampled(), [&](index_t i) -> vector<double> { return log_densities.col(i); },
              workers)};
}

template <std::floating_point Real>
fit_summary summarise(const posterior<sparse_fay_herriot_target<Real>>& sampled,
                      const executor& workers = {}) {
  const detail::sparse_posterior<Real>& model = detail::access::data(sampled.target);
  const detail::area_data<Real>& data = model.data();
  const index_t count = std::ssize(model.names);
  fit_summary summary{.model = detail::message(
                          "Hierarchical Bayes: ", model.layout.title,
                          data.uncertain.columns.empty() ? "" : " with errors in the covariates"),
                      .method = "hb",
                      .diagnostics = detail::area_counts(data)};
  detail::summarise_chains(summary, sampled, count, data.design.columns(), workers);
  detail::append_checks(summary, check_model(sampled, workers));
  const vector<Real> means = sampled.draws.values.colwise().mean().transpose();
  const vector<Real> coefficients = means.tail(data.design.columns());
  vector<Real> parameters = means.head(count + std::ssize(data.uncertain.columns));
  for (index_t k = count; const index_t j : data.uncertain.columns)
    parameters[k++] = coefficients[j];
  const vector<Real> fitted =
      model.covariates.means * data.design.coefficients_in_basis(coefficients);
  vector<Real> residuals(data.sampled());
  model.with_model(
      parameters,
      [&](const detail::sparse_gls<detail::wide<Real>>& gls) {
        const vector<detail::wide<Real>> prior = gls.invert(true).prior;
        for (index_t i = 0; const index_t row : data.rows) {
          residuals[i] = (data.response[i] - fitted[row]) /
                         static_cast<Real>(std::sqrt(prior[row] + 1 / gls.noise.weights[row]));
          ++i;
        }
      },
      true);
  summary.residuals = {detail::summarise_residuals("standardised residuals", residuals)};
  return summary;
}

}  // namespace smallarea
