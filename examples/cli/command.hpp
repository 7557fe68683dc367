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

/// Builds a command's options, in the order of its help.
class option_list {
 public:
  option_list& add(const std::vector<option>& own) {
    options_.insert(options_.end(), own.begin(), own.end());
    return *this;
  }

  option_list& share(const std::vector<std::string>& names) {
    for (const std::string& name : names) options_.push_back(shared(name));
    return *this;
  }

  option_list& need(const std::vector<std::string>& names) {
    for (const std::string& name : names) options_.push_back(required(shared(name)));
    return *this;
  }

  operator std::vector<option>() const { return options_; }

 private:
  std::vector<option> options_;
};

/// Runs a command and writes its files.
void run_command(const command& chosen, const arguments& given, const streams& io);

}  // namespace smallarea::cli
