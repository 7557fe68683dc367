#include <src/workflow/area/area_inputs.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>
#include <src/workflow/tables/periods.hpp>

namespace smallarea::detail::steps {
namespace {

/// The direct estimates of one indicator at one level, and the names of their columns.
struct direct_table {
  frame rows;
  std::string area;
  std::string level;
  std::string indicator;
  std::string se;
  std::string estimate{};                  ///< If it is not the formula's left side.
  std::vector<std::string> reserved{};     ///< Columns that are no covariates.
  bool stored = false;                     ///< It is another command's table of estimates.
  std::optional<indicator_facts> facts{};  ///< If that states them.
  std::optional<frame> shares{};           ///< As in area_input.
};

/// True of what the commands write, in the long form or the wide. A table that has the column of
/// areas itself is not that, whatever else it has.
bool is_stored_estimates(const frame& data, const std::string& area, const std::string& left) {
  if (!data.has("level") || !data.has("area")) return false;
  if (has_key(data, area) && (!data.has(area) || data.position(area) != data.position("area")))
    return false;
  if (data.has("indicator") || data.has(left + "_cv")) return true;
  if (!is_complete(data.at("level")) || !is_complete(data.at("area"))) return false;
  const stored_levels levels{data};
  return levels.find(area) || (!data.has(area) && data.has(left + "_se"));
}

/// `described` are the areas that have covariates, if those are in a table of their own.
std::string chosen_level(session& run, const area_request& asked, const frame& data,
                         const std::optional<key_set>& described) {
  const stored_levels levels{data};
  if (asked.level.given()) return levels.named(*asked.level);
  if (const std::optional<std::string> same = levels.find(*asked.area)) return *same;
  const bool alone = std::ssize(levels.names()) - std::ranges::count(levels.names(), "all") == 1;
  if (!described && !(alone && loose_name(*asked.area) == "area")) levels.refuse();
  std::string level = described ? levels.closest_to(*described) : levels.finest();
  run.note("level-chosen", message("The direct estimates are those of the level ", in_quotes(level),
                                   ", which {level} can change"));
  return level;
}

/// Narrows a table of estimates to the indicator that is named, or that is the formula's left side.
/// "share" and factor(x) name all the shares of a variable's categories.
void choose_indicator(const area_request& asked, std::string left, direct_table& data) {
  const bool is_column = data.rows.has(left);
  const std::string wanted = asked.indicator.optional().value_or(left);
  const bool had_left = data.rows.labels("indicator").find(left).has_value();
  data.rows = with_rate_called(data.rows, wanted);
  const labels indicators = data.rows.labels("indicator");
  if (had_left && !indicators.find(left)) left = wanted;

  const bool has_shares = indicators[0].starts_with(share_prefix);
  const bool as_set = has_shares && !indicators.find(wanted) &&
                      (wanted == "share" || !factor_column(wanted).empty() ||
                       (is_column && !asked.indicator.given()));
  const bool named_by_formula = !is_column && indicators.find(left);
  if (!asked.indicator.given() || as_set)
    data.indicator = named_by_formula                     ? left
                     : indicators.groups() == 1 || as_set ? indicators[0]
                                                          : "";
  if (!indicators.find(data.indicator) || (named_by_formula && data.indicator != left)) {
    reject(data.rows.name(), " has the indicators ", join_quoted(indicators.names()),
           has_shares ? ". To model the shares together, write 'share ~ a + b'; or name one "
                        "indicator in {indicator}"
                      : message(". Put one of them on the formula's left side, as in '",
                                indicators[0], " ~ a + b'"));
  }
  if (as_set)
    data.shares = rows_where(
        data.rows, [&](index_t row) { return indicators[row].starts_with(share_prefix); });
  data.rows = rows_where(data.rows, [&](index_t row) { return indicators[row] == data.indicator; });
  if (named_by_formula || as_set) data.estimate = "estimate";
  if (const std::map<std::string, indicator_facts> stated = stated_facts(data.rows);
      !stated.empty())
    data.facts = stated.begin()->second;
}

/// A table of estimates has a row for each level, area and indicator.
direct_table narrow_estimates(session& run, const area_request& asked, const std::string& left,
                              const std::optional<key_set>& described, const std::string& time) {
  const frame data =
      split_periods(run.tables().opened(asked.data).at(0).rows.read(), *asked.area, time, time);
  direct_table result{data, *asked.area, *asked.area, *asked.indicator, *asked.se};
  if (!is_stored_estimates(data, *asked.area, left)) {
    forbid({&asked.level}, "unless the data are a table of estimates");
    if (!asked.se.given() && data.has("level") && data.has(left + "_se")) result.se = left + "_se";
    result.rows = run.tables().joined(data);
    return result;
  }
  result.stored = true;
  result.level = chosen_level(run, asked, data, described);
  result.rows = rows_at(data, result.level);
  result.reserved = {"level",      "area",         "indicator", "estimate",   "se",    "cv",
                     "lower",      "upper",        "n",         "population", "deff",  "model_se",
                     "households", "extrapolated", "period",    "title",      "range", "adds_up",
                     "worse"};
  if (data.has("indicator")) {
    choose_indicator(asked, left, result);
    if (!asked.se.given()) result.se = "se";
  } else {
    if (!asked.indicator.given()) result.indicator = left;
    if (!asked.se.given() && data.has(left + "_se")) result.se = left + "_se";
    for (const std::string& name : data.columns()) {
      if (!data.has(name + "_se")) continue;
      for (const char* const suffix : {"", "_se", "_cv", "_lower", "_upper", "_deff", "_model_se",
                                       "_households", "_extrapolated"})
        result.reserved.push_back(name + suffix);
    }
  }
  if (!data.has(result.area)) result.rows = result.rows.with(result.area, result.rows.at("area"));
  result.rows = run.tables().joined(result.rows);
  return result;
}

/// The first table of covariates, with the others' columns. Over
/// time, a table that lacks the periods holds in all of those that
/// the `direct` estimates have.
frame merged_covariates(session& run, const area_request& asked, const std::string& area,
                        const std::string& time, const frame& direct) {
  const std::vector<opened_table> tables = run.tables().opened(asked.covariates);
  frame all = tables[0].rows.read();
  if (!time.empty() && !has_key(all, time)) {
    all = in_every_period(all, time, direct);
  }
  all = run.tables().joined(all);
  const key_matcher first{keys_of(all, area)};
  for (std::size_t k = 1; k < tables.size(); ++k) {
    const std::string key =
        !time.empty() && has_key(tables[k].rows.head(), time) ? message(area, ':', time) : area;
    const frame more = with_keys(tables[k].rows.read(), {key});
    unique_labels(more.select(more.complete_rows({key})), key, run.tell);
    const table_join add{more, key, all};
    all = add(all);
    run.tell_all(add.findings());
    if (const std::vector<std::string> lost = first.match(keys_of(more, area)).unmatched;
        !lost.empty())
      run.tell({"areas-without-covariates",
                message("areas of ", more.name(), " without covariates in ", all.name(),
                        " are left out: ", join_quoted(lost)),
                {{"count", lost.size()}}});
  }
  return all;
}

vector<double> read_variances(const area_request& asked, const frame& sampled,
                              const std::string& se, bool smooth) {
  if (asked.effective_size.given()) {
    forbid({&asked.variance, &asked.se}, "with {effective_size}");
    return vector<double>::Zero(sampled.rows());
  }
  if (asked.variance.given()) forbid({&asked.se}, "with {variance}");
  const std::string name = asked.variance.optional().value_or(se);
  if (name.empty())
    reject(
        "the direct estimates need their sampling variances; add "
        "{variance = COL} or {se = COL}");
  if (!smooth)
    missing_rows(sampled, {name})
        .reject_any(sampled.name(),
                    "Give each direct estimate its variance, empty "
                    "the estimate too, or fill them "
                    "in with {smooth}");
  const vector<double> given = sampled.numbers_or_nan(name, number_rule::non_negative);
  const vector<double> values = given.array().isNaN().select(0, given);
  return asked.variance.given() ? values : values.cwiseAbs2();
}

/// The areas of the covariates' first table, if it has the key.
std::optional<key_set> described_areas(session& run, const area_request& asked) {
  if (!asked.covariates.given()) return std::nullopt;
  const table_source first = run.tables().opened(asked.covariates).at(0).rows;
  return has_key(first.head(), *asked.area) ? std::optional{keys_of(first.read(), *asked.area)}
                                            : std::nullopt;
}

/// For each of the `sampled` rows, its row among `everywhere`, or -1.
std::vector<int> place_direct(session& run, const frame& sampled, const std::string& area,
                              const frame& everywhere, const std::string& key,
                              const std::string& time) {
  const key_set known = keys_of(everywhere, key);
  const key_match match = key_matcher{known}.match(keys_of(sampled, area));
  run.tell_all(match.findings);
  if (match.unmatched.size() == match.positions.size() && sampled.rows() > 0) {
    reject_as("no-area-matches", "no area of ", sampled.name(), " (",
              join_quoted(match.unmatched, 3), ") is in ", everywhere.name(), " (",
              join_quoted(known.labels(), 3), "). Check that both use the same codes");
  }
  std::vector<std::string> lost = match.unmatched;
  // Without periods, each table has a row for each of its keys, in
  // their order.
  std::vector<int> positions = time.empty() ? match.positions
                                            : match_periods(run, {sampled, area, time},
                                                            {everywhere, key, time}, match, lost);
  if (!lost.empty()) {
    run.tell({"areas-without-covariates",
              message("areas without covariates in ", everywhere.name(),
                      " are left out: ", join_quoted(lost)),
              {{"count", lost.size()}}});
  }
  return positions;
}

}  // namespace

area_input read_areas(session& run, const area_request& asked, const further_columns& further,
                      const std::function<formula(const formula&, const frame&)>& adjust) {
  const std::string& population = further.population;
  const std::string& time = further.time;
  const formula left{*asked.formula, {}};
  const std::optional<key_set> described = described_areas(run, asked);
  direct_table data = narrow_estimates(run, asked, left.response(), described, time);
  const bool apart = asked.covariates.given();
  const std::string key =
      apart && !described && run.tables().opened(asked.covariates)[0].rows.head().has(data.level)
          ? data.level
          : data.area;
  frame everywhere = apart ? merged_covariates(run, asked, key, time, data.rows) : data.rows;
  if (apart) data.reserved = {key};
  append(data.reserved, further.beside_covariates);
  formula model = formula_for(run, *asked.formula, everywhere, {}, data.reserved);
  require_area_means(model, everywhere);
  if (adjust) model = adjust(model, everywhere);
  std::vector<std::string> used = model.covariate_columns();
  append(used, named({key, time}));
  append(used, further.beside_covariates);
  everywhere = complete_rows(run, everywhere, used, *asked.drop_missing);
  if (!apart) data.rows = everywhere;
  if (!time.empty()) {
    if (!population.empty() && everywhere.has(population)) used.push_back(population);
    everywhere = completed_panel(run, {everywhere, key, time}, used);
  }

  const labels areas = time.empty()
                           ? unique_labels(everywhere, key, run.tell, further.repeat_advice)
                           : everywhere.labels(key);

  const frame sampled = complete_rows(
      run,
      data.rows.select(data.rows.complete_rows(data.estimate.empty() ? model.response_columns()
                                                                     : std::vector{data.estimate})),
      named({data.area, time}), *asked.drop_missing);
  if (time.empty()) unique_labels(sampled, data.area, run.tell, further.repeat_advice);
  const std::vector<int> positions = place_direct(run, sampled, data.area, everywhere, key, time);
  const auto spread = [&](const vector<double>& values) {
    vector<double> all = vector<double>::Constant(everywhere.rows(), not_a_number<double>());
    for (index_t row = 0; row < values.size(); ++row) {
      if (positions[row] >= 0) all[positions[row]] = values[row];
    }
    return all;
  };

  const model_columns columns{model, everywhere};
  area_input result{
      everywhere,
      keys_of(everywhere, key),
      columns,
      columns.covariates(everywhere),
      spread(data.estimate.empty() ? columns.response(sampled) : sampled.numbers(data.estimate)),
      {},
      {.areas = areas,
       .names = columns.names(),
       .transformation = asked.transform.optional().value_or(area_transformation::automatic),
       .level = data.level,
       .indicator = data.indicator,
       .textbook = further.textbook,
       .facts = data.facts},
      {},
      data.shares};
  // Variances whose degrees of freedom are given are the user's
  // considered choice.
  if (*asked.smooth || !further.variance_df.empty()) result.options.smooth = *asked.smooth;
  if (!time.empty()) {
    ordered_periods order = order_periods(everywhere, time);
    result.options.periods = everywhere.labels(time).in_order(order.names);
    result.options.period_times = std::move(order.times);
  }
  if (!further.variance_df.empty())
    result.variance_df = spread(sampled.numbers(further.variance_df, number_rule::non_negative));
  if (asked.sample_size.given() || sampled.has(*asked.sample_size))
    result.options.sample_size =
        spread(sampled.numbers_or_nan(*asked.sample_size, number_rule::non_negative));
  if (asked.effective_size.given())
    result.options.effective_size =
        spread(sampled.numbers(*asked.effective_size, number_rule::positive));
  settle(result.options, result.direct);
  result.variance = spread(read_variances(asked, sampled, data.se, *result.options.smooth));
  if (!population.empty() && (everywhere.has(population) || !sampled.has(population))) {
    result.options.population = everywhere.numbers(population, number_rule::positive);
  } else if (!population.empty() || (data.stored && sampled.has("population"))) {
    result.options.population = spread(sampled.numbers_or_nan(
        population.empty() ? "population" : population, number_rule::non_negative));
  }
  return result;
}

}  // namespace smallarea::detail::steps
