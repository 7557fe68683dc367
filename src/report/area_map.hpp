#pragma once

#include <smallarea/frames/frame.hpp>
#include <smallarea/frames/outlines.hpp>

namespace smallarea::app {

/// A map's areas, projected for drawing.
class area_map {
 public:
  static constexpr double width = 520;

  /// What the map says of an area. Its name and region may be empty.
  struct place {
    std::string label;
    std::string name;
    std::string region;
    std::map<std::string, std::string> units{};  ///< By further level.
  };

  /// `features` has the column `area`, and perhaps `name`, `region` and `unit:LEVEL`, for each
  /// outline. Features that share a label are one area.
  area_map(const std::string& name, const frame& features, const std::vector<outline>& outlines);

  /// In the order of the shapes.
  [[nodiscard]] const std::vector<place>& places() const { return places_; }
  /// An area's position among them, or -1.
  [[nodiscard]] index_t find(const std::string& label) const {
    const auto found = areas_.find(label);
    return found == areas_.end() ? -1 : found->second;
  }
  [[nodiscard]] double height() const { return height_; }
  /// Each area's SVG path.
  [[nodiscard]] const std::vector<std::string>& paths() const { return paths_; }
  /// The path of the borders between regions.
  [[nodiscard]] const std::string& borders() const { return borders_; }

 private:
  void project(const std::string& name, std::vector<std::vector<ring>>& outlines);
  void trace_borders(const std::vector<std::vector<ring>>& outlines);

  std::map<std::string, index_t> areas_;
  std::vector<place> places_;
  std::vector<std::string> paths_;
  std::string borders_;
  double height_ = 0;
};

}  // namespace smallarea::app
