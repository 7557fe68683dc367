#pragma once

#include <smallarea/frames/table_source.hpp>
#include <smallarea/mcmc/draws.hpp>
#include <smallarea/results/estimates.hpp>

// Estimates and draws, from tables in the form of their files.
namespace smallarea {

namespace detail {

/// The one of some `choices` that a cell spells.
template <enumeration Enum>
Enum choice_in(const frame& file, index_t row, const std::string& name,
               std::initializer_list<Enum> choices) {
  std::vector<std::string> spellings;
  for (const Enum choice : choices) {
    if (spellings.emplace_back(to_string(choice)) == lower_case(file.at(name).label(row)))
      return choice;
  }
  place_of(file, row, name)
      .reject("found ", in_quotes(file.at(name).label(row)), "; expected one of ", join(spellings));
}

/// Release 1.1 stored no facts. It called a logistic model's share "rate", and SPREE's by their
/// categories. Users give such names to other figures too, so the values must bear that out.
inline std::map<std::string, indicator_facts> presumed_facts(
    const std::vector<estimate<double>>& rows) {
  std::map<std::string, bool> in_range;
  double first_area = 0;
  for (const estimate<double>& row : rows) {
    if (built_in_facts(row.indicator)) continue;
    bool& inside = in_range.try_emplace(row.indicator, true).first->second;
    inside = inside && !(row.value < 0 || row.value > 1);
    if (row.level == rows[0].level && row.area == rows[0].area && row.period == rows[0].period)
      first_area += row.value;
  }
  const bool categories = in_range.size() > 1 && abs(first_area - 1) < 1e-9;
  std::map<std::string, indicator_facts> facts;
  for (const auto& [name, inside] : in_range) {
    if (inside && (categories || name == "rate")) facts[name] = indicator_facts::of_rate("");
  }
  return facts;
}

inline bool has_facts(const frame& file) {
  return file.has("title") && file.has("range") && file.has("adds_up") && file.has("worse");
}

/// The facts in a table's last columns, from each indicator's first row.
inline std::map<std::string, indicator_facts> stated_facts(const frame& file) {
  std::map<std::string, indicator_facts> facts;
  if (!has_facts(file)) return facts;
  const labels indicators = file.labels("indicator");
  for (const std::vector<index_t>& rows : indicators.members()) {
    const index_t row = rows[0];
    const indicator_facts own{
        file.at("title").label(row),
        choice_in(file, row, "range",
                  {indicator_range::any, indicator_range::share, indicator_range::index}),
        choice_in(file, row, "adds_up", {aggregation::mean, aggregation::sum, aggregation::none}),
        choice_in(file, row, "worse", {worse_end::high, worse_end::low})};
    if (own != built_in_facts(indicators[row])) facts[indicators[row]] = own;
  }
  return facts;
}

}  // namespace detail

/// Reads what write_estimates() wrote. Only area, indicator and estimate must be there.
inline estimates<double> read_estimates(const frame& file) {
  const auto known = [&](const std::string& column, number_rule rule) {
    std::vector<std::optional<double>> cells(file.rows());
    if (!file.has(column)) return cells;
    const vector<double> values = file.numbers_or_nan(column, rule);
    for (index_t row = 0; row < file.rows(); ++row) {
      if (!std::isnan(values[row])) cells[row] = values[row];
    }
    return cells;
  };
  const labels areas = file.labels("area");
  if (!file.has("indicator") && !file.has("estimate") && file.has("level"))
    detail::reject(
        file.name(),
        " has no column 'indicator', which a table of estimates needs. Make it without {wide}");
  const labels indicators = file.labels("indicator");
  const labels levels = file.has("level") ? file.labels("level") : labels{};
  const vector<double> values = file.numbers_or_nan("estimate");
  const std::vector<std::optional<double>> se = known("se", number_rule::non_negative);
  const std::vector<std::optional<double>> lower = known("lower", number_rule::finite);
  const std::vector<std::optional<double>> upper = known("upper", number_rule::finite);
  const std::vector<std::optional<double>> n =
      known(file.has("n") || !file.has("population") ? "n" : "N", number_rule::non_negative);
  const std::vector<std::optional<double>> people = known("population", number_rule::non_negative);
  const bool dated =
      file.has("period") && std::ssize(file.complete_rows({"period"})) == file.rows();
  estimates<double> results;
  detail::label_index seen;
  for (index_t row = 0; row < file.rows(); ++row) {
    const std::string level = levels.empty() ? "area" : levels[row];
    const std::string period = dated ? file.at("period").label(row) : "";
    if (seen.add(detail::message(level, '\n', areas[row], '\n', indicators[row], '\n', period)) !=
        row) {
      detail::place_of(file, row, "area")
          .reject(detail::in_quotes(areas[row]), " has a second estimate of ", indicators[row],
                  ". Remove one");
    }
    results.rows.push_back({level, areas[row], indicators[row], values[row], se[row], lower[row],
                            upper[row], std::nullopt, people[row], period});
    if (n[row]) results.rows.back().n = std::llround(std::min(*n[row], 1e18));
  }
  results.described =
      detail::has_facts(file) ? detail::stated_facts(file) : detail::presumed_facts(results.rows);
  return results;
}

/// The draws in a table; if an indicator is named, only its variables, at any level. Rows that are
/// not in equal runs of `.chain` count as one chain.
inline draws<double> draws_in(const table_source& table, const std::string& indicator = {}) {
  const std::vector<std::string>& names = table.head().columns();
  draws<double> sample;
  std::vector<index_t> columns;
  for (index_t j = 0; j < std::ssize(names); ++j) {
    const bool wanted = indicator.empty() || names[j].starts_with(indicator + '[') ||
                        names[j].starts_with(indicator + '.');
    if (names[j].empty() || names[j].starts_with('.') || !wanted) continue;
    columns.push_back(j);
    sample.names.push_back(names[j]);
  }
  if (columns.empty()) {
    detail::reject(table.name(), " has no draws",
                   indicator.empty() ? "" : " of " + detail::in_quotes(indicator),
                   "; expected columns such as 'fgt0[A1]', and found ", detail::join_quoted(names));
  }
  const index_t width = std::ssize(columns);
  std::vector<double> values;
  std::vector<index_t> lengths;
  std::string chain;
  std::optional<double> log_weight;
  table.for_each_block([&](const frame& block) {
    detail::require_memory("the draws of " + table.name(),
                           24.0 * static_cast<double>(values.size()), "Thin them first");
    values.resize(values.size() + block.rows() * width);
    double* const out = values.data() + values.size() - block.rows() * width;
    for (index_t k = 0; k < width && block.rows() > 0; ++k) {
      // An undefined draw is a missing cell.
      if (!detail::copy_numbers(block.at(columns[k]), out + k, width))
        std::ignore = block.numbers_or_nan(sample.names[k]);
    }
    const column* const chains = block.has(".chain") ? &block.at(".chain") : nullptr;
    const vector<double> weights = block.has(".log_weight") ? block.numbers(".log_weight")
                                                            : vector<double>::Zero(block.rows());
    for (index_t row = 0; row < block.rows(); ++row) {
      const std::string label = chains != nullptr ? chains->label(row) : "";
      if (lengths.empty() || label != chain) lengths.push_back(0);
      chain = label;
      ++lengths.back();
      if (std::exchange(log_weight, weights[row]).value_or(weights[row]) == weights[row]) continue;
      detail::place_of(block, row, ".log_weight")
          .reject(
              "the draws have unequal weights. Resample them first, as R's "
              "posterior::resample_draws() does");
    }
  });
  if (values.empty()) detail::reject(table.name(), " has column names but no draws");
  sample.values = Eigen::Map<const detail::row_matrix<double>>{values.data(),
                                                               std::ssize(values) / width, width};
  if (std::ranges::count(lengths, lengths[0]) == std::ssize(lengths))
    sample.chains = std::ssize(lengths);
  return sample;
}

}  // namespace smallarea
