#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

// A batch pays only with AVX2, which is used if the processor has it. On Windows it is not asked
// for, since GCC does not align the stack for it there.
#if defined(__GNUC__) && defined(__x86_64__) && (defined(__AVX2__) || !defined(_WIN32))
#define SMALLAREA_BATCHES_NUMBERS
#endif

namespace smallarea::detail {

/// Reads many numbers of up to 8 characters at once: a minus sign, digits and a point. Each is held
/// in one lane of a vector. The digits and their power of ten are exact, so one division rounds
/// correctly.
class number_batch {
 public:
  static constexpr std::ptrdiff_t size = 64;

  [[nodiscard]] static bool is_available() {
#if defined(SMALLAREA_BATCHES_NUMBERS)
    return static_cast<bool>(__builtin_cpu_supports("avx2"));
#else
    return false;
#endif
  }

  /// Takes the cell that ends at `text + end`.
  void put(std::ptrdiff_t i, const char* text, std::size_t end, std::size_t length) {
    static constexpr std::array<word, 10> top_bytes = [] {
      std::array<word, 10> masks{};
      for (int k = 1; k <= 8; ++k) masks[k] = ~word{0} << (64 - 8 * k);
      return masks;
    }();
    if (end >= 8) std::memcpy(&words_[i], text + end - 8, 8);
    masks_[i] = end >= 8 ? top_bytes[std::min<std::size_t>(length, 9)] : 0;
  }

  /// Writes `size` numbers, with NaN for any cell of another form.
  void read([[maybe_unused]] double* numbers) const {
#if defined(SMALLAREA_BATCHES_NUMBERS)
    read_lanes(numbers);
#endif
  }

 private:
  using word = std::uint64_t;

#if defined(SMALLAREA_BATCHES_NUMBERS)
  using bytes = std::uint8_t __attribute__((vector_size(32)));
  using pairs = std::uint16_t __attribute__((vector_size(32)));
  using fours = std::uint32_t __attribute__((vector_size(32)));
  using words = word __attribute__((vector_size(32)));
  using reals = double __attribute__((vector_size(32)));

  /// The whole number whose 8 digits are a word's bytes, the lowest byte first. Each step joins
  /// neighbouring groups of digits.
  [[gnu::target("avx2")]] static reals spelt(words digits) {
    constexpr word bits_of_offset = 0x4330000000000000;  // 2^52, whose low bits count ones.
    const pairs hundreds = reinterpret_cast<pairs>(digits) * (10 * 256 + 1) >> 8;
    const fours myriads = reinterpret_cast<fours>(hundreds) * (100 * 65536 + 1) >> 16;
    const auto halves =
        reinterpret_cast<words>(myriads * fours{10000, 1, 10000, 1, 10000, 1, 10000, 1});
    return reinterpret_cast<reals>(((halves & 0xFFFFFFFF) + (halves >> 32)) | bits_of_offset) -
           0x1p52;
  }

  /// A comparison gives a lane of all ones where it holds.
  [[gnu::target("avx2")]] void read_lanes(double* numbers) const {
    constexpr word low_bits = 0x0101010101010101;
    // Two short loops keep more lanes in flight than one long one.
    std::array<words, size / 4> dividends;
    std::array<words, size / 4> divisors;
    std::array<words, size / 4> marks;
    for (std::ptrdiff_t i = 0; i < size / 4; ++i) {
      bytes text;
      words own;
      std::memcpy(&text, &words_[4 * i], sizeof text);
      std::memcpy(&own, &masks_[4 * i], sizeof own);
      const words sign = reinterpret_cast<words>(text == '-') & own & ~(own << 8);
      const words point = reinterpret_cast<words>(text == '.') & own;
      const words digit = reinterpret_cast<words>(text - '0' <= 9) & own;
      const words digits = reinterpret_cast<words>(text - '0') & digit;
      const auto whole = reinterpret_cast<words>(point == 0);
      const words unit = point & low_bits;
      const words before = (unit - 1) & ~whole;
      // The whole part moves up into the point's place. A 1 in that place spells the divisor.
      dividends[i] = (digits & ~before) | (digits & before) << 8;
      divisors[i] = unit | (whole & word{1} << 56U);
      // Each byte must be one of the three kinds, with at most one point, and a digit last. If not,
      // all the number's bits are set, which makes it NaN.
      const words fault = (own ^ (sign | point | digit)) | (unit & before) | ~digit >> 56;
      marks[i] = reinterpret_cast<words>(sign != 0) << 63 | reinterpret_cast<words>(fault != 0);
    }
    for (std::ptrdiff_t i = 0; i < size / 4; ++i) {
      const auto magnitude = reinterpret_cast<words>(spelt(dividends[i]) / spelt(divisors[i]));
      const reals found = reinterpret_cast<reals>(magnitude | marks[i]) + 0.0;  // -0 becomes 0.
      std::memcpy(numbers + 4 * i, &found, sizeof found);
    }
  }
#endif

  std::array<word, size> words_{};  // The 8 bytes up to each cell's end,
  std::array<word, size> masks_{};  // and which of them are its own: none, if it has more.
};

}  // namespace smallarea::detail
