#pragma once

#include <bit>
#include <smallarea/core/scalar.hpp>
#include <vector>

namespace smallarea::detail {

/// A Hadamard matrix whose first column is all ones, computed an entry at a time: one of Paley's
/// two constructions over a prime field, doubled as often as needed by Sylvester's.
class hadamard {
 public:
  /// The smallest such matrix with at least `least` rows.
  explicit hadamard(index_t least) {
    for (order_ = (std::max<index_t>(least, 1) + 3) / 4 * 4; !choose_core();) order_ += 4;
    character_.assign(prime_, -1);
    for (index_t i = 0; i < prime_; ++i) character_[i * i % prime_] = i == 0 ? 0 : 1;
  }

  [[nodiscard]] index_t order() const { return order_; }

  /// 1 or -1.
  int operator()(index_t row, index_t column) const { return entry(row, column) * entry(row, 0); }

 private:
  static bool is_prime(index_t n) {
    for (index_t divisor = 2; divisor * divisor <= n; ++divisor) {
      if (n % divisor == 0) return false;
    }
    return n > 1;
  }

  bool choose_core() {
    if (std::has_single_bit(static_cast<std::size_t>(order_))) {
      core_ = 1;
      prime_ = 0;
      return true;
    }
    for (core_ = order_; core_ % 4 == 0; core_ /= 2) {
      if (is_prime(prime_ = core_ - 1)) return true;
      if (is_prime(prime_ = core_ / 2 - 1) && prime_ % 4 == 1) return true;
    }
    return false;
  }

  /// The conference matrix of order prime + 1: skew if the prime is 3 modulo 4, else symmetric.
  [[nodiscard]] int conference(index_t row, index_t column) const {
    if (row == column) return 0;
    if (row == 0) return 1;
    if (column == 0) return prime_ % 4 == 3 ? -1 : 1;
    return character_[(column - row + prime_) % prime_];
  }

  [[nodiscard]] int entry(index_t row, index_t column) const {
    const int sign =
        std::popcount(static_cast<std::size_t>((row / core_) & (column / core_))) % 2 == 0 ? 1 : -1;
    const index_t i = row % core_;
    const index_t j = column % core_;
    if (core_ == 1) return sign;
    if (prime_ % 4 == 3) return sign * (i == j ? 1 : conference(i, j));
    const int block = conference(i / 2, j / 2);
    if (block == 0) return sign * (i % 2 == 0 && j % 2 == 0 ? 1 : -1);
    return sign * block * (i % 2 == 1 && j % 2 == 1 ? -1 : 1);
  }

  index_t order_;
  index_t core_ = 1;
  index_t prime_ = 0;
  std::vector<int> character_;
};

}  // namespace smallarea::detail
