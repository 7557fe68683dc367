#pragma once

#include <smallarea/mcmc/draws.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>
#include <smallarea/workflow/detail/survey_law.hpp>

// The nested-error model's fits, as the checks take them.
namespace smallarea::detail::steps {

inline survey_law law_of(const nested_error_fit<double>& fitted) {
  const nested_data<double>& data = access::data(fitted.model());
  const nested_parameters<double>& found = access::parameters(fitted);
  std::vector<index_t> rows = all_rows(fitted.model().rows());
  std::erase_if(rows, [&](index_t row) { return std::ranges::binary_search(found.gross, row); });
  const bool robust = fitted.options().robust;
  const vector<double> centre = data.response - fitted.marginal_residuals();
  return {rows,
          data.scale,
          centre(rows),
          sqrt(fitted.unit_variance()) * fitted.error_scale()(rows),
          labels_at(fitted.model().areas(), rows),
          labels_at(data.clusters, rows),
          fitted.area_variance(),
          fitted.cluster_variance(),
          robust ? error_law::of(found.clean_residuals) : error_law{},
          true,
          robust,
          found.gross};
}

/// At the posterior means.
inline survey_law law_of(const nested_error<double>& model, const draws<double>& sample) {
  const nested_data<double>& data = access::data(model);
  const vector<double> means = sample.values.colwise().mean().transpose();
  return {all_rows(model.rows()),
          data.scale,
          data.covariates * means.segment(2, data.covariates.cols()),
          sqrt(means[1]) * data.error_scale,
          model.areas(),
          data.clusters,
          means[0],
          data.clusters.empty() ? 0 : means[means.size() - 1]};
}

}  // namespace smallarea::detail::steps
