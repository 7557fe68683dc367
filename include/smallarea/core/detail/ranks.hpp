#pragma once

#include <smallarea/core/detail/packet.hpp>
#include <smallarea/core/executor.hpp>

// How the ranks of an executor work together. They meet in one way only, exchange(), so a rank that
// has failed can turn up at the others' next meeting, whichever it is, and tell them.
namespace smallarea::detail {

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
