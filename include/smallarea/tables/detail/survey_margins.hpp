#pragma once

#include <smallarea/core/fit_summary.hpp>
#include <smallarea/results/estimates.hpp>
#include <smallarea/tables/detail/log_linear.hpp>

namespace smallarea::detail {

/// The margins that a table was fitted to, as a survey estimates them. Their entries are in the
/// order of flatten().
template <real_scalar Real>
class survey_margins {
 public:
  /// R'R is their covariance, for the `root` R.
  survey_margins(const table_model<Real>& model, const std::vector<factor<Real>>& factors,
                 std::vector<factor<Real>> targets, matrix<Real> root)
      : model_{model}, factors_{factors}, targets_{std::move(targets)}, root_{std::move(root)} {}

  [[nodiscard]] matrix<Real> covariance() const { return cross_product(root_); }

  /// (A D A')^-, for the fitted counts D.
  [[nodiscard]] matrix<Real> inverse() const {
    const matrix<Real> half = inverse_root();
    return half * half.transpose();
  }

  /// The margins of one of the table's replicates times the fit's factors, less the survey's.
  [[nodiscard]] vector<Real> missed_by(index_t replicate) const {
    const std::vector<Real> scaled = model_.scaled(model_.class_excesses(replicate), factors_);
    std::vector<factor<Real>> own;
    own.reserve(factors_.size());
    for (std::size_t m = 0; m < factors_.size(); ++m)
      own.push_back(model_.margin(m, scaled, factors_));
    return flatten(own) - flatten(targets_);
  }

  [[nodiscard]] std::vector<estimate<Real>> totals() const {
    std::vector<estimate<Real>> rows;
    index_t entry = 0;
    for (const factor<Real>& target : targets_) {
      const factor<Real> before = model_.summed(target.dimensions, model_.shapes());
      for (index_t k = 0; k < target.size(); ++k) {
        rows.push_back({.level = model_.name_of(target),
                        .area = model_.describe(target, k),
                        .indicator = "total",
                        .value = target.values[k],
                        .se = root_.col(entry++).norm(),
                        .population = before.values[k]});
      }
    }
    return rows;
  }

  /// Two criteria for choosing margins, each as its change from the table that is only scaled to
  /// the survey's total. The likelihood's change needs just the margins, so any two choices
  /// compare. The first takes the weighted counts as Poisson. The second has the design's own
  /// penalty (Lumley and Scott, 2015), and the scale of the sample's `rows`.
  void append_criteria(fit_summary& summary, index_t rows) const {
    constexpr index_t most_entries = 1000;
    if (root_.cols() > most_entries || targets_.empty()) return;
    const vector<Real> wanted = flatten(targets_);
    const vector<Real> multipliers = flatten(factors_);
    const Real total = wanted.head(targets_[0].size()).sum();
    Real gain = -total * log(total / model_.summed({}, model_.shapes()).values[0]);
    for (index_t k = 0; k < wanted.size(); ++k)
      gain += wanted[k] > 0 ? Real(wanted[k] * log(multipliers[k])) : Real(0);
    const matrix<Real> half = inverse_root();
    const auto rank = static_cast<Real>((half.colwise().norm().array() > 0).count());
    const Real penalty = matrix<Real>(root_ * half).squaredNorm() -
                         root_.leftCols(targets_[0].size()).rowwise().sum().squaredNorm() / total;
    Real cells = 1;
    for (const index_t size : model_.sizes()) cells *= static_cast<Real>(size);
    summary.diagnostics.emplace_back("aic_change_per_cell",
                                     static_cast<double>(2 * (rank - 1 - gain) / cells));
    summary.diagnostics.emplace_back(
        "design_aic_change",
        static_cast<double>(2 * (penalty - gain) * static_cast<Real>(rows) / total));
  }

 private:
  [[nodiscard]] matrix<Real> inverse_root() const {
    const matrix<Real> information = margin_information(model_, factors_);
    return invert_semidefinite<Real>(
               information, information.diagonal().cwiseMax(std::numeric_limits<Real>::min()),
               like_double<Real>(1e-11))
        .root;
  }

  const table_model<Real>& model_;
  const std::vector<factor<Real>>& factors_;
  std::vector<factor<Real>> targets_;
  matrix<Real> root_;
};

}  // namespace smallarea::detail
