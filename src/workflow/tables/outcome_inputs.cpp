#include <smallarea/core/detail/usual_range.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// The pieces of a text between those of its `mark`s that are not in quotes.
std::vector<std::string> split_outside_quotes(std::string_view text, char mark) {
  std::vector<std::string> pieces(1);
  bool quoted = false;
  for (const char c : text) {
    quoted = quoted != (c == '"');
    c == mark && !quoted ? void(pieces.emplace_back()) : pieces.back().push_back(c);
  }
  for (std::string& piece : pieces) piece = std::string{trim(piece)};
  return pieces;
}

std::string_view without_ends(std::string_view text, std::string_view first, char last) {
  const bool enclosed =
      text.size() > first.size() && text.starts_with(first) && text.ends_with(last);
  return enclosed ? text.substr(first.size(), text.size() - first.size() - 1) : text;
}

/// The categories of a sum such as (a + "b c" + 3).
std::vector<std::string> summed_categories(std::string_view sum, const key_set& categories) {
  std::vector<std::string> names = split_outside_quotes(without_ends(sum, "(", ')'), '+');
  for (std::string& name : names) {
    std::string_view term = name;
    if (term.starts_with(share_prefix)) term.remove_prefix(share_prefix.size());
    term = without_ends(term, "\"", '"');
    int found = categories.find(term);
    for (const std::vector<std::string>* known : {&categories.labels(), &categories.codes()}) {
      for (int k = 0; k < categories.size() && found < 0; ++k) {
        if (fold_label((*known)[k]) == fold_label(term)) found = k;
      }
    }
    if (found < 0)
      reject("{ratios} has ", in_quotes(term), ", which is none of the categories ",
             join_quoted(categories.labels(), most_categories));
    name = categories.labels()[found];
  }
  return names;
}

}  // namespace

std::string factor_column(const std::string& variable) {
  if (!variable.starts_with("factor(") && !variable.starts_with("as.factor(") &&
      !is_recoding(variable))
    return {};
  return formula{variable + " ~ 1"}.response_columns().at(0);
}

std::string title_of(const std::string& variable) {
  const std::string column = factor_column(variable);
  const std::string name = column.empty() ? variable : column;
  if (is_recoding(name)) return recoding{name}.source;
  return std::string{is_call(name) ? without_ends(name, "I(", ')') : without_ends(name, "`", '`')};
}

labels categories_in(const frame& rows, const std::string& name, const teller& tell) {
  const categories known = find_categories(rows, name, true).value();
  const std::vector<int> levels = known.of(rows.at(name));
  const std::vector<std::string>& names = known.levels.names();
  check_key(key_set{rows.name(), names}, name, tell);
  std::vector<std::string_view> values;
  values.reserve(levels.size());
  for (const int level : levels) values.emplace_back(names.at(level));

  // A code such as 9 is a category like any other if it follows on from the rest.
  for (double before = -infinity<double>(); const auto& [code, level] : known.by_number) {
    const bool apart = code < 0 || code > std::exchange(before, code) + 1;
    if (known.labels ? known.labels->is_no_answer(code) : apart && looks_like_no_answer(code))
      tell({"outcome-coding",
            message(in_quotes(names[level]), " is taken for a category of ", in_quotes(name),
                    ". If it stands for no answer, list its code in {missing}"),
            {},
            {rows.name(), 0, name}});
  }
  const labels found{values};
  // Numbers are in their own order, and the levels of R's factors in theirs.
  return access::data(rows.at(name)).levels ? found.in_order(names) : found;
}

std::vector<category_ratio> chosen_ratios(const list_setting& asked, const key_set& categories) {
  std::vector<category_ratio> ratios;
  for (const std::string& item : *asked) {
    const std::size_t equals = item.find('=');
    const std::vector<std::string> sums =
        split_outside_quotes(std::string_view{item}.substr(equals + 1), '/');
    if (equals == std::string::npos || sums.size() != 2)
      reject("{ratios} has ", in_quotes(item),
             "; expected a name and a ratio, as in unemployment=unemployed/(employed+unemployed). "
             "Put a category that has + or / in double quotes");
    ratios.push_back({std::string{trim(item.substr(0, equals))},
                      summed_categories(sums[0], categories),
                      summed_categories(sums[1], categories)});
  }
  return ratios;
}

category_options chosen_categories(const outcome_settings& asked, const frame& rows,
                                   const std::string& name, const labels& categories) {
  key_set known{rows.name()};
  for (const std::vector<index_t>& members : categories.members())
    known.add(categories[members[0]], rows.at(name).code(members[0]));
  return {title_of(name), chosen_ratios(asked.ratios, known)};
}

void state_worse(estimates<double>& results, const outcome_settings& asked) {
  if (!asked.worse.given()) return;
  for (const estimate<double>& row : results.rows)
    results.described.try_emplace(row.indicator, results.facts(row.indicator)).first->second.worse =
        *asked.worse;
}

}  // namespace smallarea::detail::steps
