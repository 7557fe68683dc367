#pragma once

#include <boost/math/special_functions/gamma.hpp>
#include <smallarea/tables/table_fit_options.hpp>

namespace smallarea::detail {

template <real_scalar Real>
std::vector<index_t> dimensions_named(const basic_contingency_table<Real>& table,
                                      const std::vector<std::string>& names) {
  std::vector<index_t> dimensions;
  dimensions.reserve(names.size());
  for (const std::string& name : names) dimensions.push_back(table.dimension(name));
  return dimensions;
}

/// A cell of one table, as the levels of another that has all its dimensions.
template <real_scalar Real>
std::vector<int> codes_in(const basic_contingency_table<Real>& seed,
                          const basic_contingency_table<Real>& other, index_t cell) {
  std::vector<int> codes(seed.dimensions());
  for (index_t j = 0; j < other.dimensions(); ++j) {
    const index_t own = seed.dimension(other.names()[j]);
    codes[own] = seed.level(own, other.label(cell, j));
  }
  return codes;
}

template <real_scalar Real>
table_model<Real> make_table_model(const basic_contingency_table<Real>& seed,
                                   const std::vector<std::vector<std::string>>& margins,
                                   const table_fit_options& options) {
  if (margins.empty()) reject("there are no margins to fit the table to");
  std::vector<std::vector<index_t>> dimensions;
  dimensions.reserve(margins.size());
  for (const std::vector<std::string>& names : margins)
    dimensions.push_back(dimensions_named(seed, names));
  table_model<Real> model{seed, dimensions, options.empty};
  for (const auto& [inner, outer] : options.nested)
    model.nest(seed.dimension(inner), seed.dimension(outer));
  return model;
}

}  // namespace smallarea::detail

namespace smallarea {

/// A seed table scaled to meet some margins, with all its other associations kept. It refers to the
/// seed, which must outlive it.
template <real_scalar Real>
class basic_table_fit {
 public:
  /// Throws input_error if margins contradict each other, and fit_error if they cannot be reached.
  basic_table_fit(const basic_contingency_table<Real>& seed,
                  const std::vector<basic_contingency_table<Real>>& margins,
                  const table_fit_options& options = {})
      : model_{detail::make_table_model(seed, names_of(margins), options)} {
    std::vector<detail::factor<Real>> targets = model_.shapes();
    for (std::size_t m = 0; m < margins.size(); ++m) {
      std::ranges::fill(targets[m].values, detail::not_a_number<Real>());
      for (index_t cell = 0; cell < margins[m].cells(); ++cell) {
        targets[m].values[targets[m].position(detail::codes_in(seed, margins[m], cell).data())] =
            margins[m].count(cell);
      }
    }
    if (options.reconcile) reconciled_gap_ = detail::reconcile_margins(model_, targets);
    solve(targets, options.method);
  }

  /// Fits to margins of an observed table, such as {{"age", "sex"}, {"region"}}. Cells that it does
  /// not store are zero. With the log-linear method this also gives the AIC.
  basic_table_fit(const basic_contingency_table<Real>& seed,
                  const basic_contingency_table<Real>& observed,
                  const std::vector<std::vector<std::string>>& margins,
                  const table_fit_options& options = {})
      : model_{detail::make_table_model(seed, margins, options)} {
    std::vector<detail::factor<Real>> targets = model_.shapes();
    for (detail::factor<Real>& target : targets) std::ranges::fill(target.values, 0);
    for (const std::vector<std::string>& names : margins) detail::dimensions_named(observed, names);
    for (index_t cell = 0; cell < observed.cells(); ++cell) {
      const std::vector<int> codes = detail::codes_in(seed, observed, cell);
      for (detail::factor<Real>& target : targets)
        target.values[target.position(codes.data())] += observed.count(cell);
    }
    solve(targets, options.method);
    if (!solution_) return;
    using std::log;
    const detail::factor<Real> expected =
        model_.summed(detail::dimensions_named(seed, observed.names()), fit_.factors);
    Real log_likelihood = -std::accumulate(expected.values.begin(), expected.values.end(), Real(0));
    for (index_t cell = 0; cell < observed.cells(); ++cell) {
      const Real y = observed.count(cell);
      if (y > 0)
        log_likelihood +=
            y * log(expected
                        .values[expected.position(detail::codes_in(seed, observed, cell).data())]) -
            boost::math::lgamma(Real(y + 1));
    }
    aic_ = 2 * (static_cast<Real>(solution_->rank) - log_likelihood);
  }

  basic_table_fit(basic_contingency_table<Real>&& seed,
                  const std::vector<basic_contingency_table<Real>>& margins,
                  const table_fit_options& options = {}) = delete;
  basic_table_fit(basic_contingency_table<Real>&& seed,
                  const basic_contingency_table<Real>& observed,
                  const std::vector<std::vector<std::string>>& margins,
                  const table_fit_options& options = {}) = delete;

  [[nodiscard]] const basic_contingency_table<Real>& seed() const { return model_.table(); }
  [[nodiscard]] int iterations() const { return fit_.iterations; }

  /// The fitted count of one of the seed's stored cells.
  [[nodiscard]] Real count(index_t cell) const {
    return model_.fitted(seed().codes(cell), seed().count(cell), fit_.factors);
  }

  /// The fitted table summed over all but some dimensions, with the seed's empty cells counted.
  [[nodiscard]] basic_contingency_table<Real> summed(const std::vector<std::string>& kept) const {
    const std::vector<index_t> dimensions = detail::dimensions_named(seed(), kept);
    const detail::factor<Real> sums = model_.summed(dimensions, fit_.factors);
    basic_contingency_table<Real> result{kept};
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
  [[nodiscard]] const vector<Real>& coefficients() const { return solution().coefficients; }
  [[nodiscard]] const matrix<Real>& covariance() const { return solution().covariance; }
  [[nodiscard]] std::optional<Real> aic() const { return aic_; }

  friend fit_summary summarise(const basic_table_fit<Real>& fitted) {
    const Real total = fitted.model_.summed({}, fitted.fit_.factors).values[0];
    fit_summary summary{
        .model = "Table fitted to margins",
        .method = fitted.solution_ ? "log-linear" : "ipf",
        .diagnostics = {{"stored_cells", fitted.seed().cells()},
                        {"margins", fitted.fit_.factors.size()},
                        {"iterations", fitted.iterations()},
                        {"largest_relative_gap", static_cast<double>(fitted.fit_.gap)},
                        {"fitted_total", static_cast<double>(total)}}};
    if (fitted.solution_) {
      detail::summarise_coefficients(summary, fitted.names(), fitted.coefficients(),
                                     fitted.covariance());
    }
    if (fitted.aic_) summary.diagnostics.emplace_back("aic", static_cast<double>(*fitted.aic_));
    if (fitted.reconciled_gap_ > 0) {
      detail::warn(
          summary,
          {"margins-rescaled",
           detail::message(
               "the margins differ by up to ", fitted.reconciled_gap_,
               ", which is taken for rounding: the later ones are scaled to agree with the first"),
           {{"gap", static_cast<double>(fitted.reconciled_gap_)}}});
    }
    Real stored = 0;
    for (index_t cell = 0; cell < fitted.seed().cells(); ++cell)
      stored += fitted.seed().count(cell) > 0 ? fitted.count(cell) : Real(0);
    if (stored < 0.99 * total) {
      detail::warn(
          summary,
          {"empty-cells-large",
           detail::message(
               "the table's empty cells hold ",
               detail::format_number(static_cast<double>(100 * (1 - stored / total)), 3),
               "% of the fitted total, which pulls the areas together. Give them a smaller count "
               "({empty}), or use fewer categories")});
    }
    return summary;
  }

 private:
  friend struct detail::access;

  basic_table_fit(detail::table_model<Real> model, const std::vector<detail::factor<Real>>& targets,
                  table_method method)
      : model_{std::move(model)} {
    solve(targets, method);
  }

  static std::vector<std::vector<std::string>> names_of(
      const std::vector<basic_contingency_table<Real>>& margins) {
    std::vector<std::vector<std::string>> names;
    names.reserve(margins.size());
    for (const basic_contingency_table<Real>& totals : margins) names.push_back(totals.names());
    return names;
  }

  void solve(const std::vector<detail::factor<Real>>& targets, table_method method) {
    detail::check_targets(model_, targets_ = targets);
    if (method == table_method::log_linear) solution_ = detail::fit_log_linear(model_, targets);
    fit_ = solution_ ? solution_->fit
                     : detail::fit_proportionally(
                           model_, model_.class_excesses(detail::table_model<Real>::mean), targets,
                           model_.shapes(), detail::like_double<Real>(1e-12));
    detail::require_converged(model_, targets, fit_);
  }

  [[nodiscard]] const detail::log_linear_solution<Real>& solution() const {
    if (!solution_) detail::reject("IPF gives no coefficients; use the log-linear method");
    return *solution_;
  }

  detail::table_model<Real> model_;
  std::vector<detail::factor<Real>> targets_;
  detail::margin_fit<Real> fit_;
  std::optional<detail::log_linear_solution<Real>> solution_;
  std::optional<Real> aic_;
  Real reconciled_gap_ = 0;
};

using table_fit = basic_table_fit<double>;

}  // namespace smallarea
