#pragma once

#include <mutex>
#include <set>
#include <smallarea/frames/key_columns.hpp>
#include <smallarea/frames/key_matcher.hpp>

namespace smallarea {

/// Adds a side table's columns, many to one, to the blocks of another table. That table keeps any
/// column that it has already, and a row with no match gets missing cells.
class table_join {
 public:
  /// `head` has the other table's columns. Throws input_error if the side table repeats a key.
  table_join(frame side, std::string key, const frame& head)
      : side_{std::move(side)},
        key_{std::move(key)},
        target_{head.name()},
        matcher_{unique_keys()} {
    const std::vector<std::string> parts = key_sources(side_, key_);
    for (index_t j = 0; j < std::ssize(side_.columns()); ++j) {
      const std::string& name = side_.columns()[j];
      const auto is_this = [&](const std::string& part) { return side_.position(part) == j; };
      if (!name.empty() && std::ranges::none_of(parts, is_this))
        (head.has(name) ? shared_ : added_).push_back(j);
    }
    if (const column own = key_column(head, key_); own.labels())
      by_code_ = matcher_.trusts_codes({target_, *own.labels()});
  }

  /// It may be called from many threads.
  frame operator()(frame block) const {
    key_set keys{target_};
    const std::vector<int> positions = keys.add_rows(key_column(block, key_));
    const key_match match = matcher_.match(keys, {true, by_code_});
    const auto rows = std::make_shared<std::vector<index_t>>();
    for (const int position : positions)
      rows->push_back(
          position < 0 || match.positions[position] < 0 ? -1 : row_of_[match.positions[position]]);
    for (const index_t j : added_) block = block.with(side_.columns()[j], side_.at(j).take(rows));
    std::vector<std::string> differing;
    for (const index_t j : shared_) {
      if (differ(block.at(side_.columns()[j]), side_.at(j).take(rows)))
        differing.push_back(side_.columns()[j]);
    }
    const std::lock_guard lock{mutex_};
    unmatched_.insert(match.unmatched.begin(), match.unmatched.end());
    differing_.insert(differing.begin(), differing.end());
    for (const finding& found : match.findings) {
      const auto entry = matching_.try_emplace(found.code, found).first;
      if (found.message < entry->second.message)
        entry->second = found;  // Whichever thread is first.
    }
    return block;
  }

  /// What was found in the blocks so far.
  [[nodiscard]] std::vector<finding> findings() const {
    const std::lock_guard lock{mutex_};
    const auto listed = [](const std::set<std::string>& names) {
      return detail::join_quoted(std::vector<std::string>(names.begin(), names.end()));
    };
    std::vector<finding> found;
    for (const auto& entry : matching_) found.push_back(entry.second);
    if (!unmatched_.empty() && !added_.empty()) {
      found.push_back(
          {"join-unmatched",
           detail::message(side_.name(), " has no row for these values of ", key_, " in ", target_,
                           ", so their joined cells are missing: ", listed(unmatched_)),
           {{"count", unmatched_.size()}},
           {target_, 0, key_}});
    }
    if (!differing_.empty()) {
      found.push_back(
          {"join-columns-differ",
           detail::message(target_, " keeps its own ", listed(differing_), ", although ",
                           side_.name(),
                           " has other values. To use those, give them another name with {rename}"),
           {},
           {target_}});
    }
    return found;
  }

 private:
  key_set unique_keys() {
    key_set keys{side_.name()};
    const std::vector<int> positions = keys.add_rows(key_column(side_, key_));
    for (index_t row = 0; row < side_.rows(); ++row) {
      if (positions[row] == std::ssize(row_of_)) row_of_.push_back(row);
      if (positions[row] < 0 || row_of_[positions[row]] == row) continue;
      detail::place_of(side_, row, key_)
          .reject(detail::in_quotes(keys.labels()[positions[row]]), " is already on ",
                  side_.line_noun(), ' ', side_.line(row_of_[positions[row]]),
                  ". A joined table needs one row for each key");
    }
    return keys;
  }

  static bool differ(const column& own, const column& other) {
    for (index_t row = 0; row < own.size(); ++row) {
      if (own.missing(row) || other.missing(row)) continue;
      const double value = own.number(row);
      if (!(std::abs(value - other.number(row)) <= 1e-6 * std::abs(value)) &&
          own.label(row) != other.label(row))
        return true;
    }
    return false;
  }

  frame side_;
  std::string key_;
  std::string target_;
  std::vector<index_t> row_of_;  // Of each known key. unique_keys() fills it for the matcher.
  key_matcher matcher_;
  std::optional<bool> by_code_;
  std::vector<index_t> added_;
  std::vector<index_t> shared_;
  mutable std::mutex mutex_;
  mutable std::set<std::string> unmatched_;
  mutable std::set<std::string> differing_;
  mutable std::map<std::string, finding> matching_;
};

}  // namespace smallarea
