#include <smallarea/frames/formula.hpp>
#include <src/workflow/tables/computed_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// The names that a formula takes for columns. A fault in it is left to its command, which can say
/// more.
std::vector<std::string> formula_columns(const std::string& text) try {
  const formula model{text, {}};
  std::vector<std::string> names = access::data(model).columns;
  for (const std::string& x : model.area_means()) append(names, expression{x}.columns);
  return names;
} catch (const input_error&) {
  return {};
}

void check_condition(const std::string& text) try {
  std::ignore = expression{text};
} catch (const input_error&) {
  const std::string words = lower_case(text);
  if (words.find(" and ") == std::string::npos && words.find(" or ") == std::string::npos) throw;
  reject("{where} is ", in_quotes(text), "; write & for 'and', and | for 'or'");
}

/// How a call reads one of its columns.
struct column_use {
  std::string column;
  std::vector<std::string> texts{};  ///< That it is compared with.
  bool by_code = false;
  bool recoded = false;
};

std::vector<column_use> uses_in(const std::string& call) {
  if (is_recoding(call)) {
    const recoding own{call};
    return {{own.source, own.old_values(), own.uses_codes, true}};
  }
  const expression own{call};
  std::vector<column_use> uses;
  for (const instruction& step : own.variable.program) {
    if (step.column < 0 || step.kind == instruction::form::missing) continue;
    const std::string& name = own.columns[step.column];
    if (is_call(name)) {
      std::ranges::copy(uses_in(name), std::back_inserter(uses));
    } else {
      uses.push_back(step.text ? column_use{name, {fold_label(*step.text)}}
                               : column_use{name, {}, true});
    }
  }
  return uses;
}

}  // namespace

std::vector<std::string> names_in(const workflow::option& own) {
  if (own.text().empty()) return {};
  return own.kind() == workflow::option_kind::list ? split_outside_brackets(own.text(), ',')
                                                   : std::vector{own.text()};
}

computed_inputs::computed_inputs(const std::vector<const workflow::option*>& options) {
  using workflow::option_purpose;
  for (const workflow::option* own : options) {
    if (!own->given()) continue;
    if (own->purpose == option_purpose::formula) append(names_, formula_columns(own->text()));
    if (own->purpose == option_purpose::condition)
      names_.push_back(condition_ = "I(" + own->text() + ')');
    if (own->purpose == option_purpose::condition) check_condition(own->text());
    if (own->role != workflow::option_role::column) continue;
    for (const std::string& name : names_in(*own))
      append(names_,
             name.starts_with("factor(") ? formula_columns("~ " + name) : std::vector{name});
  }
  std::erase_if(names_, [](const std::string& name) { return !is_call(name); });
}

void computed_inputs::check_sources(const std::vector<frame>& heads) const {
  for (const std::string& call : names_) {
    if (std::ranges::any_of(
            heads, [&](const frame& head) { return std::ranges::count(head.columns(), call) > 0; }))
      continue;
    for (const column_use& use : uses_in(call)) {
      const auto has_it = [&](const frame& head) { return head.has(use.column); };
      const auto first = std::ranges::find_if(heads, has_it);
      if (first == heads.end())
        std::ignore = heads.at(0).position(use.column);  // It names the likely one.
      const auto coded = [&](const frame& head) {
        return key_set{head.name(), *head.at(use.column).labels()};
      };
      if (!use.by_code || !first->at(use.column).labels()) continue;
      for (const frame& other : heads) {
        if (has_it(other) && other.at(use.column).labels() &&
            key_matcher{coded(*first)}.contradicts(coded(other)))
          reject_as("labels-differ", call, " uses the codes of ", in_quotes(use.column),
                    ", but its labels have different codes in ", first->name(), " and ",
                    other.name(), ". Write the labels instead, in double quotes");
      }
    }
  }
}

frame computed_inputs::completed(frame rows) const {
  rows = with_computed(rows, {condition_});
  for (const std::string& call : names_) {
    try {
      rows = with_computed(rows, {call});
    } catch (const input_error&) {
      if (condition_.empty() || !has_sources(rows, condition_)) throw;
      // It need only be defined in the subpopulation, as log(income) is where income > 0.
      const vector<double> met = rows.numbers_or_nan(condition_);
      const auto places = std::make_shared<std::vector<index_t>>();
      for (index_t inside = 0; const double own : met) places->push_back(own != 0 ? inside++ : -1);
      rows = rows.with(call, computed_column(picked(rows), call).take(places));
    }
  }
  return rows;
}

void computed_inputs::require_condition_in(const frame& census) const {
  for (const std::string& name : sources_of(condition_)) {
    if (!name.empty() && !census.has(name))
      reject_as("no-column", census.name(), " has no column ", in_quotes(name),
                ", so {where} cannot pick its rows. For a rate among people whom only the survey "
                "can tell, such as the labour force, make the response a factor() and give "
                "{ratios} to logit or auto");
  }
}

void computed_inputs::require_condition_met(const frame& rows) const {
  if (condition_.empty()) return;
  for (const std::string& source : sources_of(condition_)) std::ignore = rows.position(source);
  if (!(rows.numbers_or_nan(condition_).array() > 0).any())
    reject("no row of ", rows.name(),
           " meets {where = ", condition_.substr(2, condition_.size() - 3),
           "}. Correct the condition");
}

frame computed_inputs::picked(const frame& rows) const {
  if (condition_.empty()) return rows;
  const vector<double> met = rows.numbers_or_nan(condition_);
  return rows_where(rows, [&](index_t row) {
    if (met[row] != 0 && met[row] != 1 && !std::isnan(met[row]))
      place_of(rows, row, condition_)
          .reject("found ", met[row],
                  "; {where} needs a condition that is true or false, such as 'age >= 15'");
    return met[row] != 0;
  });
}

text_search::text_search(const std::vector<std::string>& calls, bool recoded) {
  for (const std::string& call : calls) {
    for (const column_use& use : uses_in(call)) {
      if (!use.texts.empty() && use.recoded == recoded)
        columns_[use.column].unmet.insert(use.texts.begin(), use.texts.end());
    }
  }
}

void text_search::add(const frame& rows) {
  constexpr std::size_t most_examples = 12;
  for (auto& [name, own] : columns_) {
    if (const std::lock_guard lock{mutex_}; own.unmet.empty() || !rows.has(name)) continue;
    const key_set values = keys_of(rows, name);
    const std::lock_guard lock{mutex_};
    for (int k = 0; k < values.size(); ++k) {
      const std::size_t met = own.unmet.erase(fold_label(values.labels()[k])) +
                              own.unmet.erase(fold_label(values.codes()[k]));
      own.any_met = own.any_met || met > 0;
      own.examples.insert(values.labels()[k]);
      if (own.examples.size() > most_examples) own.examples.erase(std::prev(own.examples.end()));
    }
  }
}

void text_search::report(const std::string& table, bool whole, const teller& tell) const {
  const std::lock_guard lock{mutex_};
  for (const auto& [name, own] : columns_) {
    if (own.unmet.empty() || own.examples.empty()) continue;
    const finding found{"value-not-found",
                        message(table, ", column ", in_quotes(name), ": no row has ",
                                join_quoted(std::vector(own.unmet.begin(), own.unmet.end())),
                                ". Check the spelling against its values, such as ",
                                join_quoted(std::vector(own.examples.begin(), own.examples.end()),
                                            own.examples.size())),
                        {},
                        {table, 0, name},
                        severity::warning,
                        {},
                        message(table, ", column ", in_quotes(name), ": no row has ",
                                join_quoted(std::vector(own.unmet.begin(), own.unmet.end())))};
    if (whole && !own.any_met) throw input_error{found};
    tell(found);
  }
}

}  // namespace smallarea::detail::steps
