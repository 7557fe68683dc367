#pragma once

#include <smallarea/core/scalar.hpp>

// The choices of options that no type of the library stands for.
namespace smallarea::workflow {

enum class logistic_sampler { laplace, nuts, polya_gamma };
enum class welfare_scale { log, none, box_cox, dual, log_shift, arcsin, logit };
enum class bootstrap_errors { parametric, residual, wild };
enum class sampler { exact, grid, gibbs, metropolis, independence, slice };
enum class design_variance {
  linearisation,
  poisson,
  brr,
  jackknife,
  jk1,
  jkn,
  delete_a_group,
  bootstrap,
  supplied
};

constexpr std::string_view to_string(sampler kernel) {
  return detail::name_of(kernel, {"exact", "grid", "gibbs", "metropolis", "independence", "slice"});
}

constexpr std::string_view to_string(design_variance method) {
  return detail::name_of(method, {"linearisation", "poisson", "brr", "jackknife", "jk1", "jkn",
                                  "delete-a-group", "bootstrap", "supplied"});
}

}  // namespace smallarea::workflow
