#include <iostream>
#include <smallarea/mcmc.hpp>

using namespace smallarea;

/// Metropolis steps in one coordinate at a time, whose size is tuned during warm-up.
struct coordinate_kernel {
  double step = 1;
  bool tuning = true;

  template <density_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report;
    for (index_t j = 0; j < state.position.size(); ++j) {
      vector<double> position = state.position;
      position[j] += step * random.normal();
      const typename Model::state proposal = model.at(position);
      const bool accepted = std::log(random.uniform()) < proposal.log_density - state.log_density;
      if (accepted) state = proposal;
      if (tuning) step *= accepted ? 1.014 : 0.989;  // Settles where 44% are accepted.
      report += {.proposed = 1, .accepted = accepted ? 1 : 0};
    }
    return report;
  }

  void freeze() { tuning = false; }
};
static_assert(mcmc_kernel<coordinate_kernel, log_density_model<double>>);

int main() {
  const auto log_density = [](const vector<double>& x) {
    return -(x.array() - 3).square().sum() / 2;
  };
  const posterior sampled = sample(log_density_model<double>{log_density, vector<double>::Zero(2)},
                                   {}, coordinate_kernel{});
  const matrix<double> chains = sampled.draws.by_chain(0);
  std::cout << "mean,error,acceptance\n"
            << chains.mean() << ',' << mcse_mean(chains) << ',' << sampled.acceptance[0] << '\n';
}
