#pragma once

#include <smallarea/frames/result_frames.hpp>
#include <smallarea/io/delimited.hpp>

namespace smallarea {

/// Writes a row for each area. Standards after the first, and the flags, are further columns.
inline void write_decisions(std::ostream& out, const std::vector<area_decision>& decisions,
                            bool with_flags = false) {
  write_csv(out, to_frame(decisions, with_flags));
}

}  // namespace smallarea
