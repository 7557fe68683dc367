#pragma once

#include <cli/report/figures.hpp>

namespace smallarea::cli {

struct report_content {
  std::string title;
  estimates<double> results;
  std::string level;  ///< Of the figures.
  double highest_cv;  ///< Above it an estimate is flagged.
  std::optional<estimates<double>> direct{};
  std::optional<area_map> map{};
  std::optional<json_value> fit{};
  std::vector<std::string> notices{};
};

/// Writes one HTML file that needs nothing else, and returns its figures.
std::vector<figure> write_report(std::ostream& out, const report_content& content);

}  // namespace smallarea::cli
