#pragma once

#include <smallarea/core/detail/text.hpp>
#if !defined(__cpp_lib_to_chars) || defined(SMALLAREA_NO_FROM_CHARS)
#include <cerrno>
#include <cstdlib>
#endif

namespace smallarea::detail {

#if defined(__cpp_lib_to_chars) && !defined(SMALLAREA_NO_FROM_CHARS)

inline std::from_chars_result read_real(const char* first, const char* last, double& value) {
  return std::from_chars(first, last, value);
}

#else

/// std::from_chars for a double, which libc++ lacks before its version 20. strtod() is given the
/// digits without their point, so that the locale cannot matter.
inline std::from_chars_result read_real(const char* first, const char* last, double& value) {
  const char* next = first;
  std::string plain = next != last && *next == '-' ? (++next, "-") : "";
  const auto take_digits = [&]() -> long long {
    const char* const start = next;
    while (next != last && is_digit(*next)) plain += *next++;
    return next - start;
  };
  const long long whole = take_digits();
  const long long places = next != last && *next == '.' ? (++next, take_digits()) : 0;
  if (whole + places == 0) return {first, std::errc::invalid_argument};
  long long exponent = 0;
  if (next != last && (*next == 'e' || *next == 'E')) {
    const bool has_sign = next + 1 != last && (next[1] == '+' || next[1] == '-');
    const long long sign = has_sign && next[1] == '-' ? -1 : 1;
    for (const char* at = next + (has_sign ? 2 : 1); at != last && is_digit(*at); next = ++at)
      exponent = std::min(exponent * 10 + (*at - '0'), 100'000'000LL);
    exponent *= sign;
  }
  errno = 0;
  const double read = std::strtod(message(plain, 'e', exponent - places).c_str(), nullptr);
  if (errno == ERANGE && (read == 0 || std::isinf(read)))
    return {next, std::errc::result_out_of_range};
  value = read;
  return {next, std::errc{}};
}

#endif

}  // namespace smallarea::detail
