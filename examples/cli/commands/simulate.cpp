#include <cli/country/country.hpp>
#include <cli/session.hpp>

namespace smallarea::cli {
namespace {

double spread_option(const session& run, const std::string& name, double fallback) {
  const double value = run.number(name, fallback, number_rule::non_negative);
  if (value > 3)
    detail::reject("--", name, " is ", value, "; it is on the log scale, so give at most 3");
  return value;
}

void run_simulate(session& run) {
  const int households = run.integer("households", 0, 1);
  country_options options{households, run.integer("areas", 0, 1, std::min(households, 1'000'000)),
                          run.integer("sample", 0, 1, households)};
  options.covariates = run.integer("covariates", options.covariates, 1, 1000);
  options.area_sd = spread_option(run, "area-sd", options.area_sd);
  options.cluster_sd = spread_option(run, "cluster-sd", options.cluster_sd);
  options.household_sd = spread_option(run, "household-sd", options.household_sd);
  options.seed = run.seed();

  const std::filesystem::path folder = run.text("out");
  output_files::make_folder(folder);
  write_country(
      options,
      {run.open_output(folder / "survey.csv"), run.open_output(folder / "census.csv"),
       run.open_output(folder / "population.csv"), run.open_output(folder / "areas.geojson")},
      run.progress());
  if (run.has("later")) {
    options.later = true;
    std::ostream nowhere{nullptr};
    write_country(options,
                  {run.open_output(folder / "later_survey.csv"), nowhere,
                   run.open_output(folder / "later_population.csv"), nowhere},
                  run.progress());
  }
  run.note(detail::message("Synthetic data in ", folder.string(),
                           ": survey.csv, census.csv, population.csv and areas.geojson"));
}

}  // namespace

command simulate_command() {
  return {"simulate",
          "Make a synthetic country: a survey, a census, the truth and a map",
          {required({"households", "N", "Households in the census"}),
           required({"areas", "D", "Number of areas"}),
           required({"sample", "N", "Households in the survey"}),
           {"covariates", "P", "Number of covariates (default 5)"},
           {"area-sd", "S", "Standard deviation of the area effects on log welfare (default 0.15)"},
           {"cluster-sd", "S", "The same for clusters (default 0.05)"},
           {"household-sd", "S", "The same for households (default 0.46)"},
           {"later", "", "Also write a survey and the truth of some years later"},
           shared("seed"),
           required({"out", "DIR", "The folder to write to"}),
           shared("quiet")},
          run_simulate};
}

}  // namespace smallarea::cli
