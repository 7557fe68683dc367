#pragma once

#include <set>
#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/tables/detail/proportional_fitting.hpp>

namespace smallarea::detail {

/// The margins' entries one after another.
template <real_scalar Real>
vector<Real> flatten(const std::vector<factor<Real>>& margins) {
  std::vector<Real> all;
  for (const factor<Real>& margin : margins)
    all.insert(all.end(), margin.values.begin(), margin.values.end());
  return to_vector<Real>(all);
}

/// The fitted count that each entry of a factor over `kept` shares with each entry of the margins.
template <real_scalar Real>
matrix<Real> shared_counts(const table_model<Real>& model, const std::vector<factor<Real>>& factors,
                           const factor<Real>& kept) {
  constexpr index_t most_entries = 3000;
  const index_t entries = flatten(factors).size();
  if (entries > most_entries) {
    reject("the margins have ", entries,
           " totals, and the log-linear fit and linearisation take at most ", most_entries,
           ". Use IPF and replicates");
  }
  matrix<Real> shared = matrix<Real>::Zero(kept.size(), entries);
  index_t offset = 0;
  for (const factor<Real>& margin : factors) {
    const factor<Real> joint =
        model.summed(joint_dimensions(kept.dimensions, margin.dimensions), factors);
    joint.for_each(model.sizes(), [&](index_t position, const int* codes) {
      shared(kept.position(codes), offset + margin.position(codes)) = joint.values[position];
    });
    offset += margin.size();
  }
  return shared;
}

/// A D A', where A sums cells into the margins' entries and D holds the fitted counts.
template <real_scalar Real>
matrix<Real> margin_information(const table_model<Real>& model,
                                const std::vector<factor<Real>>& factors) {
  matrix<Real> information;
  for (const factor<Real>& margin : factors) {
    const matrix<Real> rows = shared_counts(model, factors, margin);
    information.conservativeResize(information.rows() + rows.rows(), rows.cols());
    information.bottomRows(rows.rows()) = rows;
  }
  return information;
}

/// The coefficients of the hierarchical model that some margins generate, named and coded as in R.
template <real_scalar Real>
struct log_linear_terms {
  explicit log_linear_terms(const table_model<Real>& model) {
    std::set<std::pair<std::size_t, std::vector<index_t>>> terms;
    for (const factor<Real>& margin : model.shapes()) {
      for (std::size_t subset = 0; subset < std::size_t{1} << margin.dimensions.size(); ++subset) {
        std::vector<index_t> chosen;
        for (std::size_t i = 0; i < margin.dimensions.size(); ++i) {
          if ((subset >> i & 1U) != 0) chosen.push_back(margin.dimensions[i]);
        }
        terms.emplace(chosen.size(), chosen);
      }
    }
    std::vector<vector<Real>> columns;
    for (const auto& term : terms)
      add_term(model, factor<Real>{term.second, model.sizes(), 0}, columns);
    coding.resize(columns[0].size(), std::ssize(columns));
    for (index_t j = 0; j < coding.cols(); ++j) coding.col(j) = columns[j];
  }

  std::vector<std::string> names;
  /// The logs of the margins' factors are this times the coefficients.
  matrix<Real> coding;

 private:
  void add_term(const table_model<Real>& model, const factor<Real>& term,
                std::vector<vector<Real>>& columns) {
    std::vector<std::vector<int>> orders(model.sizes().size());
    for (const index_t j : term.dimensions) orders[j] = natural_order(model.table().levels(j));
    term.for_each(model.sizes(), [&](index_t /*position*/, const int* ranks) {
      std::vector<int> codes(orders.size());
      std::string name;
      for (const index_t j : term.dimensions) {
        if (ranks[j] == 0) return;  // The reference level.
        codes[j] = orders[j][ranks[j]];
        name += (name.empty() ? "" : ":") + model.table().names()[j] +
                model.table().levels(j)[codes[j]];
      }
      names.push_back(name.empty() ? "(Intercept)" : name);
      std::vector<factor<Real>> marks = model.shapes();
      for (factor<Real>& mark : marks) std::ranges::fill(mark.values, 0);
      factor<Real>& host = *std::ranges::find_if(marks, [&](const factor<Real>& mark) {
        return std::ranges::includes(mark.dimensions, term.dimensions);
      });
      host.for_each(model.sizes(), [&](index_t k, const int* own) {
        host.values[k] = term.position(own) == term.position(codes.data()) ? 1 : 0;
      });
      columns.push_back(flatten(marks));
    });
  }
};

template <real_scalar Real>
struct log_linear_solution {
  margin_fit<Real> fit;
  std::vector<std::string> names;
  vector<Real> coefficients;  ///< NaN for one that the others determine.
  matrix<Real> covariance;
  index_t rank;
};

/// Newton's method on the Poisson likelihood, with the log of the table as its offset.
template <real_scalar Real>
log_linear_solution<Real> fit_log_linear(const table_model<Real>& model,
                                         const std::vector<factor<Real>>& targets) {
  const vector<Real> wanted = flatten(targets);
  if (!wanted.allFinite())
    reject("the log-linear fit needs every total of each margin; give the rest, or use IPF");
  const std::vector<Real> excesses = model.class_excesses(table_model<Real>::mean);
  margin_fit<Real> fit;
  vector<Real> have;
  // Returns the log-likelihood. A total of zero holds its factor at zero.
  const auto move_to = [&](const vector<Real>& logs) -> Real {
    fit.factors = model.shapes();
    index_t k = 0;
    for (factor<Real>& part : fit.factors) {
      for (Real& value : part.values) {
        value = wanted[k] > 0 ? Real(exp(logs[k])) : Real(0);
        ++k;
      }
    }
    const std::vector<Real> by_class = model.scaled(excesses, fit.factors);
    std::vector<factor<Real>> sums;
    fit.gap = 0;
    for (std::size_t m = 0; m < targets.size(); ++m) {
      const factor<Real>& sum = sums.emplace_back(model.margin(m, by_class, fit.factors));
      for (index_t i = 0; i < sum.size(); ++i) fit.note(m, i, sum.values[i], targets[m].values[i]);
    }
    have = flatten(sums);
    return wanted.dot(logs) - have.head(sums[0].size()).sum();
  };
  move_to(vector<Real>::Zero(wanted.size()));
  matrix<Real> shared = margin_information(model, fit.factors);
  const log_linear_terms<Real> terms{model};
  const matrix<Real> decoding = terms.coding.transpose();
  vector<Real> coefficients = vector<Real>::Zero(terms.coding.cols());
  coefficients[0] = log(wanted.sum() / have.sum());
  Real height = move_to(terms.coding * coefficients);
  matrix<Real> root;
  for (;; ++fit.iterations) {
    checkpoint();
    shared = margin_information(model, fit.factors) * terms.coding;
    const matrix<Real> information = decoding * shared;
    root = invert_semidefinite<Real>(
               information, information.diagonal().cwiseMax(std::numeric_limits<Real>::min()),
               like_double<Real>(1e-11))
               .root;
    if (fit.gap <= like_double<Real>(1e-12) || fit.iterations == 100) break;
    const vector<Real> score = decoding * (wanted - have);
    vector<Real> step = root * vector<Real>(root.transpose() * score);
    const Real floor = height - like_double<Real>(1e-12) * (abs(height) + wanted.sum());
    for (int halving = 0;
         !((height = move_to(terms.coding * (coefficients + step))) >= floor) && halving < 60;
         ++halving)
      step /= 2;
    coefficients += step;
  }
  for (index_t j = 0; j < coefficients.size(); ++j) {
    if (root.row(j).isZero(0)) coefficients[j] = not_a_number<Real>();
  }
  return {std::move(fit), terms.names, coefficients, root * root.transpose(), root.cols()};
}

}  // namespace smallarea::detail
