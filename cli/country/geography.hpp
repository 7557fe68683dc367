#pragma once

#include <iosfwd>
#include <smallarea/core/random.hpp>
#include <string>
#include <vector>

namespace smallarea::cli {

struct map_point {
  double x;
  double y;
};

struct map_area {
  map_point centre;
  std::vector<map_point> outline;  ///< Anticlockwise.
  int region = 0;
};

/// A made-up country of compact areas in compact regions, about two units across.
struct geography {
  geography(int area_count, random_stream random);

  /// Labels such as "A007" and "R2", which sort as text and are never taken for numbers.
  [[nodiscard]] std::string area_label(index_t area) const;
  [[nodiscard]] std::string region_label(index_t region) const;

  void write_geojson(std::ostream& out) const;

  std::vector<map_area> areas;
  int regions = 0;
};

/// A letter, and a number from 1 padded to the width of the largest.
std::string padded_label(char letter, index_t position, index_t count);

}  // namespace smallarea::cli
