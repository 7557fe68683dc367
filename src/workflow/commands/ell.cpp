#include <smallarea/workflow/ell.hpp>
#include <src/workflow/publishing.hpp>
#include <src/workflow/unit/census_run.hpp>

namespace smallarea::detail::steps {
namespace {

struct regional_fits : ell_regions<double> {
  std::vector<std::string> names{};
};

/// Each census area's position among the survey's regions, from a pass of its own.
std::function<index_t(const std::string&)> find_regions(session& run, const census_run& job,
                                                        const std::string& group,
                                                        const key_set& known) {
  const key_matcher matcher{known};
  const auto positions = [&](const frame& rows) {
    key_set own{rows.name()};
    const std::vector<int> codes = own.add_rows(rows.at(group));
    const key_match match = matcher.match(own, {.many_to_one = true});
    if (!match.unmatched.empty())
      reject(rows.name(), " has values of ", in_quotes(group),
             " that the survey lacks: ", join_quoted(match.unmatched),
             ". Each needs a sample for its own model");
    matrix<double> values(rows.rows(), 1);
    for (index_t row = 0; row < rows.rows(); ++row)
      values(row) = codes[row] < 0 ? not_a_number<double>()
                                   : static_cast<double>(match.positions[codes[row]]);
    return values;
  };
  const auto found = std::make_shared<const census_answers>(ask_census(
      job.parts(), {.keys = {job.survey().names.area}, .further = 1, .values = positions},
      run.workers()));
  for (int d = 0; d < found->keys[0].size(); ++d) {
    if (!(found->further[0].variance[d] < 1e-9))
      reject("the area ", in_quotes(found->keys[0].labels()[d]), " does not lie in one ",
             in_quotes(group), " in the census. {group} must be made of whole areas");
  }
  return [found](const std::string& area) {
    return static_cast<index_t>(found->further[0].mean[found->keys[0].find(area)]);
  };
}

/// All have the scale of the `whole` survey's fit. Each leaves out the covariates that its own
/// sample cannot tell from others.
regional_fits fit_regions(session& run, const census_run& job, const std::string& group,
                          const nested_error_fit<double>& whole) {
  const unit_survey& survey = job.survey();
  if (!survey.model.has_intercept()) reject("{group} needs a {formula} with an intercept");
  const labels regions = checked_labels(survey.rows, group, run.tell);
  regional_fits made{{{}, find_regions(run, job, group, keys_of(survey.rows, group))}};
  std::vector<std::vector<index_t>> members = regions.members();
  std::ranges::sort(members);  // As the key's values are numbered: by their first rows.
  for (const std::vector<index_t>& rows : members) {
    const std::string& name = regions[rows[0]];
    unit_survey part = survey;
    part.rows = survey.rows.select(rows);
    part.keys = survey.keys.select(rows);
    const std::vector<index_t> columns = independent_columns(part.columns.covariates(part.rows));
    try {
      made.fits.push_back(
          {fit(nested_model(part, whole.model().transformation(), true, columns), whole.options()),
           columns, rows});
    } catch (const input_error& failure) {
      reject("in the group ", in_quotes(name), ": ", failure.what());
    }
    const std::vector<std::string> lost =
        labels_missing(survey.columns.names(), made.fits.back().fitted.model().names());
    if (!lost.empty())
      run.tell({"group-lacks-covariates",
                message("the sample of the group ", in_quotes(name), " cannot estimate ",
                        join_quoted(lost),
                        ", so there they have no effect. If they vary in its "
                        "census, merge groups or categories"),
                {{"count", lost.size()}}});
    made.names.push_back(name);
  }
  return made;
}

/// The fit's groups are clusters, so its area variance is theirs.
void name_clusters(fit_summary& summary) {
  summary.parameters[0].name = "cluster_variance";
  summary.parameters.insert(summary.parameters.begin(), {"area_variance", 0});
  summary.diagnostics[1].first = "sampled_clusters";
  if (summary.residuals.size() > 1) summary.residuals[1].name = "cluster effects";
}

}  // namespace

template <>
void perform(session& run, const ell_request& asked) {
  if (*asked.bootstrap == 0)
    forbid({&asked.errors, &asked.fixed_coefficients, &asked.draws, &asked.calibrate,
            &asked.variance_parts},
           "with {bootstrap = 0}");
  if (!asked.alpha.given()) forbid({&asked.alpha_form}, "without {alpha}");
  if (*asked.bootstrap > 0) forbid({&asked.simulations}, "unless {bootstrap} is 0");
  ell_options options{
      *asked.bootstrap, !*asked.fixed_coefficients, *asked.errors, {}, *asked.seed, run.workers(),
      run.progress(),   *asked.variance_parts};
  unit_columns names =
      columns_of(asked, *asked.weight, *asked.error_scale, *asked.cluster, *asked.alpha);
  names.alpha_form = *asked.alpha_form;
  describe_response(names, asked, asked.line, asked.textbook);
  names.others = {*asked.group};
  census_run job{run, asked, names, nullptr, cluster_use::unlinked, first_fit()};
  job.use_simulations(asked.simulations);
  drawn_estimates<double> results = job.carry_out([&] {
    const nested_error_fit<double> fitted =
        fit(nested_model(job.survey(), job.survey().names.scale, true), {.method = *asked.method});
    if (asked.cluster.given()) options.areas = job.survey().key(*asked.area);
    const auto summary_of = [&](const nested_error_fit<double>& own) {
      fit_summary summary = summarise(own);
      if (asked.cluster.given()) name_clusters(summary);
      return summary;
    };
    const regional_fits regions =
        asked.group.given() ? fit_regions(run, job, *asked.group, fitted) : regional_fits{};
    fit_summary summary = regions.fits.empty() ? summary_of(fitted) : fit_summary{};
    for (std::size_t g = 0; g < regions.fits.size(); ++g)
      merge_summary(summary, summary_of(regions.fits[g].fitted), regions.names[g]);
    run.report(summary);
    run.tell_any(check_ell_weights(fitted, names_of(job.survey())));
    job.expect_coefficients(fitted.coefficients(), fitted.unit_variance());
    return std::pair{kernels::fastest()->ell(fitted, job, job.prediction(), options, regions),
                     describe_regions<double>(fitted, options, regions)};
  });
  publish(run, std::move(results), {*asked.wide, *asked.draws});
}

}  // namespace smallarea::detail::steps
