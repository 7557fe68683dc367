#pragma once

#include <smallarea/frames/result_frames.hpp>
#include <smallarea/io/print_summary.hpp>
#include <src/registry.hpp>
#include <src/workflow/tables/table_store.hpp>
#include <sstream>

namespace smallarea::detail::steps {

/// Refuses options that would have no effect; `circumstance` is such as "with {bootstrap = 0}".
void forbid(std::initializer_list<const option*> options, std::string_view circumstance);

/// An option with its value, as messages write it.
std::string as_given(const option& own);

/// Items as a list option takes them.
std::string comma_list(const std::vector<std::string>& items);

/// A number with just the digits that a file keeps of it.
double as_written(double value);

/// The same for a table's numbers.
frame as_written(frame table);

/// One run of a request: its tables, what it tells the user, and its result.
class session {
 public:
  session(const std::string& command, const table_settings& settings,
          std::vector<const option*> options, const context& where);
  session(const session&) = delete;
  session& operator=(const session&) = delete;

  /// Opens the tables, and calls `work`.
  void carry_out(const std::function<void()>& work);

  result finish() &&;
  table_store& tables() { return tables_.value(); }
  [[nodiscard]] const table_settings& settings() const { return settings_; }
  [[nodiscard]] const executor& workers() const { return workers_; }
  [[nodiscard]] const context& surroundings() const { return where_; }
  [[nodiscard]] const progress_callback& progress() const { return where_.progress; }

  [[nodiscard]] const std::vector<const option*>& options() const { return options_; }

  /// The columns of a table that the options name or compute.
  [[nodiscard]] std::set<index_t> columns_with_roles(const frame& table) const;

  void show(const std::string& text) {
    if (where_.show && shown_.insert(text).second) where_.show(text);
  }
  void show(const std::string& title, const text_table& rows);
  void note(std::string code, std::string text) const {
    tell({.code = std::move(code), .message = std::move(text), .level = severity::note});
  }
  void tell_any(const std::optional<finding>& found) const {
    if (found) tell(*found);
  }

  void tell_all(const std::vector<finding>& findings) const {
    for (const finding& found : findings) tell(found);
  }

  /// Shows a fit and keeps it. Throws fit_error if it did not converge.
  void report(fit_summary summary,
              std::string_view advice = "Try another {method}, or a simpler model");

  /// The same for chains, whose results are still given if they have not converged.
  void report_posterior(fit_summary summary);

  void publish(const estimates<double>& results, bool wide);
  /// Passes on a finding, unless it has been told already.
  const teller tell = [this](const finding& found) {
    if (std::ranges::count(made.findings, found.message, &finding::message) > 0) return;
    made.findings.push_back(found);
    if (where_.tell) where_.tell(found);
  };
  result made;

 private:
  [[nodiscard]] executor checked_workers(const std::string& command) const;
  const table_settings& settings_;
  std::vector<const option*> options_;
  const context& where_;
  executor workers_;
  std::optional<table_store> tables_;
  std::set<std::string> shown_;
};

}  // namespace smallarea::detail::steps
