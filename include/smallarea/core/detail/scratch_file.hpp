#pragma once

#include <chrono>
#include <filesystem>
#include <smallarea/core/detail/system.hpp>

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
      throw std::runtime_error{"cannot make a temporary file: " + failure.message() + ". Set " +
                               temporary_variable + " to a folder with room"};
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
    check(file_ != nullptr);
    std::setvbuf(file_.get(), nullptr, _IONBF, 0);
    // Where an open file can be removed, nothing is left behind even if the run is killed.
    folder_.remove();
  }

  void append(std::span<const double> values) {
    check(std::fwrite(values.data(), sizeof(double), values.size(), file_.get()) == values.size());
  }

  void read(index_t position, std::span<double> values) {
    check(seek(file_.get(), position * static_cast<index_t>(sizeof(double))) &&
          std::fread(values.data(), sizeof(double), values.size(), file_.get()) == values.size());
  }

 private:
  static void check(bool done) {
    if (!done)
      throw std::runtime_error{message("the temporary copy of the census failed. Set ",
                                       temporary_variable, " to a folder with room for it")};
  }

  private_folder folder_;
  std::shared_ptr<std::FILE> file_ = open_binary(folder_.path() / "rows", file_use::scratch);
};

}  // namespace smallarea::detail
