#pragma once

#include <smallarea/survey/direct.hpp>

namespace smallarea {

template <real_scalar Real>
struct synthetic_options {
  /// Each survey row's post-stratum, such as its age group.
  labels poststrata;
  /// The population of every area in every post-stratum; a missing pair is 0.
  population_counts<Real> population;
  /// If positive, gives the composite of Drew, Singh and Choudhry (1982): the direct estimate has
  /// weight min(1, estimated population / (delta * known population)). 1 is the usual choice.
  Real delta = 0;
};

}  // namespace smallarea
