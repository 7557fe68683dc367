#pragma once

#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/selection/stepwise.hpp>
#include <smallarea/unit_level/nested_error_fit.hpp>

// Which candidates a model of welfare needs.
namespace smallarea {

/// Terms and their columns. The first column is the intercept.
template <double_precision Real>
struct term_design {
  matrix<Real> values;
  std::vector<model_term> terms{};

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> all;
    all.reserve(terms.size());
    for (const model_term& term : terms) all.push_back(term.name);
    return all;
  }

  /// The intercept and the columns of some terms.
  [[nodiscard]] std::vector<index_t> columns_of(const std::vector<index_t>& chosen) const {
    std::vector<index_t> columns{0};
    for (const index_t t : chosen)
      columns.insert(columns.end(), terms[t].columns.begin(), terms[t].columns.end());
    return columns;
  }

  /// Some terms, which have their margins among them, in their present order.
  [[nodiscard]] term_design only(std::vector<index_t> chosen) const {
    std::ranges::sort(chosen);
    term_design part{values(Eigen::indexing::all, columns_of(chosen))};
    index_t next = 1;
    for (const index_t t : chosen) {
      model_term& term = part.terms.emplace_back(terms[t]);
      for (index_t& column : term.columns) column = next++;
      for (index_t& margin : term.margins)
        margin = std::ranges::find(chosen, margin) - chosen.begin();
    }
    return part;
  }

  /// The positions of the terms that a stepwise search by AIC takes to explain a response.
  [[nodiscard]] std::vector<index_t> stepwise(const vector<Real>& response) const {
    std::vector<index_t> chosen;
    if (terms.empty()) return chosen;
    for (const selected_term& term :
         select_stepwise(response, values, terms, {.start_empty = true}).terms)
      chosen.push_back(std::ranges::find(terms, term.name, &model_term::name) - terms.begin());
    return chosen;
  }
};

template <double_precision Real>
struct term_choice {
  term_design<Real> design;
  bool clustered;  ///< The PSUs add a variance that can be told from the others.
};

namespace detail {

template <double_precision Real>
void require_terms(std::string_view function, const term_design<Real>& design) {
  if (design.values.cols() == 0 || !design.values.col(0).isOnes(0))
    reject(function, ": the design's first column must be the intercept, a column of ones");
  for (const model_term& term : design.terms) {
    const auto outside = [&](index_t j) { return j < 1 || j >= design.values.cols(); };
    if (term.columns.empty() || std::ranges::any_of(term.columns, outside))
      reject(function, ": the term ", in_quotes(term.name), " needs columns from 1 to ",
             design.values.cols() - 1);
  }
}

/// Welfare's ranks as normal scores, which no transformation changes and no outlier dominates.
template <double_precision Real>
vector<Real> normal_scores(const vector<Real>& welfare) {
  const std::vector<double> ranks = ranks_of({welfare.data(), welfare.data() + welfare.size()});
  return to_vector<Real>(ranks).unaryExpr([&](double rank) {
    return normal_quantile((rank - 0.5) / static_cast<double>(welfare.size()));
  });
}

template <double_precision Real>
class term_selection {
 public:
  term_selection(term_design<Real> candidates, const vector<Real>& welfare, labels areas,
                 labels clusters)
      : scores_{normal_scores(welfare)},
        areas_{std::move(areas)},
        clusters_{std::move(clusters)},
        all_{std::move(candidates)} {
    std::vector<index_t> of_households;
    for (index_t t = 0; t < std::ssize(all_.terms); ++t)
      (is_of_areas(t) ? of_areas_ : of_households).push_back(t);
    for (const index_t t : all_.only(of_households).stepwise(scores_))
      chosen_.push_back(of_households[t]);
    const auto count = static_cast<double>(areas_.groups());
    penalty_ = std::max({2.0, log(count), 2 * log(1 + static_cast<double>(of_areas_.size()))});
    room_ = areas_.groups() / areas_per_column;
    for (int round = 0; round < most_rounds && add_area_terms();) ++round;
  }

  [[nodiscard]] term_choice<Real> choice() const {
    return {all_.only(chosen_), !clusters_.empty()};
  }

 private:
  static constexpr index_t areas_per_column = 6;
  /// The variances are estimated again after each round of forward steps.
  static constexpr int most_rounds = 3;

  [[nodiscard]] bool is_of_areas(index_t t) const {
    const model_term& term = all_.terms[t];
    if (!term.margins.empty() || std::ranges::any_of(all_.terms, [&](const model_term& other) {
          return std::ranges::count(other.margins, t) > 0;
        }))
      return false;
    return std::ranges::all_of(term.columns, [&](index_t j) {
      vector<Real> last(areas_.groups());
      last(areas_.codes()) = all_.values.col(j);
      return last(areas_.codes()) == all_.values.col(j);
    });
  }

  nested_error_fit<Real> fitted() {
    const matrix<Real> x = all_.values(Eigen::indexing::all, all_.columns_of(chosen_));
    try {
      nested_error_fit<Real> both =
          fit(nested_error<Real>{scores_, x, areas_, {.clusters = clusters_}});
      if (clusters_.empty() || both.cluster_variance() > 0) return both;
    } catch (const input_error&) {
      if (clusters_.empty()) throw;
    }
    clusters_ = labels{};
    return fit(nested_error<Real>{scores_, x, areas_});
  }

  /// Makes the errors independent, if each group's effect enters each row times its `loading`.
  static void whiten(matrix<Real>& columns, vector<Real>& loading, const labels& groups,
                     double ratio) {
    const vector<Real> mass = group_sums<Real>(groups, loading.cwiseAbs2());
    const vector<Real> kept = (1 + ratio * mass.array()).rsqrt();
    for (index_t j = 0; j < columns.cols(); ++j) {
      const vector<Real> taken =
          group_sums<Real>(groups, loading.cwiseProduct(columns.col(j))).array() *
          (1 - kept.array()) / mass.array();
      columns.col(j) -= loading.cwiseProduct(taken(groups.codes()));
    }
    loading = loading.cwiseProduct(kept(groups.codes()));
  }

  /// Forward steps at the present model's variances. True if it takes any.
  bool add_area_terms() {
    const nested_error_fit<Real> present = fitted();
    if (of_areas_.empty()) return false;
    const index_t response = all_.values.cols();
    matrix<Real> columns(scores_.size(), response + 1);
    columns << all_.values, scores_;
    matrix<Real> products = scaled_products(std::move(columns), [&](matrix<Real>& scaled) {
      vector<Real> loading = vector<Real>::Ones(scaled.rows());
      if (!clusters_.empty())
        whiten(scaled, loading, nest_labels(areas_, clusters_),
               present.cluster_variance() / present.unit_variance());
      whiten(scaled, loading, areas_, present.area_variance() / present.unit_variance());
    });
    for (const index_t j : all_.columns_of(chosen_)) eliminate(products, j);
    const auto gain = [&](index_t t) {
      std::vector<index_t> used = all_.terms[t].columns;
      const index_t width = std::ssize(used);
      used.push_back(response);
      matrix<Real> block = products(used, used);
      for (index_t j = 0; j < width; ++j) {
        if (width > room_ || !eliminate(block, j)) return -1.0;
      }
      // The many columns of one factor are one try, and each further one costs what AIC asks.
      return static_cast<double>(scores_.size()) *
                 log(products(response, response) / block(width, width)) -
             penalty_ - 2 * static_cast<double>(width - 1);
    };
    const std::size_t before = chosen_.size();
    while (!of_areas_.empty()) {
      const auto best = std::ranges::max_element(of_areas_, {}, gain);
      if (!(gain(*best) > 0)) break;
      for (const index_t j : all_.terms[*best].columns) eliminate(products, j);
      room_ -= std::ssize(all_.terms[*best].columns);
      chosen_.push_back(*best);
      of_areas_.erase(best);
    }
    return chosen_.size() > before;
  }

  vector<Real> scores_;
  labels areas_;
  labels clusters_;
  term_design<Real> all_;
  std::vector<index_t> chosen_;
  std::vector<index_t> of_areas_;  // Those that are still to be chosen.
  double penalty_ = 0;
  index_t room_ = 0;  // For further columns of whole areas.
};

}  // namespace detail

/// Chooses among candidate terms for the normal scores of welfare. Terms that vary within areas are
/// chosen by least squares and AIC, and then terms of whole areas by generalised least squares.
/// Those have only as many observations as there are areas, and must each lower the deviance by the
/// log of that number, or more if there are many to try. `psus` may be empty.
template <double_precision Real>
term_choice<Real> choose_terms(term_design<Real> candidates,
                               const std::type_identity_t<vector<Real>>& welfare,
                               const labels& areas, const labels& psus = {}) {
  detail::require_length("choose_terms", "each column of the candidates", candidates.values.rows(),
                         welfare.size());
  detail::require_length("choose_terms", "areas", areas.size(), welfare.size());
  detail::require_all("choose_terms", "welfare", welfare, number_rule::finite);
  detail::require_terms("choose_terms", candidates);
  return detail::term_selection<Real>{std::move(candidates), welfare, areas, psus}.choice();
}

}  // namespace smallarea
