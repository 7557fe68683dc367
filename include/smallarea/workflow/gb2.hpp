#pragma once

#include <smallarea/unit_level/gb2_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct gb2_request final : census_request, chain_settings {
  gb2_request() {
    interval =
        choice_setting<interval_kind>{interval, {interval_kind::hpd, interval_kind::equal_tailed}};
  }

  choice_setting<gb2_family> family{
      {"family", "NAME", "The law of welfare"},
      {gb2_family::generalized_gamma, gb2_family::gamma, gb2_family::exponential}};
  flag_setting no_area_effects{{"no_area_effects", "", "Leave out the areas' random effects"}};
  choice_setting<unsampled_effects> unsampled{
      {"unsampled", "NAME", "Unsampled areas' effects"},
      {unsampled_effects::bayesian_bootstrap, unsampled_effects::normal}};
  text_setting group{
      {"group", "COL", "Fit each value of this survey and census column apart", option_role::key}};
  output_setting compare{
      {"compare", "FILE", "A comparison of the families and the log-normal model"}};
  numbers_setting prior_alpha{
      {"prior_alpha", "A,B", "A gamma prior's shape and rate (default: density 1/(1+x)^2)"}};
  numbers_setting prior_variance{{"prior_variance", "A,B", "The same for the area variance"}};
  numbers_setting prior_gamma{{"prior_gamma", "A,B", "The same for gamma"}, {1, 1}};
  number_setting prior_coefficient_sd{
      {"prior_coefficient_sd", "S", "A normal prior for the coefficients (default flat)"},
      number_rule::positive};

  [[nodiscard]] command_facts command() const override {
    return {"gb2", "Poverty indicators from a GB2 model of welfare on its own scale"};
  }

 private:
  option_list own_options() override {
    return census_request::listing(
        listed({{&family, &no_area_effects, &unsampled, &group, &compare, &prior_alpha,
                 &prior_variance, &prior_gamma, &prior_coefficient_sd},
                chain_settings::listing()}));
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/workflow/detail/census_run.hpp>
#include <smallarea/workflow/detail/grouped_fits.hpp>
#include <smallarea/workflow/detail/sampling.hpp>

namespace smallarea::detail::steps {

inline std::optional<gamma_prior> chosen_gamma_prior(const numbers_setting& asked) {
  if (!asked.given()) return std::nullopt;
  if (asked->size() != 2)
    reject(asked.mention(), " is ", asked.text(),
           "; give a gamma prior's shape and rate, such as 2,0.5");
  return gamma_prior{asked->front(), asked->back()};
}

inline gb2_options chosen_gb2_options(const gb2_request& asked, const model_columns& columns) {
  if (*asked.no_area_effects)
    forbid({&asked.prior_variance, &asked.unsampled}, "with {no_area_effects}");
  if (*asked.family != gb2_family::generalized_gamma && !*asked.compare)
    forbid({&asked.prior_gamma}, "except by {family = generalized-gamma}");
  return {*asked.family,
          !*asked.no_area_effects,
          {chosen_gamma_prior(asked.prior_alpha), chosen_gamma_prior(asked.prior_variance),
           chosen_gamma_prior(asked.prior_gamma).value_or(gamma_prior{}),
           asked.prior_coefficient_sd.optional()},
          columns.names(),
          *asked.unsampled};
}

inline void compare_gb2_families(session& run, const std::vector<gb2_group<double>>& groups,
                                 const mcmc_options& chains) {
  row_table table{"the comparison",
                  {"group", "model", "lpml", "difference", "difference_se", "elpd_loo", "waic"},
                  2};
  text_table shown{{"", "LPML", "Difference", "Its se"}};
  for (const gb2_group<double>& group : groups) {
    for (const model_comparison& row : compare_families(group.sampled.target, chains)) {
      table.add(group.label, row.model, row.accuracy.lpml.value, row.difference.value,
                row.difference.se, row.accuracy.elpd_loo.value, -2 * row.accuracy.elpd_waic.value);
      shown.push_back({group.label + ": " + row.model, format_number(row.accuracy.lpml.value, 7),
                       format_number(row.difference.value, 4),
                       format_number(row.difference.se, 3)});
    }
  }
  run.show("Models on the scale of welfare, best first:", shown);
  run.made.tables.insert_or_assign("compare", std::move(table).finish());
}

inline std::vector<gb2_group<double>> fit_gb2_groups(const gb2_request& asked,
                                                     const unit_survey& survey,
                                                     mcmc_options chains) {
  const frame& rows = survey.rows;
  const vector<double> welfare = survey.columns.response(rows);
  if (const auto first =
          std::find_if(welfare.begin(), welfare.end(), [](double y) { return y <= 0; });
      first != welfare.end()) {
    place_of(rows, first - welfare.begin(), survey.model.response())
        .reject("the GB2 model needs welfare above zero, but ",
                counted((welfare.array() <= 0).count(), "value"),
                " cannot be used, the least being ", welfare.minCoeff(),
                ". Correct or remove those rows, or use hb with {transform = log-shift}");
  }
  const gb2_options options = chosen_gb2_options(asked, survey.columns);
  const matrix<double> x = survey.columns.covariates(rows);
  const labels areas = survey.key(*asked.area);
  const labels group_of = asked.group.given()
                              ? rows.labels(*asked.group)
                              : labels{std::vector<std::string_view>(rows.rows(), "all")};
  std::vector<gb2_group<double>> groups;
  for (const std::vector<index_t>& members : group_of.members()) {
    const std::string& label = group_of[members[0]];
    std::vector<std::string_view> own_areas;
    own_areas.reserve(members.size());
    for (const index_t row : members) own_areas.emplace_back(areas[row]);
    try {
      groups.push_back({label, sample(gb2_target<double>{vector<double>(welfare(members)),
                                                         matrix<double>(x(members, Eigen::all)),
                                                         own_areas, options},
                                      chains)});
    } catch (const input_error& failure) {
      reject(asked.group.given() ? "in the group " + in_quotes(label) + ": " : "", failure.what());
    }
    ++chains.seed;
  }
  return groups;
}

/// Log welfare is x'beta + u + the log of a GB2 variate. The law is at the posterior means.
inline survey_law gb2_law(const posterior<gb2_target<double>>& sampled, std::vector<index_t> rows) {
  const gb2_target<double>& target = sampled.target;
  const nested_data<double>& data = access::data(target.model());
  const matrix<double> means = sampled.draws.values.colwise().mean();
  // The moments of the error's log are far from linear in the shapes, so they are averaged over the
  // draws.
  double offset = 0;
  double variance = 0;
  for (index_t r = 0; r < sampled.draws.count(); ++r) {
    const gb2_shape drawn = shape_in(target, sampled.draws.values, r);
    offset += drawn.mean / static_cast<double>(sampled.draws.count());
    variance += drawn.variance / static_cast<double>(sampled.draws.count());
  }
  gb2_shape shape = shape_in(target, means, 0);
  if (target.options().family == gb2_family::generalized_gamma)
    shape = gb2_shape::with_variance(variance, shape.power);
  const vector<double> centre =
      (data.covariates *
       means.middleCols(target.parameter_count(), data.covariates.cols()).transpose())
          .array() +
      offset;
  const gb2_distribution<double> law{1, shape.power, shape.p, shape.q};
  return {std::move(rows),
          log_transformation{},
          centre,
          vector<double>::Constant(centre.size(), sqrt(variance)),
          target.model().areas(),
          {},
          target.options().area_effects ? means(0, 0) : 0,
          0,
          error_law{[&](double share) {
            return (log(quantile(law, share)) - shape.mean) / sqrt(shape.variance);
          }}};
}

inline void run_gb2(session& run, const gb2_request& asked) {
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed);
  const mcmc_options chains = chosen_chains(run, asked, *asked.seed);
  const bool grouped = asked.group.given();
  census_run job{run, asked, columns_of(asked, "", "", *asked.group), cluster_use::groups};
  require_room_for_draws(asked, job.least_estimates(asked));
  job.carry_out([&] {
    const std::vector<gb2_group<double>> groups = fit_gb2_groups(asked, job.survey(), chains);
    fit_summary summary = grouped ? fit_summary{} : summarise(groups[0].sampled, run.workers());
    for (std::size_t h = 0; h < groups.size() && grouped; ++h)
      merge_summary(summary, summarise(groups[h].sampled, run.workers()), groups[h].label);
    run.report_posterior(std::move(summary));
    if (*asked.compare) compare_gb2_families(run, groups, chains);
    const frame& rows = job.survey().rows;
    const std::vector<std::vector<index_t>> members =
        grouped ? rows.labels(*asked.group).members()
                : std::vector<std::vector<index_t>>{all_rows(rows.rows())};
    std::vector<survey_law> laws;
    for (std::size_t h = 0; h < groups.size(); ++h)
      laws.push_back(gb2_law(groups[h].sampled, members[h]));
    publish(run,
            job.conclude(
                grouped ? hierarchical_bayes(groups, job, job.prediction(), summaries)
                        : hierarchical_bayes(groups[0].sampled, job, job.prediction(), summaries),
                std::move(laws)),
            {*asked.wide, *asked.draws});
  });
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::gb2_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_gb2(run, *this);
}
#endif
