#pragma once

#include <smallarea/survey/replicate_schemes.hpp>
#include <smallarea/workflow/detail/replicate_columns.hpp>
#include <smallarea/workflow/detail/rows.hpp>

// A survey's design and its variance method, for the design-based commands.
namespace smallarea::detail::steps {

struct designed_survey {
  frame rows;
  survey_design<double> design;
  /// The rows with a value in every used column. The others stay in the design, so that their PSUs
  /// count.
  std::vector<bool> subset;

  /// A column, with `filler` in the rows that are left out.
  [[nodiscard]] vector<double> numbers(const std::string& name, number_rule rule,
                                       double filler) const {
    return rows.numbers_or_nan(name, rule).unaryExpr([&](double value) {
      return std::isnan(value) ? filler : value;
    });
  }

  /// The table with a row that is used in the place of each that is left out.
  [[nodiscard]] frame filled() const {
    std::vector<index_t> chosen(rows.rows(),
                                std::find(subset.begin(), subset.end(), true) - subset.begin());
    for (index_t row = 0; row < rows.rows(); ++row) chosen[row] = subset[row] ? row : chosen[row];
    return rows.select(chosen);
  }
};

inline designed_survey design_survey(session& run, frame rows, const design_settings& asked,
                                     const std::string& size, const std::vector<std::string>& used,
                                     bool drop_missing) {
  for (const list_setting* stages : {&asked.psu, &asked.fpc}) {
    if ((*stages)->size() > 2)
      reject(stages->mention(), " has ", (*stages)->size(),
             " columns; give one for each of at most two stages");
  }
  const std::vector<std::string>& psu = *asked.psu;
  const std::vector<std::string>& fpc = *asked.fpc;
  std::vector<std::string> structural = psu;
  append(structural, fpc);
  append(structural, named({*asked.weight, *asked.strata}));
  rows = complete_rows(run, rows, structural, drop_missing);
  rows = without_zeros(run, without_zeros(run, rows, *asked.weight), size);
  complete_rows(run, rows, used, drop_missing);
  std::vector<bool> subset(rows.rows());
  for (const index_t row : rows.complete_rows(used)) subset[row] = true;

  survey_design_options<double> options{.lonely_psu = *asked.lonely_psu};
  if (asked.weight.given()) options.weight = rows.numbers(*asked.weight);
  if (asked.strata.given()) options.strata = checked_labels(rows, *asked.strata, run.tell);
  if (!psu.empty()) options.psu = checked_labels(rows, psu[0], run.tell);
  if (psu.size() > 1) options.ssu = checked_labels(rows, psu[1], run.tell);
  if (!fpc.empty()) options.fpc = rows.numbers(fpc[0], number_rule::positive);
  if (fpc.size() > 1) options.second_fpc = rows.numbers(fpc[1], number_rule::positive);
  return {rows, survey_design<double>{rows.rows(), options}, subset};
}

/// Replicate weights that are already made, as a replicate_scheme.
struct ready_replicates {
  replicate_weights<double> weights;

  [[nodiscard]] replicate_weights<double> make_weights(
      const survey_design<double>& /*design*/) const {
    return weights;
  }
};

inline design_variance chosen_variance(const design_settings& asked) {
  return asked.replicate_weights.given() && !asked.variance_method.given()
             ? design_variance::supplied
             : *asked.variance_method;
}

inline replicate_weights<double> make_replicates(session& run, const design_settings& asked,
                                                 const designed_survey& survey,
                                                 std::uint64_t seed) {
  const survey_design<double>& design = survey.design;
  switch (chosen_variance(asked)) {
    case design_variance::brr:
      return balanced_replication{.fay = *asked.fay, .replicates = *asked.replicates, .seed = seed}
          .make_weights(design);
    case design_variance::bootstrap:
      return rao_wu_bootstrap{.replicates = asked.replicates.optional().value_or(200),
                              .centre_on_estimate = *asked.centre_on_estimate,
                              .seed = seed}
          .make_weights(design);
    case design_variance::delete_a_group:
      return group_jackknife{asked.replicates.optional().value_or(30), seed}.make_weights(design);
    case design_variance::supplied:
      return read_supplied_weights(run, asked, survey.rows, design.weights()).make_weights(design);
    default:
      return jackknife{.sampled_strata = *asked.sampled_strata,
                       .sampled_psus = *asked.sampled_psus,
                       .seed = seed}
          .make_weights(design);
  }
}

/// Half-samples have one degree of freedom in each stratum, and a sampled jackknife has none in the
/// PSUs that it leaves out. That may do for a whole survey, but an area has few strata and PSUs.
inline void check_replicate_freedom(session& run, const design_settings& asked,
                                    const survey_design<double>& design, index_t replicates) {
  const bool halved = chosen_variance(asked) == design_variance::brr;
  if (!halved && !asked.sampled_strata.given() && !asked.sampled_psus.given()) return;
  const index_t freedom = halved ? std::min(design.strata(), replicates) : replicates;
  if (2 * freedom >= design.degrees_of_freedom()) return;
  run.tell({"replicates-coarse",
            message("the replicates have at most ", freedom, " of the design's ",
                    design.degrees_of_freedom(),
                    " degrees of freedom, so an area's standard error can be far too small, or 0. "
                    "Use {variance_method = bootstrap}"),
            {{"degrees_of_freedom", freedom}}});
}

/// The replicates of the variance method, or nothing if it needs none.
inline std::optional<ready_replicates> chosen_replicates(session& run, const design_settings& asked,
                                                         const designed_survey& survey,
                                                         std::uint64_t seed) {
  using enum design_variance;
  const design_variance method = chosen_variance(asked);
  const auto unless = [&](bool used, std::initializer_list<const option*> options) {
    if (!used) forbid(options, message("by {variance_method = ", to_string(method), '}'));
  };
  const bool replicated = method != linearisation && method != poisson;
  unless(method == brr, {&asked.fay});
  unless(method == jackknife || method == jk1 || method == jkn,
         {&asked.sampled_strata, &asked.sampled_psus});
  unless(method == supplied,
         {&asked.replicate_weights, &asked.replicate_scale, &asked.replicate_multipliers});
  unless(method == brr || method == bootstrap || method == delete_a_group, {&asked.replicates});
  unless(method != supplied && method != poisson,
         {&asked.strata, &asked.psu, &asked.fpc, &asked.lonely_psu});
  unless(method != jk1, {&asked.strata});
  unless(replicated, {&asked.centre_on_estimate});
  if (!replicated) return std::nullopt;
  if (asked.fpc->size() > 1)
    reject("replicate weights use the first stage alone; give {fpc} one column, or none");
  ready_replicates ready{make_replicates(run, asked, survey, seed)};
  if (*asked.centre_on_estimate) ready.weights.centre_on_estimate = true;
  check_replicate_freedom(run, asked, survey.design, ready.weights.count());
  return ready;
}

}  // namespace smallarea::detail::steps
