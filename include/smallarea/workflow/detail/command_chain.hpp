#pragma once

#include <smallarea/frames/detail/row_table.hpp>
#include <smallarea/workflow/detail/session.hpp>
#include <smallarea/workflow/request.hpp>

// Commands that another command runs, and the record from which a front end can repeat them.
namespace smallarea::detail::steps {

/// Sets an option, and returns false if the request has no such option or choice.
inline bool set_option(request& asked, const std::string& name, const std::string& value) {
  for (option* own : asked.options()) {
    if (own->name != name ||
        (!own->choices().empty() && std::ranges::count(own->choices(), value) == 0))
      continue;
    own->parse(value);
    return true;
  }
  return false;
}

/// The record has a row for each option of each command. A table's `value` is the name of a file
/// that the chain makes, or else its number among those that the outer command was given.
class command_chain {
 public:
  explicit command_chain(session& run) : run_{run} {}

  /// Gives a request the outer command's values of some options.
  void pass_on(request& asked, const std::vector<std::string>& names) const {
    for (const std::string& name : names) {
      if (run_.given(name)) set_option(asked, name, run_.find(name)->text());
    }
  }

  /// Runs a request whose tables are read already, and keeps its findings for the caller to tell.
  /// Without a census it needs no ranks.
  [[nodiscard]] result carry_out(const request& asked, bool shown) const {
    context where = run_.surroundings();
    where.tell = {};
    where.show = [&](std::string_view text) {
      if (shown) run_.show(std::string{text});
    };
    if (!has_census(asked)) where.workers = context{}.workers;
    return asked.run(where);
  }

  /// `files` are the options whose tables the chain makes or writes. `survey` is that table before
  /// anything is joined to it, if the request needs no joined column.
  void record(const request& asked, const std::vector<std::pair<std::string, std::string>>& files,
              const std::optional<frame>& survey = {}) {
    const std::string command = asked.command().name;
    for (const option* own : asked.options()) {
      const option* const outer = run_.find(own->name);
      if (own->kind() == option_kind::table) {
        for (std::size_t k = 0; outer != nullptr && k < outer->tables().size(); ++k) {
          if (own->role != option_role::join || !survey)
            rows_.add(command, own->name, std::to_string(k + 1));
        }
      } else if (own->given()) {
        rows_.add(command, own->name, own->text());
      } else if (outer != nullptr && outer->given()) {
        record_reading(command, *outer, survey);
      }
    }
    for (const auto& [name, file] : files) rows_.add(command, name, file);
  }

  frame finish() && { return std::move(rows_).finish(); }

 private:
  static bool has_census(const request& asked) {
    return std::ranges::count(asked.options(), "census", &option::name) > 0;
  }

  /// A command refuses a way of reading that none of its own tables needs.
  void record_reading(const std::string& command, const option& outer,
                      const std::optional<frame>& survey) {
    const table_settings& settings = run_.settings();
    if (&outer == &settings.decimal || &outer == &settings.value_codes ||
        (&outer == &settings.rename && !survey))
      rows_.add(command, outer.name, outer.text());
    if (&outer != &settings.missing) return;
    std::vector<std::string> items = *settings.missing;
    std::erase_if(items, [&](const std::string& item) {
      const std::vector<std::string> scope = missing_codes{{item}}.columns();
      return survey && !scope.empty() && !survey->has(scope[0]);
    });
    if (!items.empty() || settings.missing->empty())
      rows_.add(command, outer.name, comma_list(items));
  }

  session& run_;
  row_table rows_{"the commands", {"command", "option", "value"}, 3};
};

}  // namespace smallarea::detail::steps
