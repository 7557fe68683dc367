#include <benchmarks/mcmc_suite.hpp>
#include <fstream>
#include <nlohmann/json.hpp>
#include <smallarea/frames/read_tables.hpp>
#include <smallarea/io/delimited.hpp>
#include <smallarea/io/write_decisions.hpp>

namespace smallarea::bench {
namespace {

/// The arguments of `fh` for areas on a square lattice, with an autocorrelation of 0.7.
std::vector<std::string> lattice_job(index_t side) {
  const index_t count = side * side;
  matrix<double> pairs(2 * side * (side - 1), 2);
  vector<double> degrees = vector<double>::Zero(count);
  for (index_t i = 0, pair = 0; i < count; ++i) {
    for (const index_t next : {(i + 1) % side == 0 ? count : i + 1, i + side}) {
      if (next >= count) continue;
      pairs.row(pair++) << static_cast<double>(i), static_cast<double>(next);
      ++degrees[i];
      ++degrees[next];
    }
  }
  matrix<double> noise(count, 3);
  random_stream{1}.fill_normal(std::span{noise.data(), static_cast<std::size_t>(noise.size())});
  vector<double> effects = noise.col(0);
  for (int step = 0; step < 100; ++step) {
    vector<double> sums = vector<double>::Zero(count);
    for (index_t end = 0; end < pairs.size(); ++end)
      sums[std::lround(pairs(end))] +=
          effects[std::lround(pairs((end + pairs.rows()) % pairs.size()))];
    effects = noise.col(0) + 0.7 * sums.cwiseQuotient(degrees);
  }
  const vector<double> variances = vector<double>::LinSpaced(count, 0.3, 1.3);
  matrix<double> areas(count, 4);
  areas << vector<double>::LinSpaced(count, 0, static_cast<double>(count - 1)), noise.col(1),
      variances, noise.col(1) + effects + variances.cwiseSqrt().cwiseProduct(noise.col(2));
  return {"fh",
          "--data",
          save("lattice.csv", {"area", "x", "v", "y"}, areas),
          "--neighbours",
          save("pairs.csv", {"from", "to"}, pairs),
          "--area",
          "area",
          "--variance",
          "v",
          "--formula",
          "y ~ x",
          "--threads",
          "1",
          "--quiet",
          "--out",
          scratch() / "spatial.csv"};
}

const bool spatial_registered = add("fh/spatial", [](benchmark::UserCounters& counters) {
  const std::vector<std::string> job = lattice_job(45);
  const double ours = seconds([&] { run_program(job); }, 5);

  const double small = run_program(lattice_job(100)).seconds;
  const program_cost large = run_program(lattice_job(317));
  counters["time_100k_over_10k"] = large.seconds / small;
  counters["100k_s"] = large.seconds;
  counters["100k_megabytes"] = large.peak_megabytes;
  return ours;
});

/// The whole command with its default draws. A second run, which is not timed, writes them.
const bool bym2_registered = add("peers/bym2", [](benchmark::UserCounters& counters) {
  std::vector<std::string> job = lattice_job(45);
  job[0] = "hb-fh";
  job.insert(job.end(), {"--spatial", "bym2"});
  const double time = seconds([&] { run_program(job); }, 3);
  const std::string file = scratch() / "draws.csv";
  const std::string fit = scratch() / "fit.json";
  job.insert(job.end(), {"--draws", file, "--fit", fit});
  run_program(job);
  const nlohmann::json summary = nlohmann::json::parse(std::ifstream{fit});
  counters["ess_per_s"] = std::min(smallest_ess(draws_in(delimited_table(file))),
                                   summary.at("diagnostics").at("min_ess_bulk").get<double>()) /
                          time;
  const std::vector<double> stan = run_peer("mcmc.R", {"stan", "bym2", job[2]});
  if (stan.empty()) return time;
  const nlohmann::json& variance = summary.at("parameters").at("area_variance");
  const double error =
      variance.at("se").get<double>() / std::sqrt(variance.at("ess").get<double>());
  require_agreement(variance.at("estimate").get<double>(), stan[1],
                    4.5 * std::hypot(error, stan[2]) / stan[1]);
  counters["stan_ess_per_s"] = stan[0];
  counters["times_stan"] = counters["ess_per_s"] / stan[0];
  return time;
});

}  // namespace
}  // namespace smallarea::bench
