#pragma once

#include <src/workflow/tables/keys.hpp>

namespace smallarea::detail::steps {

/// When each label says that its period is, in steps from the first. It gives nothing unless all of
/// them are numbers, dates, months, quarters or fiscal years of one form with just one reading, or
/// each has a year of its own.
std::optional<std::vector<int>> times_of_labels(const std::vector<std::string>& labels);

/// Some periods in the order of time.
struct ordered_periods {
  std::vector<std::string> names;
  std::vector<int> times;
};

/// Labels that say no time take it from their codes, or from the order of a factor's levels. Throws
/// input_error if nothing tells it.
ordered_periods order_periods(const frame& table, const std::string& key);

/// The periods of a table of estimates. If their labels say no time, its own order does.
std::vector<std::string> stored_periods(const frame& table);

/// A table of estimates with its rows in that order.
frame by_period(const frame& table);

}  // namespace smallarea::detail::steps
