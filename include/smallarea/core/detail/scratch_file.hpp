#pragma once

#include <chrono>
#include <filesystem>
#include <fstream>
#include <smallarea/core/error.hpp>

namespace smallarea::detail {

/// A temporary folder that no other user can read, and that goes when this does.
class private_folder {
 public:
  private_folder() {
    namespace fs = std::filesystem;
    std::error_code failure;
    const fs::path parent = fs::temp_directory_path(failure);
    for (auto number = std::chrono::steady_clock::now().time_since_epoch().count(); !failure;
         ++number) {
      if (fs::create_directory(path_ = parent / message("smallarea-", number), failure)) break;
    }
    if (failure)
      throw std::runtime_error{"cannot make a temporary file: " + failure.message() +
                               ". Set TMPDIR to a folder with room"};
    fs::permissions(path_, fs::perms::owner_all);
  }
  private_folder(const private_folder&) = delete;
  private_folder& operator=(const private_folder&) = delete;
  ~private_folder() { remove(); }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  void remove() {
    std::error_code failure;
    if (!path_.empty()) std::filesystem::remove_all(path_, failure);
    if (!failure) path_.clear();
  }

 private:
  std::filesystem::path path_;
};

/// A file in such a folder.
class scratch_file {
 public:
  scratch_file() {
    stream_.rdbuf()->pubsetbuf(nullptr, 0);
    stream_.open(folder_.path() / "rows",
                 std::ios::in | std::ios::out | std::ios::trunc | std::ios::binary);
    // Where an open file can be removed, nothing is left behind even if the run is killed.
    folder_.remove();
  }

  void append(std::span<const double> values) {
    check(stream_.write(reinterpret_cast<const char*>(values.data()),
                        static_cast<std::streamsize>(values.size_bytes())));
  }

  void read(index_t position, std::span<double> values) {
    stream_.seekg(position * static_cast<index_t>(sizeof(double)));
    check(stream_.read(reinterpret_cast<char*>(values.data()),
                       static_cast<std::streamsize>(values.size_bytes())));
  }

 private:
  static void check(const std::ios& stream) {
    if (!stream)
      throw std::runtime_error{
          "the temporary copy of the census failed. Set TMPDIR to a folder with room for it"};
  }

  private_folder folder_;
  std::fstream stream_;
};

}  // namespace smallarea::detail
