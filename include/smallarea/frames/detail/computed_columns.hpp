#pragma once

#include <smallarea/frames/detail/evaluate.hpp>

// A call such as I(a * b) or recode(a, 3 = 2) may stand wherever a column's name does. A table then
// gains a column that has the call as its name, unless it has one already.
namespace smallarea::detail {

inline frame with_computed(frame table, const std::vector<std::string>& names);

/// Arithmetic on columns, outside a formula.
struct expression {
  explicit expression(const std::string& text) {
    const std::string call =
        text.starts_with("I(") && call_end(text, 0) == text.size() ? text : "I(" + text + ')';
    formula_scanner scanner{call};
    variable = scanner.variable();
    if (!scanner.finished()) scanner.fail("expected its end");
    variable.name = text;
    columns = scanner.columns();
  }

  [[nodiscard]] vector<double> values(const frame& data) const {
    return evaluate_variable(variable, columns, with_computed(data, columns));
  }

  formula_variable variable;
  std::vector<std::string> columns;
};

/// recode(column, old = new, ...). An old value is a label or a code. Values that are not listed
/// stay as they are, or become the one that follows `.default =`.
class recoding {
 public:
  explicit recoding(std::string_view call) {
    formula_scanner scanner{call};
    const auto value = [&] {
      if (std::optional<std::string> text = scanner.quoted()) return std::move(*text);
      const double sign = scanner.accept("-") ? -1 : 1;
      const std::optional<double> number = scanner.number();
      return number ? number_label(sign * *number) : scanner.name();
    };
    scanner.expect("recode(");
    source = scanner.name();
    while (scanner.accept(",")) {
      const std::string old = value();
      if (!scanner.accept("="))
        scanner.fail("expected old = new, as in recode(sector, \"mining\" = \"industry\")");
      if (old_.add(fold_label(old)) < std::ssize(new_))
        scanner.fail(in_quotes(old), " is listed twice; list it once");
      new_.push_back(value());
      uses_codes = uses_codes || parse_number(old) || parse_number(new_.back());
    }
    scanner.expect(")");
    if (!scanner.finished()) scanner.fail("expected its end");
  }

  /// Codes stay codes if each new value is one, and otherwise become their labels.
  [[nodiscard]] column values(const frame& data) const {
    const column& cells = data.at(source);
    std::vector<double> codes;
    std::vector<std::string> labels = new_;
    for (std::string& label : labels) {
      codes.push_back(code_of(label, cells));
      const std::string* const named = cells.labels() && !std::isnan(codes.back())
                                           ? cells.labels()->name(codes.back())
                                           : nullptr;
      if (named != nullptr) label = *named;
    }
    column_data form = access::data(cells);
    form.is_text =
        form.is_text || std::ranges::any_of(codes, [](double code) { return std::isnan(code); });
    // A code that has no label starts a numbering of its own.
    if (form.is_text || (form.labels && std::ranges::any_of(codes, [&](double code) {
                           return form.labels->name(code) == nullptr;
                         })))
      form.labels = nullptr;

    key_set present;
    const std::vector<int> positions = present.add_rows(cells);
    std::vector<int> changes(present.size());
    for (int k = 0; k < present.size(); ++k) {
      changes[k] = old_.find(fold_label(present.labels()[k]));
      if (changes[k] < 0 && present.has_codes())
        changes[k] = old_.find(fold_label(present.codes()[k]));
      if (changes[k] < 0) changes[k] = old_.find(".default");
    }
    column_builder result;
    for (index_t row = 0; row < cells.size(); ++row) {
      const int change = positions[row] < 0 ? -1 : changes[positions[row]];
      if (!form.is_text) {
        result.add(change < 0 ? cells.number(row) : codes[change]);
      } else {
        result.add(change >= 0          ? labels[change]
                   : positions[row] < 0 ? ""
                                        : present.labels()[positions[row]]);
      }
    }
    return make_column(std::move(result).finish(std::move(form)));
  }

  /// The values that it changes, as fold_label() gives them.
  [[nodiscard]] std::vector<std::string> old_values() const {
    return labels_missing(old_.names(), std::array{std::string{".default"}});
  }

  std::string source;
  bool uses_codes = false;  ///< Some value is a number.

 private:
  /// NaN if the value is neither a number nor one of the column's labels.
  static double code_of(const std::string& value, const column& cells) {
    if (cells.labels()) {
      for (const auto& [code, label] : cells.labels()->given()) {
        if (fold_label(label) == fold_label(value)) return code;
      }
    }
    return parse_number(value).value_or(not_a_number<double>());
  }

  label_index old_;
  std::vector<std::string> new_;
};

inline bool is_recoding(std::string_view name) {
  return name.starts_with("recode(") && call_end(name, 0) == name.size();
}

/// The columns that a call is computed from; for any other name, that name.
inline std::vector<std::string> sources_of(const std::string& name) {
  if (!is_call(name)) return {name};
  if (is_recoding(name)) return {recoding{name}.source};
  std::vector<std::string> sources;
  for (const std::string& own : expression{name}.columns) append(sources, sources_of(own));
  return sources;
}

inline bool has_sources(const frame& table, const std::string& name) {
  return std::ranges::all_of(sources_of(name),
                             [&](const std::string& source) { return table.has(source); });
}

inline column computed_column(const frame& table, const std::string& call) {
  return is_recoding(call) ? recoding{call}.values(table) : column(expression{call}.values(table));
}

/// The table with a column for each of the names that is a call of columns which it has.
inline frame with_computed(frame table, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    // The usual search would take I(a == "x y") for I(a == "xy").
    if (is_call(name) && std::ranges::count(table.columns(), name) == 0 && has_sources(table, name))
      table = table.with(name, computed_column(table, name));
  }
  return table;
}

}  // namespace smallarea::detail
