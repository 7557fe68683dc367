#pragma once

#include <smallarea/io/byte_stream.hpp>

namespace smallarea::detail {

inline byte_stream open_file(const std::filesystem::path& path) {
  const auto fail = [name = path.string()](int code) {
    reject("cannot read ", name, ": ", std::generic_category().message(code),
           ". Check the path and its permissions");
  };
  std::FILE* const handle = std::fopen(path.string().c_str(), "rb");
  if (handle == nullptr) fail(errno);
  const std::shared_ptr<std::FILE> file{handle, [](std::FILE* open) { std::fclose(open); }};
  std::error_code unknown;
  const auto size = static_cast<double>(std::filesystem::file_size(path, unknown));
  const auto done = std::make_shared<double>(0);
  return {[file, done, fail](char* buffer, std::size_t capacity) -> std::size_t {
            const std::size_t count = std::fread(buffer, 1, capacity, file.get());
            if (std::ferror(file.get()) != 0) fail(errno);
            *done += static_cast<double>(count);
            return count;
          },
          [done, total = unknown ? 0 : size] { return total > 0 ? *done / total : 0; }};
}

}  // namespace smallarea::detail
