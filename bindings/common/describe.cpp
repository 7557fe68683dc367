// Writes the commands and their options as JSON, from which the packages' functions are made.
#include <fstream>
#include <nlohmann/json.hpp>
#include <set>
#include <smallarea/workflow/commands.hpp>
#include <src/app/command.hpp>

namespace {

using namespace smallarea;
using json = nlohmann::ordered_json;

/// Beyond the workflow's kinds, `path` is a file or folder to write, and `file` one to read that is
/// no table. An `output` is a table that the result can hold too.
std::string kind_of(const workflow::option& own, const std::set<std::string>& returned) {
  switch (own.kind()) {
    case workflow::option_kind::flag:
      return "flag";
    case workflow::option_kind::text:
      return own.hint == "DIR" ? "path" : own.hint == "FILE" ? "file" : "text";
    case workflow::option_kind::number:
      return "number";
    case workflow::option_kind::whole:
      return "whole";
    case workflow::option_kind::choice:
      return "choice";
    case workflow::option_kind::list:
      return "list";
    case workflow::option_kind::table:
      return own.role == workflow::option_role::join ? "join" : "table";
    case workflow::option_kind::output:
      return returned.contains(own.name) ? "output" : "path";
  }
  throw std::logic_error{"an option has an unknown kind"};
}

json describe_commands() {
  std::set<std::string> returned;
  for (const std::unique_ptr<workflow::request>& request : workflow::commands()) {
    for (const workflow::option* own : request->options()) {
      if (own->kind() == workflow::option_kind::output) returned.insert(own->name);
    }
  }
  json commands = json::array();
  for (const std::unique_ptr<app::command>& command : app::all_commands()) {
    json options = json::array();
    for (const workflow::option* own : command->options()) {
      options.push_back({{"name", own->name},
                         {"kind", kind_of(*own, returned)},
                         {"hint", own->hint},
                         {"help", own->help},
                         {"default", own->text()},
                         {"choices", own->choices()},
                         {"required", own->required},
                         {"repeats", own->repeats}});
    }
    commands.push_back(
        {{"name", command->name()}, {"summary", command->summary()}, {"options", options}});
  }
  return commands;
}

/// With a line for each option, so that a change to one is easy to see.
std::string in_lines(const json& commands) {
  std::string text = commands.dump();
  for (std::size_t at = 0; (at = text.find("},{\"", at)) != std::string::npos;)
    text.insert(at += 2, 1, '\n');
  return text;
}

}  // namespace

int main(int count, char** words) {
  try {
    return count == 2 && (std::ofstream{words[1]} << in_lines(describe_commands()) << '\n').flush()
               ? 0
               : 1;
  } catch (const std::exception&) {
    return 1;
  }
}
