#pragma once

#include <set>
#include <smallarea/frames/detail/formula_scanner.hpp>
#include <smallarea/frames/frame.hpp>
#include <smallarea/frames/key_matcher.hpp>

namespace smallarea::detail {

/// The levels of a categorical variable, the reference first.
struct categories {
  label_index levels;
  /// The level of each number, if the levels are numbers or codes; so "1.0" and "01" are level "1".
  std::map<double, int> by_number{};
  std::shared_ptr<const value_labels> labels{};

  /// Each row's level, or -1.
  [[nodiscard]] std::vector<int> of(const column& cells) const {
    const bool text = cells.type() == column_type::text;
    const bool both_coded = labels && cells.labels();
    const bool by_code =
        both_coded && key_matcher{{"", *labels}}.trusts_codes({"", *cells.labels()});
    // With a decimal comma, the text of a number may be that of another level.
    const bool label_first =
        by_number.empty() ||
        (text ? labels || access::data(cells).style <= notation::point : both_coded && !by_code);
    std::vector<int> found(cells.size(), -1);
    std::string buffer;
    bool complete = true;
    for (index_t row = 0; row < cells.size(); ++row) {
      if (label_first) found[row] = levels.find(cells.label(row, buffer));
      if (found[row] >= 0 || cells.missing(row)) continue;
      const double value = cells.number(row);
      const auto entry = std::isnan(value) ? by_number.end() : by_number.find(value);
      if (!both_coded || by_code)
        found[row] = entry != by_number.end() ? entry->second
                     : by_code                ? -1
                                              : levels.find(cells.code(row));
      complete = complete && found[row] >= 0;
    }
    if (!complete) match_alike(cells, found);
    return found;
  }

 private:
  /// Words that are spelt differently match as keys do.
  void match_alike(const column& cells, std::vector<int>& found) const {
    const key_matcher known{key_set{"", levels.names()}};
    std::map<std::string, int> matched;
    for (index_t row = 0; row < cells.size(); ++row) {
      if (found[row] >= 0 || cells.missing(row)) continue;
      const auto [entry, fresh] = matched.try_emplace(cells.label(row), -1);
      if (const std::vector<int> alike =
              fresh ? known.candidates(entry->first, "") : std::vector<int>{};
          alike.size() == 1)
        entry->second = alike[0];
      found[row] = entry->second;
    }
  }
};

/// A text column's kinds of cell.
struct cell_census {
  explicit cell_census(const column& cells) {
    std::set<double> codes;
    std::string buffer;
    vector<double> values(cells.size());
    copy_numbers(cells.labels() ? cells.labelled(nullptr) : cells, values.data(), 1);
    for (index_t row = 0; row < cells.size(); ++row) {
      const double value = values[row];
      long_codes = long_codes || abs(value) >= 1e15;
      if (cells.labels() && !cells.missing(row)) codes.insert(value);
      if (cells.type() != column_type::text || cells.missing(row)) continue;
      const std::string_view cell = cells.label(row, buffer);
      if (!is_digit(cell.back()) && parse_logical(cell)) ++logicals[value > 0 ? 1 : 0];
      number_like += !std::isnan(value) || (resembles_number(cell) && !is_band(cell)) ? 1 : 0;
      if (std::isnan(value) && !first_text) first_text = row;
    }
    // Codes for no answer are labelled in any column, and so say nothing of its kind.
    index_t answers = 0;
    for (const double code : codes) {
      labelled += cells.labels()->name(code) != nullptr ? 1 : 0;
      if (!cells.labels()->is_no_answer(code))
        answers += cells.labels()->name(code) != nullptr ? 1 : -1;
    }
    mostly_labelled = answers > 0;
  }

  index_t number_like = 0;
  index_t labelled = 0;  ///< Distinct codes.
  bool mostly_labelled = false;
  std::optional<index_t> first_text;
  bool long_codes = false;
  std::array<index_t, 2> logicals{};
};

inline void reject_twins(const frame& data, const std::string& name,
                         const std::vector<std::string>& levels) {
  label_index folded;
  for (const std::string& level : levels) {
    const int before = folded.size();
    const int twin = folded.add(fold_letters(level.substr(0, level.find_last_not_of('.') + 1)));
    if (twin == before) continue;
    reject(data.name(), ", column ", in_quotes(name), ": the categories ", in_quotes(levels[twin]),
           " and ", in_quotes(level),
           " differ only in letter case or a full stop. Spell them alike, or use factor(",
           formula_name(name), ") to keep them apart");
  }
}

/// The levels that are `present`, in a given order. Any that it lacks follow, sorted.
inline categories in_order(const std::vector<std::string>& present,
                           const std::vector<std::string>& order) {
  const std::set<std::string> sorted(present.begin(), present.end());
  categories result;
  for (const std::string& level : order) {
    if (sorted.contains(level)) result.levels.add(level);
  }
  for (const std::string& level : sorted) result.levels.add(level);
  return result;
}

/// The categories of a complete column, or nothing if it holds numbers and is not declared a
/// factor or categorical. Codes are categories if most of them have labels.
inline std::optional<categories> find_categories(const frame& data, const std::string& name,
                                                 bool declared) {
  const column& cells = data.at(name);
  const cell_census kinds{cells};
  if (kinds.logicals[0] + kinds.logicals[1] == data.rows() && kinds.logicals[0] > 0 &&
      kinds.logicals[1] > 0) {
    categories both{{}, {{0, 0}, {1, 1}}};
    for (const char* const level : {"FALSE", "TRUE"}) both.levels.add(level);
    return both;
  }
  const std::shared_ptr<const std::vector<std::string>>& order = access::data(cells).levels;
  if (order && !order->empty()) return in_order(data.labels(name).names(), *order);
  if (!declared && !order && !kinds.first_text && !kinds.mostly_labelled) return std::nullopt;
  if (!declared && kinds.first_text && 2 * kinds.number_like > data.rows()) {
    place_of(data, *kinds.first_text, name)
        .reject("found ", in_quotes(cells.label(*kinds.first_text)),
                " in a column that is mostly numbers. "
                "Write it as a plain number, list it in {missing}, name the decimal mark "
                "({decimal}), or use factor(",
                formula_name(name), ") if the column is categorical");
  }
  categories result{{}, {}, cells.labels()};
  if (cells.type() == column_type::text && (kinds.first_text || kinds.long_codes)) {
    std::vector<std::string> names = data.labels(name).names();
    if (kinds.first_text) std::ranges::sort(names);
    if (!declared) reject_twins(data, name, names);
    for (const std::string& level : names) result.levels.add(level);
    return result;
  }
  for (index_t row = 0; row < data.rows(); ++row)
    result.by_number.try_emplace(cells.number(row), row);
  std::vector<std::pair<std::string, double>> levels;
  for (const auto& [value, row] : result.by_number)
    levels.emplace_back(
        kinds.labelled > 0 || kinds.long_codes ? cells.label(row) : format_number(value, 15),
        value);
  if (kinds.labelled > 0) std::ranges::sort(levels);
  for (const auto& [level, value] : levels) result.by_number[value] = result.levels.add(level);
  return result;
}

/// The categories that the survey has in each column that is compared with text.
using compared_columns = std::map<int, categories>;

inline vector<double> equals_text(const column& cells, const std::string& text,
                                  const categories* known) {
  key_set present;
  const std::vector<int> levels = known != nullptr ? known->of(cells) : present.add_rows(cells);
  std::vector<bool> wanted(known != nullptr ? known->levels.size() : present.size());
  for (int level = 0; level < std::ssize(wanted); ++level)
    wanted[level] = known != nullptr ? known->levels.names()[level] == text
                                     : fold_label(present.labels()[level]) == fold_label(text);
  vector<double> result(cells.size());
  for (index_t row = 0; row < result.size(); ++row)
    result[row] = cells.missing(row)                        ? not_a_number<double>()
                  : levels[row] >= 0 && wanted[levels[row]] ? 1
                                                            : 0;
  return result;
}

/// A comparison must not turn an undefined value into a 0. But as in R, FALSE & NA is FALSE, and
/// TRUE | NA is TRUE.
inline double applied(const instruction& step, double a, double b) {
  if (!std::isnan(a) && !std::isnan(b)) return step.binary(a, b);
  const double known = std::isnan(a) ? b : a;
  const bool decided = step.kind == instruction::form::logical && !std::isnan(known) &&
                       step.binary(known, 0) == step.binary(known, 1);
  return decided ? step.binary(known, 0) : not_a_number<double>();
}

/// True if a program's step pushes a column that is then tested for being some code, or not.
inline bool tests_code(const std::vector<instruction>& program, std::size_t step) {
  const auto is_constant = [&](std::size_t k) {
    return k < program.size() && program[k].column < 0 && program[k].unary == nullptr &&
           program[k].binary == nullptr && program[k].kind == instruction::form::plain;
  };
  const std::size_t next = is_constant(step + 1)               ? step + 2
                           : step > 0 && is_constant(step - 1) ? step + 1
                                                               : program.size();
  const auto test = next < program.size() ? program[next].binary : nullptr;
  return test != nullptr && test(1, 2) == test(2, 1) && test(1, 2) + test(1, 1) == 1;
}

/// A variable's value in each row. It is NaN where one of its columns is missing, and any other row
/// in which it is not a finite number is an error.
inline vector<double> evaluate_variable(const formula_variable& variable,
                                        const std::vector<std::string>& columns, const frame& data,
                                        const compared_columns& compared = {}) {
  std::vector<vector<double>> stack;
  std::vector<std::string> used;
  for (const instruction& step : variable.program) {
    if (step.binary != nullptr) {
      const vector<double> right = std::move(stack.back());
      stack.pop_back();
      stack.back() =
          stack.back().binaryExpr(right, [&](double a, double b) { return applied(step, a, b); });
    } else if (step.kind == instruction::form::choice) {
      const auto parts = stack.end() - 3;
      for (index_t row = 0; row < data.rows(); ++row) {
        if (double& test = parts[0][row]; !std::isnan(test)) test = parts[test != 0 ? 1 : 2][row];
      }
      stack.resize(stack.size() - 2);
    } else if (step.kind == instruction::form::missing) {
      const column& cells = data.at(columns[step.column]);
      stack.emplace_back(vector<double>::NullaryExpr(
          data.rows(), [&](index_t row) { return cells.missing(row) ? 1.0 : 0.0; }));
    } else if (step.unary != nullptr) {
      for (double& value : stack.back()) value = step.unary(value);
    } else if (step.column < 0) {
      stack.emplace_back(vector<double>::Constant(data.rows(), step.constant));
    } else {
      const std::string& name = used.emplace_back(columns[step.column]);
      const auto known = compared.find(step.column);
      if (!step.text && data.at(name).labels() &&
          tests_code(variable.program, &step - variable.program.data())) {
        stack.push_back(replaced(data, name, data.at(name).labelled(nullptr)).numbers_or_nan(name));
        continue;
      }
      stack.push_back(step.text ? equals_text(data.at(name), *step.text,
                                              known == compared.end() ? nullptr : &known->second)
                                : data.numbers_or_nan(name));
    }
  }
  if (stack.back().allFinite()) return std::move(stack.back());
  for (const index_t row : data.complete_rows(used)) {
    if (is_finite(stack.back()[row])) continue;
    for (std::string& name : used)
      name = message("column ", in_quotes(name), " is ", data.at(name).code(row));
    reject(data.name(), ", ", data.line_noun(), ' ', data.line(row), ": ", variable.name,
           " is not a finite number where ", join(used),
           ". Correct the cell or change the formula");
  }
  return std::move(stack.back());
}

}  // namespace smallarea::detail
