#include <cli/mcmc_inputs.hpp>

namespace smallarea::cli {

std::vector<option> sampler_options(const std::string& kernels) {
  return option_list{}
      .add({{"kernel", "NAME", kernels},
            {"chains", "N", "Default 4"},
            {"iterations", "N", "Draws kept in each chain"},
            {"warmup", "N", "Steps thrown away first (default 1000, or none for exact draws)"},
            {"thin", "N", "Steps for each draw that is kept (default 1)"},
            {"interval", "NAME", "equal-tailed or hpd"}})
      .share({"draws"});
}

mcmc_options chain_options(session& run, int default_iterations) {
  return {run.integer("chains", 4, 1, 1000),
          run.integer("iterations", default_iterations, 6),
          run.has("warmup") ? std::optional{run.integer("warmup", 0, 0)} : std::nullopt,
          run.integer("thin", 1, 1, 1'000'000),
          run.seed(),
          run.workers(),
          run.progress()};
}

posterior_options summary_options(session& run) {
  if (run.has("constrained"))
    run.forbid({"interval"}, "with --constrained, whose intervals are normal");
  const auto interval = static_cast<interval_kind>(run.choice("interval", {"equal-tailed", "hpd"}));
  return {run.has("interval") ? std::optional{interval} : std::nullopt, run.seed(), run.workers(),
          run.progress()};
}

}  // namespace smallarea::cli
