#pragma once

#include <map>
#include <smallarea/frames/column.hpp>
#include <smallarea/frames/outlines.hpp>

namespace smallarea::cli {

/// A map's areas, projected for drawing.
class area_map {
 public:
  static constexpr double width = 520;

  /// Each feature has a label and an outline. Features that share a label are one area.
  area_map(const std::string& name, const column& labels, const std::vector<outline>& outlines);

  /// Each area's position among the shapes.
  [[nodiscard]] const std::map<std::string, index_t>& areas() const { return areas_; }
  [[nodiscard]] double height() const { return height_; }
  /// SVG definitions of paths called shape0, shape1 and so on.
  [[nodiscard]] const std::string& shapes() const { return shapes_; }

 private:
  void project(const std::string& name, const std::vector<std::vector<ring>>& outlines);

  std::map<std::string, index_t> areas_;
  std::string shapes_;
  double height_ = 0;
};

}  // namespace smallarea::cli
