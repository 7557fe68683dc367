#pragma once

#include <smallarea/choice/terms.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea {

struct fold_options {
  int folds = 5;
  /// More households than this would take long, and settle only what is too small to matter. Of a
  /// larger survey, the same number is kept in each area that has that many.
  index_t most_households = 30'000;
  std::uint64_t seed = default_seed;
};

/// Deals each area's PSUs among the folds at random. The result has each household's fold, or -1 if
/// it is left out. Without `psus`, each household is one.
inline std::vector<int> assign_folds(const labels& areas, const labels& psus = {},
                                     const fold_options& options = {}) {
  constexpr index_t least_cap = 10;
  detail::require_at_least("assign_folds", "folds", options.folds, 2);
  detail::require_at_least("assign_folds", "number of households", areas.size(), 1);
  if (!psus.empty()) detail::require_length("assign_folds", "psus", psus.size(), areas.size());
  const std::vector<index_t> counts = areas.counts();
  const auto total = [&](index_t cap) {
    return std::transform_reduce(counts.begin(), counts.end(), index_t{0}, std::plus{},
                                 [&](index_t count) { return std::min(count, cap); });
  };
  index_t cap = std::ranges::max(counts);  // On an area's households.
  while (cap > least_cap && total(cap) > options.most_households) cap -= 1 + cap / 50;

  std::vector<int> fold_of(areas.size(), -1);
  for (const std::vector<index_t>& members : areas.members()) {
    std::map<index_t, std::vector<index_t>> by_psu;
    for (const index_t row : members) by_psu[psus.empty() ? row : psus.codes()[row]].push_back(row);
    std::vector<const std::vector<index_t>*> order;
    order.reserve(by_psu.size());
    for (const auto& entry : by_psu) order.push_back(&entry.second);
    random_stream random{options.seed, {detail::fold_stream, detail::hash_text(areas[members[0]])}};
    for (index_t i = 1; i < std::ssize(order); ++i) std::swap(order[i], order[random.below(i + 1)]);
    const auto first = static_cast<index_t>(random.below(options.folds));
    for (index_t i = 0, taken = 0; i < std::ssize(order) && (taken < cap || i < 2); ++i) {
      for (const index_t row : *order[i])
        fold_of[row] = static_cast<int>((first + i) % options.folds);
      taken += std::ssize(*order[i]);
    }
  }
  return fold_of;
}

// What choose_model() takes and gives.

/// A survey's households, as the candidate models take them.
template <double_precision Real>
struct household_sample {
  term_design<Real> design;
  vector<Real> welfare;
  labels areas;
  per_row<Real> line;
  per_row<Real> weight{};
  per_row<Real> size{};
  labels psus{};           ///< Within the areas. They are held out whole.
  bool clustered = false;  ///< The models have an effect for each PSU.

  /// The nested-error model with some of the design's columns, and with any `variance_columns` in a
  /// log-linear model of the errors' variance.
  [[nodiscard]] nested_error<Real> model(const transformation<Real>& scale,
                                         const std::vector<index_t>& columns,
                                         const std::vector<index_t>& variance_columns = {}) const {
    nested_error_options<Real> options{
        .transformation = scale,
        .clusters = clustered ? psus : labels{},
        .alpha_covariates = design.values(Eigen::indexing::all, variance_columns),
        .alpha_form = variance_form::log_linear};
    options.weight = weight;
    return {welfare, matrix<Real>(design.values(Eigen::indexing::all, columns)), areas, options};
  }
};

struct contest_options {
  fold_options folds{};
  smallarea::executor executor{};
  progress_callback progress{};
};

/// A candidate model, and how well it predicted the households that were held out. The scores are
/// Brier's, relative to a model that gives everyone the same chances, and lower is better.
struct model_trial {
  using family = transformation<double>::family;

  family scale = family::log;
  bool unequal_variances = false;
  bool robust = false;
  std::string failure{};  ///< Why it could not be fitted. It then has no scores.
  /// At six thresholds of welfare, or NaN for the logistic model; and at the poverty line alone.
  double score = detail::not_a_number<double>();
  double line_score = detail::not_a_number<double>();
  /// By how many standard errors it is better than the chosen model of welfare. One that failed
  /// is infinitely worse.
  double z = detail::not_a_number<double>();

  /// With any parameter still to be fitted.
  [[nodiscard]] transformation<double> unfitted_scale() const {
    if (scale == family::log) return log_transformation{};
    if (scale == family::log_shift) return log_shift_transformation{};
    if (scale == family::box_cox) return box_cox_transformation{};
    return no_transformation{};
  }
};

struct model_choice {
  std::vector<model_trial>
      trials;            ///< The models of welfare, as they were tried. The simplest is first.
  std::size_t position;  ///< Of the chosen one.
  /// The design's terms that the errors' variance follows, if the chosen model has unequal
  /// variances.
  std::vector<index_t> variance_terms;
  model_trial logistic;   ///< A logistic model of who is poor.
  bool prefers_logistic;  ///< It tells who is poor clearly better than the chosen model does.
  index_t households;     ///< Those that were used.

  [[nodiscard]] const model_trial& chosen() const { return trials[position]; }
};

/// Fits the chosen model of welfare to the whole sample.
template <double_precision Real>
nested_error_fit<Real> fit(const household_sample<Real>& sample, const model_choice& choice) {
  const model_trial& chosen = choice.chosen();
  return fit(sample.model(chosen.unfitted_scale(), detail::all_rows(sample.design.values.cols()),
                          chosen.unequal_variances ? sample.design.columns_of(choice.variance_terms)
                                                   : std::vector<index_t>{}),
             {.robust = chosen.robust});
}

}  // namespace smallarea
