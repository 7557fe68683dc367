#pragma once

#include <smallarea/core/detail/pack.hpp>
#include <smallarea/unit_level/detail/two_fold_design.hpp>
#include <smallarea/unit_level/logistic_options.hpp>

namespace smallarea::detail {

inline constexpr index_t most_deprivations = 12;

/// What is reported of a household's yes-or-no outcomes: each one's rate and, if there are several,
/// the headcount, the intensity and the index. The intensity is summed as the index is, and is then
/// divided by the headcount.
class poverty_counting {
 public:
  explicit poverty_counting(const std::string& indicator)
      : outcomes{"the response"}, indicators{indicator}, weights_{1} {}

  explicit poverty_counting(const alkire_foster& rule)
      : weights_{rule.weights}, cutoff_{rule.cutoff} {
    const index_t count = std::ssize(rule.names);
    if (count < 2 || count > most_deprivations)
      reject("there ", count == 1 ? "is " : "are ", counted(count, "deprivation"),
             "; expected from 2 to ", most_deprivations);
    if (weights_.empty()) weights_.assign(count, 1);
    if (std::ssize(weights_) != count)
      reject("there are ", count, " deprivations and ", counted(std::ssize(weights_), "weight"),
             " for them; give one for each");
    if (!(cutoff_ > 0 && cutoff_ <= 1))
      reject("the cut-off is ", cutoff_,
             "; expected a share of the deprivations' whole weight, above 0 and at most 1");
    const double sum = std::accumulate(weights_.begin(), weights_.end(), 0.0);
    for (index_t k = 0; k < count; ++k) {
      const std::string name = in_quotes(rule.names[k]);
      if (std::ranges::count(outcomes, name) > 0)
        reject("the deprivation ", name, " is listed twice; list it once");
      if (!satisfies(weights_[k], number_rule::positive))
        reject("the weight of ", name, " is ", weights_[k], "; expected a number above zero");
      outcomes.push_back(name);
      indicators.push_back("rate@" + rule.names[k]);
    }
    for (double& weight : weights_) weight /= sum;
    indicators.insert(indicators.end(), {"af_headcount", "af_intensity", "af_index"});
    names = rule.names;
  }

  [[nodiscard]] index_t size() const { return std::ssize(outcomes); }
  [[nodiscard]] bool several() const { return size() > 1; }
  /// Positions among the indicators. A single outcome is its own headcount.
  [[nodiscard]] index_t headcount() const { return several() ? size() : 0; }
  [[nodiscard]] index_t intensity() const { return several() ? size() + 1 : -1; }

  /// The least score of a poor household. Weights such as 0.167 for a sixth fall a little short.
  [[nodiscard]] double least_score() const { return std::max(cutoff_ - 1e-3, cutoff_ / 2); }

  /// Given each outcome as 0 or 1 at the start of `terms`, fills in the other indicators' terms.
  template <real_pack Pack>
  SMALLAREA_INLINE void complete(Pack* terms) const {
    using Number = element_of<Pack>;
    if (!several()) return;
    Pack score{};
    for (index_t k = 0; k < size(); ++k) score += Number(weights_[k]) * terms[k];
    terms[size()] = if_less(score, broadcast<Pack>(least_score()), Pack{}, broadcast<Pack>(1));
    terms[size() + 1] = terms[size() + 2] = terms[size()] * score;
  }

  /// The same for a matrix with a column for each outcome.
  template <real_scalar Real>
  [[nodiscard]] row_matrix<Real> terms_of(const matrix<Real>& given) const {
    row_matrix<Real> terms(given.rows(), std::ssize(indicators));
    terms.leftCols(size()) = given;
    for (index_t row = 0; row < terms.rows(); ++row) complete(&terms(row, 0));
    return terms;
  }

  /// The terms of every pattern of outcomes, whose k-th bit is the k-th outcome.
  template <real_scalar Real>
  [[nodiscard]] row_matrix<Real> pattern_terms() const {
    matrix<Real> patterns(index_t{1} << size(), size());
    for (index_t k = 0; k < size(); ++k) {
      for (index_t i = 0; i < patterns.rows(); ++i) patterns(i, k) = Real((i >> k) & 1);
    }
    return terms_of(patterns);
  }

  std::vector<std::string> outcomes;  ///< As messages call them.
  std::vector<std::string> indicators;
  std::vector<std::string> names;  ///< Of the deprivations, if there are several.

 private:
  std::vector<double> weights_;
  double cutoff_ = 1;
};

/// A survey with one yes-or-no outcome or several, checked.
template <real_scalar Real>
struct binary_survey {
  binary_survey(matrix<Real> responses, matrix<Real> x, labels own_areas,
                logistic_options<Real> options, poverty_counting rule)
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
    if (options.trials.given() && counting.several())
      reject("counts do not tell which deprivations go together; give a row for each household");
    check_counts();
    if (areas.groups() < 2)
      reject("the survey has one area, which leaves nothing to estimate the area variance from");
    if (!options.clusters.empty()) add_clusters(options.clusters);
    scale_weights();
  }

  [[nodiscard]] index_t rows() const { return counts.rows(); }
  [[nodiscard]] matrix<Real> shares() const { return counts.array().colwise() / trials.array(); }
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
  poverty_counting counting;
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
