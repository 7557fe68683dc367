#pragma once

#include <smallarea/area_level/fay_herriot_model.hpp>
#include <smallarea/frames/model_columns.hpp>
#include <smallarea/workflow/detail/candidate_terms.hpp>
#include <smallarea/workflow/detail/direct_table.hpp>
#include <smallarea/workflow/detail/rows.hpp>

// What the area-level commands read: direct estimates, their variances, and area covariates.
namespace smallarea::detail::steps {

struct area_input {
  frame everywhere;  ///< A row for each area.
  key_set areas;
  model_columns columns;
  matrix<double> covariates;
  vector<double> direct;  ///< NaN for an unsampled area.
  vector<double> variance;
  fay_herriot_options<double> options;
  /// The populations that came with the direct estimates, where there are any.
  std::map<std::string, double> carried{};

  [[nodiscard]] fay_herriot<double> model() const {
    return {direct, variance, covariates, options};
  }

  void carry_populations(smallarea::estimates<double>& results) const {
    for (estimate<double>& row : results.rows) {
      if (const auto found = carried.find(row.area); found != carried.end())
        row.population = found->second;
    }
  }
};

/// The first table of covariates, with the others' columns.
inline frame merged_covariates(session& run, const area_request& asked, const std::string& key) {
  const std::vector<opened_table> tables = run.tables().opened(asked.covariates);
  frame all = run.tables().joined(tables[0].rows.read());
  const key_matcher first{keys_of(all, key)};
  for (std::size_t k = 1; k < tables.size(); ++k) {
    const frame more = with_keys(tables[k].rows.read(), {key});
    unique_labels(more.select(more.complete_rows({key})), key, run.tell);
    const table_join add{more, key, all};
    all = add(all);
    run.tell_all(add.findings());
    if (const std::vector<std::string> lost = first.match(keys_of(more, key)).unmatched;
        !lost.empty())
      run.tell({"areas-without-covariates",
                message("areas of ", more.name(), " without covariates in ", all.name(),
                        " are left out: ", join_quoted(lost)),
                {{"count", lost.size()}}});
  }
  return all;
}

inline vector<double> read_variances(const area_request& asked, const frame& sampled,
                                     const std::string& se) {
  if (asked.effective_size.given()) {
    forbid({&asked.variance, &asked.se}, "with {effective_size}");
    return vector<double>::Zero(sampled.rows());
  }
  if (asked.variance.given()) forbid({&asked.se}, "with {variance}");
  const std::string name = asked.variance.optional().value_or(se);
  if (name.empty())
    reject(
        "the direct estimates need their sampling variances; add {variance = COL} or {se = COL}");
  if (!*asked.smooth)
    missing_rows(sampled, {name})
        .reject_any(sampled.name(),
                    "Give each direct estimate its variance, empty the estimate too, or fill them "
                    "in with {smooth}");
  const vector<double> given = sampled.numbers_or_nan(name, number_rule::non_negative);
  const vector<double> values = given.array().isNaN().select(0, given);
  return asked.variance.given() ? values : values.cwiseAbs2();
}

/// The areas of the covariates' first table, if it has the key.
inline std::optional<key_set> described_areas(session& run, const area_request& asked) {
  if (!asked.covariates.given()) return std::nullopt;
  const table_source first = run.tables().opened(asked.covariates).at(0).rows;
  return has_key(first.head(), *asked.area) ? std::optional{keys_of(first.read(), *asked.area)}
                                            : std::nullopt;
}

/// `adjust` may change the formula, given the table that its covariates are in.
inline area_input read_areas(
    session& run, const area_request& asked, const std::string& population = {},
    const std::function<formula(const formula&, const frame&)>& adjust = {}) {
  const formula left{*asked.formula, {}};
  const std::optional<key_set> described = described_areas(run, asked);
  const direct_table data = narrow_estimates(run, asked, left.response(), described);
  const bool apart = asked.covariates.given();
  const std::string key =
      apart && !described && run.tables().opened(asked.covariates)[0].rows.head().has(data.level)
          ? data.level
          : data.area;
  frame everywhere = apart ? merged_covariates(run, asked, key) : data.rows;
  formula model =
      formula_for(run, *asked.formula, everywhere, {}, apart ? std::vector{key} : data.reserved);
  require_area_means(model, everywhere);
  if (adjust) model = adjust(model, everywhere);
  std::vector<std::string> used = model.covariate_columns();
  used.push_back(key);
  everywhere = complete_rows(run, everywhere, used, *asked.drop_missing);
  const labels areas = unique_labels(everywhere, key, run.tell);
  const key_set known = keys_of(everywhere, key);

  const frame sampled = complete_rows(
      run,
      data.rows.select(data.rows.complete_rows(data.estimate.empty() ? model.response_columns()
                                                                     : std::vector{data.estimate})),
      {data.area}, *asked.drop_missing);
  unique_labels(sampled, data.area, run.tell);
  const key_match match = key_matcher{known}.match(keys_of(sampled, data.area));
  if (apart) run.tell_all(match.findings);
  if (apart && match.unmatched.size() == match.positions.size() && sampled.rows() > 0) {
    reject_as("no-area-matches", "no area of ", sampled.name(), " (",
              join_quoted(match.unmatched, 3), ") is in ", everywhere.name(), " (",
              join_quoted(known.labels(), 3), "). Check that both use the same codes");
  }
  if (apart && !match.unmatched.empty()) {
    run.tell({"areas-without-covariates",
              message("areas without covariates in ", everywhere.name(),
                      " are left out: ", join_quoted(match.unmatched)),
              {{"count", match.unmatched.size()}}});
  }
  // Each table has a row for each of its keys, in their order.
  const auto spread = [&](const vector<double>& values) {
    vector<double> all = vector<double>::Constant(everywhere.rows(), not_a_number<double>());
    for (index_t row = 0; row < values.size(); ++row) {
      if (match.positions[row] >= 0) all[match.positions[row]] = values[row];
    }
    return all;
  };

  const model_columns columns{model, everywhere};
  area_input result{
      everywhere,
      known,
      columns,
      columns.covariates(everywhere),
      spread(data.estimate.empty() ? columns.response(sampled) : sampled.numbers(data.estimate)),
      spread(read_variances(asked, sampled, data.se)),
      {.areas = areas,
       .names = columns.names(),
       .transformation = *asked.transform,
       .smooth = *asked.smooth,
       .level = data.level,
       .indicator = data.indicator}};
  if (asked.sample_size.given() || sampled.has(*asked.sample_size))
    result.options.sample_size =
        spread(sampled.numbers_or_nan(*asked.sample_size, number_rule::non_negative));
  if (asked.effective_size.given())
    result.options.effective_size =
        spread(sampled.numbers(*asked.effective_size, number_rule::positive));
  if (!population.empty() && (everywhere.has(population) || !sampled.has(population))) {
    result.options.population = everywhere.numbers(population, number_rule::positive);
  } else if (!population.empty() || (data.stored && sampled.has("population"))) {
    const vector<double> people = spread(sampled.numbers_or_nan(
        population.empty() ? "population" : population, number_rule::non_negative));
    for (index_t row = 0; row < people.size(); ++row) {
      if (!std::isnan(people[row])) result.carried[areas[row]] = people[row];
    }
  }
  return result;
}

}  // namespace smallarea::detail::steps
