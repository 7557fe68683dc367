#pragma once

#include <smallarea/frames/result_frames.hpp>
#include <smallarea/io/delimited.hpp>

namespace smallarea {

/// Writes a CSV with a row for each area and indicator.
template <real_scalar Real>
void write_estimates(std::ostream& out, const estimates<Real>& results) {
  write_csv(out, to_frame(results));
}

}  // namespace smallarea
