#pragma once

#include <src/registry.hpp>

namespace smallarea::app {

class session;
struct figure;

/// A command lists the options that it uses, so any other is an error.
class command {
 public:
  explicit command(const command_entry& entry) : entry_{entry} {}
  command(const command&) = delete;
  command& operator=(const command&) = delete;
  virtual ~command() = default;

  [[nodiscard]] std::string name() const { return entry_.name; }
  [[nodiscard]] std::string summary() const { return entry_.summary; }
  virtual workflow::option_list options() = 0;
  virtual workflow::result run(session& state) = 0;

 private:
  const command_entry& entry_;
};

inline workflow::flag_setting quiet_setting() {
  return workflow::flag_setting{{"quiet", "", "Show only warnings and errors"}};
}

using command_list = std::vector<std::unique_ptr<command>>;

/// One for each entry of the registry.
command_list all_commands();

using figure_drawer = std::vector<figure> (*)(const frame& table);
/// Runs a request and writes its tables, its fit, and any figures that `draw` makes.
std::unique_ptr<command> table_command(const command_entry& entry,
                                       std::unique_ptr<workflow::request> request,
                                       figure_drawer draw = nullptr);
/// Runs auto's request, and writes its folder of files.
std::unique_ptr<command> auto_command(const command_entry& entry);
std::unique_ptr<command> report_command(const command_entry& entry);
std::unique_ptr<command> simulate_command(const command_entry& entry);
/// Matches estimates with a map, for R to draw. The program does not have it.
std::unique_ptr<command> map_command();

/// Writes an option, with the value that a message gives it or none, as a front end's users do.
using option_speller = std::function<std::string(const workflow::option&, std::string_view value)>;
/// The same for all the options that a message names.
using speller = std::function<std::string(std::string_view)>;

/// It refers to the commands.
speller make_speller(const command_list& commands, option_speller spell);

}  // namespace smallarea::app
