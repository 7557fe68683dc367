#pragma once

#include <smallarea/area_level/calibrated_eblup.hpp>
#include <smallarea/area_level/detail/sparse_fit.hpp>

namespace smallarea {

/// Fits a model across space, time, outcomes or levels by REML or ML. It works on sparse matrices,
/// so the number of areas has no limit.
template <real_scalar Real>
fay_herriot_fit<Real> fit(const fay_herriot<Real>& model, const area_effects<Real>& effects,
                          const std::type_identity_t<fay_herriot_fit_options<Real>>& options = {}) {
  const detail::area_data<Real>& data = detail::access::data(model);
  if (!effects.neighbours && data.periods.empty() && data.within.empty())
    return fit(model, options);
  constexpr std::string_view which = "a model with neighbours, periods or larger areas";
  if (options.method != fay_herriot_method::reml && options.method != fay_herriot_method::ml) {
    detail::reject(effects.neighbours ? "the spatial model" : which,
                   " is fitted by reml or ml, not ", to_string(options.method));
  }
  if (options.robust) detail::reject(which, " has no robust fit; leave {robust} out");
  if (!data.uncertain.columns.empty())
    detail::reject(which, " takes covariates measured with error only in its Bayesian form, hb-fh");
  const auto found = std::make_shared<const detail::sparse_fit<Real>>(model, effects, options);
  detail::area_parameters<Real> parameters = found->parameters();
  parameters.effects = found;
  parameters.structure = effects;
  return {model, options, std::move(parameters)};
}

}  // namespace smallarea
