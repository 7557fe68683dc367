#pragma once

#include <smallarea/survey/direct_options.hpp>
#include <tuple>

namespace smallarea::detail {

/// A stratum or a PSU: a run of the next stage's units, and the fraction of them that was sampled.
template <real_scalar Real>
struct sampling_group {
  std::string name;
  index_t first = 0;
  index_t count = 0;
  Real fraction = 0;

  [[nodiscard]] bool lonely() const { return count == 1 && fraction < 1; }
};

/// A design's units, numbered so that each group's are consecutive.
template <real_scalar Real>
struct design_structure {
  struct address {
    int stratum = -1;  ///< -1 for a row of weight zero.
    int psu = -1;
    int ssu = -1;
  };

  design_structure(index_t rows, const survey_design_options<Real>& options)
      : weights{expand_rows(options.weight, function, "weight", rows, number_rule::non_negative)},
        addresses(rows),
        two_stage{options.fpc.given() && (options.second_fpc.given() || !options.ssu.empty())},
        rule{options.lonely_psu} {
    for (const labels* stage : {&options.strata, &options.psu, &options.ssu}) {
      if (!stage->empty()) require_length(function, "each set of labels", stage->size(), rows);
    }
    if (options.second_fpc.given() && !options.fpc.given()) {
      reject(function, ": a second-stage population size needs a first-stage one");
    }
    if (options.psu.empty() && (options.second_fpc.given() || !options.ssu.empty())) {
      reject(function, ": a second stage needs the first stage's PSUs");
    }
    number_units(options);
    set_fractions(options.fpc, &address::stratum, strata, "stratum");
    set_fractions(options.second_fpc, &address::psu, psus, "PSU");
    if (!options.weight.given()) {
      for (const index_t row : order) {
        for (const Real& f :
             {strata[addresses[row].stratum].fraction, psus[addresses[row].psu].fraction}) {
          if (f > 0) weights[row] /= f;
        }
      }
    }
  }

  template <real_scalar Other>
  explicit design_structure(const design_structure<Other>& other)
      : weights{other.weights.template cast<Real>()},
        order{other.order},
        two_stage{other.two_stage},
        rule{other.rule} {
    for (const auto& [stratum, psu, ssu] : other.addresses)
      addresses.push_back({stratum, psu, ssu});
    for (const auto& [name, first, count, fraction] : other.strata)
      strata.push_back({name, first, count, static_cast<Real>(fraction)});
    for (const auto& [name, first, count, fraction] : other.psus)
      psus.push_back({name, first, count, static_cast<Real>(fraction)});
  }

  /// Throws if a variance cannot be estimated and no rule says what to do.
  void require_no_lonely(bool second_stage_too) const {
    std::vector<std::string> names;
    for (const sampling_group<Real>& stratum : strata) {
      if (stratum.lonely()) names.push_back(stratum.name);
    }
    if (names.size() == strata.size() && std::ssize(psus) == 1) {
      reject(
          "the survey has one PSU, from which no variance can be estimated. Check the PSU column");
    }
    if (rule != lonely_psu::fail) return;
    constexpr std::string_view remedy =
        "say how to treat them ({lonely_psu = certainty}, adjust or average)";
    if (!names.empty()) {
      reject("these strata have one PSU: ", join_quoted(names), ". Merge them with others, or ",
             remedy);
    }
    for (const sampling_group<Real>& psu : psus) {
      if (two_stage && second_stage_too && psu.lonely()) names.push_back(psu.name);
    }
    if (!names.empty()) {
      reject("these PSUs have one second-stage unit: ", join_quoted(names),
             ". Leave out the second stage, or ", remedy);
    }
  }

  static constexpr std::string_view function = "survey_design";
  vector<Real> weights;
  std::vector<address> addresses;
  std::vector<index_t>
      order;  ///< The rows of positive weight, by stratum, PSU and second-stage unit.
  std::vector<sampling_group<Real>> strata;
  std::vector<sampling_group<Real>> psus;
  bool two_stage;
  lonely_psu rule;

 private:
  void number_units(const survey_design_options<Real>& options) {
    const auto key = [&](index_t row) -> std::array<index_t, 3> {
      return {options.strata.empty() ? 0 : options.strata.codes()[row],
              options.psu.empty() ? row : options.psu.codes()[row],
              options.ssu.empty() ? row : options.ssu.codes()[row]};
    };
    for (index_t row = 0; row < weights.size(); ++row) {
      if (weights[row] > 0) order.push_back(row);
    }
    if (order.empty()) reject(function, ": no row has a weight above zero");
    std::ranges::stable_sort(order, {}, key);
    std::array<index_t, 3> previous{-1, -1, -1};
    int units = 0;
    for (const index_t row : order) {
      const std::array<index_t, 3> current = key(row);
      const index_t changed = std::ranges::mismatch(current, previous).in1 - current.begin();
      if (changed < 1)
        strata.push_back({options.strata.empty() ? "all" : options.strata[row], std::ssize(psus)});
      if (changed < 2) {
        psus.push_back({options.psu.empty() ? "" : options.psu[row], units});
        ++strata.back().count;
      }
      if (changed < 3) {
        ++units;
        ++psus.back().count;
      }
      addresses[row] = {static_cast<int>(strata.size()) - 1, static_cast<int>(psus.size()) - 1,
                        units - 1};
      previous = current;
    }
  }

  void set_fractions(const per_row<Real>& given, int address::*stage,
                     std::vector<sampling_group<Real>>& groups, std::string_view noun) {
    if (!given.given()) return;
    const vector<Real> values =
        expand_rows(given, function, "fpc", weights.size(), number_rule::positive);
    const bool fractions = values.maxCoeff() <= 1 && values.minCoeff() < 1;
    for (const index_t row : order) {
      sampling_group<Real>& group = groups[addresses[row].*stage];
      const Real fraction = fractions ? values[row] : Real(Real(group.count) / values[row]);
      if (fraction > 1) {
        reject("the ", noun, ' ', in_quotes(group.name), " has ", group.count,
               " sampled units but an fpc of ", values[row],
               ". Give the number of units in its population, or the sampling fraction");
      }
      if (group.fraction > 0 && group.fraction != fraction) {
        reject("the fpc varies within the ", noun, ' ', in_quotes(group.name),
               ", where one value is ", values[row], ". Give all its rows the same");
      }
      group.fraction = fraction;
    }
  }
};

}  // namespace smallarea::detail

namespace smallarea {

/// How a survey was drawn: weights, strata, and one or two stages. Copies share the data.
///
/// Without a finite population correction the PSUs are taken as drawn with replacement, which
/// covers any later stages too. Rows of weight zero are no part of the design.
template <real_scalar Real = double>
class survey_design {
 public:
  explicit survey_design(index_t rows, const survey_design_options<Real>& options = {})
      : data_{std::make_shared<const detail::design_structure<Real>>(rows, options)} {}

  template <std::unsigned_integral Count>
  explicit survey_design(Count rows, const survey_design_options<Real>& options = {})
      : survey_design{static_cast<index_t>(rows), options} {}

  /// The same design in another scalar type.
  template <real_scalar Other>
  survey_design(const survey_design<Other>& other)
      : data_{std::make_shared<const detail::design_structure<Real>>(detail::access::data(other))} {
  }

  [[nodiscard]] index_t rows() const { return data_->weights.size(); }
  [[nodiscard]] const vector<Real>& weights() const { return data_->weights; }
  [[nodiscard]] index_t strata() const { return std::ssize(data_->strata); }
  [[nodiscard]] index_t psus() const { return std::ssize(data_->psus); }
  [[nodiscard]] index_t degrees_of_freedom() const { return psus() - strata(); }

 private:
  friend struct detail::access;

  std::shared_ptr<const detail::design_structure<Real>> data_;
};

}  // namespace smallarea
