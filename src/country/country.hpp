#pragma once

#include <iosfwd>
#include <smallarea/core/executor.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea::app {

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

  /// Longitude and latitude, in the open Atlantic, where nobody will mistake it for a real place.
  [[nodiscard]] static map_point in_degrees(map_point point) {
    return {-20 + 3 * point.x, -14 + 3 * point.y};
  }

  void write_geojson(std::ostream& out) const;

  std::vector<map_area> areas;
  int regions = 0;
};

/// A letter, and a number from 1 padded to the width of the largest.
std::string padded_label(char letter, index_t position, index_t count);

struct country_options {
  index_t households;
  int areas;
  index_t sample;
  int covariates = 5;
  /// Standard deviations of log welfare, given the covariates.
  double area_sd = 0.15;
  double cluster_sd = 0.05;
  double household_sd = 0.46;
  std::uint64_t seed = default_seed;
  /// The same households some years on, with a new survey. Welfare has grown unevenly by region,
  /// most in towns, and part of each household's luck is new.
  bool later = false;
};

/// An enumeration district: the survey's primary sampling unit.
struct country_cluster {
  int area;
  index_t households;
  index_t sampled = 0;
  double weight = 0;
};

/// Cuts unequal areas into clusters of about a hundred households.
std::vector<country_cluster> draw_clusters(const country_options& options, random_stream random);

/// Draws a two-stage sample, stratified by region, that misses about a tenth of the areas.
void draw_sample(std::vector<country_cluster>& clusters, const geography& map, index_t sample,
                 random_stream random);

struct country_files {
  std::ostream& survey;
  std::ostream& census;
  std::ostream& population;
  std::ostream& map;
};

/// Where a cluster's households live, and what a satellite could see of them.
struct settlement {
  map_point place;  ///< In degrees.
  double people = 0;
  double log_welfare = 0;  ///< Their mean.
  bool sampled = false;
};

/// Writes a synthetic country, a cluster at a time.
std::vector<settlement> write_country(const country_options& options, const country_files& files,
                                      const progress_callback& progress);

struct raster_files {
  std::ostream& lights;
  std::ostream& people;
  std::ostream& clusters;  ///< The sampled ones' coordinates, displaced by up to 2 km.
};

void write_rasters(const std::vector<settlement>& settlements, std::uint64_t seed,
                   const raster_files& files);

}  // namespace smallarea::app
