#pragma once

#include <smallarea/core/detail/cholesky.hpp>
#include <smallarea/core/detail/system.hpp>
#include <smallarea/survey/direct_options.hpp>
#include <tuple>

namespace smallarea::detail {

/// A stratum, a PSU or a second-stage unit: a run of the next stage's units, and the fraction of
/// them that was sampled.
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
    int tsu = -1;

    /// The group that the row is in at a stage, counted from 0. One past a stage is its own unit
    /// there.
    [[nodiscard]] int at(int stage) const { return std::array{stratum, psu, ssu, tsu}[stage]; }
  };

  design_structure(index_t rows, const survey_design_options<Real>& options)
      : weights{expand_rows(
            options.weight, function, "weight", rows,
            options.calibration.size() > 0 ? number_rule::finite : number_rule::non_negative)},
        addresses(rows),
        rule{options.lonely_psu} {
    for (const labels* stage : {&options.strata, &options.psu, &options.ssu, &options.tsu}) {
      if (!stage->empty()) require_length(function, "each set of labels", stage->size(), rows);
    }
    const bool second = options.second_fpc.given() || !options.ssu.empty();
    const bool third = options.third_fpc.given() || !options.tsu.empty();
    if ((options.second_fpc.given() && !options.fpc.given()) ||
        (options.third_fpc.given() && !options.second_fpc.given()))
      reject(function, ": a later stage's population size needs that of the stage before it");
    if ((second && options.psu.empty()) || (third && options.ssu.empty()))
      reject(function,
             ": a later stage needs the PSUs, and the units of any other stage before it");
    stages = third && options.second_fpc.given() ? 3 : second && options.fpc.given() ? 2 : 1;
    number_units(options);
    set_fractions(options.fpc, &address::stratum, strata, "stratum");
    set_fractions(options.second_fpc, &address::psu, psus, "PSU");
    set_fractions(options.third_fpc, &address::ssu, ssus, "second-stage unit");
    for (int stage = 0; stage < 3 && !options.weight.given(); ++stage) {
      for (const index_t row : order) {
        if (const Real& f = groups(stage)[addresses[row].at(stage)].fraction; f > 0)
          weights[row] /= f;
      }
    }
    set_calibration(options);
  }

  template <real_scalar Other>
  explicit design_structure(const design_structure<Other>& other)
      : weights{other.weights.template cast<Real>()},
        order{other.order},
        stages{other.stages},
        rule{other.rule},
        calibration{other.calibration.template cast<Real>()},
        design_weights{other.design_weights.template cast<Real>()} {
    for (const auto& [stratum, psu, ssu, tsu] : other.addresses)
      addresses.push_back({stratum, psu, ssu, tsu});
    for (int stage = 0; stage < 3; ++stage) {
      for (const auto& [name, first, count, fraction] : other.groups(stage))
        (stage == 0   ? strata
         : stage == 1 ? psus
                      : ssus)
            .push_back({name, first, count, static_cast<Real>(fraction)});
    }
  }

  /// The groups within which a stage samples its units.
  [[nodiscard]] const std::vector<sampling_group<Real>>& groups(int stage) const {
    return stage == 0 ? strata : stage == 1 ? psus : ssus;
  }

  [[nodiscard]] bool calibrated() const { return calibration.cols() > 0; }

  /// Throws if a variance cannot be estimated and no rule says what to do.
  void require_no_lonely(bool later_stages_too) const {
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
    for (int stage = 1; stage < stages && later_stages_too; ++stage) {
      for (const sampling_group<Real>& group : groups(stage)) {
        if (group.lonely()) names.push_back(group.name);
      }
      if (!names.empty())
        reject(stage == 1 ? "these PSUs have one second-stage unit: "
                          : "these second-stage units have one third-stage unit: ",
               join_quoted(names), ". Leave out the ", stage == 1 ? "second" : "third",
               " stage, or ", remedy);
    }
  }

  static constexpr std::string_view function = "survey_design";
  vector<Real> weights;
  std::vector<address> addresses;
  std::vector<index_t>
      order;  ///< The rows whose weight is not 0, by stratum and by each stage's unit.
  std::vector<sampling_group<Real>> strata;
  std::vector<sampling_group<Real>> psus;
  std::vector<sampling_group<Real>> ssus;
  int stages = 1;  ///< Those that add to the variance.
  lonely_psu rule;
  /// A basis of the calibration variables that is orthonormal under the design weights.
  matrix<Real> calibration;
  vector<Real> design_weights;

 private:
  void number_units(const survey_design_options<Real>& options) {
    const auto key = [&](index_t row) -> std::array<index_t, 4> {
      const auto unit = [&](const labels& stage) {
        return stage.empty() ? row : stage.codes()[row];
      };
      return {options.strata.empty() ? 0 : options.strata.codes()[row], unit(options.psu),
              unit(options.ssu), unit(options.tsu)};
    };
    for (index_t row = 0; row < weights.size(); ++row) {
      if (weights[row] != 0) order.push_back(row);
    }
    if (order.empty()) reject(function, ": no row has a weight above zero");
    std::ranges::stable_sort(order, {}, key);

    std::array<index_t, 4> previous{-1, -1, -1, -1};
    int units = 0;
    for (const index_t row : order) {
      const std::array<index_t, 4> current = key(row);
      const index_t changed = std::ranges::mismatch(current, previous).in1 - current.begin();
      if (changed < 1)
        strata.push_back({options.strata.empty() ? "all" : options.strata[row], std::ssize(psus)});
      if (changed < 2) {
        psus.push_back({options.psu.empty() ? "" : options.psu[row], std::ssize(ssus)});
        ++strata.back().count;
      }
      if (changed < 3) {
        ssus.push_back({options.ssu.empty() ? "" : options.ssu[row], units});
        ++psus.back().count;
      }
      if (changed < 4) {
        ++units;
        ++ssus.back().count;
      }
      addresses[row] = {static_cast<int>(strata.size()) - 1, static_cast<int>(psus.size()) - 1,
                        static_cast<int>(ssus.size()) - 1, units - 1};
      previous = current;
    }
  }

  void set_calibration(const survey_design_options<Real>& options) {
    const matrix<Real>& x = options.calibration;
    if (x.size() == 0 && options.design_weight.given())
      reject(function, ": design weights need the calibration variables");
    if (x.size() == 0) return;
    require_length(function, "each column of calibration", x.rows(), weights.size());
    require_finite(function, "calibration", x);
    require_memory("the calibration variables", 4.0 * sizeof(Real) * static_cast<double>(x.size()),
                   "Use fewer post-strata");
    design_weights = options.design_weight.given()
                         ? expand_rows(options.design_weight, function, "design_weight",
                                       weights.size(), number_rule::positive)
                         : vector<Real>(weights.cwiseAbs());
    for (index_t row = 0; row < weights.size(); ++row) {
      if (weights[row] == 0) design_weights[row] = 0;
    }
    calibration = x;
    // The second round takes out what rounding has left after the first.
    for (int round = 0; round < 2; ++round) {
      const matrix<Real> products = cross_product(calibration, design_weights);
      const vector<Real> scale = products.diagonal().cwiseMax(std::numeric_limits<Real>::min());
      calibration = matrix<Real>(
          calibration * invert_semidefinite<Real>(products, scale, epsilon_to<Real>(0.75)).root);
    }
    if (calibration.cols() >= std::ssize(order))
      reject("the weights cannot have been calibrated to ", calibration.cols(),
             " totals, since the survey has only ", order.size(), " rows");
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

/// How a survey was drawn: weights, strata, up to three stages, and any calibration. Copies share
/// the data.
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
