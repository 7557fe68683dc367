#include <smallarea/core/detail/sample_statistics.hpp>
#include <src/workflow/tables/periods.hpp>

namespace smallarea::detail::steps {
namespace {

ordered_periods sorted_by(const std::vector<std::string>& names, const std::vector<int>& times) {
  std::vector<index_t> order = all_rows(std::ssize(names));
  std::ranges::stable_sort(order, {}, [&](index_t k) { return times[k]; });
  ordered_periods found;
  for (const index_t k : order) {
    found.names.push_back(names[k]);
    found.times.push_back(times[k]);
  }
  return found;
}

}  // namespace

ordered_periods order_periods(const frame& table, const std::string& key) {
  const key_set periods = keys_of(table, key);
  std::optional<std::vector<int>> times = times_of_labels(periods.labels());
  if (const std::optional<std::vector<int>> coded =
          periods.has_codes() ? times_of_labels(periods.codes()) : std::nullopt) {
    // Stata's encode numbers labels in the order of the alphabet, which says nothing.
    const std::vector<std::string> order = sorted_by(periods.labels(), *coded).names;
    if (!times ||
        (!std::ranges::is_sorted(order) && order != sorted_by(periods.labels(), *times).names))
      times = coded;
  }
  // Levels in the order of the alphabet are what R and pandas make if they are told nothing.
  const std::shared_ptr<const std::vector<std::string>> levels =
      access::data(key_column(table, key)).levels;
  if (!times && levels && !std::ranges::is_sorted(*levels, {}, fold_letters)) {
    times.emplace();
    for (const std::string& name : periods.labels())
      times->push_back(static_cast<int>(std::ranges::find(*levels, name) - levels->begin()));
  }
  if (!times)
    throw input_error{finding{
        "period-order",
        message(table.name(), ", column ", in_quotes(key),
                ": the order and the spacing of the periods ", join_quoted(periods.labels(), 12),
                " cannot be told from their labels. Number them, or write them as 2019, 2019Q4, "
                "2019-10 or 2019-10-01"),
        {},
        {table.name(), 0, key}}};
  return sorted_by(periods.labels(), *times);
}

std::vector<std::string> stored_periods(const frame& table) {
  const key_set periods = keys_of(table, "period");
  if (const std::optional<std::vector<int>> times = times_of_labels(periods.labels()))
    return sorted_by(periods.labels(), *times).names;
  // An area may lack some periods, so the one with the most rows comes first.
  const std::vector<std::vector<index_t>> areas = table.labels("area").members();
  key_set order = keys_of(table.select(std::ranges::max(areas, {}, std::ranges::size)), "period");
  for (const std::string& name : periods.labels()) order.add(name);
  return order.labels();
}

frame by_period(const frame& table) {
  const labels periods = table.labels("period").in_order(stored_periods(table));
  std::vector<index_t> rows = all_rows(table.rows());
  std::ranges::stable_sort(rows, {}, [&](index_t row) { return periods.codes()[row]; });
  return table.select(rows);
}

}  // namespace smallarea::detail::steps
