#pragma once

#include <map>
#include <smallarea/core/executor.hpp>
#include <src/geo/coverage.hpp>

namespace smallarea::app {

enum class zonal_statistic { mean, sum, sd, min, max, shares };

/// What NAME=FILE[:BAND][:STATISTIC] asks for.
struct raster_request {
  explicit raster_request(std::string_view text);

  std::string name;
  std::string path;
  int band = 0;  ///< From 1; 0 for all of them.
  zonal_statistic statistic = zonal_statistic::mean;
};

/// One band's pixels in a zone. Each counts by the share of it that is covered and, but for the sum
/// and the extremes, by its weight.
struct pixel_totals {
  void add(const pixel_totals& other);
  /// NaN if the zone has no pixel with a value. `shares` are in `classes` instead.
  [[nodiscard]] double value(zonal_statistic statistic) const;

  double sum = 0;
  double weight = 0;
  double mean = 0;
  double squares = 0;  ///< Of the deviations from the mean.
  double least = detail::infinity<double>();
  double most = -detail::infinity<double>();
  std::map<double, double> classes{};  ///< Each value's weight, if that is asked for.
  bool beyond = false;                 ///< Over a hundredth of the zone lies outside the raster.
};

/// A raster, laid over some zones. It is read a few megabytes at a time.
class raster_overlay {
 public:
  /// Pixels are weighted by their areas or else, if the path of a raster of people is given as
  /// `weights`, by its first band. The finer of the two grids is then used. `projection` is that of
  /// the zones, or empty for degrees.
  raster_overlay(const std::string& path, const std::string& weights, std::vector<outline> zones,
                 const std::string& projection);

  [[nodiscard]] int bands() const { return values_.bands; }
  [[nodiscard]] const std::array<double, 2>& scale_and_offset(int band) const {
    return values_.scales_and_offsets.at(band - 1);
  }
  /// False if no zone meets the raster.
  [[nodiscard]] bool meets_zones() const { return !windows_.empty(); }

  [[nodiscard]] std::vector<pixel_totals> totals(int band, bool with_classes,
                                                 const executor& workers) const;

 private:
  /// One polygon of a zone, in pixels, and the pixels of the raster that its box meets.
  struct placed_part {
    index_t zone;
    polygon shape;
    pixel_window box;
  };

  void place(std::vector<outline> zones);
  /// Lists the parts by the windows in which the raster is read.
  void divide();
  /// A weight for each of a window's pixels, or else for each of its rows.
  void read_weights(const pixel_window& window, std::vector<double>& weights) const;

  std::string path_;
  std::string weights_path_;
  raster_file values_;
  std::optional<raster_file> weights_;
  bool in_degrees_ = false;
  std::vector<double> areas_;  // Of the zones, in pixels.
  std::vector<placed_part> parts_;
  std::vector<std::pair<pixel_window, std::vector<index_t>>> windows_;
};

}  // namespace smallarea::app
