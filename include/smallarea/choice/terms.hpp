#pragma once

#include <set>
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
  bool clustered;  ///< The PSUs' variance can be told from the others.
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

}  // namespace detail

namespace detail {

/// The terms that any of some responses needs.
template <double_precision Real>
term_choice<Real> terms_for(const term_design<Real>& candidates, const matrix<Real>& responses,
                            const labels& areas, const labels& psus) {
  require_length("choose_terms", "each column of the candidates", candidates.values.rows(),
                 responses.rows());
  require_length("choose_terms", "areas", areas.size(), responses.rows());
  require_terms("choose_terms", candidates);
  std::set<index_t> needed;
  for (index_t k = 0; k < responses.cols(); ++k) {
    for (const index_t term : candidates.stepwise(responses.col(k))) needed.insert(term);
  }
  term_choice<Real> chosen{candidates.only({needed.begin(), needed.end()}), !psus.empty()};
  try {
    if (chosen.clustered)
      nested_error<Real>{
          vector<Real>(responses.col(0)), chosen.design.values, areas, {.clusters = psus}};
  } catch (const input_error&) {
    chosen.clustered = false;  // As when every area has one PSU.
  }
  return chosen;
}

}  // namespace detail

/// Chooses among candidate terms for the normal scores of welfare, by least squares and AIC. Terms
/// of whole areas do not belong among them: a search among those finds some by chance, so they go
/// in shared_effects::shrunk. `psus` may be empty.
template <double_precision Real>
term_choice<Real> choose_terms(const term_design<Real>& candidates,
                               const std::type_identity_t<vector<Real>>& welfare,
                               const labels& areas, const labels& psus = {}) {
  detail::require_all("choose_terms", "welfare", welfare, number_rule::finite);
  return detail::terms_for<Real>(candidates, detail::normal_scores<Real>(welfare), areas, psus);
}

/// The same for a variable of two or more categories: the terms that tell any of them from the
/// rest.
template <double_precision Real>
term_choice<Real> choose_category_terms(const term_design<Real>& candidates, const labels& variable,
                                        const labels& areas, const labels& psus = {}) {
  detail::require_at_least("choose_category_terms", "number of categories", variable.groups(), 2);
  matrix<Real> dummies(variable.size(), variable.groups() == 2 ? 1 : variable.groups());
  for (index_t k = 0; k < dummies.cols(); ++k) {
    for (index_t row = 0; row < dummies.rows(); ++row)
      dummies(row, k) = variable.codes()[row] == k ? 1 : 0;
  }
  return detail::terms_for(candidates, dummies, areas, psus);
}

}  // namespace smallarea
