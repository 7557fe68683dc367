#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <smallarea/core/detail/read_real.hpp>

namespace smallarea::app {

/// The shortest decimal that gives a float back, so that its 0.1 stays 0.1.
inline double widened(float value) {
  double number = value;
  if (number == std::floor(number) || std::isnan(number)) return number;
  // Most need no text. No two decimals of six digits share a float, and these products are exact.
  if (std::abs(number) >= 1e-4 && std::abs(number) < 1e6) {
    double scale = 1;
    while (std::abs(number) * scale < 1e5) scale *= 10;
    for (int digits = 6; digits <= 9; ++digits) {
      const double decimal = std::rint(number * scale) / scale;
      if (static_cast<float>(decimal) == value) return decimal;
      scale *= 10;
    }
  }
  std::array<char, 32> digits;
  detail::read_real(digits.data(),
                    std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr, number);
  return number;
}

}  // namespace smallarea::app
