#pragma once

#include <smallarea/io/input.hpp>

namespace smallarea::cli {

struct input_form {
  std::string encoding{};    ///< As iconv names it; by default UTF-8, UTF-16 or Windows-1252.
  bool value_codes = false;  ///< Keep Stata's and SPSS's codes, instead of their labels.
};

/// A file as text, whether it is plain, gzipped, Stata's or SPSS's. "-" is standard input.
input open_input(const std::string& path, const input_form& form);

enum class statistical_format { stata, spss };

/// Streams a Stata or SPSS file as CSV.
byte_stream open_statistical_file(const std::string& path, statistical_format format,
                                  const input_form& form);

/// True of standard input, and of anything else that can be read only once.
bool is_pipe(const std::string& path);

}  // namespace smallarea::cli
