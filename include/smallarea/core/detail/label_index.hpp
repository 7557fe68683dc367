#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace smallarea::detail {

/// FNV-1a. Random streams are keyed by it, so it must be the same on every platform.
constexpr std::uint64_t hash_text(std::string_view text) {
  std::uint64_t hash = 0xcbf29ce484222325;
  for (const char c : text) hash = (hash ^ static_cast<unsigned char>(c)) * 0x100000001b3;
  return hash;
}

/// Adds a number to a key made of several, seven bits to a byte, so that most keys stay short.
inline void append_code(std::string& key, int code) {
  for (; code >= 128; code /= 128) key += static_cast<char>(128 + code % 128);
  key += static_cast<char>(code);
}

/// Numbers distinct labels in order of first appearance. Look-ups allocate nothing, and may run
/// in parallel while nothing is added.
class label_index {
 public:
  static constexpr int absent = -1;

  [[nodiscard]] int find(std::string_view label) const { return slots_[slot_of(label)]; }

  int add(std::string_view label) {
    const std::size_t slot = slot_of(label);
    if (slots_[slot] != absent) return slots_[slot];
    const int code = size();
    slots_[slot] = code;
    names_.emplace_back(label);
    if (2 * names_.size() > slots_.size()) {
      slots_.assign(4 * slots_.size(), absent);
      for (int known = 0; known < size(); ++known) slots_[slot_of(names_[known])] = known;
    }
    return code;
  }

  [[nodiscard]] int size() const { return static_cast<int>(names_.size()); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

 private:
  [[nodiscard]] std::size_t slot_of(std::string_view label) const {
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = (hash_text(label) * 0x9e3779b97f4a7c15 >> 32) & mask;
    while (slots_[slot] != absent && names_[slots_[slot]] != label) slot = (slot + 1) & mask;
    return slot;
  }

  std::vector<std::string> names_;
  std::vector<int> slots_ = std::vector<int>(16, absent);
};

}  // namespace smallarea::detail
