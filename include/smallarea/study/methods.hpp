#pragma once

#include <smallarea/study/detail/standard_methods.hpp>

namespace smallarea {

/// One of "direct", "fh", "ell", "eb", "hb" and "gb2". The last four do not use the weights.
template <std::floating_point Real = double>
study_method<Real> standard_method(const std::string& name,
                                   const study_method_options<Real>& options = {}) {
  if (name == "direct")
    return {name, [](const study_replicate<Real>& r) { return detail::study_direct(r); }};
  if (name == "fh")
    return {name, [](const study_replicate<Real>& r) { return detail::study_fay_herriot(r); }};
  if (name != "ell" && name != "eb" && name != "hb" && name != "gb2")
    detail::reject("there is no method ", detail::in_quotes(name),
                   "; choose from direct, fh, ell, eb, hb and gb2");
  return {name, [=](const study_replicate<Real>& r) {
            return detail::study_unit_level(name, options, r);
          }};
}

}  // namespace smallarea
