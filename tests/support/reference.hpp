#pragma once

#include <iostream>
#include <map>
#include <nlohmann/json.hpp>
#include <support/program.hpp>

// Public data sets and the values that R's packages compute from them, which are kept outside the
// repository. The comparison rules are those of the folder's own README.

inline std::string reference_folder() {
  const char* const folder = std::getenv("SMALLAREA_REFERENCE_DIR");
  return folder == nullptr ? "" : folder;
}

#define NEEDS_REFERENCE() \
  SKIP_UNLESS(!reference_folder().empty(), "SMALLAREA_REFERENCE_DIR is not set")

inline std::string data_path(const std::string& name) {
  return reference_folder() + "/data/" + name + ".csv";
}

/// The same, as a word of a command line.
inline std::string data_word(const std::string& name) { return " '" + data_path(name) + "' "; }

inline smallarea::csv_table expected_table(const std::string& name) {
  return smallarea::csv_table{reference_folder() + "/expected/" + name + ".csv"};
}

using keyed = std::map<std::string, double>;

/// A column of a table, by the table's first column.
inline keyed by_key(const smallarea::csv_table& rows, const std::string& column) {
  const Eigen::VectorXd values = rows.numbers_or_nan(column);
  keyed result;
  for (int row = 0; row < rows.rows(); ++row) result[std::string{rows.cell(row, 0)}] = values[row];
  return result;
}

inline keyed expected_parameters(const std::string& name) {
  return by_key(expected_table(name + "_params"), "value");
}

/// A column of the program's estimates of one indicator, by area.
inline keyed by_area(const outcome& run, const std::string& indicator,
                     const std::string& column = "estimate") {
  const smallarea::csv_table rows = run.table();
  const Eigen::VectorXd values = rows.numbers_or_nan(column == "mse" ? "se" : column);
  keyed result;
  for (int row = 0; row < rows.rows(); ++row) {
    if (rows.cell(row, 2) != indicator) continue;
    result[std::string{rows.cell(row, 1)}] =
        column == "mse" ? values[row] * values[row] : values[row];
  }
  return result;
}

template <class Values>
keyed by_name(const std::vector<std::string>& names, const Values& values) {
  keyed result;
  for (int i = 0; i < std::ssize(names); ++i) result[names[i]] = values[i];
  return result;
}

inline void check_column(const keyed& got, const smallarea::csv_table& expected,
                         const std::string& column, double relative) {
  const keyed want = by_key(expected, column);
  double largest = 0;
  for (const auto& entry : want) largest = std::max(largest, std::abs(entry.second));
  for (const auto& [key, value] : want) {
    if (std::isnan(value)) continue;
    INFO(expected.name() << ' ' << column << ' ' << key);
    const double allowed =
        largest < 1e-9 ? 1e-9 : relative * std::max(std::abs(value), largest / 100);
    CHECK_THAT(got.at(key), WithinAbs(value, allowed));
  }
}

/// `cost` is the file's number of replicates over ours; 0 if ours is exact.
inline void check_monte_carlo(const keyed& got, const smallarea::csv_table& expected,
                              const std::string& column, double cost) {
  const keyed error = by_key(expected, column + "_mcse");
  double squares = 0;
  for (const auto& [key, value] : by_key(expected, column)) {
    INFO(expected.name() << ' ' << column << ' ' << key);
    const double z = (got.at(key) - value) / (error.at(key) * std::sqrt(1 + cost));
    CHECK(std::abs(z) <= 4.5);
    squares += z * z;
  }
  INFO(expected.name() << ' ' << column);
  if (error.size() >= 50) CHECK(std::sqrt(squares / error.size()) < 1.4);
}

inline nlohmann::json read_json(const std::string& path) {
  return nlohmann::json::parse(read_file(path));
}

/// Checks a fit file against beta_* and se_*. Ours are named as R names them.
inline void check_coefficients(const nlohmann::json& fit, const keyed& want, double relative) {
  for (const auto& [name, entry] : fit.at("coefficients").items()) {
    std::string key = name == "(Intercept)" ? "intercept" : name;
    if (key.starts_with("factor(")) key.erase(key.find(')'), 1).erase(0, 7);
    INFO(name);
    const double beta = want.at("beta_" + key);
    const double se =
        want.contains("se_" + key) ? want.at("se_" + key) : entry.at("se").get<double>();
    CHECK_THAT(entry.at("estimate").get<double>(),
               WithinAbs(beta, relative * std::max(std::abs(beta), se)));
    CHECK_THAT(entry.at("se").get<double>(), near(se, relative));
  }
}

inline double parameter(const nlohmann::json& fit, const std::string& name) {
  return fit.at("parameters").at(name).at("estimate").get<double>();
}

inline void check_criteria(const nlohmann::json& fit, const keyed& want, double relative) {
  for (const auto& [ours, theirs] :
       {std::pair{"log_likelihood", "loglik"}, {"aic", "aic"}, {"bic", "bic"}}) {
    if (want.contains(theirs))
      CHECK_THAT(fit.at("diagnostics").at(ours).get<double>(), near(want.at(theirs), relative));
  }
}

inline void check_nested_fit(const std::string& path, const std::string& name,
                             double relative = 1e-6) {
  const nlohmann::json fit = read_json(path);
  const keyed want = expected_parameters(name);
  check_coefficients(fit, want, relative);
  CHECK_THAT(parameter(fit, "area_variance"), near(want.at("sigma2_u"), relative));
  CHECK_THAT(parameter(fit, "unit_variance"), near(want.at("sigma2_e"), relative));
  check_criteria(fit, want, relative);
}
