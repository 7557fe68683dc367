#pragma once

#include <smallarea/census/source.hpp>
#include <smallarea/core/detail/ranks.hpp>
#include <smallarea/frames/census_columns.hpp>
#include <smallarea/workflow/detail/calibration.hpp>
#include <smallarea/workflow/detail/covariate_range.hpp>
#include <smallarea/workflow/detail/key_checks.hpp>

namespace smallarea::detail::steps {

/// What the checks need to know of a census, gathered as its blocks go by.
class census_profile {
 public:
  /// `with_members` also finds who is in each unit of the further levels.
  census_profile(covariate_range range, bool with_members)
      : range_{std::move(range)}, with_members_{with_members} {}

  void add(const census_block<double>& block, const executor& workers) {
    const std::vector<int>& areas = block.levels[0].codes;
    levels_.resize(block.levels.size());
    for (std::size_t l = 0; l < levels_.size(); ++l) {
      const std::vector<std::string>& all = block.levels[l].labels;
      levels_[l].name = block.levels[l].name;
      levels_[l].labels.insert(levels_[l].labels.end(), all.begin() + std::ssize(levels_[l].labels),
                               all.end());
      if (l > 0) levels_[l].nesting.add(areas, block.levels[l].codes);
      if (l > 0 && with_members_) add_members(block, l);
    }
    people_ += std::reduce(block.size.begin(), block.size.end());
    rows_ += static_cast<double>(block.rows());
    lines_.resize(block.lines.size());
    for (std::size_t l = 0; l < lines_.size(); ++l) {
      lines_[l].resize(levels_[0].labels.size(), {infinity<double>(), 0});
      for (index_t row = 0; row < block.rows(); ++row)
        widen(lines_[l][areas[row]], {block.lines[l].values[row], block.lines[l].values[row]});
    }
    add_strays(block, workers);
  }

  /// Gathers all the ranks' parts.
  void finish(const executor& workers) {
    std::vector<std::string> areas =
        levels_.empty() ? std::vector<std::string>{} : levels_[0].labels;
    std::vector<std::string> names;  // A level, a unit and an area, for each of `sizes`.
    std::vector<double> sizes;
    for (const level_profile& own : levels_) {
      for (std::size_t area = 0; area < own.people.size(); ++area) {
        for (const auto& [unit, people] : own.people[area]) {
          names.insert(names.end(), {own.name, own.labels[unit], areas[area]});
          sizes.push_back(people);
        }
      }
    }
    std::vector<stray_row> found;
    for (packet& in : exchange(workers, packet{}.put(areas, lines_, names, sizes, strays_))) {
      in.take(areas, lines_, names, sizes, found);
      line_ranges.resize(std::max(line_ranges.size(), lines_.size()));
      for (std::size_t l = 0; l < lines_.size(); ++l) {
        for (std::size_t area = 0; area < areas.size(); ++area)
          widen(line_ranges[l].try_emplace(areas[area], lines_[l][area]).first->second,
                lines_[l][area]);
      }
      for (std::size_t k = 0; k < sizes.size(); ++k)
        members[names[3 * k]][names[3 * k + 1]][names[3 * k + 2]] += sizes[k];
      for (const stray_row& own : found) {
        if (stray_areas_.size() == 0) first_stray_ = own;
        stray_areas_.add(areas[own.area]);
        stray_rows_ += own.rows;
      }
    }
  }

  void report(const std::string& census, const census_columns& columns, const teller& tell) const {
    if (stray_rows_ > 0)
      tell(range_.describe({census}, first_stray_.column, first_stray_.value, stray_rows_,
                           stray_areas_.names()));
    for (std::size_t l = 1; l < levels_.size(); ++l)
      levels_[l].nesting.report(columns.area, levels_[l].name, tell);
    if (people_ <= 25 * rows_ || !columns.count.empty()) return;
    tell(
        {"sizes-like-counts",
         message("the census's households have ", format_number(people_ / rows_, 3),
                 " members on average. If each row stands for that many households, use {count = ",
                 columns.size, "} and not {size}; otherwise the standard errors are far too large"),
         {{"mean_size", people_ / rows_}},
         {census, 0, columns.size}});
  }

  /// For each poverty line, its least and its greatest value in each area.
  std::vector<std::map<std::string, std::array<double, 2>>> line_ranges;
  level_members members;

 private:
  struct level_profile {
    std::string name;
    std::vector<std::string> labels;
    nesting_check nesting;
    std::vector<std::map<int, double>> people;  // By area, and then by unit.
  };
  /// An area's first row that is far out, and how many it has.
  struct stray_row {
    index_t area;
    index_t column;
    double value;
    index_t rows;
  };

  static void widen(std::array<double, 2>& range, const std::array<double, 2>& more) {
    range = {std::min(range[0], more[0]), std::max(range[1], more[1])};
  }

  void add_members(const census_block<double>& block, std::size_t level) {
    levels_[level].people.resize(levels_[0].labels.size());
    for (index_t row = 0; row < block.rows(); ++row) {
      levels_[level].people[block.levels[0].codes[row]][block.levels[level].codes[row]] +=
          (block.size.empty() ? 1 : block.size[row]) *
          (block.count.empty() ? 1 : static_cast<double>(block.count[row]));
    }
  }

  void add_strays(const census_block<double>& block, const executor& workers) {
    constexpr index_t slice = 512;  // Rows that stay in the cache.
    const index_t width = std::ssize(block.covariates) / block.rows();
    std::vector<std::vector<stray_row>> found((block.rows() + slice - 1) / slice);
    workers.for_each(std::ssize(found), [&](index_t part) {
      const index_t first = part * slice;
      const index_t rows = std::min(slice, block.rows() - first);
      if (!range_.any_stray({block.covariates.data() + first * width, rows, width})) return;
      for (index_t row = first; row < first + rows; ++row) {
        const double* const x = block.covariates.data() + row * width;
        if (const index_t column = range_.stray(x); column >= 0)
          found[part].push_back({block.levels[0].codes[row], column, x[column], 1});
      }
    });
    for (const std::vector<stray_row>& part : found) {
      for (const stray_row& own : part) {
        const auto [entry, fresh] = stray_of_.try_emplace(own.area, strays_.size());
        fresh ? strays_.push_back(own) : void(++strays_[entry->second].rows);
      }
    }
  }

  covariate_range range_;
  bool with_members_;
  std::vector<level_profile> levels_;
  double people_ = 0;
  double rows_ = 0;
  std::vector<std::vector<std::array<double, 2>>> lines_;
  std::vector<stray_row> strays_;  // One for each area that has any.
  std::map<index_t, std::size_t> stray_of_;
  stray_row first_stray_{};
  label_index stray_areas_;
  index_t stray_rows_ = 0;
};

}  // namespace smallarea::detail::steps
