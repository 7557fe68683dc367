#pragma once

#include <ostream>
#include <smallarea/frames/pseudo_census_frames.hpp>
#include <smallarea/io/delimited.hpp>

namespace smallarea {

/// Writes the CSV that ESPREE updates; see to_table().
inline void write_pseudo_census(std::ostream& out, const pseudo_census& counts) {
  write_csv(out, to_table({std::shared_ptr<const void>{}, &counts}));
}

}  // namespace smallarea
