#pragma once

#include <memory>
#include <smallarea/core/fit_summary.hpp>
#include <smallarea/tables/detail/log_linear.hpp>

namespace smallarea {

enum class table_method {
  ipf,         ///< Iterative proportional fitting.
  log_linear,  ///< The same fit by Newton's method, which also gives coefficients.
};

/// Totals that a fit must meet: a table over some of the seed's dimensions. A combination that it
/// does not list is left free.
using margin_totals = contingency_table;

struct table_fit_options {
  table_method method = table_method::ipf;
  empty_cells empty{};
  /// Pairs of dimensions, such as area and region, of which only the stored combinations can occur.
  std::vector<std::pair<std::string, std::string>> nested{};
};

namespace detail {

inline std::vector<index_t> dimensions_named(const contingency_table& table,
                                             const std::vector<std::string>& names) {
  std::vector<index_t> dimensions;
  dimensions.reserve(names.size());
  for (const std::string& name : names) dimensions.push_back(table.dimension(name));
  return dimensions;
}

/// A cell of one table, as the levels of another that has all its dimensions.
inline std::vector<int> codes_in(const contingency_table& seed, const contingency_table& other,
                                 index_t cell) {
  std::vector<int> codes(seed.dimensions());
  for (index_t j = 0; j < other.dimensions(); ++j) {
    const index_t own = seed.dimension(other.names()[j]);
    codes[own] = seed.level(own, other.label(cell, j));
  }
  return codes;
}

inline table_model make_table_model(const contingency_table& seed,
                                    const std::vector<std::vector<std::string>>& margins,
                                    const table_fit_options& options) {
  if (margins.empty()) reject("there are no margins to fit the table to");
  std::vector<std::vector<index_t>> dimensions;
  dimensions.reserve(margins.size());
  for (const std::vector<std::string>& names : margins)
    dimensions.push_back(dimensions_named(seed, names));
  table_model model{seed, dimensions, options.empty};
  for (const auto& [inner, outer] : options.nested)
    model.nest(seed.dimension(inner), seed.dimension(outer));
  return model;
}

}  // namespace detail

/// A seed table scaled to meet some margins, with all its other associations kept. It refers to the
/// seed, which must outlive it.
class table_fit {
 public:
  /// Throws input_error if margins contradict each other, and fit_error if they cannot be reached.
  table_fit(const contingency_table& seed, const std::vector<margin_totals>& margins,
            const table_fit_options& options = {})
      : model_{detail::make_table_model(seed, names_of(margins), options)} {
    std::vector<detail::factor> targets = model_.shapes();
    for (std::size_t m = 0; m < margins.size(); ++m) {
      std::ranges::fill(targets[m].values, detail::not_a_number<double>());
      for (index_t cell = 0; cell < margins[m].cells(); ++cell) {
        targets[m].values[targets[m].position(detail::codes_in(seed, margins[m], cell).data())] =
            margins[m].count(cell);
      }
    }
    solve(targets, options.method);
  }

  /// Fits to margins of an observed table, such as {{"age", "sex"}, {"region"}}. Cells that it does
  /// not store are zero. With the log-linear method this also gives the AIC.
  table_fit(const contingency_table& seed, const contingency_table& observed,
            const std::vector<std::vector<std::string>>& margins,
            const table_fit_options& options = {})
      : model_{detail::make_table_model(seed, margins, options)} {
    std::vector<detail::factor> targets = model_.shapes();
    for (detail::factor& target : targets) std::ranges::fill(target.values, 0);
    for (const std::vector<std::string>& names : margins) detail::dimensions_named(observed, names);
    for (index_t cell = 0; cell < observed.cells(); ++cell) {
      const std::vector<int> codes = detail::codes_in(seed, observed, cell);
      for (detail::factor& target : targets)
        target.values[target.position(codes.data())] += observed.count(cell);
    }
    solve(targets, options.method);
    if (!solution_) return;
    const detail::factor expected =
        model_.summed(detail::dimensions_named(seed, observed.names()), fit_.factors);
    double log_likelihood = -std::accumulate(expected.values.begin(), expected.values.end(), 0.0);
    for (index_t cell = 0; cell < observed.cells(); ++cell) {
      const double y = observed.count(cell);
      if (y > 0)
        log_likelihood += y * std::log(expected.values[expected.position(
                                  detail::codes_in(seed, observed, cell).data())]) -
                          std::lgamma(y + 1);
    }
    aic_ = 2 * (static_cast<double>(solution_->rank) - log_likelihood);
  }

  table_fit(contingency_table&& seed, const std::vector<margin_totals>& margins,
            const table_fit_options& options = {}) = delete;
  table_fit(contingency_table&& seed, const contingency_table& observed,
            const std::vector<std::vector<std::string>>& margins,
            const table_fit_options& options = {}) = delete;

  [[nodiscard]] const contingency_table& seed() const { return model_.table(); }
  [[nodiscard]] int iterations() const { return fit_.iterations; }

  /// The fitted count of one of the seed's stored cells.
  [[nodiscard]] double count(index_t cell) const {
    return model_.fitted(seed().codes(cell), seed().count(cell), fit_.factors);
  }

  /// The fitted table summed over all but some dimensions, with the seed's empty cells counted.
  [[nodiscard]] contingency_table summed(const std::vector<std::string>& kept) const {
    const std::vector<index_t> dimensions = detail::dimensions_named(seed(), kept);
    const detail::factor sums = model_.summed(dimensions, fit_.factors);
    contingency_table result{kept};
    std::vector<std::string_view> labels(kept.size());
    sums.for_each(model_.sizes(), [&](index_t position, const int* codes) {
      for (std::size_t i = 0; i < kept.size(); ++i)
        labels[i] = seed().levels(dimensions[i])[codes[dimensions[i]]];
      if (sums.values[position] > 0) result.add(labels, {&sums.values[position], 1});
    });
    return result;
  }

  /// These three need the log-linear method. The covariance is for Poisson counts.
  [[nodiscard]] const std::vector<std::string>& names() const { return solution().names; }
  [[nodiscard]] const vector<double>& coefficients() const { return solution().coefficients; }
  [[nodiscard]] const matrix<double>& covariance() const { return solution().covariance; }
  [[nodiscard]] std::optional<double> aic() const { return aic_; }

  /// For the library's own use.
  table_fit(detail::table_model model, const std::vector<detail::factor>& targets,
            table_method method)
      : model_{std::move(model)} {
    solve(targets, method);
  }
  [[nodiscard]] const detail::table_model& detail_model() const { return model_; }
  [[nodiscard]] const std::vector<detail::factor>& detail_factors() const { return fit_.factors; }

  friend fit_summary summarise(const table_fit& fitted) {
    const double total = fitted.model_.summed({}, fitted.fit_.factors).values[0];
    fit_summary summary{.model = "Table fitted to margins",
                        .method = fitted.solution_ ? "log-linear" : "ipf",
                        .diagnostics = {{"stored_cells", fitted.seed().cells()},
                                        {"margins", fitted.fit_.factors.size()},
                                        {"iterations", fitted.iterations()},
                                        {"largest_relative_gap", fitted.fit_.gap},
                                        {"fitted_total", total}}};
    if (fitted.solution_) {
      summary.coefficients = detail::summarise_coefficients<double>(
          fitted.names(), fitted.coefficients(), fitted.covariance().diagonal().cwiseSqrt());
    }
    if (fitted.aic_) summary.diagnostics.emplace_back("aic", *fitted.aic_);
    double stored = 0;
    for (index_t cell = 0; cell < fitted.seed().cells(); ++cell)
      stored += fitted.seed().count(cell) > 0 ? fitted.count(cell) : 0;
    if (stored < 0.99 * total) {
      summary.warnings.push_back(detail::message(
          "the table's empty cells hold ", detail::format_number(100 * (1 - stored / total), 3),
          "% of the fitted total, which pulls the areas together. Give them a smaller count "
          "(--empty), or use fewer categories"));
    }
    return summary;
  }

 private:
  static std::vector<std::vector<std::string>> names_of(const std::vector<margin_totals>& margins) {
    std::vector<std::vector<std::string>> names;
    names.reserve(margins.size());
    for (const margin_totals& totals : margins) names.push_back(totals.names());
    return names;
  }

  void solve(const std::vector<detail::factor>& targets, table_method method) {
    detail::check_targets(model_, targets);
    if (method == table_method::log_linear) solution_ = detail::fit_log_linear(model_, targets);
    fit_ = solution_ ? solution_->fit
                     : detail::fit_proportionally(model_,
                                                  model_.class_excesses(detail::table_model::mean),
                                                  targets, model_.shapes(), 1e-12);
    detail::require_converged(model_, targets, fit_);
  }

  [[nodiscard]] const detail::log_linear_solution& solution() const {
    if (!solution_) detail::reject("IPF gives no coefficients; use the log-linear method");
    return *solution_;
  }

  detail::table_model model_;
  detail::margin_fit fit_;
  std::optional<detail::log_linear_solution> solution_;
  std::optional<double> aic_;
};

}  // namespace smallarea
