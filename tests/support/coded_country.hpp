#pragma once

#include <support/sheet.hpp>

/// small_country with numbers for its codes: areas 1 to 12, regions 1 and 2, and clusters. Its
/// means.csv has a row for each area.
struct coded_country : small_country {
  coded_country() {
    const auto number = [](const std::string& label) {
      return std::to_string(std::stoi(label.substr(1)));
    };
    for (const char* const name : {"survey.csv", "census.csv", "population.csv"})
      sheet{name}
          .change("area", number)
          .change("region", number)
          .change("cluster", number)
          .save(name);
    sheet means{"census.csv"};
    std::erase_if(means.rows, [last = std::string{}](const sheet::row& row) mutable {
      return std::exchange(last, row[1]) == row[1];
    });
    means.save("means.csv");
  }

  static void recode(const std::string& file, const std::string& column,
                     const std::function<std::string(const std::string&)>& edit) {
    sheet{file}.change(column, edit).save(file);
  }
  static std::string padded(const std::string& code) { return "00" + code; }

  const std::string direct = "direct --survey survey.csv --y welfare --area area --line line ";
};
