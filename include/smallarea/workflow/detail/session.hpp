#pragma once

#include <smallarea/frames/result_frames.hpp>
#include <smallarea/io/detail/csv_writer.hpp>
#include <smallarea/io/print_summary.hpp>
#include <smallarea/workflow/detail/table_store.hpp>
#include <smallarea/workflow/result.hpp>
#include <sstream>

namespace smallarea::detail::steps {

/// Refuses options that would have no effect; `circumstance` is such as "with {bootstrap = 0}".
inline void forbid(std::initializer_list<const option*> options, std::string_view circumstance) {
  for (const option* own : options) {
    if (own->given())
      reject_as("option-ignored", own->mention(), " would be ignored ", circumstance,
                "; leave it out");
  }
}

/// An option with its value, as messages write it.
inline std::string as_given(const option& own) {
  return message('{', own.name, " = ", own.text(), '}');
}

/// Items as a list option takes them.
inline std::string comma_list(const std::vector<std::string>& items) {
  std::string text;
  for (const std::string& item : items) (text += text.empty() ? "" : ",") += item;
  return text;
}

/// A number with just the digits that a file keeps of it.
inline double as_written(double value) {
  return is_finite(value) ? parse_number(format_number(value, written_digits)).value() : value;
}

/// The same for a table's numbers.
inline frame as_written(frame table) {
  for (index_t j = 0; j < std::ssize(table.columns()); ++j) {
    if (table.at(j).type() != column_type::number) continue;
    vector<double> values(table.rows());
    for (index_t row = 0; row < table.rows(); ++row)
      values[row] = as_written(table.at(j).number(row));
    table = table.with(j, values);
  }
  return table;
}

/// One run of a request: its tables, what it tells the user, and its result.
class session {
 public:
  session(const std::string& command, const table_settings& settings,
          std::vector<const option*> options, const context& where)
      : settings_{settings},
        options_{std::move(options)},
        where_{where},
        workers_{checked_workers(command)} {}
  session(const session&) = delete;
  session& operator=(const session&) = delete;

  /// Opens the tables, and calls `work`.
  void carry_out(const std::function<void()>& work) {
    const table_store& store = tables_.emplace(settings_, options_, tell);
    try {
      work();
    } catch (const input_error& fault) {
      store.report_joins();  // A join that matched nothing may be the cause.
      finding cause = fault.cause();
      const std::string side = store.joined_from(cause.place);
      if (side.empty()) throw;
      cause.message +=
          message(". That column is joined from ", side, ", so look there for this row's key");
      throw input_error{cause};
    }
    store.report_joins();
  }

  result finish() && {
    if (made.fit) {
      std::erase_if(made.fit->findings = made.findings,
                    [](const finding& found) { return found.level == severity::note; });
      made.fit->warnings = messages_of(made.fit->findings);
    }
    return std::move(made);
  }

  table_store& tables() { return tables_.value(); }
  [[nodiscard]] const table_settings& settings() const { return settings_; }
  [[nodiscard]] const executor& workers() const { return workers_; }
  [[nodiscard]] const context& surroundings() const { return where_; }
  [[nodiscard]] const progress_callback& progress() const { return where_.progress; }

  /// The option of that name, or null if the command has none.
  [[nodiscard]] const option* find(std::string_view name) const {
    const auto found = std::ranges::find(options_, name, &option::name);
    return found == options_.end() ? nullptr : *found;
  }
  [[nodiscard]] bool given(std::string_view name) const {
    return find(name) != nullptr && find(name)->given();
  }

  /// The columns of a table that the options name.
  [[nodiscard]] std::set<index_t> columns_with_roles(const frame& table) const {
    std::set<index_t> found;
    for (const option* own : options_) {
      if (own->role != option_role::column && own->role != option_role::key) continue;
      for (const std::string& name : names_in(*own)) {
        std::vector<std::string> names = split_outside_brackets(name, ':');
        for (const std::string& part : std::vector{names})
          append(names, is_call(part) ? expression{part}.columns : std::vector<std::string>{});
        names.push_back(name);
        for (const std::string& column : names) {
          if (table.has(column)) found.insert(table.position(column));
        }
      }
    }
    return found;
  }

  void show(const std::string& text) {
    if (where_.show && shown_.insert(text).second) where_.show(text);
  }
  void show(const std::string& title, const text_table& rows) {
    std::ostringstream text;
    print_table(text << title << '\n', rows);
    show(text.str());
  }
  void note(std::string code, std::string text) const {
    tell({.code = std::move(code), .message = std::move(text), .level = severity::note});
  }
  void tell_all(const std::vector<finding>& findings) const {
    for (const finding& found : findings) tell(found);
  }

  /// Shows a fit and keeps it. Throws fit_error if it did not converge.
  void report(fit_summary summary,
              std::string_view advice = "Try another {method}, or a simpler model") {
    const bool converged = summary.converged;
    report_posterior(std::move(summary));
    if (!converged) throw fit_error{message("the fit did not converge. ", advice)};
  }

  /// The same for chains, whose results are still given if they have not converged.
  void report_posterior(fit_summary summary) {
    summary.warnings.clear();
    std::ostringstream text;
    text << summary;
    show(text.str());
    tell_all(summary.findings);
    made.fit = std::move(summary);
  }

  void publish(const smallarea::estimates<double>& results, bool wide) {
    tell_all(results.findings);
    made.table = wide ? to_wide_frame(results) : to_frame(results);
    made.estimates = results;
  }

  /// Passes on a finding, unless it has been told already.
  const teller tell = [this](const finding& found) {
    if (std::ranges::count(made.findings, found.message, &finding::message) > 0) return;
    made.findings.push_back(found);
    if (where_.tell) where_.tell(found);
  };
  result made;

 private:
  [[nodiscard]] executor checked_workers(const std::string& command) const {
    int threads = 1;
    bool has_census = false;
    for (const option* own : options_) {
      if (own->required && !own->given())
        reject_as("option-needed", command, " needs {", own->name, " = ", own->hint, "}. ",
                  own->help);
      if (own->given()) own->check();
      if (own->name == "threads") threads = own->given() ? std::stoi(own->text()) : 0;
      has_census = has_census || (own->name == "census" && own->given() && command != "select");
    }
    executor workers = where_.workers(threads);
    if (workers.ranks() == 1) return workers;
    if (!has_census)
      reject("MPI ranks split a census, and this run of ", command,
             " has none. Run it without mpirun");
    for (const option* own : options_) {
      if (std::ranges::any_of(own->tables(),
                              [](const joined_table& given) { return given.table.piped(); }))
        reject(own->mention(), " is a pipe, which only one rank could read. Save it as a file");
    }
    return workers;
  }

  const table_settings& settings_;
  std::vector<const option*> options_;
  const context& where_;
  executor workers_;
  std::optional<table_store> tables_;
  std::set<std::string> shown_;
};

}  // namespace smallarea::detail::steps
