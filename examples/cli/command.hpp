#pragma once

#include <string>
#include <vector>

namespace smallarea::cli {

class arguments;
class session;
struct streams;

struct option {
  std::string name;   ///< Without its dashes.
  std::string value;  ///< What the help calls its value: FILE, COL and so on. Empty for a flag.
  std::string help;
  bool required = false;
  bool repeats = false;
  bool output = false;  ///< A FILE that is written, not read.
};

/// A command lists the options that it uses, so any other is an error.
struct command {
  std::string name;
  std::string summary;
  std::vector<option> options;
  void (*run)(session&);
};

/// One of the options that mean the same to every command.
option shared(const std::string& name);

inline option required(option chosen) {
  chosen.required = true;
  return chosen;
}

/// Runs a command and writes its files.
void run_command(const command& chosen, const arguments& given, const streams& io);

command eb_command();
command eblup_command();
command simulate_command();

}  // namespace smallarea::cli
