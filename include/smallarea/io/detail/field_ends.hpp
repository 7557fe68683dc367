#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <smallarea/core/error.hpp>

namespace smallarea::detail {

/// Finds a text's delimiters and line feeds, some way ahead of its reader. Fields have lengths that
/// the processor cannot predict, so no branch here depends on them.
class field_ends {
 public:
  field_ends(std::string_view text, char delimiter) : text_{text}, delimiter_{delimiter} {}

  /// The positions of the first `count` from `start` on, or null if the text ends before that.
  /// `start` must never go back.
  const std::uint32_t* from(std::size_t start, std::size_t count) {
    if (std::endian::native != std::endian::little) return nullptr;
    if (start >= scanned_) {
      scanned_ = start;
      first_ = last_;
    }
    while (first_ < last_ && found_[first_] < start) ++first_;
    if (last_ - first_ < count) refill(std::max(count, reach));
    return last_ - first_ < count ? nullptr : &found_[first_];
  }

  /// Passes over some that from() has given.
  void drop(std::size_t count) { first_ += count; }

 private:
  static constexpr std::size_t block = 64;
  static constexpr std::size_t reach = 2048;

  /// A bit for each byte of a block that ends a field.
  [[nodiscard]] std::uint64_t marks_at(const char* bytes) const {
    constexpr std::uint64_t gather = 0x0102040810204080;  // Moves each byte's low bit to the top.
    std::array<unsigned char, block> flags;
    for (std::size_t i = 0; i < block; ++i)
      flags[i] = static_cast<int>(bytes[i] == delimiter_) | static_cast<int>(bytes[i] == '\n');
    std::uint64_t marks = 0;
#pragma GCC unroll 8
    for (std::size_t i = 0; i < block; i += 8) {
      std::uint64_t word = 0;
      std::memcpy(&word, &flags[i], 8);
      marks |= word * gather >> 56U << i;
    }
    return marks;
  }

  void refill(std::size_t wanted) {
    constexpr int usual = 16;  // So many are written for a block, even if it has fewer.
    if (found_.size() < wanted + block) found_.resize(wanted + block);
    std::uint32_t* const all = found_.data();
    std::uint32_t* out = first_ == 0 ? all + last_ : std::copy(all + first_, all + last_, all);
    for (; out < all + wanted && scanned_ + block <= text_.size(); scanned_ += block) {
      std::uint64_t marks = marks_at(text_.data() + scanned_);
      std::uint32_t* const end = out + std::popcount(marks);
      do {
#pragma GCC unroll 16
        for (int k = 0; k < usual; ++k, marks &= marks - 1)
          out[k] = static_cast<std::uint32_t>(scanned_ + std::countr_zero(marks | 1ULL << 63U));
        out += usual;
      } while (marks != 0);
      out = end;
    }
    first_ = 0;
    last_ = out - all;
  }

  std::string_view text_;
  char delimiter_;
  std::size_t scanned_ = 0;
  std::vector<std::uint32_t> found_;  // Those that are not yet used are from first_ to last_.
  std::size_t first_ = 0;
  std::size_t last_ = 0;
};

}  // namespace smallarea::detail
