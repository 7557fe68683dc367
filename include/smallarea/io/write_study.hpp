#pragma once

#include <smallarea/frames/study_frame.hpp>
#include <smallarea/io/delimited.hpp>
#include <smallarea/study/validate.hpp>

namespace smallarea {

/// Writes a study as CSV: the averages, whose area is "average", and then the areas.
inline void write_study(std::ostream& out, const study_results& results) {
  write_csv(out, to_frame(results));
}

}  // namespace smallarea
