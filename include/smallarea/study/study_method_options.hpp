#pragma once

#include <smallarea/area_level/fay_herriot.hpp>
#include <smallarea/census/ell.hpp>
#include <smallarea/census/empirical_best.hpp>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/census/hb_census.hpp>
#include <smallarea/study/validate.hpp>
#include <smallarea/survey/direct.hpp>

namespace smallarea {

template <std::floating_point Real>
struct study_method_options {
  smallarea::transformation<Real> transformation = log_transformation{};  ///< For ELL, EB and HB.
  int replicates = 200;  ///< Of the bootstrap, ELL's simulation, or the posterior.
  /// EB, HB and GB2 predict only the unsampled households and add the sample's own welfare.
  /// Otherwise they predict everyone, as they must when a survey cannot be linked to the census.
  bool linked = true;
};

}  // namespace smallarea
