#pragma once

#include <smallarea/census/source.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/core/matrix.hpp>

namespace smallarea {

template <real_scalar Real>
struct matrix_census_options {
  per_row<Real> line{};  ///< The poverty line, which the FGT indicators need.
  /// Further poverty lines, by name. Each gets its own indicators, such as "fgt0@food".
  std::vector<std::pair<std::string, per_row<Real>>> more_lines{};
  per_row<Real> size{};         ///< Household sizes, to count people instead of households.
  per_row<Real> error_scale{};  ///< Needed if, and only if, the model has error scales.
  labels clusters{};            ///< Needed if, and only if, the model has cluster effects.
  std::string level = "area";   ///< The name of the model's kind of area.
  std::vector<smallarea::level> levels{};      ///< Further groupings to report by.
  std::vector<smallarea::level> categories{};  ///< Of a pseudo-census.
  /// If not empty, how many identical households each row stands for.
  std::vector<index_t> count{};
};

/// A census in memory. A named matrix, or the memory behind an Eigen::Map or Eigen::Ref, is
/// referred to and must outlive this object. Any other temporary, a block included, is copied or
/// moved in.
template <class Matrix>
requires real_matrix<std::remove_cvref_t<Matrix>>
class matrix_census {
  using Real = scalar_of<std::remove_cvref_t<Matrix>>;

 public:
  matrix_census(Matrix covariates, labels areas, matrix_census_options<Real> options = {})
      : covariates_(std::forward<Matrix>(covariates)), options_{std::move(options)} {
    options_.levels.insert(options_.levels.begin(), level{options_.level, std::move(areas)});
    const index_t rows = covariates_.rows();
    for (const level& grouping : options_.levels) {
      detail::require_length("matrix_census", grouping.name, grouping.groups.size(), rows);
    }
    for (const level& grouping : options_.categories)
      detail::require_length("matrix_census", grouping.name, grouping.groups.size(), rows);
    if (!options_.count.empty())
      detail::require_length("matrix_census", "count", std::ssize(options_.count), rows);
    if (!options_.clusters.empty())
      detail::require_length("matrix_census", "clusters", options_.clusters.size(), rows);
    if (!options_.line.given() && !options_.more_lines.empty())
      detail::reject("matrix_census: further lines need a first one");
    if (options_.line.given())
      options_.more_lines.emplace(options_.more_lines.begin(), "line", options_.line);
    for (const auto& [name, line] : options_.more_lines)
      detail::check_rows(line, "matrix_census", name, rows, number_rule::positive);
    detail::check_rows(options_.size, "matrix_census", "size", rows, number_rule::non_negative);
    detail::check_rows(options_.error_scale, "matrix_census", "error_scale", rows,
                       number_rule::positive);
  }

  std::vector<std::string> scan(const executor& workers,
                                const block_consumer<Real>& consume) const {
    constexpr index_t most_rows = 65536;
    constexpr index_t most_values = index_t{1} << 21;
    const index_t rows = covariates_.rows();
    const index_t step = std::clamp<index_t>(most_values / (covariates_.cols() + 1), 1, most_rows);
    census_block<Real> block;
    for (const level& grouping : options_.levels) {
      block.levels.push_back({grouping.name, grouping.groups.names()});
    }
    for (const level& grouping : options_.categories)
      block.categories.push_back({grouping.name, grouping.groups.names()});
    for (const auto& line : options_.more_lines) block.lines.push_back({line.first});
    for (index_t first = 0; first < rows; first += step) {
      const index_t count = std::min(step, rows - first);
      copy_codes(options_.levels, first, count, block.levels);
      copy_codes(options_.categories, first, count, block.categories);
      block.clusters.resize(options_.clusters.empty() ? 0 : count);
      for (index_t row = 0; row < std::ssize(block.clusters); ++row)
        block.clusters[row] = cluster_key(options_.clusters[first + row]);
      copy_covariates(workers, first, count, block.covariates);
      copy_column(options_.size, first, count, block.size);
      for (std::size_t l = 0; l < block.lines.size(); ++l)
        copy_column(options_.more_lines[l].second, first, count, block.lines[l].values);
      copy_column(options_.error_scale, first, count, block.error_scale);
      if (!options_.count.empty())
        block.count.assign(options_.count.begin() + first, options_.count.begin() + first + count);
      block.progress = static_cast<double>(first + count) / static_cast<double>(rows);
      consume(block);
    }
    return {};
  }

 private:
  void copy_covariates(const executor& workers, index_t first, index_t count,
                       std::vector<Real>& out) const {
    constexpr index_t slice = 2048;
    const index_t columns = covariates_.cols();
    out.resize(count * columns);
    workers.for_each((count + slice - 1) / slice, [&](index_t part) {
      const index_t start = part * slice;
      const index_t rows = std::min(slice, count - start);
      Eigen::Map<detail::row_matrix<Real>>{out.data() + start * columns, rows, columns} =
          covariates_.middleRows(first + start, rows);
    });
  }

  static void copy_codes(const std::vector<level>& levels, index_t first, index_t count,
                         std::vector<block_level>& out) {
    for (std::size_t i = 0; i < levels.size(); ++i) {
      const auto codes = levels[i].groups.codes().begin() + first;
      out[i].codes.assign(codes, codes + count);
    }
  }

  static void copy_column(const per_row<Real>& column, index_t first, index_t count,
                          std::vector<Real>& out) {
    if (!column.given()) return;
    out.resize(count);
    for (index_t row = 0; row < count; ++row) out[row] = column[first + row];
  }

  detail::stored_matrix<Matrix> covariates_;
  matrix_census_options<Real> options_;
};

template <class Matrix>
requires real_matrix<std::remove_cvref_t<Matrix>> matrix_census(
    Matrix&&, labels, matrix_census_options<scalar_of<std::remove_cvref_t<Matrix>>> = {})
->matrix_census<Matrix>;

}  // namespace smallarea
