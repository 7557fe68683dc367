#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <limits>
#include <span>

// A batch pays only with AVX2, which is used if the processor has it. On Windows it is not asked
// for, since GCC does not align the stack for it there.
#if defined(__GNUC__) && defined(__x86_64__) && (defined(__AVX2__) || !defined(_WIN32))
#define SMALLAREA_BATCHES_NUMBERS
#endif

namespace smallarea::detail {

/// A cell's text in eight bytes: its offset, and then its length in the low 24 bits.
using text_span = std::uint64_t;

constexpr text_span span_at(std::size_t offset, std::size_t length) {
  return offset << 24U | length;
}
constexpr std::size_t offset_of(text_span span) { return span >> 24U; }
constexpr std::size_t length_of(text_span span) { return span & 0xFFFFFFU; }

/// Reads many numbers of up to 8 characters at once: a minus sign, digits and a point. Each is held
/// in one lane of a vector. The digits and their power of ten are exact, so one division rounds
/// correctly.
class number_batch {
 public:
  static constexpr std::ptrdiff_t size = 64;

  number_batch() { numbers_.fill(std::numeric_limits<double>::quiet_NaN()); }

  /// The numbers in up to `size` cells of a text. It leaves NaN for any cell of another form, and
  /// for all of them if the processor lacks AVX2.
  const std::array<double, size>& read([[maybe_unused]] const char* text,
                                       [[maybe_unused]] std::span<const text_span> cells) {
#if defined(SMALLAREA_BATCHES_NUMBERS)
    if (static_cast<bool>(__builtin_cpu_supports("avx2"))) {
      gather(text, cells);
      read_lanes();
    }
#endif
    return numbers_;
  }

 private:
#if defined(SMALLAREA_BATCHES_NUMBERS)
  using word = std::uint64_t;
  using bytes = std::uint8_t __attribute__((vector_size(32)));
  using pairs = std::uint16_t __attribute__((vector_size(32)));
  using fours = std::uint32_t __attribute__((vector_size(32)));
  using words = word __attribute__((vector_size(32)));
  using reals = double __attribute__((vector_size(32)));

  void gather(const char* text, std::span<const text_span> cells) {
    static constexpr std::array<word, 10> top_bytes = [] {
      std::array<word, 10> masks{};
      for (int k = 1; k <= 8; ++k) masks[k] = ~word{0} << (64 - 8 * k);
      return masks;
    }();
    // The processor's own instruction for gathering is slower than these loads.
#if defined(__clang__)
#pragma clang loop vectorize(disable)
#endif
    for (std::size_t i = 0; i < cells.size(); ++i) {
      const std::size_t length = length_of(cells[i]);
      const std::size_t end = offset_of(cells[i]) + length;
      if (end >= 8) std::memcpy(&words_[i], text + end - 8, 8);
      masks_[i] = end >= 8 ? top_bytes[std::min<std::size_t>(length, 9)] : 0;
    }
  }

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
  [[gnu::target("avx2")]] void read_lanes() {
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
      std::memcpy(&numbers_[4 * i], &found, sizeof found);
    }
  }
#endif

  // The 8 bytes up to each cell's end, and which of them are its own: none, if it has more. They
  // are members in every build, since a program's files may be compiled for different processors.
  [[maybe_unused]] std::array<std::uint64_t, size> words_{};
  [[maybe_unused]] std::array<std::uint64_t, size> masks_{};
  std::array<double, size> numbers_;
};

}  // namespace smallarea::detail
