#pragma once

#include <deque>
#include <smallarea/indicators/detail/normal_law.hpp>
#include <smallarea/indicators/detail/spread_table.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The spread tables of one poverty line of a census, for each group of parameter sets.
///
/// Under Box-Cox, multiplying shifted welfare and line by r leaves t as it is and multiplies s by
/// r^lambda. So the tables of one value of the line serve all the others.
template <real_scalar Real>
class spread_expectations {
  using Pack = pack<Real>;
  using Wide = wide<Real>;
  using Tables = std::deque<spread_table<Real>>;

 public:
  /// Allows tables for a value of the line, unless there are too many. Replicates serve only for
  /// standard errors, and can do with fewer digits than a single set.
  void allow(const std::vector<pack_transformation<Real>>& scales, const Wide& line, index_t sets) {
    constexpr std::size_t most_tables = 400;
    if (tables_.contains(line) || scales.empty() ||
        (!tables_.empty() && tables_.size() * scales.size() >= most_tables))
      return;
    if (tables_.empty()) first_line_ = line;
    Tables& own = tables_[line];
    for (const pack_transformation<Real>& scale : scales)
      own.emplace_back(scale, line, sets > 8 ? 1e-6 : 1e-9);
  }

  /// What a tile has in one group.
  struct tile_view {
    const tile_array<Wide>& size;
    const tile_line<Real>& line;
    const normal_tile<Pack>& laws;
    const pack_transformation<Real>& scale;
    index_t group;
    std::span<const indicator> indicators;
    std::span<const index_t> wanted;
  };

  /// Adds the terms of those `rows` that a table covers, and leaves the others in the list.
  void add(const tile_view& tile, std::vector<index_t>& rows, Pack* sums) const {
    if (tables_.empty()) return;
    std::vector<index_t> left;
    std::vector<index_t> part;
    while (!rows.empty()) {
      const Wide line = tile.line.value[rows[0]];
      const auto has_line = [&](index_t row) { return tile.line.value[row] == line; };
      part.clear();
      std::ranges::copy_if(rows, std::back_inserter(part), has_line);
      std::erase_if(rows, has_line);
      if (tile.scale.scale->kind() == transformation<Real>::family::box_cox && line != first_line_)
        add_at(tile, line, first_line_, part, sums);
      if (!part.empty() && tables_.contains(line)) add_at(tile, line, line, part, sums);
      left.insert(left.end(), part.begin(), part.end());
    }
    rows = std::move(left);
  }

 private:
  void add_at(const tile_view& tile, const Wide& line, const Wide& tabled,
              std::vector<index_t>& rows, Pack* sums) const {
    const pack_transformation<Real>& scale = tile.scale;
    const bool moved = line != tabled;
    const Wide shift = lane(scale.shift, 0);
    const Wide ratio = moved ? Wide((tabled + shift) / (line + shift)) : Wide(1);
    const Pack factor =
        moved ? fast_exp<Pack>(scale.lambda * Wide(log(ratio))) : broadcast<Pack>(1);
    const Pack threshold = scale.forward(line);
    // The ceiling of a negative lambda does not move with the line, so it must be out of reach.
    Pack ceiling = broadcast<Pack>(infinity<Wide>());
    if (moved && any_less(scale.lambda, Pack{})) {
      const Wide lowest = Wide(scale.scale->ceiling()) / std::max(ratio, Wide(1)) - shift;
      ceiling = if_less(scale.lambda, Pack{}, scale.forward(lowest), ceiling);
    }
    spread_rows<Real> own;
    for (const index_t row : std::exchange(rows, {})) {
      const Pack& m = tile.laws.location[row];
      const Pack& s = tile.laws.scale[row * tile.laws.scale_step];
      if (any_less<Pack>(ceiling - m, s * Wide(8))) {
        rows.push_back(row);
        continue;
      }
      own.row[own.count] = row;
      own.size[own.count] = tile.size[row];
      own.t[own.count] = (threshold - m) / s;
      own.s[own.count++] = s * factor;
    }
    const spread_table<Real>& table = tables_.at(tabled)[tile.group];
    if (!moved) {
      table.add(own, tile.indicators, tile.wanted, sums, rows);
      return;
    }
    std::vector<Pack> found(tile.indicators.size());
    const Wide people = table.add(own, tile.indicators, tile.wanted, found.data(), rows);
    for (const index_t i : tile.wanted) {
      const indicator& which = tile.indicators[i];
      sums[i] +=
          which.needs_line()
              ? Pack(found[i] * Wide(pow(Wide(tabled / (line * ratio)), Wide(which.parameter()))))
              : Pack((found[i] + people * shift) / ratio - people * shift);
    }
  }

  std::map<Wide, Tables> tables_;
  Wide first_line_ = 0;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
