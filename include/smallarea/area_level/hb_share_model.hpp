#pragma once

#include <smallarea/area_level/hb_sparse_fay_herriot.hpp>
#include <smallarea/area_level/share_model.hpp>

namespace smallarea {

/// Each area's shares and ratios, from the posterior of the share model's own model() and
/// effects(). The shares add up to 1 in every draw, and each draw has its own ratios.
template <std::floating_point Real>
drawn_estimates<Real> hierarchical_bayes(const share_model<Real>& shares,
                                         const posterior<sparse_fay_herriot_target<Real>>& sampled,
                                         const posterior_options& options = {}) {
  if (&detail::access::data(sampled.target.model()) != &detail::access::data(shares.model()))
    detail::reject("hierarchical_bayes: the posterior is not that of these shares");
  const matrix<Real> modelled = hierarchical_bayes(sampled, options).draws.values;
  const index_t count = shares.modelled_shares();
  const index_t width = std::ssize(shares.indicators().names);
  matrix<Real> values(modelled.rows(), modelled.cols() / count * width);
  options.executor.for_each(modelled.cols() / count, [&](index_t d) {
    const auto own = modelled.middleCols(d * count, count);
    const vector<Real> usual = shares.completed(own.colwise().mean().transpose(),
                                                vector<Real>::Constant(width, Real(0.5)));
    for (index_t r = 0; r < own.rows(); ++r)
      values.row(r).segment(d * width, width) =
          shares.completed(own.row(r).transpose(), usual).transpose();
  });
  return detail::summarise_draws(shares.tabulate(modelled.row(0).transpose()), std::move(values),
                                 sampled.draws.chains, options);
}

}  // namespace smallarea
