#include <src/workflow/survey/survey_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// The category whose count is the sum of the others' wherever the table's other columns agree; or
/// -1. In a small or an even table that could be chance. But a name such as All settles it, even if
/// the counts were rounded apart.
int summing_level(const contingency_table& table, index_t dimension) {
  constexpr std::array names{"all", "both", "sum", "overall", "ensemble", "todos", "ambos", "tous"};
  const index_t levels = std::ssize(table.levels(dimension));
  std::vector<double> totals(levels);
  for (index_t cell = 0; cell < table.cells(); ++cell)
    totals[table.codes(cell)[dimension]] += table.count(cell);
  const auto level = static_cast<int>(std::ranges::max_element(totals) - totals.begin());
  if (levels < 3 || abs(2 - std::reduce(totals.begin(), totals.end()) / totals[level]) > 0.1)
    return -1;
  const std::string name = lower_case(table.levels(dimension)[level]);
  const bool named = std::ranges::count(names, name.substr(0, name.find(' '))) > 0;
  std::map<std::vector<int>, std::array<double, 2>> sums;
  std::set<double> parts;
  for (index_t cell = 0; cell < table.cells(); ++cell) {
    std::vector<int> others(table.codes(cell), table.codes(cell) + table.names().size());
    const bool is_sum = std::exchange(others[dimension], 0) == level;
    sums[others][is_sum ? 1 : 0] += table.count(cell);
    if (!is_sum) parts.insert(table.count(cell));
  }
  const bool adds_up = std::ranges::all_of(sums, [&](const auto& own) {
    return abs(own.second[0] - own.second[1]) <=
           (named ? static_cast<double>(levels) : 1e-9 * own.second[1]);
  });
  return adds_up && (named || (sums.size() > 1 && std::ssize(parts) >= levels)) ? level : -1;
}

}  // namespace

seed_table::seed_table(const table_source& source, const std::string& count, const teller& tell)
    : counts{counts_in(source, count)}, head_{source.head()} {
  for (const std::string& name : counts.names()) {
    check_key(levels_of(name), name, tell);
    const std::vector<std::string>& levels = counts.levels(counts.dimension(name));
    const int summing = summing_level(counts, counts.dimension(name));
    const auto total =
        summing >= 0 ? levels.begin() + summing : std::ranges::find_if(levels, is_total);
    if (total != levels.end() && levels.size() > 1)
      reject_as("row-of-totals", source.name(), ", column ", in_quotes(name), ": ",
                in_quotes(*total),
                " looks like a sum of the other rows. Remove the rows that have it");
  }
}

frame seed_table::matched(frame rows, const teller& tell) const {
  std::vector<std::string> names = rows.columns();
  for (const std::string& name : counts.names()) {
    if (!rows.has(name)) continue;
    rows = respelt(rows, name, key_matcher{levels_of(name)}, tell);
    names[rows.position(name)] = name;
  }
  return rows.named(std::move(names));
}

key_set seed_table::levels_of(const std::string& name) const {
  const std::shared_ptr<const value_labels> labelled =
      head_.has(name) ? head_.at(name).labels() : nullptr;
  const key_set coded = labelled ? key_set{"", *labelled} : key_set{};
  key_set levels{head_.name()};
  for (const std::string& label : counts.levels(counts.dimension(name)))
    levels.add(label, !labelled               ? ""
                      : coded.find(label) < 0 ? label
                                              : coded.codes()[coded.find(label)]);
  return levels;
}

share_options chosen_shares(const table_request& asked, const seed_table& seed) {
  share_options options{
      seed.dimension(*asked.area), seed.dimension(*asked.outcome), {}, has_overall(asked.levels)};
  for (const std::string& name : further_levels(asked.levels, *asked.area))
    options.levels.push_back(seed.dimension(name));
  return options;
}

std::vector<std::vector<std::string>> chosen_margins(const list_setting& asked,
                                                     const seed_table& seed) {
  std::vector<std::vector<std::string>> margins;
  for (const std::string& item : *asked) {
    const std::vector<std::string> parts = split_outside_brackets(item, ':');
    std::vector<std::string>& names = margins.emplace_back();
    // A dimension's own name may have a colon, as a key of two columns has.
    for (const std::string& part : parts) {
      const bool continues = !names.empty() &&
                             std::ranges::count(seed.counts.names(), seed.dimension(part)) == 0 &&
                             std::ranges::count(seed.counts.names(), names.back() + ':' + part) > 0;
      continues ? void(names.back() += ':' + part) : names.push_back(seed.dimension(part));
    }
  }
  return margins;
}

table_fit_options chosen_fitting(session& run, const table_request& asked,
                                 const seed_table& table) {
  const contingency_table& seed = table.counts;
  table_fit_options options{.method = *asked.method, .empty = {*asked.empty}, .reconcile = true};
  const index_t area = seed.dimension(table.dimension(*asked.area));
  for (const std::string& name : seed.names()) {
    const index_t level = seed.dimension(name);
    if (level == area || name == table.dimension(*asked.outcome)) continue;
    std::vector<int> parent(seed.levels(area).size(), -1);
    // In a table of one cell an area, that would be chance.
    bool nested = seed.cells() > std::ssize(parent);
    for (index_t cell = 0; cell < seed.cells() && nested; ++cell) {
      const int before = std::exchange(parent[seed.codes(cell)[area]], seed.codes(cell)[level]);
      nested = before < 0 || before == seed.codes(cell)[level];
    }
    if (nested) options.nested.emplace_back(seed.names()[area], name);
  }
  if (!asked.structural_zeros.given()) return options;
  const frame zeros = table.matched(run.tables().read(asked.structural_zeros), run.tell);
  for (index_t row = 0; row < zeros.rows(); ++row) {
    cell_pattern& pattern = options.empty.structural.emplace_back();
    for (index_t j = 0; j < std::ssize(zeros.columns()); ++j) {
      if (!zeros.at(j).missing(row))
        pattern.emplace_back(zeros.columns()[j], zeros.at(j).label(row));
    }
  }
  return options;
}

}  // namespace smallarea::detail::steps
