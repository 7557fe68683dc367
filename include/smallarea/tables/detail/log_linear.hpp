#pragma once

#include <set>
#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/core/labels.hpp>
#include <smallarea/tables/detail/proportional_fitting.hpp>

namespace smallarea::detail {

/// The margins' entries one after another.
inline vector<double> flatten(const std::vector<factor>& margins) {
  std::vector<double> all;
  for (const factor& margin : margins)
    all.insert(all.end(), margin.values.begin(), margin.values.end());
  return to_vector<double>(all);
}

/// The fitted count that each entry of a factor over `kept` shares with each entry of the margins.
inline matrix<double> shared_counts(const table_model& model, const std::vector<factor>& factors,
                                    const factor& kept) {
  constexpr index_t most_entries = 3000;
  const index_t entries = flatten(factors).size();
  if (entries > most_entries) {
    reject("the margins have ", entries,
           " totals, and the log-linear fit and linearisation take at most ", most_entries,
           ". Use IPF and replicates");
  }
  matrix<double> shared = matrix<double>::Zero(kept.size(), entries);
  index_t offset = 0;
  for (const factor& margin : factors) {
    const factor joint =
        model.summed(joint_dimensions(kept.dimensions, margin.dimensions), factors);
    joint.for_each(model.sizes(), [&](index_t position, const int* codes) {
      shared(kept.position(codes), offset + margin.position(codes)) = joint.values[position];
    });
    offset += margin.size();
  }
  return shared;
}

/// A D A', where A sums cells into the margins' entries and D holds the fitted counts.
inline matrix<double> margin_information(const table_model& model,
                                         const std::vector<factor>& factors) {
  matrix<double> information;
  for (const factor& margin : factors) {
    const matrix<double> rows = shared_counts(model, factors, margin);
    information.conservativeResize(information.rows() + rows.rows(), rows.cols());
    information.bottomRows(rows.rows()) = rows;
  }
  return information;
}

/// The coefficients of the hierarchical model that some margins generate, named and coded as in R.
struct log_linear_terms {
  explicit log_linear_terms(const table_model& model) {
    std::set<std::pair<std::size_t, std::vector<index_t>>> terms;
    for (const factor& margin : model.shapes()) {
      for (std::size_t subset = 0; subset < std::size_t{1} << margin.dimensions.size(); ++subset) {
        std::vector<index_t> chosen;
        for (std::size_t i = 0; i < margin.dimensions.size(); ++i) {
          if ((subset >> i & 1U) != 0) chosen.push_back(margin.dimensions[i]);
        }
        terms.emplace(chosen.size(), chosen);
      }
    }
    std::vector<vector<double>> columns;
    for (const auto& term : terms) add_term(model, factor{term.second, model.sizes(), 0}, columns);
    coding.resize(columns[0].size(), std::ssize(columns));
    for (index_t j = 0; j < coding.cols(); ++j) coding.col(j) = columns[j];
  }

  std::vector<std::string> names;
  /// The logs of the margins' factors are this times the coefficients.
  matrix<double> coding;

 private:
  void add_term(const table_model& model, const factor& term,
                std::vector<vector<double>>& columns) {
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
      std::vector<factor> marks = model.shapes();
      for (factor& mark : marks) std::ranges::fill(mark.values, 0);
      factor& host = *std::ranges::find_if(marks, [&](const factor& mark) {
        return std::ranges::includes(mark.dimensions, term.dimensions);
      });
      host.for_each(model.sizes(), [&](index_t k, const int* own) {
        host.values[k] = term.position(own) == term.position(codes.data()) ? 1 : 0;
      });
      columns.push_back(flatten(marks));
    });
  }
};

struct log_linear_solution {
  margin_fit fit;
  std::vector<std::string> names;
  vector<double> coefficients;  ///< NaN for one that the others determine.
  matrix<double> covariance;
  index_t rank;
};

/// Newton's method on the Poisson likelihood, with the log of the table as its offset.
inline log_linear_solution fit_log_linear(const table_model& model,
                                          const std::vector<factor>& targets) {
  const vector<double> wanted = flatten(targets);
  if (!wanted.allFinite())
    reject("the log-linear fit needs every total of each margin; give the rest, or use IPF");
  const std::vector<double> excesses = model.class_excesses(table_model::mean);
  margin_fit fit;
  vector<double> have;
  // Returns the log-likelihood. A total of zero holds its factor at zero.
  const auto move_to = [&](const vector<double>& logs) -> double {
    fit.factors = model.shapes();
    index_t k = 0;
    for (factor& part : fit.factors) {
      for (double& value : part.values) {
        value = wanted[k] > 0 ? exp(logs[k]) : 0;
        ++k;
      }
    }
    const std::vector<double> by_class = model.scaled(excesses, fit.factors);
    std::vector<factor> sums;
    fit.gap = 0;
    for (std::size_t m = 0; m < targets.size(); ++m) {
      const factor& sum = sums.emplace_back(model.margin(m, by_class, fit.factors));
      for (index_t i = 0; i < sum.size(); ++i) fit.note(m, i, sum.values[i], targets[m].values[i]);
    }
    have = flatten(sums);
    return wanted.dot(logs) - have.head(sums[0].size()).sum();
  };
  move_to(vector<double>::Zero(wanted.size()));
  matrix<double> shared = margin_information(model, fit.factors);
  const log_linear_terms terms{model};
  const matrix<double> decoding = terms.coding.transpose();
  vector<double> coefficients = vector<double>::Zero(terms.coding.cols());
  coefficients[0] = log(wanted.sum() / have.sum());
  double height = move_to(terms.coding * coefficients);
  matrix<double> root;
  for (;; ++fit.iterations) {
    shared = margin_information(model, fit.factors) * terms.coding;
    const matrix<double> information = decoding * shared;
    root = invert_semidefinite<double>(information, information.diagonal().cwiseMax(1e-300), 1e-11)
               .root;
    if (fit.gap <= 1e-12 || fit.iterations == 100) break;
    const vector<double> score = decoding * (wanted - have);
    vector<double> step = root * vector<double>(root.transpose() * score);
    const double floor = height - 1e-12 * (abs(height) + wanted.sum());
    for (int halving = 0;
         !((height = move_to(terms.coding * (coefficients + step))) >= floor) && halving < 60;
         ++halving)
      step /= 2;
    coefficients += step;
  }
  for (index_t j = 0; j < coefficients.size(); ++j) {
    if (root.row(j).isZero(0)) coefficients[j] = not_a_number<double>();
  }
  return {std::move(fit), terms.names, coefficients, root * root.transpose(), root.cols()};
}

}  // namespace smallarea::detail
