#pragma once

#include <smallarea/frames/detail/categories.hpp>
#include <smallarea/frames/formula.hpp>
#include <smallarea/workflow/detail/session.hpp>

namespace smallarea::detail::steps {

/// True of a column that cannot be a covariate: it has one value, or text that names each row.
inline bool says_nothing(const column& cells) {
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
inline formula expanded_formula(session& run, const std::string& text, const frame& table,
                                const std::vector<frame>& partners,
                                const std::vector<std::string>& reserved) {
  formula plain{text, {}};
  if (!plain.has_dot()) return plain;
  std::set<index_t> taken = run.columns_with_roles(table);
  std::vector<std::string> left = plain.response_columns();
  append(left, reserved);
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
inline void check_numeric_categories(session& run, const parsed_formula& model,
                                     const frame& table) {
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

/// The expanded formula, checked against the table.
inline formula formula_for(session& run, const std::string& text, const frame& table,
                           const std::vector<frame>& partners = {},
                           const std::vector<std::string>& reserved = {}) {
  formula model = expanded_formula(run, text, table, partners, reserved);
  check_numeric_categories(run, access::data(model), table);
  return model;
}

/// Takes out the candidates that have one category, of which no column can be made.
inline formula without_single_categories(session& run, const formula& model, const frame& table) {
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

/// Refuses area_mean(x) where there is no census to work it out from.
inline void require_area_means(const formula& model, const frame& table) {
  for (const std::string& x : model.area_means()) {
    if (!table.has("area_mean(" + x + ')'))
      reject(
          "area_mean(", x,
          ") needs a census, and this run has none. Add the areas' means as a column, with {join}");
  }
}

}  // namespace smallarea::detail::steps
