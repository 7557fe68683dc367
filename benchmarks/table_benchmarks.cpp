#include <benchmarks/harness.hpp>
#include <fstream>
#include <smallarea/survey/replicate_schemes.hpp>
#include <smallarea/tables/espree.hpp>

namespace smallarea::bench {
namespace {

constexpr index_t table_areas = 1623;
constexpr std::array<int, 7> table_shape{2, 4, 4, 2, 2, 2, 2};

/// Poverty and six auxiliary variables, which all lean the same way.
std::array<int, 7> draw_categories(random_stream& random, double level) {
  const double means = level + 0.6 * random.normal();
  std::array<int, 7> codes{};
  for (std::size_t j = 0; j < codes.size(); ++j) {
    const double latent = (j == 0 ? -means - 0.5 : means) + random.normal();
    codes[j] =
        static_cast<int>(std::clamp(table_shape[j] / 2.0 + latent, 0.0, table_shape[j] - 0.5));
  }
  return codes;
}

/// 2,000 households in each area, which fill most of the cells. Also saves the mean table whole.
contingency_table national_table(const std::vector<std::string>& names, random_stream& random) {
  contingency_table table{names, 100};
  matrix<double> dense = matrix<double>::Zero(table_areas, 512);
  for (index_t area = 0; area < table_areas; ++area) {
    const double level = 0.4 * random.normal();
    for (int i = 0; i < 2000; ++i) {
      const std::array<int, 7> codes = draw_categories(random, level);
      int position = 0;
      for (int j = 6; j >= 0; --j) position = position * table_shape[j] + codes[j];
      ++dense(area, position);
    }
    for (int position = 0; position < 512; ++position) {
      if (dense(area, position) == 0) continue;
      std::vector<std::string> text{std::to_string(area)};
      for (int rest = position; const int size : table_shape)
        text.push_back(std::to_string(std::exchange(rest, rest / size) % size));
      std::vector<double> counts(100);
      for (double& count : counts) count = dense(area, position) * (0.5 + random.uniform());
      table.add(std::vector<std::string_view>(text.begin(), text.end()), counts);
      dense(area, position) = table.count(table.cells() - 1);
    }
  }
  save("table.csv", {"count"}, dense.reshaped());
  return table;
}

const bool loglin_registered = add("espree/loglin", [](benchmark::UserCounters& counters) {
  random_stream random{1};
  const std::vector<std::string> names{"area", "poor", "a", "b", "c", "d", "e", "f"};
  const contingency_table table = national_table(names, random);
  constexpr index_t rows = 42'000;
  matrix<double> households(rows, 8);
  for (index_t i = 0; i < rows; ++i) {
    const std::array<int, 7> codes = draw_categories(random, 0.2 + 0.4 * random.normal());
    households(i, 0) = 60 + 40 * random.uniform();
    for (index_t j = 0; j < 7; ++j) households(i, j + 1) = codes[j];
  }
  const Eigen::VectorXi psu = Eigen::VectorXi::LinSpaced(rows, 0, rows - 1) / 15;
  espree_survey survey{survey_design<double>{rows,
                                             {.weight = vector<double>(households.col(0)),
                                              .strata = Eigen::VectorXi(psu / 2),
                                              .psu = psu}},
                       {}};
  espree_options options{.report = {"area", "poor"}, .margins = {}, .executor = thread_executor{1}};
  for (index_t j = 1; j < 8; ++j) {
    survey.columns.push_back({names[j], Eigen::VectorXi(households.col(j).cast<int>())});
    if (j > 1) options.margins.push_back({"poor", names[j]});
  }
  double share = 0;
  const double ours = seconds(
      [&] {
        share = espree(table, survey, options, rao_wu_bootstrap{.replicates = 100}).rows[1].value;
      },
      3);
  counters["stored_cells"] = static_cast<double>(table.cells());
  const std::string survey_file =
      save("later.csv", {"weight", "poor", "a", "b", "c", "d", "e", "f"}, households);
  if (const std::vector<double> peer = run_peer("loglin.R", {scratch() / "table.csv", survey_file});
      !peer.empty()) {
    require_agreement(share, peer[1], 1e-6);
    counters["loglin_s"] = 201 * peer[0];
    counters["times_faster"] = 201 * peer[0] / ours;
  }
  return ours;
});

const bool wide_registered = add("espree/memory", [](benchmark::UserCounters& counters) {
  const std::filesystem::path folder = scratch() / "wide";
  run_program({"simulate", "--households", "1000000", "--areas", "1623", "--sample", "40000",
               "--covariates", "33", "--later", "--quiet", "--out", folder});
  std::string categories = "x3,x4";
  std::string margins = "poor:x3,poor:x4";
  for (int j = 6; j <= 33; j += 3) {
    categories += ",x" + std::to_string(j);
    margins += ",poor:x" + std::to_string(j);
  }
  counters["peak_MB_eb"] = run_program({"eb",
                                        "--survey",
                                        folder / "survey.csv",
                                        "--census",
                                        folder / "census.csv",
                                        "--formula",
                                        "welfare ~ x1 + x3 + x4 + x6",
                                        "--area",
                                        "area",
                                        "--line",
                                        "line",
                                        "--bootstrap",
                                        "0",
                                        "--pseudo-census",
                                        folder / "pseudo.csv",
                                        "--categories",
                                        categories,
                                        "--quiet",
                                        "--out",
                                        folder / "old.csv"})
                               .peak_megabytes;
  const program_cost cost = run_program({"espree",
                                         "--table",
                                         folder / "pseudo.csv",
                                         "--survey",
                                         folder / "later_survey.csv",
                                         "--area",
                                         "area",
                                         "--outcome",
                                         "poor",
                                         "--y",
                                         "welfare",
                                         "--line",
                                         "line",
                                         "--margin",
                                         margins,
                                         "--weight",
                                         "weight",
                                         "--psu",
                                         "cluster",
                                         "--variance-method",
                                         "bootstrap",
                                         "--replicates",
                                         "100",
                                         "--quiet",
                                         "--out",
                                         folder / "new.csv"});
  counters["peak_MB_espree"] = cost.peak_megabytes;
  return cost.seconds;
});

}  // namespace
}  // namespace smallarea::bench
