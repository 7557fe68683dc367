#pragma once

#include <smallarea/results/estimates.hpp>
#include <smallarea/tables/table_fit.hpp>

namespace smallarea::detail {

/// Turns a fitted table's sums by area, further levels and outcome into a table of shares.
template <real_scalar Real>
class share_report {
 public:
  share_report(const table_model<Real>& model, const share_options& options) : outcomes_{0} {
    const basic_contingency_table<Real>& table = model.table();
    const index_t outcome = table.dimension(options.outcome);
    std::vector<std::string> names{options.area};
    names.insert(names.end(), options.levels.begin(), options.levels.end());
    std::vector<index_t> kept = dimensions_named(table, names);
    if (std::ranges::count(kept, outcome) > 0)
      reject("the outcome ", in_quotes(options.outcome), " cannot also be the area or a level");
    const std::vector<int> categories = natural_order(table.levels(outcome));
    outcomes_ = std::ssize(categories);
    if (options.overall) names.emplace_back("all");
    for (std::size_t i = 0; i < names.size(); ++i) {
      const bool whole = i == kept.size();
      const std::vector<index_t> dimensions =
          whole ? std::vector{outcome} : std::vector{kept[i], outcome};
      part& level = parts_.emplace_back(
          part{{dimensions, model.sizes(), 0}, model.positions_in(dimensions), {}});
      std::vector<int> codes(table.dimensions());
      for (const int code : whole ? std::vector{0} : natural_order(table.levels(kept[i]))) {
        for (const int category : categories) {
          if (!whole) codes[kept[i]] = code;
          codes[outcome] = category;
          level.order.push_back(level.shape.position(codes.data()));
          rows_.push_back({.level = names[i],
                           .area = whole ? "all" : table.levels(kept[i])[code],
                           .indicator = table.levels(outcome)[category]});
        }
      }
    }
  }

  /// By level, area and category, with no estimates yet.
  [[nodiscard]] const std::vector<estimate<Real>>& rows() const { return rows_; }
  [[nodiscard]] index_t size() const { return std::ssize(rows_); }

  [[nodiscard]] vector<Real> counts(const table_model<Real>& model,
                                    const std::vector<factor<Real>>& factors,
                                    index_t replicate) const {
    vector<Real> result(size());
    index_t row = 0;
    for (const part& level : parts_) {
      const factor<Real> sums =
          model.summed(level.shape.dimensions, level.positions, factors, replicate);
      for (const index_t position : level.order) result[row++] = sums.values[position];
    }
    return result;
  }

  /// The count that each row shares with each entry of the margins.
  [[nodiscard]] matrix<Real> shared_with_margins(const table_model<Real>& model,
                                                 const std::vector<factor<Real>>& factors) const {
    matrix<Real> result(size(), flatten(factors).size());
    index_t row = 0;
    for (const part& level : parts_) {
      result.middleRows(row, std::ssize(level.order)) =
          shared_counts(model, factors, level.shape)(level.order, Eigen::indexing::all);
      row += std::ssize(level.order);
    }
    return result;
  }

  /// For each row, the sum over its area's categories.
  [[nodiscard]] vector<Real> area_totals(vector<Real> values) const {
    for (index_t first = 0; first < size(); first += outcomes_)
      values.segment(first, outcomes_).setConstant(values.segment(first, outcomes_).sum());
    return values;
  }

  /// The shares, with the columns `count` and any others.
  [[nodiscard]] estimates<Real> tabulate(const vector<Real>& counts) const {
    estimates<Real> table{rows_, {{"count", {counts.begin(), counts.end()}}}};
    const vector<Real> totals = area_totals(counts);
    label_index empty;
    for (index_t i = 0; i < size(); ++i) {
      table.rows[i].value = counts[i] / totals[i];
      table.rows[i].population = totals[i];
      if (i < outcomes_) table.described[rows_[i].indicator] = indicator_facts::of_rate("");
      if (!(totals[i] > 0)) empty.add(rows_[i].area);
    }
    warn_of_areas(table, "area-empty", empty,
                  "these areas have a fitted total of 0, and so no shares");
    return table;
  }

 private:
  struct part {
    factor<Real> shape;
    std::vector<int> positions;  // Of the stored cells in it.
    std::vector<index_t> order;  // Of its entries among the rows.
  };

  index_t outcomes_;
  std::vector<part> parts_;
  std::vector<estimate<Real>> rows_;
};

}  // namespace smallarea::detail

namespace smallarea {

/// Structure preserving estimates (Purcell and Kish, 1980): each area's shares of the outcome's
/// categories in a census table fitted to newer margins, with the counts as a further column.
///
/// For the synthetic form, where the census lacks the outcome, fit census.split_by(outcome,
/// labels).
template <real_scalar Real = double>
estimates<Real> spree(const basic_table_fit<Real>& fitted, const share_options& options) {
  const detail::share_report<Real> report{detail::access::model(fitted), options};
  return report.tabulate(report.counts(detail::access::model(fitted),
                                       detail::access::factors(fitted),
                                       detail::table_model<Real>::mean));
}

}  // namespace smallarea
