#pragma once

#include <smallarea/area_level.hpp>
#include <smallarea/census.hpp>
#include <smallarea/checks.hpp>
#include <smallarea/choice.hpp>
#include <smallarea/mcmc.hpp>
#include <smallarea/posterior.hpp>
#include <smallarea/survey.hpp>
#include <smallarea/unit_level.hpp>

// The templates that smallarea::compiled has for double, in three groups that src/kernels compiles
// side by side. smallarea.hpp includes this file, so that a program which links that target
// does not compile them again. Each group calls `named` with an instance, or `exact` with the whole
// declaration of one that is overloaded.

// clang-format off
#define SMALLAREA_SIMD_INSTANCES(named, exact) \
  named(detail::predict_nested<double>) named(detail::predict_draws<double>) \
  named(detail::predict_nested_draws<double>) named(detail::make_normal_model<double>) named(detail::run_ell<double>) \
  named(detail::predict_gb2<double>) named(detail::predict_binary<double>) \
  named(detail::run_hierarchical_bayes<double>) named(detail::estimate_logistic<double>) \
  named(detail::collapse<double>) named(choose_model<double>) named(compare_families<double>) \
  named(detail::run_chains<gb2_target<double>, detail::gb2_kernel>) \
  named(detail::run_chains<logistic_target<double>, detail::laplace_kernel>) \
  named(detail::run_chains<logistic_target<double>, nuts_kernel>) \
  named(detail::run_chains<logistic_target<double>, gibbs_kernel>) \
  exact(fit_summary summarise(const logistic_fit<double>&)) \
  SMALLAREA_SUMMARY(exact, gb2_target<double>) SMALLAREA_SUMMARY(exact, logistic_target<double>)

#define SMALLAREA_AREA_INSTANCES(named, exact) \
  named(detail::prepare_areas<double>) named(detail::fit_independent<double>) \
  named(detail::bootstrap_areas<double>) named(detail::calibrate_areas<double>) \
  named(detail::sample_parameters<double>) \
  named(decide<double>) named(detail::misfit_by_size<double>) named(check_shared_change<double>) \
  exact(fay_herriot_fit<double> fit(const fay_herriot<double>&, const area_effects<double>&, \
                                    const fay_herriot_fit_options<double>&)) \
  exact(estimates<double> uncalibrated(const fay_herriot_fit<double>&)) \
  exact(fit_summary summarise(const fay_herriot_fit<double>&, area_mse)) \
  named(detail::run_chains<fay_herriot_target<double>, gibbs_kernel>) \
  named(detail::run_chains<sparse_fay_herriot_target<double>, detail::lattice_kernel>) \
  SMALLAREA_SAMPLERS(named, fay_herriot_target<double>) SMALLAREA_SUMMARY(exact, fay_herriot_target<double>) \
  SMALLAREA_SAMPLERS(named, sparse_fay_herriot_target<double>) \
  SMALLAREA_SUMMARY(exact, sparse_fay_herriot_target<double>) \
  exact(drawn_estimates<double> hierarchical_bayes(const posterior<fay_herriot_target<double>>&, \
                                                   const posterior_options&)) \
  exact(drawn_estimates<double> hierarchical_bayes( \
      const posterior<sparse_fay_herriot_target<double>>&, const posterior_options&)) \
  named(detail::returned_values<double>) named(detail::tabulate_areas<double>) \
  named(detail::factorise_in_place<double>) named(detail::invert_upper<double>) \
  named(detail::summarise_chains<double>) named(detail::summarise_draws<double>)

#define SMALLAREA_UNIT_INSTANCES(named, exact) \
  named(detail::prepare_nested<double>) named(detail::estimate_unit<double>) \
  named(detail::prepare_three_level<double>) named(detail::bootstrap_eblup<double>) \
  named(detail::prasad_rao_mse<double>) named(detail::invert_general<double>) \
  exact(fit_summary summarise(const nested_error_fit<double>&)) \
  named(detail::run_chains<nested_error_target<double>, gibbs_kernel>) \
  named(detail::run_chains<three_level_target<double>, gibbs_kernel>) \
  SMALLAREA_SAMPLERS(named, nested_error_target<double>) SMALLAREA_SUMMARY(exact, nested_error_target<double>) \
  SMALLAREA_SAMPLERS(named, three_level_target<double>) SMALLAREA_SUMMARY(exact, three_level_target<double>) \
  exact(drawn_estimates<double> hierarchical_bayes(const posterior<nested_error_target<double>>&, \
                                                   const area_means<double>&, \
                                                   const posterior_options&)) \
  named(detail::review_table<double>) named(detail::assess_table<double>) named(detail::calibrate_table<double>) \
  named(detail::calibrate_map<double>) named(detail::spatial_basis<double>) \
  named(detail::share_normal<double>) exact(class detail::shared_fit<double>) \
  named(detail::terms_for<double>) named(detail::run_direct<double>) \
  named(detail::beta_cdf<double>) named(detail::gamma_survival<double>) \
  named(detail::t_quantile<double>) named(detail::gamma_quantile<double>)

#define SMALLAREA_SAMPLERS(named, target) \
  named(detail::run_chains<target, grid_kernel>) \
  named(detail::run_chains<target, slice_kernel>) \
  named(detail::run_chains<target, random_walk_kernel>) \
  named(detail::run_chains<target, independence_kernel>)
#define SMALLAREA_SUMMARY(exact, target) \
  exact(fit_summary summarise(const posterior<target>&, const executor&))

#define SMALLAREA_DEFINE_EXACT(...) template __VA_ARGS__;
#define SMALLAREA_DEFINE_NAMED(...) template decltype(__VA_ARGS__) __VA_ARGS__;
#define SMALLAREA_EXTERN_EXACT(...) extern SMALLAREA_DEFINE_EXACT(__VA_ARGS__)
#define SMALLAREA_EXTERN_NAMED(...) extern SMALLAREA_DEFINE_NAMED(__VA_ARGS__)
// clang-format on

#if defined(SMALLAREA_COMPILED)
namespace smallarea {
SMALLAREA_SIMD_INSTANCES(SMALLAREA_EXTERN_NAMED, SMALLAREA_EXTERN_EXACT)
SMALLAREA_AREA_INSTANCES(SMALLAREA_EXTERN_NAMED, SMALLAREA_EXTERN_EXACT)
SMALLAREA_UNIT_INSTANCES(SMALLAREA_EXTERN_NAMED, SMALLAREA_EXTERN_EXACT)
}  // namespace smallarea
#endif
