#pragma once

#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/detail/system.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// A sparse table of counts, with any number of named dimensions whose levels are labels. Only the
/// cells that were added are stored. A pseudo-census has a count for each of several replicates.
template <real_scalar Real>
class basic_contingency_table {
 public:
  explicit basic_contingency_table(std::vector<std::string> dimensions, index_t replicates = 1)
      : names_{std::move(dimensions)}, levels_(names_.size()), replicates_{replicates} {
    detail::require_at_least("contingency_table", "replicates", replicates, 1);
    detail::require_at_least("contingency_table", "number of dimensions", std::ssize(names_), 1);
    for (const std::string& name : names_) {
      if (std::ranges::count(names_, name) > 1)
        detail::reject("a table has two dimensions called ", detail::in_quotes(name));
    }
  }

  /// Adds to a cell: a label for each dimension, and a count for each replicate.
  void add(std::span<const std::string_view> labels, std::span<const Real> counts) {
    detail::require_length("contingency_table", "labels", std::ssize(labels), dimensions());
    detail::require_length("contingency_table", "counts", std::ssize(counts), replicates_);
    Real sum = 0;
    for (index_t r = 0; r < replicates_; ++r) {
      detail::require("contingency_table", "counts", r, counts[r], number_rule::non_negative);
      sum += counts[r];
    }
    const index_t cell = find_or_add(labels);
    means_[cell] += sum / static_cast<Real>(replicates_);
    for (index_t r = 0; r < replicates_ && replicates_ > 1; ++r) {
      blocks_[cell / block_cells][r * block_cells + cell % block_cells] +=
          static_cast<float>(counts[r]);
    }
  }

  void add(std::initializer_list<std::string_view> labels, Real count) {
    add({labels.begin(), labels.size()}, {&count, 1});
  }

  [[nodiscard]] index_t dimensions() const { return std::ssize(names_); }
  [[nodiscard]] const std::vector<std::string>& names() const { return names_; }
  [[nodiscard]] index_t cells() const { return std::ssize(means_); }
  [[nodiscard]] index_t replicates() const { return replicates_; }

  /// A dimension's labels, in order of first appearance.
  [[nodiscard]] const std::vector<std::string>& levels(index_t dimension) const {
    return levels_[dimension].names();
  }

  [[nodiscard]] index_t dimension(std::string_view name) const {
    const auto found = std::ranges::find(names_, name);
    if (found == names_.end())
      detail::reject("the table has no dimension ", detail::in_quotes(name), "; it has ",
                     detail::join_quoted(names_, 20));
    return found - names_.begin();
  }

  /// A label's position among a dimension's levels. Throws input_error if it is not there.
  [[nodiscard]] int level(index_t dimension, std::string_view label) const {
    const int code = levels_[dimension].find(label);
    if (code == detail::label_index::absent) {
      detail::reject("the table has no ", names_[dimension], ' ', detail::in_quotes(label),
                     "; it has ", detail::join_quoted(levels(dimension)),
                     ". Labels are matched as text");
    }
    return code;
  }

  /// A cell's level in each dimension.
  [[nodiscard]] const int* codes(index_t cell) const { return codes_.data() + cell * dimensions(); }
  [[nodiscard]] const std::string& label(index_t cell, index_t dimension) const {
    return levels(dimension)[codes(cell)[dimension]];
  }

  /// The mean over the replicates.
  [[nodiscard]] Real count(index_t cell) const { return means_[cell]; }

  /// Replicates are kept in single precision.
  [[nodiscard]] Real count(index_t cell, index_t replicate) const {
    return replicates_ == 1
               ? means_[cell]
               : Real(blocks_[cell / block_cells][replicate * block_cells + cell % block_cells]);
  }

  /// The table with a further dimension, over whose levels each count is shared equally.
  [[nodiscard]] basic_contingency_table<Real> split_by(
      const std::string& name, const std::vector<std::string>& labels) const {
    std::vector<std::string> longer = names_;
    longer.push_back(name);
    basic_contingency_table<Real> result{longer, replicates_};
    std::vector<std::string_view> key(longer.size());
    std::vector<Real> counts(replicates_);
    for (index_t cell = 0; cell < cells(); ++cell) {
      for (index_t j = 0; j < dimensions(); ++j) key[j] = label(cell, j);
      for (index_t r = 0; r < replicates_; ++r)
        counts[r] = count(cell, r) / static_cast<Real>(labels.size());
      for (const std::string& own : labels) {
        key.back() = own;
        result.add(key, counts);
      }
    }
    return result;
  }

  /// The table with each mean count raised to a power. Empty cells stay empty.
  [[nodiscard]] basic_contingency_table<Real> raised_to(const Real& power) const {
    using std::pow;
    basic_contingency_table<Real> result = *this;
    result.replicates_ = 1;
    result.blocks_.clear();
    for (Real& own : result.means_) own = own > 0 ? Real(pow(own, power)) : Real(0);
    return result;
  }

 private:
  // Small blocks, each a replicate after another, let the table grow without being copied.
  /// Enough for a replicate to be read at the memory's full speed. With a power of two, a cell's
  /// replicates would all fall in one set of the cache.
  static constexpr index_t block_cells = 4096 + 16;

  index_t find_or_add(std::span<const std::string_view> labels) {
    std::string key;
    for (index_t j = 0; j < dimensions(); ++j)
      detail::append_code(key, codes_.emplace_back(levels_[j].add(detail::trim(labels[j]))));
    const index_t cell = keys_.add(key);
    if (cell < cells()) {
      codes_.resize(codes_.size() - names_.size());
      return cell;
    }
    means_.push_back(0);
    if (replicates_ > 1 && cell % block_cells == 0) {
      detail::require_memory("the table",
                             4.0 * static_cast<double>((cell + block_cells) * replicates_),
                             "Use fewer categories or replicates");
      blocks_.emplace_back(block_cells * replicates_);
    }
    return cell;
  }

  std::vector<std::string> names_;
  std::vector<detail::label_index> levels_;
  index_t replicates_;
  detail::label_index keys_;
  std::vector<int> codes_;
  std::vector<Real> means_;
  std::vector<std::vector<float>> blocks_;
};

using contingency_table = basic_contingency_table<double>;

/// Some of a table's cells: those with each of these labels, by dimension.
using cell_pattern = std::vector<std::pair<std::string, std::string>>;

/// How to read a table's empty cells.
struct empty_cells {
  /// What each counts as, whether it is stored with a count of zero or not stored at all.
  double count = 0;
  /// Combinations that cannot occur, and stay zero.
  std::vector<cell_pattern> structural{};
};

}  // namespace smallarea
