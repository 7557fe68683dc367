#pragma once

#include <smallarea/io/detail/open_file.hpp>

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
};

}  // namespace smallarea
