#pragma once

#include <smallarea/workflow/detail/session.hpp>

// Which of a table's rows a run uses.
namespace smallarea::detail::steps {

/// A list of codes alone may not have been meant to make NA a category.
inline void warn_of_usual_spellings(session& run, const frame& data,
                                    const std::vector<std::string>& used) {
  const std::vector<std::string>& listed = *run.settings().missing;
  if (listed.empty() || !std::ranges::all_of(listed, [](const std::string& item) {
        return parse_number(item).has_value();
      }))
    return;
  std::string buffer;
  for (const std::string& name : used) {
    const column& cells = data.at(name);
    for (index_t row = 0; row < data.rows() && data.line_noun() == "line"; ++row) {
      if (cells.missing(row) || !is_missing(cells.label(row, buffer))) continue;
      run.tell(
          {"missing-spelling-kept",
           message(data.name(), ", column ", in_quotes(name), ": ", in_quotes(cells.label(row)),
                   " is taken as a value. If it means missing, add it to {missing}"),
           {},
           {data.name(), data.line(row), name}});
      break;
    }
  }
}

/// The rows with a value in every used column. Any others are an error, unless they may be dropped.
inline frame complete_rows(session& run, const frame& data, const std::vector<std::string>& used,
                           bool drop) {
  warn_of_usual_spellings(run, data, used);
  const missing_cells missing = missing_rows(data, used);
  if (missing.rows == 0) return data;
  if (!drop) missing.reject_any(data.name());
  if (missing.rows == data.rows())
    reject("nothing is left after dropping ", missing.describe(data.name()),
           ". Leave the empty column out");
  run.tell(missing.dropped(data.name()));
  return data.select(data.complete_rows(used));
}

/// Leaves out the rows in which a weight or a size is zero, since they count for nothing.
inline frame without_zeros(session& run, const frame& data, const std::string& name) {
  if (name.empty()) return data;
  const vector<double> values = data.numbers_or_nan(name, number_rule::non_negative);
  frame kept = rows_where(data, [&](index_t row) { return values[row] != 0; });
  if (kept.rows() == 0)
    reject(data.name(), ", column ", in_quotes(name), ": every value is zero. Use another column");
  if (kept.rows() < data.rows())
    run.note("rows-of-zero", message("Left out ", counted(data.rows() - kept.rows(), "row"), " of ",
                                     data.name(), " in which ", name, " is 0"));
  return kept;
}

/// The names that are not empty.
inline std::vector<std::string> named(std::vector<std::string> names) {
  std::erase(names, "");
  return names;
}

}  // namespace smallarea::detail::steps
