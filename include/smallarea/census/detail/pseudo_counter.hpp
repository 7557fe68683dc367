#pragma once

#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/census/pseudo_census.hpp>
#include <smallarea/census/source.hpp>
#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/core/detail/memory.hpp>

namespace smallarea::detail {

/// Builds a pseudo-census during a pass. Threads mark who is poor, and the marks are then counted
/// in the order of the rows.
template <real_scalar Real>
class pseudo_counter {
 public:
  explicit pseudo_counter(const welfare_model<Real>& model) : model_{model} {}

  void begin_block(const census_block<Real>& block) {
    if (block.lines.empty()) reject("a pseudo-census needs a poverty line; give one");
    require_memory(
        "the pseudo-census",
        4.0 * static_cast<double>((std::ssize(table_.poor) + block.rows()) * model_.sets()),
        "Ask for fewer categories or replicates");
    marks_.resize(block.rows() * model_.sets());
  }

  void mark(const census_tile<Real>& tile, std::span<const int> rows) {
    constexpr index width = lanes<pack<Real>>;
    const auto note = [&](index group, const tile_array<pack<Real>>& welfare) {
      for (index row = 0; row < tile.count; ++row) {
        for (index set = group * width; set < std::min((group + 1) * width, model_.sets()); ++set) {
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
    std::string key;
    for (index row = 0; row < block.rows(); ++row) {
      const double size = block.size.empty() ? 1 : static_cast<double>(block.size[row]);
      if (size == 0) continue;
      key.clear();
      for (const block_level* column : columns) append_code(key, column->codes[row]);
      const int cell = cells_.add(key);
      if (cell == std::ssize(table_.people)) {
        for (const block_level* column : columns) table_.codes.push_back(column->codes[row]);
        table_.people.push_back(0);
        table_.poor.emplace_back(model_.sets());
      }
      table_.people[cell] += size;
      Eigen::Map<Eigen::VectorXf>{table_.poor[cell].data(), model_.sets()} +=
          static_cast<float>(size) *
          Eigen::Map<const Eigen::Vector<std::uint8_t, Eigen::Dynamic>>{
              marks_.data() + row * model_.sets(), model_.sets()}
              .cast<float>();
    }
  }

  pseudo_census take() && { return std::move(table_); }

 private:
  const welfare_model<Real>& model_;
  std::vector<std::uint8_t> marks_;
  label_index cells_;
  pseudo_census table_;
};

}  // namespace smallarea::detail
