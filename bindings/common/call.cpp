#include <bindings/common/call.hpp>
#include <src/app/messages.hpp>
#include <src/files/formats.hpp>
#include <sstream>

namespace smallarea::bindings {
namespace {

using app::message;

/// An option, with any value that a message gives it, as an argument of a call.
std::string spell_option(language caller, const workflow::option& own, std::string_view value) {
  const bool python = caller == language::python;
  const std::string name = python && own.name == "lambda" ? "lambda_" : own.name;
  const auto assigned = [&](const std::string& text) {
    return message('`', name, python ? "=" : " = ", text, '`');
  };
  if (own.kind() == workflow::option_kind::flag) return assigned(python ? "True" : "TRUE");
  if (const std::size_t equals = value.rfind('=');
      own.role == workflow::option_role::join && equals != std::string_view::npos) {
    const std::string_view key = value.substr(equals + 1);
    return assigned(python ? message("{\"", key, "\": table}")
                           : message("list(\"", key, "\" = table)"));
  }
  const auto has_only = [&](std::string_view letters) {
    return value.find_first_not_of(letters) == std::string_view::npos;
  };
  // Capitals stand for any value, as in FILE.
  if (has_only("ABCDEFGHIJKLMNOPQRSTUVWXYZ")) return message('`', name, '`');
  return assigned(has_only("-.0123456789") ? std::string{value} : message('"', value, '"'));
}

/// Fills in the outcome, all but its findings and its error.
void carry_out(app::command& chosen, app::arguments given, const app::front_end& from,
               outcome& made) {
  app::session state{chosen, std::move(given), from};
  const workflow::result result = chosen.run(state);
  if (!result.table.columns().empty()) made.tables.emplace("estimates", result.table);
  for (const auto& [name, table] : result.tables) {
    const bool empty = !table.open()();
    made.tables.emplace(name, empty ? table.head() : table.read());
  }
  if (!result.estimates.rows.empty()) made.about["level"] = result.estimates.rows[0].level;
  if (!result.formula.empty()) {
    made.about["formula"] = result.formula;
    if (!result.fit) made.about["shown"].push_back(result.account);
  }
  if (!result.fit) return;
  std::ostringstream file;
  app::write_fit(file, chosen.name(), state.publishable(result), from.spell);
  made.about["fit_file"] = file.str();
  made.fit = result.fit;
}

app::command& command_called(const app::command_list& commands, const std::string& name) {
  const auto found = std::ranges::find(commands, name, &app::command::name);
  if (found == commands.end()) app::reject("there is no command ", app::in_quotes(name));
  return **found;
}

void run(const std::string& command, app::arguments given, language caller, app::front_end from,
         outcome& made) {
  app::command_list commands;
  from.spell = [](std::string_view text) { return std::string{text}; };
  const auto fail = [&](const char* kind, finding cause) {
    cause.level = severity::error;
    made.about["error"] = app::finding_to_json(cause, from.spell(cause.message));
    made.about["error"]["kind"] = kind;
    made.tables.clear();
  };
  from.context.show = [&](std::string_view text) { made.about["shown"].push_back(text); };
  from.context.tell = [&](const finding& found) {
    made.about["findings"].push_back(app::finding_to_json(found, from.spell(found.message)));
  };
  try {
    commands = app::all_commands();
    from.spell = app::make_speller(commands, std::bind_front(spell_option, caller));
    carry_out(command == "map" ? *app::map_command() : command_called(commands, command),
              std::move(given), from, made);
  } catch (const input_error& error) {
    fail("input", error.cause());
  } catch (const fit_error& error) {
    fail("fit", error.cause());
  } catch (const std::bad_alloc&) {
    fail("memory", {"system-failed", app::out_of_memory});
  } catch (const std::exception& error) {
    fail("system", {"system-failed", error.what()});
  }
}

}  // namespace

outcome call(const std::string& command, app::arguments given, language caller,
             const watcher& interpreter) {
  outcome made;
  made.about["findings"] = made.about["shown"] = nlohmann::ordered_json::array();
  run_in_background(
      [&](const workflow::context& where) {
        run(command, std::move(given), caller, {where, {}, nullptr, where.check}, made);
      },
      interpreter);
  return made;
}

}  // namespace smallarea::bindings
