#pragma once

#include <nlohmann/json.hpp>
#include <smallarea/core/random.hpp>
#include <support/sheet.hpp>

/// The ways in which a synthetic country departs from the nested-error model for log welfare.
struct flaws {
  int areas = 60;
  double cluster_sd = 0;
  double urban_spread = 1;  ///< What the errors' sd is multiplied by in towns.
  double area_spread = 0;   ///< The sd of the log of each area's own error sd.
  double size_effect = 0;   ///< Of each member on log welfare.
  bool skewed = false;      ///< The errors are exponential.
  double informative = 0;   ///< The slope of the log chance of being sampled in the error.
  double drift = 0;         ///< The sd of a change in each area, which leaves all else as it was.
  std::uint64_t seed = 1;
};

/// Writes census.csv, which also has the welfare y, and survey.csv. An area has 20 PSUs of 20
/// households, and the survey takes about 8 households in 5 of them.
struct flawed_country {
  explicit flawed_country(const flaws& with = {}) {
    smallarea::random_stream random{with.seed};
    smallarea::random_stream changes{with.seed + 1000};
    std::ofstream census{"census.csv"};
    std::ofstream survey{"survey.csv"};
    census << "area,region,psu,urban,x,size,y\n";
    survey << "area,region,psu,urban,x,size,y,weight\n";
    for (int d = 0; d < with.areas; ++d) {
      const double effect = 0.15 * random.normal() + with.drift * changes.normal();
      const double spread = 0.45 * std::exp(with.area_spread * random.normal());
      const double towns = random.uniform();
      for (int c = 0; c < 20; ++c) {
        const double shared = effect + with.cluster_sd * random.normal();
        const bool urban = random.uniform() < towns;
        for (int i = 0; i < 20; ++i) {
          const double x = random.normal();
          const auto size = static_cast<double>(1 + random.below(7));
          const double error = with.skewed ? -std::log(random.uniform()) - 1 : random.normal();
          const double y =
              std::exp(7 + 0.3 * x + (urban ? 0.2 : 0) + shared + with.size_effect * (size - 4) +
                       spread * (urban ? with.urban_spread : 1) * error);
          const std::string row = smallarea::detail::message(
              d, ',', d % 4, ',', 20 * d + c, ',', urban ? 1 : 0, ',', x, ',', size, ',', y);
          census << row << '\n';
          const double chance = std::min(0.4 * std::exp(with.informative * error), 1.0);
          if (random.uniform() < chance && c < 5) survey << row << ',' << 4 / chance << '\n';
        }
      }
    }
  }

  struct score {
    double bias = 0;
    double root_mse = 0;
    double coverage = 0;
  };

  /// A run's poverty rates by area, against those of the census.
  static score judge(const outcome& run, bool by_person = false, const std::string& name = "fgt0") {
    const smallarea::csv_table census{"census.csv"};
    const Eigen::VectorXd areas = census.numbers("area");
    const Eigen::VectorXd y = census.numbers("y");
    const Eigen::VectorXd size = census.numbers("size");
    std::map<int, std::array<double, 2>> sums;
    for (int i = 0; i < y.size(); ++i) {
      sums[static_cast<int>(areas[i])][0] += y[i] < 800 ? (by_person ? size[i] : 1) : 0;
      sums[static_cast<int>(areas[i])][1] += by_person ? size[i] : 1;
    }
    const smallarea::csv_table rows = run.table();
    const auto count = static_cast<double>(sums.size());
    score found;
    for (int row = 0; row < rows.rows(); ++row) {
      if (rows.cell(row, 0) != "area" || rows.cell(row, 2) != name) continue;
      const auto [poor, all] = sums.at(std::stoi(std::string{rows.cell(row, 1)}));
      const double error = rows.at("estimate").number(row) - poor / all;
      found.bias += error / count;
      found.root_mse += error * error / count;
      if (rows.at("lower").number(row) <= poor / all && poor / all <= rows.at("upper").number(row))
        found.coverage += 1 / count;
    }
    found.root_mse = std::sqrt(found.root_mse);
    return found;
  }

  static constexpr const char* model =
      " --survey survey.csv --area area --formula 'y ~ x + urban' --line 800 --indicators fgt0 "
      "--fit fit.json ";
  const std::string job = std::string{model} + "--census census.csv ";
  const std::string eb = "eb" + job + "--bootstrap 100 ";
};

/// The codes of the warnings in fit.json, in order and with a space after each.
inline std::string warned() {
  std::string codes;
  const nlohmann::json fit = nlohmann::json::parse(read_file("fit.json"));
  for (const nlohmann::json& own : fit["findings"])
    codes += own["severity"] == "warning" ? own["code"].get<std::string>() + ' ' : "";
  return codes;
}

/// A coverage over so many independent areas is 95%, but for three standard errors.
inline auto nominal(int areas) { return WithinAbs(0.95, 3 * std::sqrt(0.95 * 0.05 / areas)); }
