#pragma once

#include <smallarea/census/detail/tiling.hpp>
#include <smallarea/unit_level/nested_error.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// What a prediction uses of the survey, whatever the model.
template <real_scalar Real>
struct survey_view {
  const labels& areas;
  const vector<Real>& welfare;
  const matrix<Real>& covariates;
  vector<Real> weights;
  std::vector<std::string> names;
  Real lowest_welfare;  ///< That the model allows.
  bool has_error_scale = false;
  bool has_clusters = false;
  Real highest_welfare = infinity<Real>();
  per_row<Real> trials{};  ///< The households that each row stands for.
  /// If not empty, each row's terms of the indicators, which its welfare then does not give.
  row_matrix<Real> terms{};

  [[nodiscard]] census_shape<Real> shape() const {
    vector<Real> sorted = welfare;
    std::nth_element(sorted.data(), sorted.data() + sorted.size() / 2,
                     sorted.data() + sorted.size());
    return {covariates.colwise().mean().transpose(), has_error_scale, has_clusters,
            sorted[sorted.size() / 2]};
  }
};

/// `areas` are the census's kind of area, which for ELL need not be the model's groups.
template <real_scalar Real>
survey_view<Real> view_of(const nested_error<Real>& model, const labels& areas,
                          bool census_has_clusters = true) {
  const nested_data<Real>& data = access::data(model);
  std::vector<std::string> names = model.names();
  if (data.alpha) names.insert(names.end(), data.alpha->names().begin(), data.alpha->names().end());
  return {areas,
          data.welfare,
          data.covariates,
          data.weights,
          std::move(names),
          data.scale.lowest_welfare(),
          data.has_error_scale,
          (!data.clusters.empty() && census_has_clusters) || &areas != &model.areas()};
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
