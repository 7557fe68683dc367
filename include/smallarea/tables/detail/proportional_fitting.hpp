#pragma once

#include <smallarea/core/executor.hpp>
#include <smallarea/tables/detail/table_model.hpp>

// A target is a factor of totals, with NaN where a total is left free.
namespace smallarea::detail {

/// The tolerance that leaves Real the same share of its digits as the given one leaves a double.
template <real_scalar Real>
Real like_double(double tolerance) {
  return epsilon_to<Real>(std::log(tolerance) / std::log(epsilon<double>()));
}

/// Margins that agree to this share of a total are taken to agree.
template <real_scalar Real>
Real margin_slack() {
  return std::max(Real(1e-7), Real(64 * epsilon<Real>()));
}

/// Names two margins that disagree about what they share, or a total that no cell can supply.
template <real_scalar Real>
void check_targets(const table_model<Real>& model, const std::vector<factor<Real>>& targets) {
  for (std::size_t a = 0; a < targets.size(); ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      std::vector<index_t> shared;
      std::ranges::set_intersection(targets[a].dimensions, targets[b].dimensions,
                                    std::back_inserter(shared));
      const factor<Real> first = multiply_and_sum<Real>({targets[b]}, shared, model.sizes());
      const factor<Real> second = multiply_and_sum<Real>({targets[a]}, shared, model.sizes());
      index_t worst = -1;
      Real widest = 0;
      for (index_t k = 0; k < first.size(); ++k) {
        const Real gap = abs(first.values[k] - second.values[k]);
        if (!(gap > widest &&
              gap > margin_slack<Real>() * std::max(first.values[k], second.values[k])))
          continue;
        worst = k;
        widest = gap;
      }
      if (worst < 0) continue;
      reject("the margins ", model.name_of(targets[b]), " and ", model.name_of(targets[a]),
             " contradict each other: for ", model.describe(first, worst), " they give ",
             format_number(static_cast<double>(first.values[worst]), 12), " and ",
             format_number(static_cast<double>(second.values[worst]), 12), ", a gap of ", widest,
             ". Make their totals agree");
    }
  }
  const std::vector<Real> excesses = model.class_excesses(table_model<Real>::mean);
  for (std::size_t m = 0; m < targets.size(); ++m) {
    const factor<Real> have = model.margin(m, excesses, model.shapes());
    for (index_t k = 0; k < have.size(); ++k) {
      if (!(targets[m].values[k] > 0) || have.values[k] > 0) continue;
      reject("the margin ", model.name_of(have), " cannot be reached: ", model.describe(have, k),
             " should total ", targets[m].values[k],
             " but has only empty cells. Merge categories, or let empty cells count ({empty = "
             "0.0001})");
    }
  }
}

template <real_scalar Real>
struct margin_fit {
  std::vector<factor<Real>> factors;
  int iterations = 0;
  /// The largest relative gap from a target, and where it is.
  Real gap = 0;
  std::size_t margin = 0;
  index_t position = 0;
  Real reached = 0;

  [[nodiscard]] bool converged() const { return gap <= 4 * margin_slack<Real>(); }

  void note(std::size_t m, index_t k, Real have, Real target) {
    const Real relative = abs(have - target) / std::max(have, target);
    if (!(relative > gap)) return;
    gap = relative;
    margin = m;
    position = k;
    reached = have;
  }
};

template <real_scalar Real>
void require_converged(const table_model<Real>& model, const std::vector<factor<Real>>& targets,
                       const margin_fit<Real>& fit) {
  if (fit.converged()) return;
  const factor<Real>& target = targets[fit.margin];
  throw fit_error{message(
      "the margins cannot all be reached from this table: in ", model.name_of(target), ", ",
      model.describe(target, fit.position), " should total ", target.values[fit.position],
      " but stays at ", fit.reached, ", a gap of ", abs(fit.reached - target.values[fit.position]),
      ". Drop a margin, or let empty cells count ({empty})")};
}

/// Iterative proportional fitting (Deming and Stephan, 1940), from given factors.
template <real_scalar Real>
margin_fit<Real> fit_proportionally(const table_model<Real>& model,
                                    const std::vector<Real>& excesses,
                                    const std::vector<factor<Real>>& targets,
                                    std::vector<factor<Real>> start, Real tolerance) {
  constexpr int most_cycles = 5000;
  margin_fit<Real> fit{std::move(start)};
  std::vector<Real> by_class = model.scaled(excesses, fit.factors);
  for (Real before = infinity<Real>(); fit.iterations++ < most_cycles; before = fit.gap) {
    checkpoint();
    fit.gap = 0;
    Real largest = 0;
    for (std::size_t m = 0; m < targets.size(); ++m) {
      factor<Real> step = model.margin(m, by_class, fit.factors);
      for (index_t k = 0; k < step.size(); ++k) {
        const Real have = step.values[k];
        const Real target = targets[m].values[k];
        fit.note(m, k, have, target);
        step.values[k] = target == 0              ? Real(0)
                         : have > 0 && target > 0 ? Real(target / have)
                                                  : Real(1);
        largest = std::max(largest, fit.factors[m].values[k] *= step.values[k]);
      }
      model.scale(by_class, m, step.values);
    }
    // Rounded targets stop the gap from closing, and impossible ones send factors to infinity.
    if (fit.gap <= tolerance || (fit.converged() && fit.gap > 0.9999 * before) ||
        largest > pow(std::numeric_limits<Real>::max(), Real(0.3)))
      break;
  }
  return fit;
}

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
