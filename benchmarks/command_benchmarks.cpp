// Whole commands, each in a process of its own, as ratios to a peer or to a simpler job.
#include <benchmarks/population.hpp>
#include <benchmarks/standard_job.hpp>
#include <fstream>
#include <future>
#include <nlohmann/json.hpp>

namespace smallarea::bench {
namespace {

/// The yardstick is the time that Polars takes merely to load the standard job's census.
double over_polars(benchmark::UserCounters& counters, const standard_job& job) {
  const program_cost own = job.cost(3);
  const std::vector<double> peer =
      run_peer("polars_load.py", {country_folder(1'000'000) / "census.csv"});
  if (peer.empty()) throw std::runtime_error{"Polars did not run"};
  counters["polars_s"] = peer[0];
  counters["over_polars"] = own.seconds / peer[0];
  counters["peak_MB"] = own.peak_megabytes;
  return own.seconds;
}

bool add_job(const std::string& name, const standard_job& job) {
  return add("command/" + name,
             [job](benchmark::UserCounters& counters) { return over_polars(counters, job); });
}

const bool jobs_registered =
    add_job("point", {"eb", {{"bootstrap", "0"}}}) && add_job("eb", {"eb"}) &&
    add_job("gini", {"eb", {{"indicators", "gini,q25,q50,q75"}}}) &&
    add_job("gini_all", {"eb", {{"indicators", "gini,q25,q50,q75"}, {"levels", "all"}}}) &&
    add_job("alpha", {"eb", {{"alpha", "~ x1 + x2 + x4"}, {"transform", "box-cox"}}}) &&
    add_job("ell", {"ell"}) && add_job("hb", {"hb"}) && add_job("gb2", {"gb2"}) &&
    add_job("logit", {"logit"});

const bool auto_registered = add("command/auto", [](benchmark::UserCounters& counters) {
  return over_polars(counters, {"auto", {{"out", scratch() / "map"}}});
});

/// The shares of k categories, against one yes-or-no outcome with the same covariates.
const bool categories_registered = add("command/categories", [](benchmark::UserCounters& counters) {
  const auto cost = [](const std::string& response) {
    return standard_job{"logit", {{"formula", response + " ~ " + numbered_terms(20)}, {"line", ""}}}
        .cost(3)
        .seconds;
  };
  const double one = cost("I(welfare < line)");
  double last = 0;
  for (const int k : {3, 5, 8}) {
    last = cost(
        detail::message("factor(I(pmin(floor(", k, " * welfare / (3 * line)), ", k - 1, ")))"));
    counters[detail::message("over_logit_", k)] = last / one;
  }
  return last;
});

const bool stata_registered = add("command/stata", [](benchmark::UserCounters& counters) {
  const std::string census = scratch() / "census.dta";
  if (run_peer("stata.R", {country_folder(1'000'000) / "census.csv", census}).empty())
    throw std::runtime_error{"R's haven and data.table are needed to make the file"};
  return over_polars(counters, {"eb", {{"census", census}}});
});

/// The means of 100 million pixels over 5,041 polygons, on one thread. The peer has the faster of
/// its strategies.
const bool zonal_registered = add("command/zonal", [](benchmark::UserCounters& counters) {
  const std::string ours = scratch() / "zones.csv";
  run_peer("exactextract_race.py", {"make", scratch()});
  const program_cost own = run_program(
      {"zonal", "--raster", "z=" + (scratch() / "raster.tif").string(), "--map",
       scratch() / "map.geojson", "--map-key", "area", "--threads", "1", "--out", ours});
  const std::vector<double> peer = run_peer("exactextract_race.py", {scratch(), ours});
  if (peer.empty() || !(peer[1] < 1e-6))
    throw std::runtime_error{"exactextract did not run, or its means differ"};
  counters["exactextract_s"] = peer[0];
  counters["times_exactextract"] = peer[0] / own.seconds;
  counters["peak_MB"] = own.peak_megabytes;
  return own.seconds;
});

/// Two processes at once show what the machine's second core can give at best.
const bool threads_registered = add("command/threads", [](benchmark::UserCounters& counters) {
  const double two = standard_job{"eb", {{"threads", "2"}}}.cost(9).seconds;
  const double one = standard_job{}.cost(9).seconds;
  counters["one_over_two"] = one / two;
  std::future<program_cost> other = std::async(std::launch::async, [] {
    return standard_job{"eb", {{"out", scratch() / "other.csv"}}}.cost(9);
  });
  counters["two_processes"] = 4 * one / (standard_job{}.cost(9).seconds + other.get().seconds);
  return two;
});

/// A factor of 300 levels against one of 30, in a survey of 10,000 that is also the census.
const bool levels_registered = add("command/levels", [](benchmark::UserCounters& counters) {
  const auto cost = [](int levels) {
    const std::string path = scratch() / "levels.csv";
    random_stream random{1};
    std::ofstream out{path};
    out << "area,x,f,y\n";
    for (int row = 0; row < 10'000; ++row) {
      const auto area = static_cast<int>(random.below(200));
      const double x = random.uniform();
      out << area << ',' << x << ",k" << row % levels << ','
          << exp(8 + x + 0.1 * sin(area) + 0.2 * sin(row % levels) + 0.4 * random.normal()) << '\n';
    }
    out.close();
    return standard_job{"eb",
                        {{"survey", path},
                         {"census", path},
                         {"formula", "y ~ x + f"},
                         {"line", "4000"},
                         {"size", ""}}}
        .cost(3)
        .seconds;
  };
  const double many = cost(300);
  counters["over_30_levels"] = many / cost(30);
  return many;
});

/// auto on a survey of 500,000 households, against the published fit and its point estimates.
const bool survey_registered = add("command/large_survey", [](benchmark::UserCounters& counters) {
  const std::filesystem::path folder = scratch() / "large";
  run_program({"simulate", "--households", "1000000", "--areas", "1000", "--sample", "500000",
               "--covariates", "20", "--quiet", "--out", folder});
  standard_job one{"eb", {{"survey", folder / "survey.csv"}, {"census", folder / "census.csv"}}};
  standard_job whole{"auto", one.options};
  whole.options["out"] = folder / "map";
  one.options["bootstrap"] = "0";
  one.textbook = true;
  const double ours = whole.cost().seconds;
  counters["over_one_fit"] = ours / one.cost(3).seconds;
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
