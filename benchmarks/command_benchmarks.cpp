// Whole commands, each in a process of its own, as ratios to the standard job or to a peer.
#include <benchmarks/population.hpp>
#include <benchmarks/standard_job.hpp>
#include <fstream>
#include <nlohmann/json.hpp>

namespace smallarea::bench {
namespace {

double over_standard(benchmark::UserCounters& counters, const standard_job& job) {
  const program_cost own = job.cost(3);
  counters["standard_s"] = standard_job{}.cost(5).seconds;
  counters["over_standard"] = own.seconds / counters["standard_s"];
  counters["peak_MB"] = own.peak_megabytes;
  return own.seconds;
}

bool add_job(const std::string& name, const standard_job& job) {
  return add("command/" + name,
             [job](benchmark::UserCounters& counters) { return over_standard(counters, job); });
}

const bool jobs_registered =
    add_job("gini", {"eb", {{"indicators", "gini,q25,q50,q75"}}}) &&
    add_job("gini_all", {"eb", {{"indicators", "gini,q25,q50,q75"}, {"levels", "all"}}}) &&
    add_job("alpha", {"eb", {{"alpha", "~ x1 + x2 + x4"}, {"transform", "box-cox"}}}) &&
    add_job("hb", {"hb"}) && add_job("gb2", {"gb2"}) && add_job("logit", {"logit"});

const bool auto_registered = add("command/auto", [](benchmark::UserCounters& counters) {
  return over_standard(counters, {"auto", {{"out", scratch() / "map"}}});
});

const bool stata_registered = add("command/stata", [](benchmark::UserCounters& counters) {
  const std::string census = scratch() / "census.dta";
  if (run_peer("stata.R", {country_folder(1'000'000) / "census.csv", census}).empty())
    throw std::runtime_error{"R's haven and data.table are needed to make the file"};
  return over_standard(counters, {"eb", {{"census", census}}});
});

const bool threads_registered = add("command/threads", [](benchmark::UserCounters& counters) {
  const double two = standard_job{"eb", {{"threads", "2"}}}.cost(9).seconds;
  counters["one_over_two"] = standard_job{}.cost(9).seconds / two;
  return two;
});

/// A census of 700,000 households with 24 kinds of row in each area, against one of the same length
/// in which a covariate's last digits tell the rows apart.
const bool repeats_registered = add("command/repeats", [](benchmark::UserCounters& counters) {
  const auto write = [](const std::string& name, int rows, bool with_welfare, bool distinct) {
    std::string path = scratch() / name;
    std::ofstream out{path};
    random_stream random{1};
    out << "area,a,b,c,d" << (with_welfare ? ",welfare\n" : "\n");
    for (int row = 0; row < rows; ++row) {
      const int area = row / (rows / 50);
      const auto kind = static_cast<int>(random.below(24));
      out << area << ',' << kind % 2 << '.' << 1000 + (distinct ? row % 9000 : 0) << ','
          << kind / 2 % 2 << ',' << kind / 4 % 2 << ",k" << kind / 8;
      if (with_welfare)
        out << ',' << exp(8 + 0.02 * kind + 0.2 * sin(area) + 0.5 * random.normal());
      out << '\n';
    }
    return path;
  };
  const auto cost = [&](bool distinct) {
    const std::string survey = write("few_survey.csv", 17'000, true, distinct);
    const std::string census = write("few_census.csv", 700'000, false, distinct);
    return seconds(
        [&] {
          run_program({"eb", "--survey", survey, "--census", census, "--formula",
                       "welfare ~ a + b + c + d", "--area", "area", "--line", "3000", "--threads",
                       "1", "--quiet", "--out", scratch() / "estimates.csv"});
        },
        7);
  };
  const double ours = cost(false);
  counters["times_distinct"] = cost(true) / ours;
  return ours;
});

/// The smallest bulk effective sample size a second of the whole command, with all its checks.
const bool means_registered = add("command/means", [](benchmark::UserCounters& counters) {
  const population data{13'000, 43, 77};
  const std::string survey = data.save_as("nested.csv");
  std::vector<std::string> names{"area", "households"};
  matrix<double> means = matrix<double>::Zero(77, 45);
  for (int j = 1; j <= 43; ++j) names.push_back("x" + std::to_string(j));
  means.col(0).setLinSpaced(0, 76);
  means.col(1).setConstant(10'000);
  const std::string fit = scratch() / "fit.json";
  const std::vector<std::string> words{"hb",
                                       "--survey",
                                       survey,
                                       "--means",
                                       save("means.csv", names, means),
                                       "--population",
                                       "households",
                                       "--formula",
                                       "y ~ " + numbered_terms(43),
                                       "--area",
                                       "area",
                                       "--chains",
                                       "1",
                                       "--iterations",
                                       "20000",
                                       "--threads",
                                       "1",
                                       "--quiet",
                                       "--fit",
                                       fit,
                                       "--out",
                                       scratch() / "estimates.csv"};
  const double ours = seconds([&] { run_program(words); }, 7);
  const nlohmann::json found = nlohmann::json::parse(std::ifstream{fit});
  counters["ess_per_s"] = found.at("diagnostics").at("min_ess_bulk").get<double>() / ours;
  if (const std::vector<double> jags = run_peer("mcmc.R", {"jags", "nested", survey});
      !jags.empty()) {
    require_agreement(found.at("parameters").at("area_variance").at("estimate"), jags[1],
                      4.5 * jags[2] / jags[1]);
    counters["jags_ess_per_s"] = jags[0];
    counters["times_jags"] = counters["ess_per_s"] / jags[0];
  }
  return ours;
});

/// Both have two cores. Our time includes reading the files, and the peer's does not.
const bool svy_registered = add("command/svy", [](benchmark::UserCounters& counters) {
  standard_job job{"eb", {{"line", "3000"}, {"size", ""}, {"threads", "2"}, {"bootstrap", "0"}}};
  job.textbook = true;  // That is the peer's estimator.
  const double point = job.cost(5).seconds;
  job.options.erase("bootstrap");
  const double whole = job.cost(5).seconds;
  const std::filesystem::path folder = country_folder(1'000'000);
  const std::vector<double> peer =
      run_peer("svy_race.py",
               {folder / "survey.csv", folder / "census.csv", scratch() / "estimates.csv", "3000"});
  if (peer.empty()) throw std::runtime_error{"svy-sae did not run; it needs Python 3.12 or later"};
  // Its 50 simulations leave an error of 1 / sqrt(50) standard errors.
  if (!(peer[2] < 0.2)) throw std::runtime_error{"the poverty rates differ"};
  counters["point_s"] = point;
  counters["svy_point_s"] = peer[0];
  counters["svy_bootstrap_s"] = peer[1];
  counters["times_svy_point"] = peer[0] / point;
  counters["times_svy_bootstrap"] = peer[1] / whole;
  counters["gap_in_se"] = peer[2];
  counters["se_ratio"] = peer[3];
  return whole;
});

}  // namespace
}  // namespace smallarea::bench
