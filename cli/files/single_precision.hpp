#pragma once

#include <array>
#include <charconv>
#include <cmath>

namespace smallarea::cli {

/// The shortest decimal that gives a float back, so that its 0.1 stays 0.1.
inline double widened(float value) {
  double number = value;
  if (number == std::floor(number) || std::isnan(number)) return number;
  std::array<char, 32> digits;
  std::from_chars(digits.data(),
                  std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr, number);
  return number;
}

}  // namespace smallarea::cli
