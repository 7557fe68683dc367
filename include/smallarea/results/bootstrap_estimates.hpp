#pragma once

#include <smallarea/bootstrap/replicates.hpp>
#include <smallarea/results/estimates.hpp>

namespace smallarea {

/// Estimates whose standard errors come from a bootstrap, and how its refits ended.
template <real_scalar Real>
struct bootstrap_estimates : estimates<Real> {
  bootstrap_report bootstrap{};
};

}  // namespace smallarea
