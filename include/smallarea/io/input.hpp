#pragma once

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <smallarea/core/detail/system.hpp>
#include <system_error>

namespace smallarea {

/// An open stream of bytes.
struct byte_stream {
  /// Fills a buffer with up to `capacity` bytes and returns their number, which is 0 at the end.
  std::function<std::size_t(char* buffer, std::size_t capacity)> read;
  /// The fraction read so far, if that is known.
  std::function<double()> progress{};
};

}  // namespace smallarea

namespace smallarea::detail {

/// `file` is null if it could not be opened, and `size` 0 if that is not known.
inline byte_stream stream_of(const std::string& name, const std::shared_ptr<std::FILE>& file,
                             double size) {
  const auto fail = [name](int code) {
    reject("cannot read ", name, ": ", std::generic_category().message(code),
           ". Check the path and its permissions");
  };
  if (!file) fail(errno);
  const auto done = std::make_shared<double>(0);
  return {[file, done, fail](char* buffer, std::size_t capacity) -> std::size_t {
            const std::size_t count = std::fread(buffer, 1, capacity, file.get());
            if (std::ferror(file.get()) != 0) fail(errno);
            *done += static_cast<double>(count);
            return count;
          },
          [done, size] { return size > 0 ? *done / size : 0; }};
}

inline byte_stream open_file(const std::filesystem::path& path) {
  std::error_code unknown;
  const auto size = static_cast<double>(std::filesystem::file_size(path, unknown));
  const std::string name = path.string();
  return stream_of(name, open_binary(path, file_use::reading), unknown ? 0 : size);
}

}  // namespace smallarea::detail

namespace smallarea {

/// Where a table comes from: a file, or anything else that yields its text.
class input {
 public:
  template <std::convertible_to<std::filesystem::path> Path>
  input(const Path& path) : path_{path}, name_{path_.string()} {
    open_ = [file = path_] { return detail::open_file(file); };
  }

  /// `open` starts a stream from the beginning; `name` stands for it in messages.
  input(std::string name, std::function<byte_stream()> open)
      : name_{std::move(name)}, open_{std::move(open)} {}

  static input from_text(std::string name, std::string text) {
    return {std::move(name), [held = std::make_shared<const std::string>(std::move(text))] {
              return byte_stream{[held, position = std::size_t{0}](
                                     char* buffer, std::size_t capacity) mutable -> std::size_t {
                const std::size_t count = held->copy(buffer, capacity, position);
                position += count;
                return count;
              }};
            }};
  }

  [[nodiscard]] const std::string& name() const { return name_; }
  /// Empty unless the input was made from a path.
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  [[nodiscard]] byte_stream open() const { return open_(); }

 private:
  std::filesystem::path path_;
  std::string name_;
  std::function<byte_stream()> open_;
};

struct csv_options {
  /// Pairs of a column's name in the file and the name to know it by.
  std::vector<std::pair<std::string, std::string>> rename{};
  /// '.' or ','; by default it is worked out from the first rows.
  std::optional<char> decimal{};
  /// What an error advises if the text is not UTF-8.
  std::string encoding_advice = "Save it as UTF-8";
  /// Says by its name whether a column holds codes, which show nothing of the decimal mark.
  std::function<bool(const std::string&)> is_key{};
};

}  // namespace smallarea
