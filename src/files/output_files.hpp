#pragma once

#include <array>
#include <cstdio>
#include <filesystem>
#include <list>
#include <ostream>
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

  /// Removes the temporary files, for a process that is being interrupted. A signal handler may
  /// call it.
  static void remove_unfinished();

  std::ostream& open(const std::filesystem::path& path);
  /// Has commit() remove a file of an earlier run, if it is there.
  void remove(const std::filesystem::path& path);
  void commit();

 private:
  void replace_all();

  /// A stream to one of C's files, since std::ofstream can neither be put on the disk nor, on
  /// Windows, be removed while it is open.
  class file_buffer final : public std::streambuf {
   public:
    file_buffer() = default;
    file_buffer(const file_buffer&) = delete;
    file_buffer& operator=(const file_buffer&) = delete;
    ~file_buffer() override { close(false); }

    /// Each is false if it failed.
    bool open(const std::filesystem::path& path, bool append);
    bool close(bool to_disk);

   private:
    int overflow(int next) override;

    std::FILE* file_ = nullptr;
    std::array<char, 8192> bytes_{};
  };

  struct pending {
    std::filesystem::path destination;
    std::filesystem::path temporary;  // Empty for a device or a pipe, which is written directly.
    file_buffer buffer;
    std::ostream stream{&buffer};
  };

  std::list<pending> files_;
  std::vector<std::filesystem::path> stale_;
};

}  // namespace smallarea::app
