#pragma once

#include <smallarea/indicators/categories.hpp>
#include <smallarea/workflow/shared_settings.hpp>
#include <src/workflow/tables/inputs.hpp>

// Outcomes other than welfare: what they are called, and their categories.

namespace smallarea::detail::steps {

/// The column x, if a variable is factor(x) or a recoding x; and otherwise nothing.
std::string factor_column(const std::string& variable);

/// A variable as a heading gives it: without I(), factor() or backquotes, and a recoding by its
/// source.
std::string title_of(const std::string& variable);

/// Each row's category in a complete column. It warns of a category that seems to stand for no
/// answer.
labels categories_in(const frame& rows, const std::string& name, const teller& tell);

/// The ratios that are asked for. Each term is one of the categories' labels or, failing that,
/// their codes.
std::vector<category_ratio> chosen_ratios(const list_setting& asked, const key_set& categories);

/// What to report of the categories of a table's column.
category_options chosen_categories(const outcome_settings& asked, const frame& rows,
                                   const std::string& name, const labels& categories);

/// Records which end is bad for each indicator, if the request says.
void state_worse(estimates<double>& results, const outcome_settings& asked);

}  // namespace smallarea::detail::steps
