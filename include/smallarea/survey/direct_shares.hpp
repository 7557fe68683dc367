#pragma once

#include <smallarea/indicators/categories.hpp>
#include <smallarea/survey/direct.hpp>

namespace smallarea::detail {

/// One table from several of the same units. The first has all of the units, and gives their order.
template <real_scalar Real>
direct_table<Real> interleaved(const std::vector<direct_table<Real>>& parts) {
  direct_table<Real> all;
  if (!parts[0].extras.empty()) all.extras = {{parts[0].extras[0].name, {}}};
  std::vector<std::size_t> next(parts.size());
  for (const estimate<Real>& unit : parts[0].rows) {
    for (std::size_t k = 0; k < parts.size(); ++k) {
      const direct_table<Real>& part = parts[k];
      const std::size_t i = next[k];
      if (i == part.rows.size() ||
          std::tie(part.rows[i].level, part.rows[i].area, part.rows[i].period) !=
              std::tie(unit.level, unit.area, unit.period))
        continue;
      all.rows.push_back(part.rows[next[k]++]);
      if (!part.extras.empty()) all.extras[0].values.push_back(part.extras[0].values[i]);
      if (!part.errors.empty()) all.errors.push_back(part.errors[i]);
    }
  }
  for (const direct_table<Real>& part : parts) {
    for (const finding& found : part.findings) {
      if (std::ranges::count(all.findings, found.message, &finding::message) == 0)
        all.findings.push_back(found);
    }
  }
  return all;
}

template <real_scalar Real>
direct_table<Real> run_direct_shares(const survey_design<Real>& design, const labels& variable,
                                     const labels& areas, const category_options& wanted,
                                     direct_options<Real> options,
                                     const variance_plan<Real>& plan) {
  require_length("direct_shares", "variable", variable.size(), design.rows());
  if (!options.indicators.empty() || options.line.given() || options.denominator.given() ||
      !options.population.areas.empty())
    reject("direct_shares: the shares take no indicators, line, denominator or known populations");
  if (options.subset.empty()) options.subset.assign(design.rows(), true);
  require_length("direct_shares", "subset", std::ssize(options.subset), design.rows());
  const category_indicators indicators{variable.names(), wanted};

  std::vector<direct_table<Real>> parts;
  const auto add = [&](const std::vector<index_t>& numerator,
                       const std::vector<index_t>& denominator) {
    direct_options<Real> own = options;
    own.indicators = {mean_called(indicators.names[parts.size()])};
    vector<Real> y(design.rows());
    for (index_t row = 0; row < y.size(); ++row) {
      y[row] = Real(std::ranges::count(numerator, variable.codes()[row]));
      if (!denominator.empty() && std::ranges::count(denominator, variable.codes()[row]) == 0)
        own.subset[row] = false;
    }
    parts.push_back(run_direct(design, y, areas, own, plan));
  };
  for (index_t k = 0; k < indicators.size(); ++k) add({k}, {});
  for (const indicator_quotient& ratio : indicators.ratios) add(ratio.numerator, ratio.denominator);

  direct_table<Real> all = interleaved(parts);
  all.described = indicators.facts;
  // A ratio's rows have the population of its denominator, by which they do average.
  for (auto& [name, facts] : all.described) facts.adds_up = aggregation::mean;
  return all;
}

}  // namespace smallarea::detail

namespace smallarea {

/// Each sampled area's shares of a variable's categories, and any ratios of them. A ratio is the
/// rate in the subpopulation of its denominator, whose sample size and population its rows have.
template <real_scalar Real, variance_method<Real> Method = linearisation>
direct_estimates<Real> direct_shares(const survey_design<Real>& design, const labels& variable,
                                     const labels& areas, const category_options& categories = {},
                                     const std::type_identity_t<direct_options<Real>>& options = {},
                                     const Method& variance = {}) {
  const detail::variance_plan<Real> plan{design, variance};
  return detail::with_covariances(
      detail::run_direct_shares(design, variable, areas, categories, options, plan), design,
      plan.poisson);
}

}  // namespace smallarea
