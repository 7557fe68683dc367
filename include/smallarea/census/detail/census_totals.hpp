#pragma once

#include <smallarea/census/detail/welfare_model.hpp>
#include <smallarea/core/labels.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// What to do with a model's parameter sets.
template <real_scalar Real>
struct census_job {
  /// The third is the expectation given the effects that a draw has. The last keeps only the mean
  /// of the sets' expectations, in every lane of one group.
  enum class mode { expect, draw, expect_drawn, expect_mean };
  welfare_model<Real>* model;
  mode action;
  /// Indicators that are not additive are averaged over this many drawn censuses for each set.
  index_t rounds = 1;
  /// When the census excludes the sample: a survey row's welfare in a set, if not the observed one.
  std::function<Real(index_t row, index_t set)> observed{};
  /// The sets are in step, as normal_sets has it, and a large domain can do with fewer rounds.
  bool in_step = false;
  /// In a larger census the job is left undone, and its sums mean nothing.
  double most_households = infinity<double>();

  [[nodiscard]] index_t groups() const { return action == mode::expect_mean ? 1 : model->groups(); }

  [[nodiscard]] index_t rounds_for(double households) const {
    if (!in_step) return rounds;
    const double share = std::clamp(20 / households, 0.08, 1.0);
    return rounds_in_step * static_cast<index_t>(std::ceil(
                                static_cast<double>(rounds) * share / rounds_in_step - 1e-9));
  }
};

/// What a pass has added up for one cell, or for several.
template <real_scalar Real>
struct cell_totals {
  wide<Real> households = 0;
  wide<Real> people = 0;
  std::vector<std::array<wide<Real>, 2>> line_ranges;
  /// The households' sums of the covariates less the plan's centre, and then of their squares.
  std::vector<wide<Real>> moments;
  /// By job, then group of sets, then additive indicator.
  std::vector<pack<Real>> sums;

  void widen_line(std::size_t line, const wide<Real>& low, const wide<Real>& high) {
    if (line == line_ranges.size()) line_ranges.push_back({low, high});
    line_ranges[line] = {std::min(line_ranges[line][0], low), std::max(line_ranges[line][1], high)};
  }

  void merge(const cell_totals& other) {
    households += other.households;
    people += other.people;
    for (std::size_t l = 0; l < other.line_ranges.size(); ++l)
      widen_line(l, other.line_ranges[l][0], other.line_ranges[l][1]);
    moments.resize(other.moments.size());
    for (std::size_t i = 0; i < moments.size(); ++i) moments[i] += other.moments[i];
    sums.resize(other.sums.size());
    for (std::size_t i = 0; i < sums.size(); ++i) sums[i] += other.sums[i];
  }
};

/// An area at some level, as the cells that make it up.
struct census_domain {
  std::string label;
  std::vector<index_t> cells;
};

struct census_level {
  std::string name;
  std::vector<census_domain> domains;  ///< In natural order.

  [[nodiscard]] std::vector<std::string> labels() const {
    std::vector<std::string> result;
    result.reserve(domains.size());
    for (const census_domain& domain : domains) result.push_back(domain.label);
    return result;
  }
};

/// What the first block shows of the census.
struct census_outline {
  std::vector<std::string> levels;
  std::vector<std::string> lines;
  bool has_size = false;
};

/// The outcome of a pass over a census.
template <real_scalar Real>
struct census_totals {
  std::vector<indicator> indicators;
  /// The same, split into those that the pass sums and those that need simulated censuses.
  std::vector<indicator> additive;
  std::vector<indicator> simulated;
  std::vector<census_level> levels;  ///< The model's areas first.
  std::vector<cell_totals<Real>> cells;
  std::vector<index_t> area_of_cell;  ///< As a position in levels[0].domains.
  census_outline outline;
  std::vector<std::string> warnings;

  [[nodiscard]] index_t lines() const { return std::ssize(outline.lines); }

  [[nodiscard]] double households(const census_domain& domain) const {
    double sum = 0;
    for (const index_t cell : domain.cells) sum += static_cast<double>(cells[cell].households);
    return sum;
  }

  [[nodiscard]] cell_totals<Real> total(const census_domain& domain) const {
    cell_totals<Real> result;
    for (const index_t cell : domain.cells) result.merge(cells[cell]);
    return result;
  }
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
