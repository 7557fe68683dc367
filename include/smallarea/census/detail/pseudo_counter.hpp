#pragma once

#include <smallarea/census/census_results.hpp>
#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/census/source.hpp>
#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/ranks.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Builds a pseudo-census during a pass. Threads mark who is poor, and the marks are then counted
/// in the order of the rows.
template <real_scalar Real>
class pseudo_counter {
 public:
  explicit pseudo_counter(const welfare_model<Real>& model) : model_{model} {}

  void begin_block(const census_block<Real>& block) {
    if (block.lines.empty() && model_.needs_line())
      reject("a pseudo-census needs a poverty line; give one");
    require_memory(
        "the pseudo-census",
        4.0 * static_cast<double>((std::ssize(table_.poor) + block.rows()) * model_.sets()),
        "Ask for fewer categories or replicates");
    marks_.resize(block.rows() * model_.sets());
  }

  void mark(const census_tile<Real>& tile, std::span<const int> rows) {
    constexpr index_t width = lanes<pack<Real>>;
    const auto note = [&](index_t group, const tile_array<pack<Real>>& welfare) {
      for (index_t row = 0; row < tile.count; ++row) {
        for (index_t set = group * width; set < std::min((group + 1) * width, model_.sets());
             ++set) {
          marks_[rows[row] * model_.sets() + set] =
              lane(welfare[row], set % width) < tile.lines[0].value[row] ? 1 : 0;
        }
      }
    };
    model_.draw(tile, 0, model_.groups(), 0, std::cref(note));
  }

  void end_block(const census_block<Real>& block) {
    std::vector<const block_level*> columns{block.levels.data()};
    for (const block_level& category : block.categories) columns.push_back(&category);
    table_.columns.resize(columns.size());
    table_.labels.resize(columns.size());
    for (std::size_t j = 0; j < columns.size(); ++j) {
      table_.columns[j] = columns[j]->name;
      table_.labels[j] = columns[j]->labels;
    }
    std::vector<int> codes(columns.size());
    for (index_t row = 0; row < block.rows(); ++row) {
      const double size = block.size.empty() ? 1 : static_cast<double>(block.size[row]);
      if (size == 0) continue;
      for (std::size_t j = 0; j < columns.size(); ++j) codes[j] = columns[j]->codes[row];
      const int cell = cell_of(codes);
      table_.people[cell] += size;
      Eigen::Map<Eigen::VectorXf>{table_.poor[cell].data(), model_.sets()} +=
          static_cast<float>(size) *
          Eigen::Map<const Eigen::Vector<std::uint8_t, Eigen::Dynamic>>{
              marks_.data() + row * model_.sets(), model_.sets()}
              .cast<float>();
    }
  }

  /// Adds up all the ranks' tables.
  void merge_ranks(const executor& workers) {
    packet own;
    own.put(table_.columns, table_.labels, table_.codes, table_.people, table_.poor);
    table_ = {};
    cells_ = {};
    std::vector<label_index> known;
    exchange_in_turn(workers, own, [&](int /*rank*/, packet& in) {
      pseudo_census part;
      in.take(part.columns, part.labels, part.codes, part.people, part.poor);
      const std::size_t width = part.columns.size();
      if (width == 0) return;
      table_.columns = part.columns;
      known.resize(width);
      for (std::size_t i = 0; i < part.people.size(); ++i) {
        const std::span<int> codes = std::span{part.codes}.subspan(i * width, width);
        for (std::size_t j = 0; j < width; ++j) codes[j] = known[j].add(part.labels[j][codes[j]]);
        const int cell = cell_of(codes);
        table_.people[cell] += part.people[i];
        for (index_t set = 0; set < model_.sets(); ++set)
          table_.poor[cell][set] += part.poor[i][set];
      }
    });
    for (const label_index& column : known) table_.labels.push_back(column.names());
  }

  pseudo_census take() && { return std::move(table_); }

 private:
  /// The cell with these labels, which is added if it is new.
  int cell_of(std::span<const int> codes) {
    std::string key;
    for (const int code : codes) append_code(key, code);
    const int cell = cells_.add(key);
    if (cell == std::ssize(table_.people)) {
      table_.codes.insert(table_.codes.end(), codes.begin(), codes.end());
      table_.people.push_back(0);
      table_.poor.emplace_back(model_.sets());
    }
    return cell;
  }
  const welfare_model<Real>& model_;
  std::vector<std::uint8_t> marks_;
  label_index cells_;
  pseudo_census table_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
