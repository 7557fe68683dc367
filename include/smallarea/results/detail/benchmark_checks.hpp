#pragma once

#include <set>
#include <smallarea/results/benchmark_options.hpp>

// What can be wrong with a table that meets its targets.
namespace smallarea::detail {

/// Warns if some areas' target is further from their own figure than any error of theirs explains.
/// The standard error of their mean is at most the mean of their standard errors.
template <real_scalar Real>
void check_target(estimates<Real>& table, const std::vector<estimate<Real>*>& rows,
                  const Real& target, bool totals) {
  Real people = 0;
  Real sum = 0;
  Real error = 0;
  for (const estimate<Real>* row : rows) {
    if (!row->se) return;
    const Real weight = totals ? Real(1) : *row->population;
    people = totals ? Real(1) : Real(people + weight);
    sum += weight * row->value;
    error += weight * *row->se;
  }
  if (!(error > 0 && abs(target * people - sum) > 3 * error) ||
      std::ranges::count(table.findings, "target-far", &finding::code) > 0)
    return;
  const auto own = static_cast<double>(sum / people);
  warn(table, {"target-far",
               message("the target ", format_number(static_cast<double>(target), 3),
                       " is over 3 standard errors from the ", format_number(own, 3), " of ",
                       counted(std::ssize(rows), "area"), " such as ", in_quotes(rows[0]->area),
                       ". Check that both are for the same line, units and population"),
               {{"target", static_cast<double>(target)}, {"estimate", own}}});
}

/// The areas in which an FGT indicator is below that of the next order, at the same line.
template <real_scalar Real>
std::set<std::string> disordered_areas(const estimates<Real>& table) {
  std::map<std::pair<std::string, std::string>, Real> values;
  for (const estimate<Real>& row : table.rows) {
    if (row.level == table.rows[0].level) values[{row.area, row.indicator}] = row.value;
  }
  std::set<std::string> areas;
  for (const auto& [key, value] : values) {
    auto [area, name] = key;
    const std::string order = name.substr(0, name.find('@'));
    if (order != "fgt0" && order != "fgt1") continue;
    ++name[3];
    if (const auto next = values.find({area, name}); next != values.end() && next->second > value)
      areas.insert(area);
  }
  return areas;
}

/// Warns if the adjustment of one FGT indicator has taken it past another.
template <real_scalar Real>
void check_order(estimates<Real>& table, const estimates<Real>& before) {
  std::set<std::string> areas = disordered_areas(table);
  for (const std::string& area : disordered_areas(before)) areas.erase(area);
  if (areas.empty()) return;
  warn(table, {"indicators-disagree",
               message("fgt0, fgt1 and fgt2 no longer fall in that order in ",
                       counted(std::ssize(areas), "area"), ", such as ", in_quotes(*areas.begin()),
                       ". Benchmark the others too"),
               {{"count", static_cast<double>(areas.size())}}});
}

}  // namespace smallarea::detail
