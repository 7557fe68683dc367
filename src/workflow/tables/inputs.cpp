#include <src/workflow/tables/inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// True of a column that cannot be a covariate: it has one value, or text that names each row.
bool says_nothing(const column& cells) {
  label_index seen;
  std::string buffer;
  index_t filled = 0;
  bool words = cells.type() == column_type::codes || access::data(cells).levels;
  for (index_t row = 0; row < cells.size(); ++row) {
    if (cells.missing(row)) continue;
    seen.add(cells.label(row, buffer));
    words = words || std::isnan(cells.number(row));
    if (++filled > seen.size() && seen.size() > 1) return false;
  }
  return seen.size() < 2 || (words && filled > 2);
}

/// Parses a formula whose "." stands for the table's columns that have no other role, that are not
/// `reserved`, and that each of the `partners` has too.
formula expanded_formula(session& run, const std::string& text, const frame& table,
                         const std::vector<frame>& partners,
                         const std::vector<std::string>& reserved) {
  formula plain{text, {}};
  if (!plain.has_dot()) return plain;
  std::set<index_t> taken = run.columns_with_roles(table);
  std::vector<std::string> left = reserved;
  for (const std::string& name : plain.response_columns()) append(left, sources_of(name));
  for (const std::string& name : left) {
    if (table.has(name)) taken.insert(table.position(name));
  }
  std::vector<std::string> others;
  std::vector<std::string> useless;
  std::vector<std::string> lacking;
  for (index_t j = 0; j < std::ssize(table.columns()); ++j) {
    const std::string& name = table.columns()[j];
    if (name.empty() || taken.contains(j)) continue;
    const bool shared =
        std::ranges::all_of(partners, [&](const frame& partner) { return partner.has(name); });
    (!shared ? lacking : says_nothing(table.at(j)) ? useless : others).push_back(name);
  }
  if (!useless.empty())
    run.note("columns-passed-over",
             "'.' passes over columns that are constant or name each row: " + join_quoted(useless));
  if (!lacking.empty())
    run.note("columns-passed-over", message("'.' passes over columns that ", partners[0].name(),
                                            " lacks: ", join_quoted(lacking)));
  if (others.empty())
    reject("'.' stands for no column of ", table.name(),
           ". Name the covariates, and use {rename} if the files call them differently");
  return {text, others};
}

/// One stray word or value label makes R and pandas hold a column of numbers as categories.
void check_numeric_categories(session& run, const parsed_formula& model, const frame& table) {
  constexpr index_t most_levels = 12;
  std::set<int> used;
  for (const formula_term& term : model.terms) used.insert(term.begin(), term.end());
  for (const int v : used) {
    const formula_variable& variable = model.variables[v];
    if (!variable.plain) continue;
    const std::string& name = model.columns[variable.program[0].column];
    if (!table.has(name) || !access::data(table.at(name)).levels) continue;
    const index_t numbers = std::ranges::count_if(
        keys_of(table, name).labels(),
        [](const std::string& level) { return parse_number(level).has_value(); });
    if (numbers <= most_levels) continue;
    run.tell({"numbers-as-categories",
              message(table.name(), ", column ", in_quotes(name), " is text or a factor, so its ",
                      numbers,
                      " numbers are categories, each with a coefficient. Convert it to "
                      "numbers, or write factor(",
                      formula_name(name), ") if that is meant"),
              {{"count", numbers}},
              {table.name(), 0, name}});
  }
}

}  // namespace

formula formula_for(session& run, const std::string& text, const frame& table,
                    const std::vector<frame>& partners, const std::vector<std::string>& reserved) {
  formula model = expanded_formula(run, text, table, partners, reserved);
  check_numeric_categories(run, access::data(model), table);
  return model;
}

formula without_single_categories(session& run, const formula& model, const frame& table) {
  const parsed_formula& parsed = access::data(model);
  const std::vector<std::string> names = model.terms();
  std::vector<std::string> constant;
  std::string text = model.response() + " ~ 1";
  for (std::size_t t = 0; t < names.size(); ++t) {
    const bool single = std::ranges::any_of(parsed.terms[t], [&](int v) {
      const formula_variable& variable = parsed.variables[v];
      if (!variable.plain && !variable.factor) return false;
      const std::string& name = parsed.columns[variable.program[0].column];
      const frame filled = table.select(table.complete_rows({name}));
      const std::optional<categories> found = find_categories(filled, name, variable.factor);
      return found && found->levels.size() < 2;
    });
    single ? constant.push_back(names[t]) : void(text += " + " + names[t]);
  }
  if (constant.empty()) return model;
  run.note("terms-passed-over", "Passed over, since they are constant: " + join_quoted(constant));
  return text;
}

void require_area_means(const formula& model, const frame& table) {
  for (const std::string& x : model.area_means()) {
    if (!table.has("area_mean(" + x + ')'))
      reject(
          "area_mean(", x,
          ") needs a census, and this run has none. Add the areas' means as a column, with {join}");
  }
}

namespace {

/// A list of codes alone may not have been meant to make NA a category.
void warn_of_usual_spellings(session& run, const frame& data,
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

}  // namespace

frame complete_rows(session& run, const frame& data, const std::vector<std::string>& used,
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

frame without_zeros(session& run, const frame& data, const std::string& name, number_rule rule) {
  if (name.empty()) return data;
  const vector<double> values = data.numbers_or_nan(name, rule);
  frame kept = rows_where(data, [&](index_t row) { return values[row] != 0; });
  if (kept.rows() == 0)
    reject(data.name(), ", column ", in_quotes(name), ": every value is zero. Use another column");
  if (kept.rows() < data.rows())
    run.note("rows-of-zero", message("Left out ", counted(data.rows() - kept.rows(), "row"), " of ",
                                     data.name(), " in which ", name, " is 0"));
  return kept;
}

std::vector<std::string> named(std::vector<std::string> names) {
  std::erase(names, "");
  return names;
}

std::vector<poverty_line> checked_lines(const lines_setting& lines) {
  for (const poverty_line& line : *lines) {
    const double* const value = std::get_if<double>(&line);
    const double* const first = std::get_if<double>(&lines->front());
    if (value != nullptr && !satisfies(*value, number_rule::positive))
      reject("{line} has ", in_quotes(number_label(*value)),
             "; expected a number above zero, without a thousands separator");
    // "3,500" and "6477,5" are far more likely to be one number than two lines.
    if (value != nullptr && first != nullptr && std::max(*value / *first, *first / *value) > 10)
      reject(as_given(lines),
             " gives lines that are over ten times apart. Write one number with a decimal point "
             "and no separator");
  }
  return *lines;
}

poverty_line single_line(const lines_setting& lines) {
  if (checked_lines(lines).size() > 1)
    reject("this command takes one {line}; run it once for each");
  return lines->empty() ? poverty_line{} : lines->front();
}

std::vector<std::string> line_columns(const lines_setting& lines) {
  std::vector<std::string> names;
  for (const poverty_line& line : *lines) {
    if (const std::string* const name = std::get_if<std::string>(&line)) names.push_back(*name);
  }
  return names;
}

per_row<double> line_in(const frame& rows, const poverty_line& line, double filler) {
  if (const double* const number = std::get_if<double>(&line)) return *number;
  if (line.index() == 0) return {};
  const vector<double> values =
      rows.numbers_or_nan(std::get<std::string>(line), number_rule::positive);
  return values.array().isNaN().select(filler, values.array()).matrix().eval();
}

std::vector<indicator> chosen_indicators(const list_setting& names, const lines_setting& lines) {
  std::vector<indicator> asked;
  for (const std::string& name : *names) asked.push_back(indicator::named(name));
  if (!lines.given() && std::ranges::any_of(asked, &indicator::needs_line))
    reject(as_given(names), " needs a poverty line; add {line}");
  return resolve_indicators(asked, lines.given() ? 1 : 0);
}

bool has_overall(const list_setting& levels) { return std::ranges::count(*levels, "all") > 0; }

std::vector<std::string> further_levels(const list_setting& levels, const std::string& area) {
  std::vector<std::string> names;
  for (const std::string& name : *levels) {
    if (name != "all" && name != area && std::ranges::count(names, name) == 0)
      names.push_back(name);
  }
  return names;
}

}  // namespace smallarea::detail::steps
