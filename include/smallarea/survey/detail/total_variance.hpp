#pragma once

#include <numeric>
#include <smallarea/survey/detail/design_structure.hpp>

namespace smallarea::detail {

/// One row's term in a total.
template <real_scalar Real>
struct row_term {
  index_t row;
  Real value;
};

/// The variance that sampling a group's units adds, given the totals of those that have terms. The
/// others have a total of zero and still count.
template <real_scalar Real>
Real stage_variance(const sampling_group<Real>& group, const std::vector<Real>& totals) {
  if (group.count < 2) return 0;
  const Real count(group.count);
  const Real mean = std::accumulate(totals.begin(), totals.end(), Real(0)) / count;
  Real squares = Real(group.count - std::ssize(totals)) * mean * mean;
  for (const Real& total : totals) squares += square<Real>(total - mean);
  return (1 - group.fraction) * count / (count - 1) * squares;
}

/// The design variance of a total. Rows that are not listed have a term of zero, so a domain costs
/// time in proportion to its own rows.
template <real_scalar Real>
Real total_variance(const design_structure<Real>& design, std::vector<row_term<Real>> terms) {
  const auto at = [&](std::size_t i) { return design.addresses[terms[i].row]; };
  const auto unit = [&](const row_term<Real>& term) { return design.addresses[term.row].ssu; };
  if (!std::ranges::is_sorted(terms, {}, unit)) std::ranges::stable_sort(terms, {}, unit);
  const bool adjust = design.rule == lonely_psu::adjust;
  Real grand_mean = 0;
  for (const row_term<Real>& term : terms) grand_mean += term.value;
  grand_mean /= Real(design.psus.size());

  Real first_stage = 0;
  Real second_stage = 0;
  Real lonely = 0;
  index_t touched = 0;
  index_t touched_lonely = 0;
  std::vector<Real> psu_totals;
  std::vector<Real> unit_totals;
  for (std::size_t i = 0; i < terms.size();) {
    const int h = at(i).stratum;
    const sampling_group<Real>& stratum = design.strata[h];
    psu_totals.clear();
    while (i < terms.size() && at(i).stratum == h) {
      const int psu = at(i).psu;
      unit_totals.clear();
      for (int last = -1; i < terms.size() && at(i).psu == psu; last = at(i++).ssu) {
        if (at(i).ssu != last) unit_totals.emplace_back(0);
        unit_totals.back() += terms[i].value;
      }
      psu_totals.push_back(std::accumulate(unit_totals.begin(), unit_totals.end(), Real(0)));
      if (design.two_stage)
        second_stage += stratum.fraction * stage_variance(design.psus[psu], unit_totals);
    }
    first_stage += stage_variance(stratum, psu_totals);
    ++touched;
    touched_lonely += stratum.lonely() ? 1 : 0;
    if (adjust && stratum.lonely()) {
      lonely += (1 - stratum.fraction) * psu_totals[0] * (psu_totals[0] - 2 * grand_mean);
    }
  }
  for (std::size_t h = 0; h < design.strata.size() && adjust; ++h) {
    if (design.strata[h].lonely()) lonely += (1 - design.strata[h].fraction) * square(grand_mean);
  }
  // As in R's survey, the average is over the strata that the listed rows are in.
  if (design.rule == lonely_psu::average && touched_lonely > 0) {
    if (touched_lonely == touched) return not_a_number<Real>();
    first_stage *= Real(touched) / Real(touched - touched_lonely);
  }
  return first_stage + second_stage + std::max(lonely, Real(0));
}

}  // namespace smallarea::detail
