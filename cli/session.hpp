#pragma once

#include <cli/console.hpp>
#include <cli/files/open_table.hpp>
#include <cli/files/output_files.hpp>
#include <map>
#include <set>
#include <smallarea/workflow/request.hpp>

namespace smallarea::cli {

/// The values on a command line, by their options' names.
using arguments = std::map<std::string, std::vector<std::string>>;

/// Writes a message's options as flags.
using speller = std::function<std::string(std::string_view)>;

/// One run of a command: the files that it reads and writes, and what it tells the user.
class session {
 public:
  /// Gives the options their values, and checks that the outputs can be written and are not inputs.
  session(const workflow::option_list& options, arguments given, const streams& io, speller spell);

  workflow::result run(const workflow::request& request);
  [[nodiscard]] std::string spelt(std::string_view text) const { return spell_(text); }
  void tell(const finding& found);
  [[nodiscard]] progress_callback progress();

  [[nodiscard]] const std::string& path(const std::string& option) const {
    return given_.at(option).at(0);
  }
  /// The file that a run has opened for an option.
  [[nodiscard]] const opened_file& opened(const std::string& option) const {
    return opened_.at(option);
  }

  /// The stream for an option's file, or standard output if it was not given. Only the first rank
  /// writes.
  std::ostream& output(const std::string& option);
  std::ostream& output_file(const std::filesystem::path& file);
  /// In the format that the file's name ends in.
  void write_table(const std::string& option, const table_source& table);
  /// Makes all the files appear.
  void commit();

 private:
  [[nodiscard]] std::vector<std::string> values(const std::string& option) const;
  [[nodiscard]] std::string sheet_for(const std::string& option) const;
  void add_tables(workflow::option& own);
  void check_outputs(const workflow::option_list& options) const;

  arguments given_;
  const streams& io_;
  speller spell_;
  console console_;
  bool writes_;
  std::vector<std::pair<std::string, std::string>> inputs_;  // An option, and a path.
  std::map<std::string, opened_file> opened_;
  std::set<std::string> sheets_found_;
  output_files files_;
  std::ostream discarded_{nullptr};
};

}  // namespace smallarea::cli
