#pragma once

#include <smallarea/frames/model_columns.hpp>
#include <src/workflow/session.hpp>

// What a run is asked to report: indicators, at poverty lines and levels.
namespace smallarea::detail::steps {

std::vector<poverty_line> checked_lines(const lines_setting& lines);

poverty_line single_line(const lines_setting& lines);

/// The columns among the lines.
std::vector<std::string> line_columns(const lines_setting& lines);

/// Each row's line. A missing one is `filler`.
per_row<double> line_in(const frame& rows, const poverty_line& line, double filler = 1);

/// The indicators that are named, or else those that go with the line.
std::vector<indicator> chosen_indicators(const list_setting& names, const lines_setting& lines);

bool has_overall(const list_setting& levels);

/// The levels beside the area and the whole.
std::vector<std::string> further_levels(const list_setting& levels, const std::string& area);

/// The expanded formula, checked against the table.
formula formula_for(session& run, const std::string& text, const frame& table,
                    const std::vector<frame>& partners = {},
                    const std::vector<std::string>& reserved = {});

/// Takes out the candidates that have one category, of which no column can be made.
formula without_single_categories(session& run, const formula& model, const frame& table);

/// Refuses area_mean(x) where there is no census to work it out from.
void require_area_means(const formula& model, const frame& table);

// Which of a table's rows a run uses.

/// The rows with a value in every used column. Any others are an error, unless they may be dropped.
frame complete_rows(session& run, const frame& data, const std::vector<std::string>& used,
                    bool drop);

/// Leaves out the rows in which a weight or a size is zero, since they count for nothing.
frame without_zeros(session& run, const frame& data, const std::string& name,
                    number_rule rule = number_rule::non_negative);

/// The names that are not empty.
std::vector<std::string> named(std::vector<std::string> names);

}  // namespace smallarea::detail::steps
