#include <smallarea/workflow/gb2.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/unit/census_run.hpp>

namespace smallarea::detail::steps {
namespace {

std::optional<gamma_prior> chosen_gamma_prior(const numbers_setting& asked) {
  if (!asked.given()) return std::nullopt;
  if (asked->size() != 2)
    reject(asked.mention(), " is ", asked.text(),
           "; give a gamma prior's shape and rate, such as 2,0.5");
  return gamma_prior{asked->front(), asked->back()};
}

gb2_options chosen_gb2_options(const gb2_request& asked, const model_columns& columns) {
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

void compare_gb2_families(session& run, const std::vector<gb2_group<double>>& groups,
                          const mcmc_options& chains) {
  row_table table{"the comparison",
                  {"group", "model", "lpml", "difference", "difference_se", "elpd_loo", "waic"},
                  2};
  text_table shown{{"", "LPML", "Difference", "Its se"}};
  for (const gb2_group<double>& group : groups) {
    for (const model_comparison& row :
         kernels::fastest()->compare_gb2(group.sampled.target, chains)) {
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

std::vector<gb2_group<double>> fit_gb2_groups(const gb2_request& asked, const unit_survey& survey,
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
      groups.push_back(
          {label, kernels::fastest()->sample_gb2(welfare(members), x(members, Eigen::indexing::all),
                                                 own_areas, options, chains)});
    } catch (const input_error& failure) {
      reject(asked.group.given() ? "in the group " + in_quotes(label) + ": " : "", failure.what());
    }
    ++chains.seed;
  }
  return groups;
}

}  // namespace

template <>
void perform(session& run, const gb2_request& asked) {
  const posterior_options summaries = chosen_summaries(run, asked, *asked.seed);
  const mcmc_options chains = chosen_chains(run, asked, *asked.seed);
  const bool grouped = asked.group.given();
  census_run job{run, asked, columns_of(asked, "", "", *asked.group), nullptr, cluster_use::groups};
  require_room_for_draws(asked, job.least_estimates(asked));
  job.check_categories(true);
  drawn_estimates<double> results = job.carry_out([&] {
    const std::vector<gb2_group<double>> groups = fit_gb2_groups(asked, job.survey(), chains);
    fit_summary summary = grouped
                              ? fit_summary{}
                              : kernels::fastest()->summarise_gb2(groups[0].sampled, run.workers());
    for (std::size_t h = 0; h < groups.size() && grouped; ++h)
      merge_summary(summary, kernels::fastest()->summarise_gb2(groups[h].sampled, run.workers()),
                    groups[h].label);
    run.report_posterior(std::move(summary));
    if (*asked.compare) compare_gb2_families(run, groups, chains);
    const frame& rows = job.survey().rows;
    const std::vector<std::vector<index_t>> members =
        grouped ? rows.labels(*asked.group).members()
                : std::vector<std::vector<index_t>>{all_rows(rows.rows())};
    described_fit described = describe(groups[0].sampled);
    for (std::size_t h = 1; h < groups.size(); ++h)
      described.parts.push_back(describe(groups[h].sampled).parts[0]);
    for (std::size_t h = 0; h < groups.size(); ++h) described.parts[h].rows = members[h];
    return std::pair{
        grouped ? kernels::fastest()->gb2_by_group(groups, job, job.prediction(), summaries)
                : kernels::fastest()->gb2(groups[0].sampled, job, job.prediction(), summaries),
        std::move(described)};
  });
  publish(run, std::move(results), {*asked.wide, *asked.draws});
}

}  // namespace smallarea::detail::steps
