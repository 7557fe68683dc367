#pragma once

#include <smallarea/workflow/request.hpp>

namespace smallarea::cli {

class session;
struct engine;

/// A command lists the options that it uses, so any other is an error.
class command {
 public:
  command() = default;
  command(const command&) = delete;
  command& operator=(const command&) = delete;
  virtual ~command() = default;

  [[nodiscard]] virtual std::string name() const = 0;
  [[nodiscard]] virtual std::string summary() const = 0;
  virtual workflow::option_list options() = 0;
  virtual workflow::result run(session& state) = 0;
};

/// The options that the program adds for reading files.
struct file_settings {
  workflow::text_setting encoding{
      {"encoding", "NAME",
       "Of files that do not show their own, and are not Windows-1252; such as TIS-620"}};
  workflow::text_setting sheet{
      {.name = "sheet",
       .hint = "NAME",
       .help = "A workbook's sheet or a GeoPackage's layer; census=NAME is for one option's file",
       .repeats = true}};
};

inline workflow::flag_setting quiet_setting() {
  return workflow::flag_setting{{"quiet", "", "Show only warnings and errors"}};
}

using command_list = std::vector<std::unique_ptr<command>>;

/// One for each of the library's workflows, and then the next two.
command_list all_commands();
std::unique_ptr<command> report_command();
std::unique_ptr<command> simulate_command();
/// The workflow of that name, from the engine `maker`, and its folder of files.
std::unique_ptr<command> auto_command(std::unique_ptr<workflow::request> request,
                                      const engine& maker);
/// Matches estimates with a map, for R to draw. The program does not have it.
std::unique_ptr<command> map_command();

/// Writes an option, with the value that a message gives it or none, as a front end's users do.
using option_speller = std::function<std::string(const workflow::option&, std::string_view value)>;
/// The same for all the options that a message names.
using speller = std::function<std::string(std::string_view)>;

/// It refers to the commands.
speller make_speller(const command_list& commands, option_speller spell);

}  // namespace smallarea::cli
