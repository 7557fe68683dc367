#pragma once

#include <string>
#include <vector>

namespace smallarea {

/// Which of a table's dimensions to report.
struct share_options {
  std::string area;
  std::string outcome;
  std::vector<std::string> levels{};  ///< Further dimensions to report by.
  bool overall = false;               ///< Also report the whole table, as "all".
};

}  // namespace smallarea
