#pragma once

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <optional>
#include <smallarea/core/error.hpp>
#include <string>
#include <system_error>
#include <utility>
#include <vector>

namespace smallarea {

/// An open stream of bytes.
struct byte_stream {
  /// Fills a buffer with up to `capacity` bytes and returns their number, which is 0 at the end.
  std::function<std::size_t(char* buffer, std::size_t capacity)> read;
  /// The fraction read so far, if that is known.
  std::function<double()> progress{};
  /// The text was made by a program, and its numbers are known to have decimal points.
  bool decimal_points = false;
};

}  // namespace smallarea
