#include <smallarea/results/bootstrap_estimates.hpp>
