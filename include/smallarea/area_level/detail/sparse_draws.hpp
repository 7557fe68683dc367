#pragma once

#include <smallarea/area_level/detail/sparse_posterior.hpp>
#include <smallarea/core/executor.hpp>
#include <smallarea/mcmc/draws.hpp>

// The areas' true values, given draws of a sparse model's parameters and coefficients.
namespace smallarea::detail {

/// Some draws that hold the same parameters, and so share a factorisation.
template <std::floating_point Real>
struct draw_strip {
  using Strip = typename sparse_factor<wide<Real>>::strip;

  const sparse_gls<wide<Real>>& gls;
  const vector<Real>& held;
  std::span<const index_t> numbers;  ///< Their positions among the chosen draws.
  bool first;                        ///< No earlier strip had these parameters.
  Strip errors;                      ///< Psi V^-1 (y - X beta), with a column for each.
  Strip values;                      ///< On the model's scale.
};

/// The work is split in this many parts, whatever the threads, so that sums do not depend on them.
inline constexpr index_t draw_parts = 32;

/// Draws the true values for some `chosen` draws, and visits them. Each part's strips are visited
/// one after another.
template <std::floating_point Real>
void draw_true_values(const sparse_posterior<Real>& posterior, const draws<Real>& sample,
                      const std::vector<index_t>& chosen, std::uint64_t seed,
                      const executor& workers,
                      const std::function<void(index_t part, const draw_strip<Real>&)>& visit) {
  using Wide = wide<Real>;
  using Strip = typename draw_strip<Real>::Strip;
  constexpr index_t width = Strip::ColsAtCompileTime;
  const area_data<Real>& data = posterior.data();
  const index_t count = std::ssize(posterior.names);
  std::map<std::vector<Real>, std::vector<index_t>> alike;
  for (index_t k = 0; k < std::ssize(chosen); ++k) {
    std::vector<Real> held(count);
    for (index_t j = 0; j < count; ++j) held[j] = sample.values(chosen[k], j);
    for (const index_t j : data.uncertain.columns)
      held.push_back(sample.values(chosen[k], count + j));
    alike[held].push_back(k);
  }
  const std::vector<std::pair<std::vector<Real>, std::vector<index_t>>> sets(alike.begin(),
                                                                             alike.end());
  const matrix<Real> coefficients =
      data.design.coefficients_in_basis(sample.values.rightCols(data.design.columns()).transpose());
  const vector<Wide> response = posterior.layout.over_rows(data, data.response);
  const auto draw_set = [&](index_t part, const sparse_gls<Wide>& gls, const vector<Real>& held,
                            std::span<const index_t> numbers) {
    const vector<Real> added = posterior.added(held);
    random_stream random{seed, {area_effect_stream, static_cast<std::uint64_t>(numbers[0])}};
    const auto normals = [&](index_t rows) {
      Strip values(rows, width);
      random.fill_normal(std::span{values.data(), static_cast<std::size_t>(values.size())});
      return values;
    };
    for (index_t first = 0; first < std::ssize(numbers); first += width) {
      const std::span<const index_t> own =
          numbers.subspan(first, std::min(width, std::ssize(numbers) - first));
      Strip moves = Strip::Zero(coefficients.rows(), width);
      for (index_t k = 0; k < std::ssize(own); ++k)
        moves.col(k) = coefficients.col(chosen[own[k]]).template cast<Wide>() - gls.coefficients;
      draw_strip<Real> strip{
          gls, held, own, first == 0, Strip(gls.rows(), width), gls.coloured(normals(gls.effects))};
      for (index_t row = 0; row < gls.rows(); ++row) {
        strip.errors.row(row).setConstant(gls.errors[row]);
        for (index_t j = 0; j < moves.rows(); ++j)
          strip.errors.row(row) -= gls.directions(row, j) * moves.row(j);
        strip.values.row(row).array() += response[row] - strip.errors.row(row).array();
      }
      // The covariates' errors take their share of what the effects leave of a residual.
      const Strip more = normals(data.uncertain.columns.empty() ? 0 : gls.rows());
      for (index_t row = 0; row < more.rows(); ++row) {
        const Wide share = std::min<Wide>(added[row] * gls.weights[row], 1);
        strip.values.row(row).array() +=
            share * (response[row] - strip.values.row(row).array()) +
            std::sqrt(added[row] * (1 - share)) * more.row(row).array();
      }
      visit(part, strip);
    }
  };
  workers.for_each(draw_parts, [&](index_t part) {
    for (index_t set = part; set < std::ssize(sets); set += draw_parts) {
      const vector<Real> held = to_vector<Real>(sets[set].first);
      posterior.with_model(
          held, [&](const sparse_gls<Wide>& gls) { draw_set(part, gls, held, sets[set].second); });
    }
  });
}

}  // namespace smallarea::detail
