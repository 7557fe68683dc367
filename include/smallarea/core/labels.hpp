#pragma once

#include <initializer_list>
#include <map>
#include <ranges>
#include <smallarea/core/detail/access.hpp>
#include <smallarea/core/detail/label_index.hpp>

namespace smallarea {

/// A sequence of integers or strings, one for each row.
template <class Range>
concept label_range =
    !std::convertible_to<const Range&, std::string_view> && requires(const Range& range) {
  range.end();
  requires std::integral<std::remove_cvref_t<decltype(*range.begin())>> ||
      std::convertible_to<decltype(*range.begin()), std::string_view>;
};

/// The area, cluster or other group of each row.
///
/// Labels are text, with surrounding spaces removed: "01" and "1" differ. Groups are numbered in
/// natural order (2 before 10), so the numbering does not depend on the order of the rows.
class labels {
 public:
  labels() = default;

  template <label_range Range>
  labels(const Range& range) {
    assign(range);
  }
  labels(std::initializer_list<std::string_view> list) { assign(list); }
  labels(std::initializer_list<int> list) { assign(list); }

  [[nodiscard]] index_t size() const { return std::ssize(codes_); }
  [[nodiscard]] bool empty() const { return codes_.empty(); }
  [[nodiscard]] index_t groups() const { return std::ssize(names_); }

  /// The distinct labels, in the order of their codes.
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }

  /// Each row's group, as a position in names().
  [[nodiscard]] const std::vector<int>& codes() const { return codes_; }

  const std::string& operator[](index_t row) const { return names_[codes_[row]]; }

  [[nodiscard]] std::optional<index_t> find(std::string_view name) const {
    const auto found =
        natural_ ? std::lower_bound(names_.begin(), names_.end(), name, detail::natural_less)
                 : std::ranges::find(names_, name);
    if (found == names_.end() || *found != name) return std::nullopt;
    return found - names_.begin();
  }

  /// The same labels, with the groups numbered in another order, such as that of periods in time.
  [[nodiscard]] labels in_order(const std::vector<std::string>& order) const {
    labels result = *this;
    result.names_ = order;
    result.natural_ = false;
    std::vector<int> rank;
    for (const std::string& name : names_)
      rank.push_back(static_cast<int>(result.find(name).value_or(-1)));
    if (order.size() != names_.size() || std::ranges::count(rank, -1) > 0)
      detail::reject("in_order: the order must list each of the labels once");
    for (int& code : result.codes_) code = rank[code];
    return result;
  }

  /// The number of rows in each group.
  [[nodiscard]] std::vector<index_t> counts() const {
    std::vector<index_t> result(names_.size());
    for (const int code : codes_) ++result[code];
    return result;
  }

  /// The rows of each group.
  [[nodiscard]] std::vector<std::vector<index_t>> members() const {
    std::vector<std::vector<index_t>> result(names_.size());
    for (index_t row = 0; row < size(); ++row) result[codes_[row]].push_back(row);
    return result;
  }

 private:
  friend struct detail::access;

  labels(const detail::label_index& seen, std::vector<int> codes) : codes_{std::move(codes)} {
    put_in_order(seen);
  }

  template <label_range Range>
  void assign(const Range& range) {
    detail::label_index seen;
    if constexpr (std::integral<std::remove_cvref_t<decltype(*range.begin())>>) {
      // Recent integers are remembered, to save writing each row's as text.
      constexpr std::uint64_t slots = 2039;
      std::vector<std::pair<std::uint64_t, int>> recent(slots, {0, -1});
      for (const std::integral auto label : range) {
        const auto key = static_cast<std::uint64_t>(label);
        std::pair<std::uint64_t, int>& slot = recent[key % slots];
        if (slot.second < 0 || slot.first != key) slot = {key, seen.add(std::to_string(label))};
        codes_.push_back(slot.second);
      }
    } else {
      for (const std::convertible_to<std::string_view> auto& label : range)
        codes_.push_back(seen.add(detail::trim(label)));
    }
    put_in_order(seen);
  }

  void put_in_order(const detail::label_index& seen) {
    std::vector<int> rank(seen.size());
    for (const int code : detail::natural_order(seen.names())) {
      rank[code] = static_cast<int>(names_.size());
      names_.push_back(seen.names()[code]);
    }
    for (int& code : codes_) code = rank[code];
  }

  std::vector<std::string> names_;
  std::vector<int> codes_;
  bool natural_ = true;
};

/// How a census block names a household's cluster, so that millions of labels need no dictionary.
constexpr std::uint64_t cluster_key(std::string_view label) { return detail::hash_text(label); }

namespace detail {

/// Identifies a cluster among those of all areas, and is its code in the random streams.
constexpr std::uint64_t cluster_code(std::uint64_t area_key, std::uint64_t key) {
  const std::uint64_t mixed = (area_key ^ area_key >> 29U) * 0xd6e8feb86659fd93 + key + 1;
  return (mixed ^ mixed >> 32U) * 0xd6e8feb86659fd93;
}

inline void require_unique(std::string_view function, const labels& areas) {
  const std::vector<index_t> counts = areas.counts();
  for (index_t area = 0; area < areas.groups(); ++area) {
    if (counts[area] == 1) continue;
    reject(function, ": the area ", in_quotes(areas.names()[area]), " has ", counts[area],
           " rows; give one row for each area");
  }
}

}  // namespace detail

/// A named way of grouping rows, such as by region.
struct level {
  std::string name;
  labels groups;
};

namespace detail {

/// The households of a census that have the same label at every level.
struct census_cell {
  std::string area;
  std::map<std::string, std::string> units{};  ///< By further level.
};

/// The labels of some rows, or none if there are none at all.
inline labels labels_at(const labels& all, const std::vector<index_t>& rows) {
  if (all.empty()) return all;
  std::vector<std::string_view> chosen;
  chosen.reserve(rows.size());
  for (const index_t row : rows) chosen.emplace_back(all[row]);
  return chosen;
}

}  // namespace detail
}  // namespace smallarea
