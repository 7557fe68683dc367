#pragma once

#include <smallarea/area_level/detail/area_draws.hpp>
#include <smallarea/area_level/detail/sparse_draws.hpp>
#include <smallarea/area_level/sparse_fay_herriot_target.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/posterior/detail/posterior_summary.hpp>

namespace smallarea {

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
  const auto keep = [&](index_t /*part*/, const detail::draw_strip<Real>& strip) {
    for (index_t area = 0; area < data.size(); ++area) {
      for (index_t k = 0; k < std::ssize(strip.numbers); ++k)
        values(strip.numbers[k], data.place[area]) = static_cast<Real>(strip.values(area, k));
    }
    progress.advance(std::ssize(strip.numbers));
  };
  detail::draw_true_values<Real>(model, sampled.draws, detail::spaced_sets(count, count),
                                 options.seed, options.executor, keep);
  return detail::summarise_area_draws(data, std::move(values), sampled.draws.chains, options);
}

/// The predictive accuracy is for each direct estimate, given all the others.
template <std::floating_point Real>
posterior_checks check_model(const posterior<sparse_fay_herriot_target<Real>>& sampled,
                             const executor& workers = {}) {
  const detail::sparse_posterior<Real>& model = detail::access::data(sampled.target);
  const detail::area_data<Real>& data = model.data();
  const std::vector<index_t> chosen = detail::checking_draws(sampled.draws.count());
  matrix<double> log_densities(std::ssize(chosen), data.sampled());
  vector<double> discrepancy = vector<double>::Zero(std::ssize(chosen));
  vector<double> distance = discrepancy;
  std::vector<vector<detail::wide<Real>>> conditional(detail::draw_parts);
  const auto check = [&](index_t part, const detail::draw_strip<Real>& strip) {
    vector<detail::wide<Real>>& g1 = conditional[part];
    if (strip.first) g1 = strip.gls.invert().conditional;
    const vector<Real> variances = model.variances(strip.held);
    for (index_t i = 0; i < data.sampled(); ++i) {
      const index_t row = data.rows[i];
      const auto weight = static_cast<double>(strip.gls.weights[row]);
      const double rest = std::max(1 - weight * static_cast<double>(g1[row]), 1e-15);
      const double constant = std::log(weight * rest) - detail::log_two_pi<double>();
      for (index_t k = 0; const index_t number : strip.numbers) {
        const double gap = detail::square<double>(strip.values(row, k) - data.response[i]);
        discrepancy[number] += gap / static_cast<double>(variances[i]);
        distance[number] += gap + static_cast<double>(variances[i]);
        log_densities(number, i) =
            (constant - detail::square<double>(strip.errors(row, k++)) * weight / rest) / 2;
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
  vector<Real> held = means.head(count + std::ssize(data.uncertain.columns));
  for (index_t k = count; const index_t j : data.uncertain.columns) held[k++] = coefficients[j];
  const vector<Real> fitted =
      model.covariates.means * data.design.coefficients_in_basis(coefficients);
  vector<Real> residuals(data.sampled());
  model.with_model(
      held,
      [&](const detail::sparse_gls<detail::wide<Real>>& gls) {
        const vector<detail::wide<Real>> prior = gls.invert(true).prior;
        for (index_t i = 0; const index_t row : data.rows) {
          residuals[i] = (data.response[i] - fitted[row]) /
                         static_cast<Real>(std::sqrt(prior[row] + 1 / gls.weights[row]));
          ++i;
        }
      },
      true);
  summary.residuals = {detail::summarise_residuals("standardised residuals", residuals)};
  return summary;
}

}  // namespace smallarea
