#include <src/workflow/survey/survey_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// A name without the digits that it ends in.
std::string_view stem_of(std::string_view name) {
  return name.substr(0, name.find_last_not_of("0123456789") + 1);
}

/// The columns of rep1-rep80, rep1:rep80 or rep1..rep80, or none if the item is no such range.
std::vector<std::string> columns_in_range(const frame& rows, const std::string& item) {
  for (const std::string_view dash : {"..", ":", "-"}) {
    const std::size_t at = item.find(dash);
    if (at == std::string::npos) continue;
    const std::string first = item.substr(0, at);
    const std::string last = item.substr(at + dash.size());
    const std::string_view stem = stem_of(first);
    const std::optional<double> from = parse_number(first.substr(stem.size()));
    const std::optional<double> to = parse_number(last.substr(stem_of(last).size()));
    if (!from || !to || (stem_of(last) != stem && !stem_of(last).empty())) continue;
    if (*to <= *from || *to > 1e9)
      reject("{replicate_weights} has the range ", in_quotes(item), "; put the lower number first");
    std::vector<std::string> names;
    for (auto number = static_cast<index_t>(*from); number <= static_cast<index_t>(*to); ++number) {
      std::string digits = std::to_string(number);
      digits.insert(0, std::max(first.size() - stem.size(), digits.size()) - digits.size(), '0');
      names.push_back(rows.columns()[rows.position(message(stem, digits))]);
    }
    return names;
  }
  return {};
}

/// The columns of rep*: one numbered series of those that begin so and have no other role.
std::vector<std::string> columns_in_pattern(session& run, const frame& rows,
                                            const std::string& start) {
  const std::set<index_t> taken = run.columns_with_roles(rows);
  const bool exact_case = std::ranges::any_of(
      rows.columns(), [&](const std::string& name) { return name.starts_with(start); });
  std::vector<std::string> all;
  std::map<std::string, std::vector<std::string>> series;
  for (index_t j = 0; j < std::ssize(rows.columns()); ++j) {
    const std::string& name = rows.columns()[j];
    if (taken.contains(j) ||
        !(exact_case ? name.starts_with(start) : lower_case(name).starts_with(lower_case(start))))
      continue;
    all.push_back(name);
    if (stem_of(name) != name) series[std::string{stem_of(name)}].push_back(name);
  }
  std::erase_if(series, [](const auto& entry) { return entry.second.size() < 2; });
  if (series.empty()) return all;
  const auto own =
      series.size() == 1 ? series.begin() : std::ranges::find_if(series, [&](const auto& entry) {
        return entry.first.find_first_not_of("_.", start.size()) == std::string::npos;
      });
  if (own == series.end()) {
    reject("{replicate_weights} has ", in_quotes(start + '*'),
           ", which fits several series, such as ", in_quotes(series.begin()->second[0]), " and ",
           in_quotes(series.rbegin()->second[0]), ". Give a range, as in ",
           series.begin()->second.front(), '-', series.begin()->second.back());
  }
  if (all.size() > own->second.size()) {
    run.note("columns-passed-over",
             message("The replicate weights are ", own->second.front(), " to ", own->second.back(),
                     ", and not ", join_quoted(labels_missing(all, own->second), 5)));
  }
  return own->second;
}

/// Whole replicate weights average about the row's weight, and multipliers about 1.
void check_replicate_scale(session& run, const matrix<double>& replicates,
                           const vector<double>& weights, bool multiplied) {
  const vector<double> means = replicates.rowwise().mean();
  const double from_weights = (means - weights).cwiseAbs().sum() / weights.sum();
  const double from_one = (means.array() - 1).abs().mean();
  const double ratio = means.sum() / weights.sum();
  const bool like_multipliers = !multiplied && from_weights > 0.1 && from_one < from_weights / 2;
  if (!like_multipliers && ratio > 0.8 && ratio < 1.25) return;
  run.tell({"replicates-off-scale",
            message("the replicate weights add up to ", format_number(ratio, 3),
                    " times what the weights do, ",
                    like_multipliers ? "and average about 1 in each row. If they are factors on "
                                       "the weight, add {replicate_multipliers}"
                    : multiplied
                        ? "so they may be whole weights already. Leave {replicate_multipliers} out"
                        : "and should be near 1. Check {weight} and {replicate_weights}",
                    "; otherwise the standard errors are wrong"),
            {{"ratio", ratio}}});
}

supplied_weights<double> read_supplied_weights(session& run, const design_settings& asked,
                                               const frame& rows, const vector<double>& weights) {
  std::vector<std::string> columns;
  for (const std::string& item : *asked.replicate_weights) {
    const std::vector<std::string> found =
        rows.has(item)        ? std::vector<std::string>{}
        : item.ends_with('*') ? columns_in_pattern(run, rows, item.substr(0, item.size() - 1))
                              : columns_in_range(rows, item);
    for (const std::string& name :
         found.empty() ? std::vector{rows.columns()[rows.position(item)]} : found) {
      if (std::ranges::count(columns, name) > 0)
        reject("{replicate_weights} has the column ", in_quotes(name), " twice; list it once");
      columns.push_back(name);
    }
  }
  const std::vector<double>& scales = *asked.replicate_scale;
  if (columns.size() < 2 || scales.empty()) {
    reject("supplied weights need {replicate_weights}, with at least two columns of ", rows.name(),
           ", and {replicate_scale}: 1/R for R replicates of BRR, or (R - 1)/R for a jackknife");
  }
  if ((scales.size() > 1 && scales.size() != columns.size()) || std::ranges::min(scales) <= 0)
    reject(as_given(asked.replicate_scale),
           " must be one number above zero, or one for each of the ", columns.size(),
           " replicates");
  supplied_weights<double> supplied{
      matrix<double>(rows.rows(), std::ssize(columns)),
      scales.size() == 1 ? per_row<double>{scales[0]} : per_row<double>{scales}};
  for (index_t r = 0; r < std::ssize(columns); ++r)
    supplied.weights.col(r) = rows.numbers(columns[r]);
  if (*asked.replicate_multipliers) supplied.weights = weights.asDiagonal() * supplied.weights;
  check_replicate_scale(run, supplied.weights, weights, *asked.replicate_multipliers);
  return supplied;
}

replicate_weights<double> make_replicates(session& run, const design_settings& asked,
                                          const designed_survey& survey, std::uint64_t seed) {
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

std::optional<formula> calibration_formula(session& run, const design_settings& asked,
                                           const frame& rows) {
  if (!asked.weights_fit.given()) {
    forbid({&asked.design_weight}, "without {weights_fit}");
    return std::nullopt;
  }
  if (!asked.weight.given()) reject("{weights_fit} needs the calibrated weights; add {weight}");
  formula model = formula_for(run, *asked.weights_fit, rows);
  if (!model.response().empty()) reject("{weights_fit} has no left side, as in '~ a + b'");
  require_area_means(model, rows);
  return model;
}

/// Half-samples have one degree of freedom in each stratum, and a sampled jackknife has none in the
/// PSUs that it leaves out. That may do for a whole survey, but an area has few strata and PSUs.
void check_replicate_freedom(session& run, const design_settings& asked,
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

}  // namespace

vector<double> designed_survey::numbers(const std::string& name, number_rule rule,
                                        double filler) const {
  vector<double> values = filled().numbers(name, rule);
  for (index_t row = 0; row < values.size(); ++row) {
    if (!subset[row]) values[row] = filler;
  }
  return values;
}

frame designed_survey::filled() const {
  std::vector<index_t> chosen(rows.rows(),
                              std::find(subset.begin(), subset.end(), true) - subset.begin());
  for (index_t row = 0; row < rows.rows(); ++row) chosen[row] = subset[row] ? row : chosen[row];
  return rows.select(chosen);
}

designed_survey design_survey(session& run, frame rows, const design_settings& asked,
                              const std::string& size, std::vector<std::string> used,
                              bool drop_missing) {
  for (const list_setting* stages : {&asked.psu, &asked.fpc}) {
    if ((*stages)->size() > 3)
      reject(stages->mention(), " has ", (*stages)->size(),
             " columns; give one for each of at most three stages");
  }
  const std::vector<std::string>& psu = *asked.psu;
  const std::vector<std::string>& fpc = *asked.fpc;
  std::vector<std::string> structural = psu;
  append(structural, fpc);
  append(structural, named({*asked.weight, *asked.strata, *asked.design_weight}));
  const std::optional<formula> calibration = calibration_formula(run, asked, rows);
  if (calibration) append(structural, calibration->covariate_columns());
  rows = complete_rows(run, rows, structural, drop_missing);
  rows = without_zeros(run, rows, *asked.weight,
                       calibration ? number_rule::finite : number_rule::non_negative);
  // Every row that was calibrated bears on the variance.
  if (!calibration) rows = without_zeros(run, rows, size);
  const computed_inputs& computed = run.tables().computed();
  append(used, named({computed.condition()}));
  complete_rows(run, computed.picked(rows), used, drop_missing);
  std::vector<bool> subset(rows.rows());
  for (const index_t row : rows.complete_rows(used))
    subset[row] = computed.condition().empty() || rows.at(computed.condition()).number(row) == 1;
  if (std::ranges::count(subset, true) == 0)
    reject("no row of ", rows.name(), " that meets {where} has a weight. Correct the condition");

  survey_design_options<double> options{.lonely_psu = *asked.lonely_psu};
  if (asked.weight.given()) options.weight = rows.numbers(*asked.weight);
  if (asked.strata.given()) options.strata = checked_labels(rows, *asked.strata, run.tell);
  if (!psu.empty()) options.psu = checked_labels(rows, psu[0], run.tell);
  if (psu.size() > 1) options.ssu = checked_labels(rows, psu[1], run.tell);
  if (!fpc.empty()) options.fpc = rows.numbers(fpc[0], number_rule::positive);
  if (fpc.size() > 1) options.second_fpc = rows.numbers(fpc[1], number_rule::positive);
  if (psu.size() > 2) options.tsu = checked_labels(rows, psu[2], run.tell);
  if (fpc.size() > 2) options.third_fpc = rows.numbers(fpc[2], number_rule::positive);
  if (calibration) options.calibration = model_columns{*calibration, rows}.covariates(rows);
  if (asked.design_weight.given())
    options.design_weight = rows.numbers(*asked.design_weight, number_rule::positive);
  return {rows, survey_design<double>{rows.rows(), options}, subset};
}

replicate_weights<double> ready_replicates::make_weights(
    const survey_design<double>& /*design*/) const {
  return weights;
}

design_variance chosen_variance(const design_settings& asked) {
  return asked.replicate_weights.given() && !asked.variance_method.given()
             ? design_variance::supplied
             : *asked.variance_method;
}

std::optional<ready_replicates> chosen_replicates(session& run, const design_settings& asked,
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
         {&asked.strata, &asked.psu, &asked.fpc, &asked.lonely_psu, &asked.weights_fit});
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
