#pragma once

#include <smallarea/census/detail/sample_link.hpp>
#include <smallarea/indicators/transformation.hpp>
#include <smallarea/posterior/detail/indicator_range.hpp>

namespace smallarea::detail {

/// One indicator in one domain, in any parameter set of any job.
template <real_scalar Real>
using domain_values = std::function<wide<Real>(index job, index set)>;

/// Makes a row for each domain and indicator, and has `complete` fill in its estimate.
template <real_scalar Real>
estimates<Real> tabulate(const census_totals<Real>& census, sample_link<Real> link,
                         const std::function<void(estimate<Real>&, const indicator&,
                                                  const domain_values<Real>&)>& complete) {
  estimates<Real> table{{}, census.warnings};
  append(table.warnings, link.connect(census));
  std::vector<std::string> uninhabited;
  for (index level = 0; level < std::ssize(census.levels); ++level) {
    const std::vector<domain_sample<Real>> samples = link.samples(level);
    for (std::size_t d = 0; d < samples.size(); ++d) {
      const census_domain& domain = census.levels[level].domains[d];
      const cell_totals<Real> total = census.total(domain);
      const wide<Real> people = total.people + samples[d].people;
      if (people == 0) {
        uninhabited.push_back(domain.label);
        continue;
      }
      for (index i = 0; i < std::ssize(census.indicators); ++i) {
        estimate<Real> row{.level = census.levels[level].name,
                           .area = domain.label,
                           .indicator = census.indicators[i].name(),
                           .n = samples[d].n,
                           .population = static_cast<Real>(people)};
        complete(row, census.indicators[i], [&](index job, index set) -> wide<Real> {
          return (census.sum(total, job, i, set) + samples[d].sums[i]) / people;
        });
        if (!is_finite(row.value) || !is_finite(row.se.value_or(0))) {
          reject("the ", row.indicator, " of the area ", in_quotes(row.area),
                 " overflows. Its "
                 "census covariates are far outside the survey's range; check their units and "
                 "their codes for missing values");
        }
        table.rows.push_back(std::move(row));
      }
    }
  }
  if (!uninhabited.empty()) {
    table.warnings.push_back("areas whose household sizes are all zero get no estimate: " +
                             join_quoted(uninhabited));
  }
  return table;
}

}  // namespace smallarea::detail
