#pragma once

#include <smallarea/area_level/detail/sparse_posterior.hpp>
#include <smallarea/mcmc/draws.hpp>

// The areas' true values theta = X beta + Z u, given draws of a sparse model's parameters and of
// beta. The direct estimates y = theta + e have the sampling covariance Psi and the covariance V.
// Given the parameters and beta, theta is normal with the mean y - Psi V^-1 (y - X beta) and the
// covariance of Z u given y. Both come from one sparse factorisation, which depends on the
// parameters and not on beta, so draws that repeat the parameters share it.
namespace smallarea::detail {

/// A few draws with the same parameters. Each matrix has a row for each area, and a column for each
/// draw; any further columns are padding.
template <std::floating_point Real>
struct draw_batch {
  using columns = typename sparse_factor<wide<Real>>::strip;

  const sparse_gls<wide<Real>>& gls;   ///< Factorised at the parameters.
  const vector<Real>& parameters;      ///< As sparse_posterior::with_model() takes them.
  std::span<const index_t> positions;  ///< Among the chosen draws.
  bool new_parameters;                 ///< No earlier batch had them.
  columns sampling_errors{};           ///< E(e) = Psi V^-1 (y - X beta).
  columns true_values{};               ///< On the model's scale.
};

/// The work is split in this many parts, whatever the threads, so that sums do not depend on them.
inline constexpr index_t draw_parts = 32;

/// Each distinct value of the parameters, with the positions of the chosen draws that have it. The
/// coefficient of a covariate that is measured with error counts as a parameter, since it enters V.
template <std::floating_point Real>
std::vector<std::pair<std::vector<Real>, std::vector<index_t>>> draws_by_parameters(
    const sparse_posterior<Real>& posterior, const draws<Real>& sample,
    const std::vector<index_t>& chosen) {
  const index_t count = std::ssize(posterior.names);
  std::map<std::vector<Real>, std::vector<index_t>> positions;
  for (index_t k = 0; k < std::ssize(chosen); ++k) {
    const auto draw = sample.values.row(chosen[k]);
    std::vector<Real> parameters(draw.begin(), draw.begin() + count);
    for (const index_t j : posterior.data().uncertain.columns)
      parameters.push_back(draw[count + j]);
    positions[parameters].push_back(k);
  }
  return {positions.begin(), positions.end()};
}

/// Fills a batch in. `shifts` are its draws of beta less the GLS estimate.
template <std::floating_point Real>
void fill_batch(draw_batch<Real>& batch, const typename draw_batch<Real>::columns& shifts,
                const vector<wide<Real>>& direct, const sparse_posterior<Real>& posterior,
                random_stream& random) {
  using Columns = typename draw_batch<Real>::columns;
  const sparse_gls<wide<Real>>& gls = batch.gls;
  const auto standard_normals = [&](index_t rows) {
    Columns values(rows, shifts.cols());
    random.fill_normal(std::span{values.data(), static_cast<std::size_t>(values.size())});
    return values;
  };
  batch.true_values = gls.coloured(standard_normals(gls.effects));
  batch.sampling_errors.resize(gls.rows(), shifts.cols());
  // E(e) is linear in beta. The GLS has its value at the estimate, and its slopes Psi V^-1 X.
  for (index_t row = 0; row < gls.rows(); ++row) {
    batch.sampling_errors.row(row).setConstant(gls.errors[row]);
    for (index_t j = 0; j < shifts.rows(); ++j)
      batch.sampling_errors.row(row) -= gls.directions(row, j) * shifts.row(j);
    batch.true_values.row(row).array() += direct[row] - batch.sampling_errors.row(row).array();
  }
  if (posterior.data().uncertain.columns.empty()) return;
  // The GLS counts the covariates' errors among the sampling errors, but they belong to the true
  // values. Both kinds are drawn afresh, and the first then takes its share of what they fall short
  // of y by.
  const vector<wide<Real>> variances =
      posterior.added(batch.parameters).template cast<wide<Real>>();
  const Columns own = variances.cwiseSqrt().asDiagonal() * standard_normals(gls.rows());
  const Columns noise =
      posterior.errors_at(batch.parameters, false).drawn(standard_normals(gls.rows()));
  const Columns shortfall = -((batch.true_values + own + noise).colwise() - direct);
  batch.true_values += own + variances.asDiagonal() * gls.weighted(shortfall);
}

/// Draws the true values for some `chosen` draws, and visits them. Parts run in parallel, and each
/// part's batches are visited one after another.
template <std::floating_point Real>
void draw_true_values(const sparse_posterior<Real>& posterior, const draws<Real>& sample,
                      const std::vector<index_t>& chosen, std::uint64_t seed,
                      const executor& workers,
                      const std::function<void(index_t part, const draw_batch<Real>&)>& visit) {
  using Wide = wide<Real>;
  using Columns = typename draw_batch<Real>::columns;
  constexpr index_t width = Columns::ColsAtCompileTime;
  const area_data<Real>& data = posterior.data();
  const matrix<Real> coefficients =
      data.design.coefficients_in_basis(sample.values.rightCols(data.design.columns()).transpose());
  const vector<Wide> direct = posterior.layout.over_rows(data, data.response);
  const auto draw_group = [&](index_t part, const sparse_gls<Wide>& gls,
                              const vector<Real>& parameters, std::span<const index_t> positions) {
    random_stream random{seed, {area_effect_stream, static_cast<std::uint64_t>(positions[0])}};
    for (index_t first = 0; first < std::ssize(positions); first += width) {
      const index_t count = std::min(width, std::ssize(positions) - first);
      Columns shifts = Columns::Zero(coefficients.rows(), width);
      for (index_t k = 0; k < count; ++k)
        shifts.col(k) =
            coefficients.col(chosen[positions[first + k]]).template cast<Wide>() - gls.coefficients;
      draw_batch<Real> batch{gls, parameters, positions.subspan(first, count), first == 0};
      fill_batch(batch, shifts, direct, posterior, random);
      visit(part, batch);
    }
  };
  const auto groups = draws_by_parameters(posterior, sample, chosen);
  workers.for_each(draw_parts, [&](index_t part) {
    for (index_t g = part; g < std::ssize(groups); g += draw_parts) {
      const vector<Real> parameters = to_vector<Real>(groups[g].first);
      posterior.with_model(parameters, [&](const sparse_gls<Wide>& gls) {
        draw_group(part, gls, parameters, groups[g].second);
      });
    }
  });
}

}  // namespace smallarea::detail
