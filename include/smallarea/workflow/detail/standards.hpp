#pragma once

#include <smallarea/workflow/detail/session.hpp>

namespace smallarea::detail::steps {

/// What is wrong if a standard seems to be a percentage where the draws are rates.
inline std::optional<std::string> percentage_fault(const matrix<double>& draws, double standard) {
  if (!(draws.minCoeff() >= 0 && draws.maxCoeff() <= 1 && standard > 1)) return std::nullopt;
  return message("{above = ", standard,
                 "} is above every draw. Give a rate as a fraction, such as 0.25");
}

}  // namespace smallarea::detail::steps
