#pragma once

#include <deque>
#include <smallarea/census/detail/welfare_model.hpp>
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

/// Works out expected indicators for groups of parameter sets under which T(y) is normal: by closed
/// forms where there are some, else from tables, else household by household.
template <real_scalar Real>
class normal_expectations {
  using Pack = pack<Real>;
  using Wide = wide<Real>;
  using family = typename transformation<Real>::family;

 public:
  /// Each set has its lambda, and bounds on the variance of households without a scale of their
  /// own.
  normal_expectations(transformation<Real> scale, const vector<Real>& lambda,
                      const vector<Real>& lowest, const vector<Real>& highest)
      : scale_{std::move(scale)}, varies_{lambda.size() > 0}, sets_{lowest.size()} {
    for (const Pack& value : pack_sets<Real>(
             sets_, [&](index_t set) { return varies_ ? lambda[set] : scale_.lambda(); })) {
      scales_.emplace_back(scale_, value);
    }
    lowest_ = pack_sets<Real>(sets_, [&](index_t set) -> Real { return sqrt(lowest[set]); });
    highest_ = pack_sets<Real>(sets_, [&](index_t set) -> Real { return sqrt(highest[set]); });
    const double ratio =
        sets_ > 0 ? sqrt(static_cast<double>(highest.cwiseQuotient(lowest).maxCoeff())) : 1;
    depth_ = ratio <= 3 ? expectation_table<Real>::scale_terms(ratio) : 0;
  }
  normal_expectations(const normal_expectations&) = delete;
  normal_expectations& operator=(const normal_expectations&) = delete;

  [[nodiscard]] const pack_transformation<Real>& scale(index_t group) const {
    return scales_[group];
  }

  /// Makes tables for a block's new poverty lines, for as long as they fit in the budget. This is
  /// done in the order of the rows, so that which lines get one does not depend on the threads.
  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool own_scales, const executor& workers) {
    const bool has_forms = scale_.kind() == family::none || scale_.kind() == family::log ||
                           scale_.kind() == family::log_shift;
    while (plans_.size() < lines.size()) plans_.emplace_back();
    for (index_t l = 0; l < std::ssize(lines); ++l) {
      line_plan& plan = plans_[l];
      plan.closed.clear();
      plan.open.clear();
      for (index_t i = 0; i < std::ssize(indicators); ++i) {
        if (indicators[i].line() == l)
          (has_forms && is_common(indicators[i]) ? plan.closed : plan.open).push_back(i);
      }
      for (const Wide& line : lines[l]) {
        if (!varies_ && !is_finite(scale_.forward(static_cast<Real>(line)))) {
          reject("the poverty line ", line,
                 " is outside the transformation's domain; raise the shift");
        }
        if (!plan.open.empty()) plan.spread.allow(scales_, line, sets_);
        const auto bytes = static_cast<index_t>(scales_.size() * indicators.size() * sizeof(Pack)) *
                           depth_ * expectation_table<Real>::terms;
        if (plan.open.empty() || own_scales || depth_ == 0 || plan.tables.contains(line) ||
            (!plan.tables.empty() && used_ + bytes > budget) ||
            std::ssize(plan.tables) == most_tabled_lines) {
          continue;
        }
        used_ += bytes;
        std::vector<expectation_table<Real>>& tables = plan.tables[line];
        tables.resize(scales_.size());
        workers.for_each(std::ssize(tables), [&](index_t g) {
          tables[g] = {scales_[g], line, lowest_[g], highest_[g], depth_, indicators, plan.open};
        });
      }
    }
  }

  /// Adds a tile's expected terms in every group. describe(group, laws) gives the households' laws;
  /// those marked in `own_scale` have a standard deviation that the others do not share.
  template <std::invocable<index_t, normal_tile<Pack>&> Describe>
  void add(const census_tile<Real>& tile, const tile_array<bool>& own_scale,
           std::span<const indicator> indicators, const Describe& describe, Pack* sums) const {
    normal_tile<Pack> laws;
    tile_thresholds<Real> thresholds;
    for (index_t l = 0; l < std::ssize(plans_); ++l) {
      const line_plan& plan = plans_[l];
      const tile_line<Real>& line = tile.lines[l];
      const table_use use =
          plan.open.empty() ? table_use{} : assign_rows(plan, tile, line, own_scale);
      std::vector<index_t> left;

      for (index_t group = 0; group < std::ssize(scales_); ++group) {
        Pack* const out = sums + group * indicators.size();
        describe(group, laws);
        if (!plan.closed.empty()) {
          if (group == 0 || varies_) thresholds.assign(scales_[group], line, tile.count);
          const common_sums<Pack> common =
              scale_.kind() == family::none
                  ? plain_normal_sums(tile, line, laws)
                  : log_sums(tile, thresholds, laws, scales_[group].shift);
          for (const index_t i : plan.closed) out[i] += pick(common, indicators[i]);
        }
        left = use.untabled;
        plan.spread.add({tile.size, line, laws, scales_[group], group, indicators, plan.open}, left,
                        out);
        for (const auto& [tables, rows] : use.tabled) {
          (*tables)[group].add(rows, tile.size, laws.location,
                               laws.scale[rows[0] * laws.scale_step], plan.open, out, left);
        }
        for (const index_t row : left) {
          add_integrated<Real>(
              {scales_[group], laws.location[row], laws.scale[row * laws.scale_step]},
              line.value[row], scales_[group].forward(line.value[row]), indicators, plan.open,
              tile.size[row], out);
        }
      }
    }
  }

 private:
  static constexpr index_t budget = index_t{48} << 20;

  struct line_plan {
    std::vector<index_t> closed;  // Positions among the indicators.
    std::vector<index_t> open;
    std::map<Wide, std::vector<expectation_table<Real>>>
        tables;                        // By the line's value, then group.
    spread_expectations<Real> spread;  // For the households that those do not serve.
  };

  struct table_use {
    std::vector<std::pair<const std::vector<expectation_table<Real>>*, std::vector<index_t>>>
        tabled;
    std::vector<index_t> untabled;
  };

  common_sums<Pack> log_sums(const census_tile<Real>& tile, const tile_thresholds<Real>& thresholds,
                             const normal_tile<Pack>& laws, const Pack& shift) const {
    if constexpr (doubles<Pack>) {
      if (thresholds.step == 0 && laws.scale_step == 0 && sets_ == 1)
        return log_normal_sums_across(tile, thresholds, laws, shift);
    }
    return log_normal_sums(std::span<const Wide>{tile.size}.first(tile.count), thresholds, laws,
                           shift);
  }

  static table_use assign_rows(const line_plan& plan, const census_tile<Real>& tile,
                               const tile_line<Real>& line, const tile_array<bool>& own_scale) {
    table_use use;
    for (index_t row = 0; row < tile.count; ++row) {
      const auto found = own_scale[row] ? plan.tables.end() : plan.tables.find(line.value[row]);
      if (found == plan.tables.end()) {
        use.untabled.push_back(row);
        continue;
      }
      std::size_t part = 0;
      while (part < use.tabled.size() && use.tabled[part].first != &found->second) ++part;
      if (part == use.tabled.size())
        use.tabled.emplace_back(&found->second, 0).second.reserve(tile.count);
      use.tabled[part].second.push_back(row);
    }
    return use;
  }

  transformation<Real> scale_;
  bool varies_;
  index_t sets_;
  std::vector<pack_transformation<Real>> scales_;
  std::vector<Pack> lowest_;
  std::vector<Pack> highest_;
  index_t depth_;
  std::deque<line_plan> plans_;
  index_t used_ = 0;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
