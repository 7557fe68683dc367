#pragma once

#include <filesystem>
#include <fstream>
#include <list>
#include <vector>

namespace smallarea::app {

/// A run's output files, which appear whole and together, or not at all.
///
/// Each is written beside its destination under a temporary name, and renamed by commit().
class output_files {
 public:
  output_files() = default;
  output_files(const output_files&) = delete;
  output_files& operator=(const output_files&) = delete;
  ~output_files();

  /// Throws input_error if the file could not be written, so that a long run need not find out
  /// last.
  static void check_writable(const std::filesystem::path& path);
  static void make_folder(const std::filesystem::path& path);

  /// Makes an interrupt remove the unfinished files before it ends the process, and a limit on file
  /// size an ordinary failure.
  static void guard_against_signals();

  std::ostream& open(const std::filesystem::path& path);
  /// Has commit() remove a file of an earlier run, if it is there.
  void remove(const std::filesystem::path& path);
  void commit();

 private:
  void replace_all();

  struct pending {
    std::filesystem::path destination;
    std::string temporary;  // Empty for a device or a pipe, which is written directly.
    std::ofstream stream;
  };

  std::list<pending> files_;
  std::vector<std::filesystem::path> stale_;
};

}  // namespace smallarea::app
