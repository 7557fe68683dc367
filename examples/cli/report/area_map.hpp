#pragma once

#include <cli/report/json_file.hpp>
#include <map>
#include <smallarea/results/estimates.hpp>

namespace smallarea::cli {

/// A GeoJSON file's areas, projected for drawing.
class area_map {
 public:
  static constexpr double width = 520;

  /// `key` is the property that holds the areas' labels. Features that share one are one area.
  area_map(const input& file, std::string key);

  /// Each area's position among the shapes.
  [[nodiscard]] const std::map<std::string, index_t>& areas() const { return areas_; }
  [[nodiscard]] double height() const { return height_; }

  /// SVG definitions of paths called shape0, shape1 and so on.
  [[nodiscard]] const std::string& shapes() const { return shapes_; }

  /// Writes the file again, with one level's estimates among each feature's properties.
  void write_joined(std::ostream& out, const estimates<double>& results,
                    const std::string& level) const;

 private:
  using ring = std::vector<std::array<double, 2>>;

  [[nodiscard]] std::string label_of(const json_value& feature) const;
  static void add_rings(const json_value& geometry, std::vector<ring>& rings);
  void project(std::vector<std::vector<ring>>& outlines);

  std::string name_;
  std::string key_;
  json_value file_;
  std::map<std::string, index_t> areas_;
  std::string shapes_;
  double height_ = 0;
};

}  // namespace smallarea::cli
