#pragma once

#include <cstring>
#include <smallarea/core/scalar.hpp>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

namespace smallarea::detail {

template <class Value>
concept plain_bytes = std::is_trivially_copyable_v<Value>;

template <class Value>
concept sendable = plain_bytes<Value> || requires(Value list) {
  list.resize(1);
  list.data();
};

/// Values on their way between processes of the same build: numbers, and strings and vectors of
/// them. They are taken out in the order in which they were put in.
class packet {
 public:
  packet() = default;
  explicit packet(std::string bytes) : bytes_{std::move(bytes)} {}

  [[nodiscard]] const std::string& bytes() const { return bytes_; }

  template <sendable... Values>
  packet& put(const Values&... values) {
    (write(values), ...);
    return *this;
  }

  template <sendable... Values>
  void take(Values&... values) {
    (read(values), ...);
  }

 private:
  template <sendable Value>
  void write(const Value& value) {
    if constexpr (plain_bytes<Value>) {
      bytes_.append(reinterpret_cast<const char*>(&value), sizeof(Value));
    } else if constexpr (plain_bytes<typename Value::value_type>) {
      write(value.size());
      bytes_.append(reinterpret_cast<const char*>(value.data()),
                    value.size() * sizeof(typename Value::value_type));
    } else {
      write(value.size());
      for (const typename Value::value_type& element : value) write(element);
    }
  }

  template <sendable Value>
  void read(Value& value) {
    if constexpr (plain_bytes<Value>) {
      copy_to(&value, sizeof(Value));
    } else {
      std::size_t size = 0;
      read(size);
      require_left(size);
      value.resize(size);
      if constexpr (plain_bytes<typename Value::value_type>) {
        copy_to(value.data(), size * sizeof(typename Value::value_type));
      } else {
        for (typename Value::value_type& element : value) read(element);
      }
    }
  }

  void copy_to(void* out, std::size_t count) {
    require_left(count);
    if (count > 0) std::memcpy(out, bytes_.data() + at_, count);
    at_ += count;
  }

  void require_left(std::size_t count) const {
    if (count > bytes_.size() - at_)
      throw std::runtime_error{
          "the ranks are out of step. Give them all the same build and arguments"};
  }

  std::string bytes_;
  std::size_t at_ = 0;
};

}  // namespace smallarea::detail
