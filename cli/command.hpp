#pragma once

#include <smallarea/workflow/request.hpp>

namespace smallarea::cli {

class session;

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
  virtual void run(session& state) = 0;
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

/// One for each of the library's workflows.
std::vector<std::unique_ptr<command>> workflow_commands();
std::unique_ptr<command> report_command();
std::unique_ptr<command> simulate_command();

}  // namespace smallarea::cli
