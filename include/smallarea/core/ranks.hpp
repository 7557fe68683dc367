#pragma once

#include <cstring>
#include <smallarea/core/executor.hpp>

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

// How the ranks of an executor work together. They meet in one way only, exchange(), so a rank that
// has failed can turn up at the others' next meeting, whichever it is, and tell them.

/// Marks a failure that every rank already knows of.
struct known_to_all {};

template <std::derived_from<std::exception> Error>
struct shared_failure : Error, known_to_all {
  using Error::Error;
};

enum class rank_state : char { working, bad_input, failed_fit, broken };

/// Every rank's bytes, in order. If any has failed, all throw the first one's failure.
inline std::vector<packet> exchange(const executor& workers, std::string bytes, rank_state state) {
  bytes += static_cast<char>(state);
  std::vector<std::string> all = workers.all_gather(bytes);
  const bool everywhere = std::ranges::count(all, all[0]) == std::ssize(all);
  std::vector<packet> packets;
  for (std::string& text : all) {
    const auto theirs = static_cast<rank_state>(text.back());
    text.pop_back();
    if (theirs == rank_state::working) {
      packets.emplace_back(std::move(text));
      continue;
    }
    if (!everywhere) text += message(" (on rank ", packets.size(), ")");
    if (theirs == rank_state::bad_input) throw shared_failure<input_error>{text};
    if (theirs == rank_state::failed_fit) throw shared_failure<fit_error>{text};
    throw shared_failure<std::runtime_error>{text};
  }
  return packets;
}

inline std::vector<packet> exchange(const executor& workers, const packet& own) {
  return exchange(workers, own.bytes(), rank_state::working);
}

/// Hands each rank's packet to read(rank, packet) in turn, so that only one is held at a time.
inline void exchange_in_turn(const executor& workers, const packet& own,
                             const std::function<void(int, packet&)>& read) {
  const packet none;
  for (int rank = 0; rank < workers.ranks(); ++rank)
    read(rank, exchange(workers, rank == workers.rank() ? own : none)[rank]);
}

/// Runs a task on every rank. If it throws on any, it throws on all, and none is left waiting.
inline void on_every_rank(const executor& workers, const std::function<void()>& task) {
  if (workers.ranks() == 1) return task();
  rank_state state = rank_state::broken;
  std::string reason;
  try {
    task();
    state = rank_state::working;
  } catch (const known_to_all&) {
    throw;
  } catch (const std::bad_alloc&) {
    reason = "out of memory";
  } catch (const std::exception& error) {
    if (dynamic_cast<const input_error*>(&error) != nullptr) state = rank_state::bad_input;
    if (dynamic_cast<const fit_error*>(&error) != nullptr) state = rank_state::failed_fit;
    reason = error.what();
  } catch (...) {
    reason = "the computation was cancelled";
  }
  exchange(workers, reason, state);
}

}  // namespace smallarea::detail

namespace smallarea {

/// Runs a task on every rank of an executor. If it throws on any rank it throws on all, and none is
/// left waiting for the others.
inline void run_on_all_ranks(const executor& workers, const std::function<void()>& task) {
  detail::on_every_rank(workers, task);
}

}  // namespace smallarea
