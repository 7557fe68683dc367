#pragma once

#include <smallarea/unit_level/detail/outcome_counting.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>

namespace smallarea::detail {

/// A survey with one yes-or-no outcome or several, checked.
template <real_scalar Real>
struct binary_survey {
  binary_survey(matrix<Real> responses, matrix<Real> x, labels own_areas,
                logistic_options<Real> options, outcome_counting rule)
      : counts{std::move(responses)},
        covariates{std::move(x)},
        names{column_names(function, std::move(options.names), covariates.cols())},
        areas{std::move(own_areas)},
        trials{expand_rows(options.trials, function, "trials", rows(), number_rule::positive)},
        weights{expand_rows(options.weight, function, "weight", rows(), number_rule::positive)},
        weighted{options.weight.given()},
        scaling{options.scaling},
        counting{std::move(rule)} {
    if (rows() == 0) reject(function, ": the survey has no rows");
    require_length(function, "each column of covariates", covariates.rows(), rows());
    require_length(function, "areas", areas.size(), rows());
    require_length(function, "each row of the outcomes", counts.cols(), counting.size());
    require_finite(function, "covariates", covariates);
    if (options.trials.given() && counting.has_deprivations())
      reject("counts do not tell which deprivations go together; give a row for each household");
    check_counts();
    if (areas.groups() < 2)
      reject("the survey has one area, which leaves nothing to estimate the area variance from");
    if (!options.clusters.empty()) add_clusters(options.clusters);
    scale_weights();
  }

  [[nodiscard]] index_t rows() const { return counts.rows(); }
  [[nodiscard]] matrix<Real> shares() const { return counts.array().colwise() / trials.array(); }
  /// Each row's households that an outcome is about: in a chain, those that the earlier ones have
  /// left.
  [[nodiscard]] vector<Real> trials_of(index_t outcome) const {
    if (!counting.has_categories()) return trials;
    return trials - counts.leftCols(outcome).rowwise().sum();
  }

  /// Those trials, and the share of them that have the outcome. For steps that divide by the
  /// trials, a row that has none gets too few to matter.
  template <real_scalar Wide>
  [[nodiscard]] std::array<vector<Wide>, 2> trials_and_shares(index_t outcome) const {
    const vector<Wide> own = trials_of(outcome).template cast<Wide>().cwiseMax(Wide(1e-9));
    return {own, counts.col(outcome).template cast<Wide>().cwiseQuotient(own)};
  }

  /// The clusters, or else the areas.
  [[nodiscard]] const labels& groups() const { return clusters.empty() ? areas : clusters; }

  static constexpr std::string_view function = "logistic_mixed";
  matrix<Real> counts;  ///< A column for each outcome.
  matrix<Real> covariates;
  std::vector<std::string> names;
  labels areas;
  vector<Real> trials;
  vector<Real> weights;
  bool weighted;
  weight_scaling scaling;
  outcome_counting counting;
  vector<wide<Real>> scaled_weights;  ///< Those of the pseudo-likelihood.
  labels clusters;                    ///< As nest_labels() numbers them.
  std::vector<std::uint64_t> cluster_codes;
  std::vector<std::string> cluster_names;

 private:
  void check_counts() const {
    for (index_t row = 0; row < rows(); ++row) {
      if (trials[row] != floor(trials[row]) || trials[row] > Real(1e15))
        reject(function, ": trials[", row, "] = ", trials[row], "; expected a whole number");
      for (index_t k = 0; k < counts.cols(); ++k) {
        const Real& count = counts(row, k);
        if (count >= 0 && count <= trials[row] && count == floor(count)) continue;
        reject(function, ": ", counting.outcomes[k], " is ", count, " at position ", row,
               "; expected ",
               trials[row] == 1 ? "0 or 1" : message("a whole number from 0 to ", trials[row]));
      }
    }
  }

  void add_clusters(const labels& given) {
    require_length(function, "clusters", given.size(), rows());
    clusters = nest_labels(areas, given);
    if (clusters.groups() == areas.groups())
      reject(
          "every area has one cluster, so their variances cannot be told apart. Leave out the "
          "clusters");
    cluster_codes.resize(clusters.groups());
    cluster_names.resize(clusters.groups());
    for (index_t row = 0; row < rows(); ++row) {
      const int c = clusters.codes()[row];
      if (!cluster_names[c].empty()) continue;
      cluster_codes[c] = cluster_code(hash_text(areas[row]), cluster_key(given[row]));
      cluster_names[c] = message(areas[row], ':', given[row]);
    }
  }

  void scale_weights() {
    using Wide = wide<Real>;
    scaled_weights = weights.template cast<Wide>();
    if (!weighted) return;
    const vector<Wide> people = trials.template cast<Wide>();
    const vector<Wide> mass = people.cwiseProduct(scaled_weights);
    const vector<Wide> sums = group_sums(areas, mass);
    const vector<Wide> factors =
        scaling == weight_scaling::size
            ? vector<Wide>(group_sums(areas, people).cwiseQuotient(sums))
            : sums.cwiseQuotient(group_sums<Wide>(areas, mass.cwiseProduct(scaled_weights)));
    for (index_t row = 0; row < rows(); ++row) scaled_weights[row] *= factors[areas.codes()[row]];
  }
};

}  // namespace smallarea::detail
