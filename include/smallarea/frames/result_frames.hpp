#pragma once

#include <smallarea/frames/detail/row_table.hpp>
#include <smallarea/posterior/decisions.hpp>
#include <smallarea/results/estimates.hpp>

// The library's results as tables, with the columns that their files have.
namespace smallarea {

namespace detail {

/// The table with a last column of periods, if there are any.
inline frame with_periods(const frame& table, const std::vector<std::string>& periods) {
  return periods.empty() || periods[0].empty() ? table : table.with("period", periods);
}

/// The table with four last columns of its indicators' facts, unless their names tell them all.
template <real_scalar Real>
frame with_facts(const frame& table, const estimates<Real>& results) {
  if (results.described.empty()) return table;
  std::array<std::vector<std::string>, 4> cells;
  for (const estimate<Real>& row : results.rows) {
    const indicator_facts facts = results.facts(row.indicator);
    cells[0].push_back(facts.title);
    cells[1].emplace_back(to_string(facts.range));
    cells[2].emplace_back(to_string(facts.adds_up));
    cells[3].emplace_back(to_string(facts.worse));
  }
  return table.with("title", cells[0])
      .with("range", cells[1])
      .with("adds_up", cells[2])
      .with("worse", cells[3]);
}

}  // namespace detail

/// A row for each area and indicator, and in a model over time for each period.
template <real_scalar Real>
frame to_frame(const estimates<Real>& results) {
  detail::row_table table{
      "the estimates",
      {"level", "area", "indicator", "estimate", "se", "cv", "lower", "upper", "n", "population"},
      3};
  for (const extra_column<Real>& extra : results.extras) table.add_column(extra.name);
  std::vector<std::string> periods(results.rows.size());
  for (std::size_t i = 0; i < results.rows.size(); ++i) {
    const estimate<Real>& row = results.rows[i];
    periods[i] = row.period;
    table.add(row.level, row.area, row.indicator, row.value, row.se, row.cv(), row.lower, row.upper,
              row.n, row.population);
    for (const extra_column<Real>& extra : results.extras) table.add(extra.values[i]);
  }
  return detail::with_facts(detail::with_periods(std::move(table).finish(), periods), results);
}

/// A row for each pair of estimates.
template <real_scalar Real>
frame to_frame(const std::vector<sampling_covariance<Real>>& covariances) {
  detail::row_table table{
      "the covariances",
      {"level", "area", "indicator", "period", "other_indicator", "other_period", "covariance"},
      6};
  for (const sampling_covariance<Real>& own : covariances)
    table.add(own.level, own.area, own.indicator, own.period, own.other_indicator, own.other_period,
              own.value);
  return std::move(table).finish();
}

/// A row for each area, to join to a map. Each indicator has five columns, such as fgt0, fgt0_se,
/// fgt0_cv, fgt0_lower and fgt0_upper.
template <real_scalar Real>
frame to_wide_frame(const estimates<Real>& results) {
  detail::label_index indicators;
  detail::label_index areas;
  std::vector<std::vector<const estimate<Real>*>> by_area;
  for (const estimate<Real>& row : results.rows) {
    indicators.add(row.indicator);
    const int area = areas.add(detail::message(row.level, '\n', row.area, '\n', row.period));
    by_area.resize(areas.size());
    by_area[area].push_back(&row);
  }
  detail::row_table table{"the estimates", {"level", "area", "n", "population"}, 2};
  for (const std::string& name : indicators.names()) {
    for (const char* const suffix : {"", "_se", "_cv", "_lower", "_upper"})
      table.add_column(name + suffix);
    for (const extra_column<Real>& extra : results.extras)
      table.add_column(name + '_' + extra.name);
  }
  std::vector<std::string> periods;
  periods.reserve(by_area.size());
  for (const std::vector<const estimate<Real>*>& rows : by_area) {
    periods.push_back(rows[0]->period);
    table.add(rows[0]->level, rows[0]->area, rows[0]->n, rows[0]->population);
    for (const std::string& name : indicators.names()) {
      const auto found = std::ranges::find(rows, name, &estimate<Real>::indicator);
      if (found == rows.end()) {
        for (std::size_t i = 0; i < 5 + results.extras.size(); ++i)
          table.add(std::optional<double>{});
        continue;
      }
      const estimate<Real>& row = **found;
      table.add(row.value, row.se, row.cv(), row.lower, row.upper);
      for (const extra_column<Real>& extra : results.extras)
        table.add(extra.values[&row - results.rows.data()]);
    }
  }
  return detail::with_periods(std::move(table).finish(), periods);
}

/// The form that R's posterior package reads: .chain, .iteration, .draw, and the variables. The
/// table shares the draws.
inline frame to_frame(const std::shared_ptr<const draws<double>>& sample) {
  std::vector<index_t> chain;
  std::vector<index_t> iteration;
  std::vector<index_t> number;
  for (index_t draw = 0; draw < sample->count(); ++draw) {
    chain.push_back(draw / sample->iterations() + 1);
    iteration.push_back(draw % sample->iterations() + 1);
    number.push_back(draw + 1);
  }
  std::vector<named_column> columns{
      {".chain", chain}, {".iteration", iteration}, {".draw", number}};
  for (index_t j = 0; j < sample->values.cols(); ++j)
    columns.push_back(
        {sample->names[j], column::viewing({sample->values.col(j).data(), number.size()}, sample)});
  return {"the draws", std::move(columns)};
}

/// A row for each area. Standards after the first, and the flags, are further columns.
inline frame to_frame(const std::vector<area_decision>& decisions, bool with_flags = false) {
  const std::size_t standards = decisions.empty() ? 0 : decisions[0].p_above.size();
  detail::row_table table{"the decisions",
                          {"area", "estimate", "se", "hpd_lower", "hpd_upper", "p_above",
                           "p_highest", "p_lowest", "rank", "rank_lower", "rank_upper"},
                          1};
  for (std::size_t i = 1; i < standards; ++i) table.add_column(detail::message("p_above_", i + 1));
  for (std::size_t i = 0; i < standards && with_flags; ++i)
    table.add_column(i == 0 ? "flag" : detail::message("flag_", i + 1));
  for (const area_decision& row : decisions) {
    table.add(row.area, row.estimate, row.se, row.hpd.lower, row.hpd.upper,
              standards > 0 ? std::optional{row.p_above[0]} : std::nullopt, row.p_highest,
              row.p_lowest, row.rank, row.rank_interval.lower, row.rank_interval.upper);
    for (std::size_t i = 1; i < standards; ++i) table.add(row.p_above[i]);
    for (std::size_t i = 0; i < standards && with_flags; ++i) table.add(row.flagged[i] ? 1 : 0);
  }
  return std::move(table).finish();
}

}  // namespace smallarea
