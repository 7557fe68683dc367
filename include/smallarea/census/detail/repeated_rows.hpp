#pragma once

#include <smallarea/census/detail/census_scan.hpp>
#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/core/ranks.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Counts rows of 64-bit words.
class row_counts {
 public:
  explicit row_counts(index_t width = 0) : width_{width} {}

  void add(const std::uint64_t* row, index_t copies) {
    if (2 * counts.size() >= slots_.size()) grow();
    index_t& slot = slot_of(row);
    if (slot < 0) {
      slot = std::ssize(counts);
      words.insert(words.end(), row, row + width_);
      counts.push_back(0);
    }
    counts[slot] += copies;
  }

  void add(const std::vector<std::uint64_t>& rows, const std::vector<index_t>& copies) {
    for (index_t i = 0; i < std::ssize(copies); ++i) add(&rows[i * width_], copies[i]);
  }

  std::vector<std::uint64_t> words;  ///< The distinct rows, one after another.
  std::vector<index_t> counts;

 private:
  index_t& slot_of(const std::uint64_t* row) {
    std::uint64_t hash = 0;
    for (index_t k = 0; k < width_; ++k)
      hash += (row[k] ^ row[k] >> 32U) * ((stream_step * static_cast<std::uint64_t>(k + 1)) | 1U) >>
              (k % 7);
    for (std::size_t at = mix_bits(hash);; ++at) {
      index_t& slot = slots_[at & (slots_.size() - 1)];
      if (slot < 0 || std::equal(row, row + width_, words.begin() + slot * width_)) return slot;
    }
  }

  void grow() {
    slots_.assign(std::max<std::size_t>(4 * slots_.size(), 1024), -1);
    for (index_t i = 0; i < std::ssize(counts); ++i) slot_of(&words[i * width_]) = i;
  }

  index_t width_;
  std::vector<index_t> slots_;
};

/// Turns a census whose rows repeat, as they do if all covariates are categories, into cells.
///
/// Rows are counted over all blocks and ranks, and the cells are put in an order of their own, so
/// that they do not depend on how the census was cut up.
template <real_scalar Real>
class repeated_rows {
 public:
  /// Follows a block's labels, and counts its rows if they repeat enough to pay.
  bool absorb(const census_block<Real>& block, index_t first_row) {
    if (width_ == 0) start(block);
    for (std::size_t i = 0; i < block.levels.size(); ++i) {
      std::vector<std::string>& own = form_.levels[i].labels;
      const std::vector<std::string>& all = block.levels[i].labels;
      own.insert(own.end(), all.begin() + std::min(std::ssize(own), std::ssize(all)), all.end());
    }
    if (sizeof(Real) > sizeof(double) || !block.count.empty() || first_row + block.rows() < 16384)
      return false;
    // The last block may be too short to show how its rows repeat.
    const index_t most = std::max<index_t>(block.rows() / 16, seen_.counts.empty() ? 0 : 4096);
    row_counts own{width_};
    std::vector<std::uint64_t> words(width_);
    for (index_t row = 0; row < block.rows(); ++row) {
      encode(block, row, words.data());
      const std::size_t known = own.counts.size();
      own.add(words.data(), 1);
      // A faulty row is left to the checks that can say where it is.
      if (own.counts.size() > known &&
          (std::cmp_greater_equal(known, most) || !is_sound(block, row)))
        return false;
    }
    seen_.add(own.words, own.counts);
    return true;
  }

  [[nodiscard]] bool full() const { return seen_.words.size() > (std::size_t{1} << 21); }

  /// Leaves all the ranks' rows with the first that has any.
  void merge_ranks(const executor& workers) {
    packet own;
    own.put(seen_.words, seen_.counts);
    for (const block_level& level : form_.levels)
      own.put(seen_.counts.empty() ? std::vector<std::string>{} : level.labels);
    std::optional<int> keeper;
    exchange_in_turn(workers, own, [&](int rank, packet& in) {
      row_counts theirs;
      in.take(theirs.words, theirs.counts);
      if (theirs.counts.empty()) return;
      if (!keeper) keeper = rank;
      if (keeper != workers.rank() || keeper == rank) return;
      if (std::ssize(theirs.words) != width_ * std::ssize(theirs.counts))
        reject("the ranks differ in their model or options; give them all the same");
      std::vector<std::string> labels;
      for (std::size_t i = 0; i < form_.levels.size(); ++i) {
        in.take(labels);
        label_index known;
        for (const std::string& label : form_.levels[i].labels) known.add(label);
        for (std::size_t at = i; at < theirs.words.size(); at += width_)
          theirs.words[at] = static_cast<std::uint64_t>(known.add(labels[theirs.words[at]]));
        form_.levels[i].labels = known.names();
      }
      seen_.add(theirs.words, theirs.counts);
    });
    if (keeper != workers.rank()) seen_ = row_counts{width_};
  }

  /// Hands over the cells, and forgets them. Each is drawn once, so a row's n copies are shared
  /// among about sqrt(n) cells, whose sum keeps the shape of a sum of many draws.
  census_block<Real> take() {
    const row_counts all = std::exchange(seen_, row_counts{width_});
    std::vector<std::pair<std::uint64_t, index_t>> order;
    for (index_t i = 0; i < std::ssize(all.counts); ++i) {
      std::uint64_t hash = 0;
      for (index_t k = 0; k < width_; ++k) {
        const std::uint64_t word = all.words[i * width_ + k];
        hash = mix_bits(
            hash + stream_step +
            (k < std::ssize(form_.levels) ? hash_text(form_.levels[k].labels[word]) : word));
      }
      order.emplace_back(hash, i);
    }
    std::ranges::sort(order);
    census_block<Real> cells = form_;
    for (const auto& [hash, i] : order) {
      const index_t copies = all.counts[i];
      const index_t parts = copies < 16 ? copies : static_cast<index_t>(std::sqrt(copies));
      for (index_t part = 0; part < parts; ++part) {
        decode(&all.words[i * width_], cells);
        cells.count.push_back((copies + part) / parts);
      }
    }
    return cells;
  }

 private:
  void start(const census_block<Real>& block) {
    for (const block_level& level : block.levels) form_.levels.push_back({level.name});
    for (const block_line<Real>& line : block.lines) form_.lines.push_back({line.name});
    columns_ = std::ssize(block.covariates) / block.rows();
    has_size_ = !block.size.empty();
    has_error_scale_ = !block.error_scale.empty();
    has_clusters_ = !block.clusters.empty();
    width_ = std::ssize(block.levels) + std::ssize(block.lines) + columns_ +
             std::ranges::count(std::array{has_size_, has_error_scale_, has_clusters_}, true);
    seen_ = row_counts{width_};
  }

  [[nodiscard]] bool is_sound(const census_block<Real>& block, index_t row) const {
    return std::all_of(block.covariates.begin() + row * columns_,
                       block.covariates.begin() + (row + 1) * columns_, is_finite<Real>) &&
           (!has_size_ || satisfies(block.size[row], number_rule::non_negative)) &&
           (!has_error_scale_ || satisfies(block.error_scale[row], number_rule::positive)) &&
           std::ranges::all_of(block.lines, [&](const block_line<Real>& line) {
             return satisfies(line.values[row], number_rule::positive);
           });
  }

  void encode(const census_block<Real>& block, index_t row, std::uint64_t* out) const {
    const auto put = [&](const Real& value) {
      *out++ = std::bit_cast<std::uint64_t>(static_cast<double>(value));
    };
    for (const block_level& level : block.levels)
      *out++ = static_cast<std::uint64_t>(level.codes[row]);
    for (const block_line<Real>& line : block.lines) put(line.values[row]);
    for (index_t k = 0; k < columns_; ++k) put(block.covariates[row * columns_ + k]);
    if (has_size_) put(block.size[row]);
    if (has_error_scale_) put(block.error_scale[row]);
    if (has_clusters_) *out = block.clusters[row];
  }

  void decode(const std::uint64_t* in, census_block<Real>& block) const {
    const auto next = [&] { return static_cast<Real>(std::bit_cast<double>(*in++)); };
    for (block_level& level : block.levels) level.codes.push_back(static_cast<int>(*in++));
    for (block_line<Real>& line : block.lines) line.values.push_back(next());
    for (index_t k = 0; k < columns_; ++k) block.covariates.push_back(next());
    if (has_size_) block.size.push_back(next());
    if (has_error_scale_) block.error_scale.push_back(next());
    if (has_clusters_) block.clusters.push_back(*in);
  }

  census_block<Real> form_;  // The names and labels, without rows.
  index_t columns_ = 0;
  index_t width_ = 0;
  bool has_size_ = false;
  bool has_error_scale_ = false;
  bool has_clusters_ = false;
  row_counts seen_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
