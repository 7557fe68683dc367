#pragma once

#include <smallarea/census/detail/census_totals.hpp>
#include <smallarea/core/detail/memory.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Hands out each domain's totals once. The cells' sums are as large as the draws that are made of
/// them, so they are freed as the areas are taken, unless further levels have many domains.
template <real_scalar Real>
class domain_totals {
 public:
  explicit domain_totals(census_totals<Real>& census) : census_{census} {
    std::size_t domains = 0;
    for (const census_level& level : std::span{census.levels}.subspan(1))
      domains += level.domains.size();
    if (4 * domains > census.cells.size()) return;
    further_.resize(census.levels.size());
    for (std::size_t level = 1; level < further_.size(); ++level) {
      for (const census_domain& domain : census.levels[level].domains)
        further_[level].push_back(census.total(domain));
    }
  }

  cell_totals<Real> take(index_t level, index_t position) {
    const census_domain& domain = census_.levels[level].domains[position];
    if (further_.empty()) return census_.total(domain);
    if (level > 0) return std::move(further_[level][position]);
    cell_totals<Real> total = census_.total(domain);
    for (const index_t cell : domain.cells)
      freed_ += std::exchange(census_.cells[cell].sums, {}).size() * sizeof(pack<Real>);
    if (freed_ > (std::size_t{1} << 24)) {
      freed_ = 0;
      return_freed_memory();
    }
    return total;
  }

 private:
  census_totals<Real>& census_;
  std::vector<std::vector<cell_totals<Real>>> further_;  // By level. Empty if nothing is freed.
  std::size_t freed_ = 0;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
