#pragma once

#include <smallarea/mcmc/concepts.hpp>
#include <smallarea/mcmc/draws.hpp>

namespace smallarea {

template <real_scalar Real>
struct chain_results {
  smallarea::draws<Real> draws;
  /// Each chain's share of Metropolis proposals that were accepted after warm-up; empty if the
  /// kernel makes none.
  std::vector<double> acceptance{};
  bool independent = false;  ///< The draws are independent, so there is nothing to converge.
  index_t divergences = 0;   ///< Of Hamiltonian paths after warm-up, in all the chains.
};

/// A model with draws from its posterior.
template <mcmc_model Target>
struct posterior : chain_results<typename Target::scalar> {
  Target target;
};

}  // namespace smallarea
