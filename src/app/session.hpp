#pragma once

#include <src/app/command.hpp>
#include <src/files/formats.hpp>
#include <src/files/output_files.hpp>

namespace smallarea::app {

/// One value of an option: a word of a command line, or what an interpreter holds in memory.
struct argument {
  std::string text{};  ///< It is empty for an output that is only to be returned.
  std::optional<workflow::table_input> table{};
  std::optional<input> contents{};  ///< In the place of a file that is no table.
  std::string key{};                ///< Of a join.
};

/// By their options' names.
using arguments = std::map<std::string, std::vector<argument>>;

/// Whatever a command is run from: the program, R or Python.
struct front_end {
  workflow::context context;
  speller spell;
  std::ostream* out = nullptr;  ///< Standard output. Without it, only named files are written.
  /// Is called before anything is written, and before the files appear. It may throw to stop that.
  std::function<void()> before_output = [] {};
};

/// One run of a command: the files that it reads and writes, and what it tells the user.
class session {
 public:
  /// Gives the options their values, and checks that the outputs can be written and are not inputs.
  session(command& chosen, arguments given, front_end from);

  [[nodiscard]] workflow::result run(const workflow::request& request) const {
    return request.run(from_.context);
  }
  /// The same on every rank by itself.
  [[nodiscard]] workflow::result run_alone(const workflow::request& request) const;
  void show(std::string_view text) const { from_.context.show(text); }
  [[nodiscard]] std::string spelt(std::string_view text) const { return from_.spell(text); }
  void tell(const finding& found) const { from_.context.tell(found); }
  [[nodiscard]] const progress_callback& progress() const { return from_.context.progress; }

  [[nodiscard]] std::span<const argument> values(const std::string& option) const;
  /// The encoding that was named for one of an option's files, and the sheet if the file has it.
  struct file_read {
    std::string path;
    std::string encoding;
    std::string sheet;
  };
  [[nodiscard]] std::vector<file_read> files_read(const std::string& option) const {
    return reads_.contains(option) ? reads_.at(option) : std::vector<file_read>{};
  }
  [[nodiscard]] const std::string& path(const std::string& option) const {
    return given_.at(option).at(0).text;
  }
  /// The bytes of an option's file.
  [[nodiscard]] input contents(const std::string& option) const;
  /// The file that a run has opened for an option.
  [[nodiscard]] const opened_file& opened(const std::string& option) const {
    return opened_.at(option);
  }

  [[nodiscard]] bool has_standard_output() const { return from_.out != nullptr; }
  /// Throws input_error if an option's file could not be written, or is an input or another output.
  void check_output(const workflow::option& own, const std::filesystem::path& file);

  /// The stream for an option's file, or standard output if it was not given. Only the first rank
  /// writes.
  std::ostream& output(const std::string& option);
  std::ostream& output_file(const std::filesystem::path& file);
  /// In the format that the file's name ends in.
  void write_table(const std::string& option, const table_source& table);
  /// Has a file of an earlier run removed when this run's appear, unless it is an input.
  void remove_stale(const std::filesystem::path& file);
  /// A result whose findings may go into a file that is published.
  [[nodiscard]] workflow::result publishable(workflow::result made) const;
  /// Makes all the files appear.
  void commit();

 private:
  [[nodiscard]] bool is_input(const std::filesystem::path& file) const;
  [[nodiscard]] bool names_file(const std::string& option) const;

  void record_input(const workflow::option& own, const std::string& file, const std::string& key);
  void add_file(workflow::option& own, const argument& value);
  void add_held_table(workflow::option& own, const argument& value);
  void check_outputs(const workflow::option_list& options);

  arguments given_;
  front_end from_;
  bool writes_;
  std::vector<std::pair<std::string, std::string>> inputs_;  // An option, and a path.
  std::vector<std::pair<std::string, std::string>> outputs_;
  std::map<std::string, opened_file> opened_;
  std::map<std::string, std::vector<file_read>> reads_;
  output_files files_;
  std::ostream discarded_{nullptr};
};

}  // namespace smallarea::app
