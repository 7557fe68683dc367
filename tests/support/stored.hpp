#pragma once

#include <map>
#include <smallarea/io/csv_table.hpp>

inline std::string stored_path(const std::string& name) {
  return SMALLAREA_SOURCE_DIR "/tests/data/" + name + ".csv";
}

/// The names and values of one case in a file of case,name,value, in order.
inline std::vector<std::pair<std::string, double>> stored_list(const std::string& file,
                                                               const std::string& which) {
  const smallarea::csv_table rows{stored_path(file)};
  const Eigen::VectorXd values = rows.numbers("value");
  std::vector<std::pair<std::string, double>> result;
  for (int row = 0; row < rows.rows(); ++row) {
    if (rows.cell(row, 0) == which) result.emplace_back(rows.cell(row, 1), values[row]);
  }
  if (result.empty()) throw std::out_of_range{"no stored case " + which};
  return result;
}

inline std::map<std::string, double> stored_values(const std::string& file,
                                                   const std::string& which) {
  const auto list = stored_list(file, which);
  return {list.begin(), list.end()};
}
