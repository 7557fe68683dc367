#pragma once

#include <smallarea/mcmc/classic_diagnostics.hpp>
#include <smallarea/mcmc/concepts.hpp>
#include <smallarea/mcmc/convergence.hpp>
#include <smallarea/mcmc/draws.hpp>
#include <smallarea/mcmc/gibbs_kernel.hpp>
#include <smallarea/mcmc/grid_kernel.hpp>
#include <smallarea/mcmc/log_density_model.hpp>
#include <smallarea/mcmc/metropolis_kernels.hpp>
#include <smallarea/mcmc/nuts_kernel.hpp>
#include <smallarea/mcmc/polya_gamma.hpp>
#include <smallarea/mcmc/sample.hpp>
#include <smallarea/mcmc/slice_kernel.hpp>
