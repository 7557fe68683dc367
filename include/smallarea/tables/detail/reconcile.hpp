#pragma once

#include <smallarea/tables/detail/proportional_fitting.hpp>

namespace smallarea::detail {

/// True if two sums of `entries` published figures could differ so by the figures' rounding alone.
template <real_scalar Real>
bool differ_by_rounding(const Real& a, const Real& b, index_t entries) {
  const Real gap = abs(a - b);
  const Real size = std::max(a, b);
  return gap <= size / 1000 || (gap <= size / 100 && 2 * gap <= Real(entries));
}

/// Scales each margin to agree with those before it, wherever they differ by rounding. Returns the
/// widest gap that it closed.
template <real_scalar Real>
Real reconcile_margins(const table_model<Real>& model, std::vector<factor<Real>>& targets) {
  Real widest = 0;
  const auto scale_to = [&](factor<Real>& target, const factor<Real>& earlier) -> bool {
    std::vector<index_t> shared;
    std::ranges::set_intersection(target.dimensions, earlier.dimensions,
                                  std::back_inserter(shared));
    const factor<Real> wanted = multiply_and_sum<Real>({earlier}, shared, model.sizes());
    const factor<Real> have = multiply_and_sum<Real>({target}, shared, model.sizes());
    bool moved = false;
    target.for_each(model.sizes(), [&](index_t position, const int* codes) {
      const Real& from = have.values[have.position(codes)];
      const Real& to = wanted.values[wanted.position(codes)];
      if (!(abs(from - to) > margin_slack<Real>() * to) ||
          !differ_by_rounding(from, to, (target.size() + earlier.size()) / have.size()))
        return;
      target.values[position] *= to / from;
      widest = std::max(widest, Real(abs(from - to)));
      moved = true;
    });
    return moved;
  };
  for (std::size_t a = 1; a < targets.size(); ++a) {
    for (int round = 0, moved = 1; round < 100 && moved > 0; ++round) {
      moved = 0;
      for (std::size_t b = 0; b < a; ++b) moved += scale_to(targets[a], targets[b]) ? 1 : 0;
    }
  }
  return widest;
}

}  // namespace smallarea::detail
