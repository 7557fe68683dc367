#pragma once

#include <src/workflow/session.hpp>

// Commands that another command runs, and the record from which a front end can repeat them.
namespace smallarea::detail::steps {

/// Sets an option, and returns false if the request has no such option or choice.
bool set_option(request& asked, const std::string& name, const std::string& value);

/// The record has a row for each option of each command. A table's `value` is the name of a file
/// that the chain makes, or its number among those that the outer command was given, or "@map" for
/// that command's map.
class command_chain {
 public:
  explicit command_chain(session& run) : run_{run} {}

  /// Gives a request the outer command's values of some options.
  void pass_on(request& asked, const std::vector<std::string>& names) const;

  /// Runs a request whose tables are read already, and keeps its findings for the caller to tell.
  /// Without a census it needs no ranks.
  [[nodiscard]] result carry_out(const request& asked, bool shown) const;

  /// `files` are the options whose tables the chain makes or writes. `survey` is given if it is the
  /// only one of the outer command's tables that the request reads, apart from those that are
  /// joined to it.
  void record(const request& asked, const std::vector<std::pair<std::string, std::string>>& files,
              const std::optional<frame>& survey = {});

  frame finish() && { return std::move(rows_).finish(); }

  /// The outer command's option of that name, or null.
  [[nodiscard]] const option* find(std::string_view name) const;

 private:
  static bool has_census(const request& asked) {
    return std::ranges::count(asked.options(), option_purpose::census, &option::purpose) > 0;
  }

  /// A command refuses a way of reading that none of its own tables needs.
  void record_reading(const std::string& command, const option& outer,
                      const std::optional<frame>& survey);

  /// The tables of the outer command's joins that add to the survey, by their positions.
  [[nodiscard]] std::map<std::size_t, frame> joins_of(const frame& survey) const;

  session& run_;
  row_table rows_{"the commands", {"command", "option", "value"}, 3};
};

}  // namespace smallarea::detail::steps
