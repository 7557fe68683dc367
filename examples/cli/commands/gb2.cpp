#include <cli/census_job.hpp>
#include <cli/mcmc_inputs.hpp>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/io/detail/csv_writer.hpp>
#include <smallarea/io/detail/text_table.hpp>

namespace smallarea::cli {
namespace {

std::optional<gamma_prior> gamma_prior_option(const session& run, const std::string& name) {
  if (!run.has(name)) return std::nullopt;
  const std::vector<std::string> values = run.list(name);
  const std::optional<double> shape = detail::parse_number(values.at(0));
  const std::optional<double> rate = detail::parse_number(values.back());
  if (values.size() != 2 || !shape || !rate)
    detail::reject("--", name, " is ", run.text(name),
                   "; give a gamma prior's shape and rate, such as 2,0.5");
  return gamma_prior{*shape, *rate};
}

gb2_options gb2_model_options(const session& run, const model_columns& columns) {
  gb2_options options{
      static_cast<gb2_family>(run.choice("family", {"generalized-gamma", "gamma", "exponential"})),
      !run.has("no-area-effects"),
      {gamma_prior_option(run, "prior-alpha"), gamma_prior_option(run, "prior-variance"),
       gamma_prior_option(run, "prior-gamma").value_or(gamma_prior{}),
       run.positive("prior-coefficient-sd")},
      columns.names(),
      static_cast<unsampled_effects>(run.choice("unsampled", {"bayesian-bootstrap", "normal"}))};
  if (!options.area_effects) run.forbid({"prior-variance", "unsampled"}, "with --no-area-effects");
  if (options.family != gb2_family::generalized_gamma && !run.has("compare"))
    run.forbid({"prior-gamma"}, "except by --family generalized-gamma");
  return options;
}

/// Adds a group's summary to the whole, with its label after each name.
void merge_summary(fit_summary& whole, fit_summary part, const std::string& label) {
  const std::string tag = '[' + label + ']';
  for (parameter_summary& row : part.coefficients)
    whole.coefficients.emplace_back(std::move(row)).name += tag;
  for (parameter_summary& row : part.parameters)
    whole.parameters.emplace_back(std::move(row)).name += tag;
  for (residual_summary& row : part.residuals)
    whole.residuals.emplace_back(std::move(row)).name += tag;
  for (const auto& [name, value] : part.diagnostics)
    whole.diagnostics.emplace_back(name + tag, value);
  for (const std::string& warning : part.warnings)
    whole.warnings.push_back(detail::message("in the group ", label, ", ", warning));
  whole.model = part.model;
  whole.method = part.method;
  whole.settings = part.settings;
  whole.converged = whole.converged && part.converged;
}

void report_comparison(session& run, const std::vector<gb2_group<double>>& groups) {
  using detail::format_number;
  detail::csv_writer csv{run.open_output(run.text("compare"))};
  csv.row("group", "model", "lpml", "difference", "difference_se", "elpd_loo", "waic");
  detail::text_table shown{{"", "LPML", "Difference", "Its se"}};
  for (const gb2_group<double>& group : groups) {
    for (const model_comparison& row : compare_families(group.sampled.target, chain_options(run))) {
      csv.row(group.label, row.model, row.accuracy.lpml.value, row.difference.value,
              row.difference.se, row.accuracy.elpd_loo.value, -2 * row.accuracy.elpd_waic.value);
      shown.push_back({group.label + ": " + row.model, format_number(row.accuracy.lpml.value, 7),
                       format_number(row.difference.value, 4),
                       format_number(row.difference.se, 3)});
    }
  }
  std::ostringstream text;
  detail::print_table(text << "Models on the scale of welfare, best first:\n", shown);
  run.note(text.str());
}

std::vector<gb2_group<double>> fit_groups(session& run, const unit_survey& survey) {
  const csv_table& rows = survey.rows;
  const vector<double> welfare = survey.columns.response(rows);
  if (const auto first =
          std::find_if(welfare.begin(), welfare.end(), [](double y) { return y <= 0; });
      first != welfare.end()) {
    detail::cell_place{rows.name(), rows.line(first - welfare.begin()),
                       survey.columns.formula().response_columns()[0]}
        .reject("the GB2 model needs welfare above zero, but ",
                detail::counted((welfare.array() <= 0).count(), "value"),
                " cannot be used, the least being ", welfare.minCoeff(),
                ". Correct or remove those rows, or use hb with --shift");
  }
  const gb2_options options = gb2_model_options(run, survey.columns);
  const matrix<double> x = survey.columns.covariates(rows);
  const labels areas = rows.labels(run.text("area"));
  const labels group_of = run.has("group")
                              ? rows.labels(run.text("group"))
                              : labels{std::vector<std::string_view>(rows.rows(), "all")};
  std::vector<gb2_group<double>> groups;
  mcmc_options chains = chain_options(run);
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
      detail::reject(run.has("group") ? "in the group " + detail::in_quotes(label) + ": " : "",
                     failure.what());
    }
    ++chains.seed;
  }
  return groups;
}

void run_gb2(session& run) {
  const posterior_options summaries = summary_options(run);
  const census_job job{run};
  const std::vector<gb2_group<double>> groups = fit_groups(run, job.survey());
  fit_summary summary =
      run.has("group") ? fit_summary{} : summarise(groups[0].sampled, run.workers());
  for (std::size_t h = 0; h < groups.size() && run.has("group"); ++h)
    merge_summary(summary, summarise(groups[h].sampled, run.workers()), groups[h].label);
  run.report_posterior(std::move(summary));
  if (run.has("compare")) report_comparison(run, groups);
  job.publish(run.has("group")
                  ? hierarchical_bayes(groups, job, job.prediction(), summaries)
                  : hierarchical_bayes(groups[0].sampled, job, job.prediction(), summaries));
}

}  // namespace

command gb2_command() {
  std::vector<option> options = census_job::options_with(
      option_list{}
          .add(
              {{"family", "NAME", "generalized-gamma (default), gamma or exponential"},
               {"no-area-effects", "", "Leave out the areas' random effects"},
               {"unsampled", "NAME",
                "Unsampled areas' effects: bayesian-bootstrap (default) or normal"},
               {"group", "COL", "Fit each value of this survey and census column apart"},
               {.name = "compare",
                .value = "FILE",
                .help = "Compare the families and the log-normal model, and write the table here",
                .output = true},
               {"prior-alpha", "A,B",
                "A gamma prior's shape and rate (default: density 1/(1+x)^2)"},
               {"prior-variance", "A,B", "The same for the area variance"},
               {"prior-gamma", "A,B", "The same for gamma (default 1,1)"},
               {"prior-coefficient-sd", "S", "A normal prior for the coefficients (default flat)"}})
          .add(sampler_options("")));
  std::erase_if(options, [](const option& own) {
    return own.name == "transform" || own.name == "shift" || own.name == "lambda" ||
           own.name == "kernel";
  });
  return {"gb2", "Poverty indicators from a GB2 model of welfare on its own scale", options,
          run_gb2};
}

}  // namespace smallarea::cli
