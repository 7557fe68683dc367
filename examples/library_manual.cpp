// The listings of docs/library.md, on synthetic households that are made in memory.
#include <iostream>
#include <smallarea/smallarea.hpp>

namespace library_manual {

using namespace smallarea;

struct households {
  Eigen::MatrixXd x;  // A column of ones, and a covariate.
  Eigen::VectorXd welfare;
  Eigen::VectorXd weight;
  std::vector<int> area;
  std::vector<int> psu;
};

households make_households(int each_area, std::uint64_t seed) {
  const int rows = 20 * each_area;
  households made{Eigen::MatrixXd::Ones(rows, 2),
                  Eigen::VectorXd(rows),
                  Eigen::VectorXd::Constant(rows, 100.0 / each_area),
                  {},
                  {}};
  random_stream random{seed};
  for (int row = 0; row < rows; ++row) {
    const int area = made.area.emplace_back(row / each_area + 1);
    made.psu.push_back(row / 5);
    made.x(row, 1) = random.normal();
    made.welfare[row] =
        std::exp(2 + 0.3 * made.x(row, 1) + 0.3 * std::sin(area * area) + 0.4 * random.normal());
  }
  return made;
}

const households survey = make_households(20, 1);
const households census = make_households(100, 2);

estimates<double> by_direct() {
  const survey_design_options<double> plan{.weight = survey.weight, .psu = survey.psu};
  const direct_options<double> what{.indicators = {indicator::fgt(0)}, .line = 7};
  return direct(survey_design<double>{survey.welfare.size(), plan}, survey.welfare, survey.area,
                what);
}

fay_herriot<double> area_model() {
  std::vector<double> rates;
  std::vector<double> variances;
  for (const estimate<double>& row : by_direct().rows) {
    rates.push_back(row.value);
    variances.push_back(*row.se * *row.se);
  }
  const fay_herriot_options<double> options{.smooth = true, .sample_size = 20, .indicator = "fgt0"};
  return {rates, variances, Eigen::MatrixXd::Ones(20, 1), options};
}

estimates<double> by_fay_herriot() {
  const fay_herriot_fit_options<double> how{.method = fay_herriot_method::reml};
  return eblup(fit(area_model(), how));
}

estimates<double> by_bayesian_fay_herriot() {
  const fay_herriot_prior prior{.kind = fay_herriot_prior::family::half_normal};
  const mcmc_options chains{.chains = 2, .iterations = 200};
  return hierarchical_bayes(sample(fay_herriot_target<double>{area_model(), prior}, chains));
}

estimates<double> by_eblup() {
  const area_means_options<double> options{.population = 100};
  const area_means means{Eigen::RowVector2d{1, 0.1}, labels{1}, options};
  return eblup(fit(nested_error{survey.welfare, survey.x, survey.area}), means);
}

nested_error<double> unit_model() {
  const nested_error_options<double> options{.transformation = log_transformation{}};
  return {survey.welfare, survey.x, survey.area, options};
}

matrix_census<const Eigen::MatrixXd&> everyone() {
  const matrix_census_options<double> options{.line = 7};
  return {census.x, census.area, options};
}

const prediction_options<double> poverty_rate{.indicators = {indicator::fgt(0)}};

estimates<double> by_empirical_best() {
  const nested_error_fit_options<double> how{.method = nested_error_method::reml};
  const bootstrap_options bootstrap{.replicates = 50};
  return empirical_best(fit(unit_model(), how), everyone(), poverty_rate, bootstrap);
}

estimates<double> by_ell() {
  const ell_options options{.replicates = 50, .errors = ell_errors::empirical};
  return ell(fit(unit_model(), {.method = nested_error_method::ell}), everyone(), poverty_rate,
             options);
}

drawn_estimates<double> by_hierarchical_bayes() {
  const nested_error_target<double> target{unit_model(), nested_error_prior{}};
  const posterior_options summaries{.interval = interval_kind::hpd};
  return hierarchical_bayes(sample(target, {.iterations = 25}), everyone(), poverty_rate,
                            summaries);
}

estimates<double> by_gb2() {
  const gb2_options options{.family = gb2_family::gamma};
  const gb2_target<double> target{survey.welfare, survey.x, survey.area, options};
  return hierarchical_bayes(sample(target, {.chains = 1, .iterations = 40, .warmup = 40}),
                            everyone(), poverty_rate);
}

estimates<double> with_shared_effects() {
  prediction_options<double> options = poverty_rate;
  options.effects.shrunk = {labels{1, 2, 3}, Eigen::Vector3d{0.2, 0.5, 0.9}};
  return empirical_best(fit(unit_model()), everyone(), options);
}

assessment checked() {
  const nested_error_fit fitted = fit(unit_model());
  const assessment_options options{.line = 7, .unused_psus = survey.psu};
  return assess(empirical_best(fitted, everyone(), poverty_rate), fitted, options);
}

estimates<double> with_calibration() {
  const nested_error_fit fitted = fit(unit_model());
  prediction_options<double> published = poverty_rate;
  published.textbook = true;
  return calibrated(empirical_best(fitted, everyone(), published), fitted, {.line = 7});
}

estimates<double> by_the_best_model() {
  const term_design<double> candidates{survey.x, {model_term{"x", {1}}}};
  const term_choice<double> terms = choose_terms(candidates, survey.welfare, survey.area);
  const household_sample<double> sample{terms.design, survey.welfare, survey.area, 7};
  const model_choice choice = choose_model(sample, contest_options{});
  return empirical_best(fit(sample, choice), everyone(), poverty_rate);
}

estimates<double> by_logistic_model() {
  const Eigen::VectorXd poor = (survey.welfare.array() < 7).cast<double>();
  const logistic_mixed<double> model{poor, survey.x, survey.area, {.weight = survey.weight}};
  return empirical_best(fit(model), everyone(), {}, {.replicates = 10});
}

estimates<double> by_three_levels() {
  const three_level_options<double> options{.transformation = log_transformation{}};
  const three_level_target<double> target{survey.welfare, survey.x, survey.area, survey.psu,
                                          options};
  const three_level_households<double> sampled{.line = 7, .weight = survey.weight};
  return hierarchical_bayes(
      sample(target, {.chains = 1, .iterations = 40, .warmup = 40}, gibbs_kernel{}), sampled,
      poverty_rate);
}

contingency_table old_table() {
  contingency_table table{{"area", "poor"}};
  table.add({"1", "0"}, 700);
  table.add({"1", "1"}, 300);
  table.add({"2", "0"}, 500);
  table.add({"2", "1"}, 500);
  return table;
}

estimates<double> by_spree() {
  margin_totals newer{{"poor"}};
  newer.add({"0"}, 1100);
  newer.add({"1"}, 900);
  const table_fit_options how{.method = table_method::ipf};
  const contingency_table seed = old_table();
  return spree(table_fit{seed, {newer}, how}, share_options{"area", "poor"});
}

estimates<double> by_espree() {
  const Eigen::VectorXi poor = (survey.welfare.array() < 7).cast<int>();
  const espree_survey later{survey_design<double>{poor.size(), {.weight = survey.weight}},
                            {{"poor", poor}}};
  const espree_options options{.report = {"area", "poor"}, .margins = {{"poor"}}};
  return espree(old_table(), later, options);
}

estimates<double> benchmarked_to_a_half() {
  const benchmark_options<double> options{.indicator = "fgt0", .targets = {{0.5}}};
  return benchmarked(by_empirical_best(), options);
}

std::vector<area_decision> decisions() {
  const decision_options<double> options{.above = {0.5}};
  return decide(by_hierarchical_bayes().draws.of("fgt0"), options);
}

stepwise_selection chosen_terms() {
  const stepwise_options options{.criterion = selection_criterion::bic};
  return select_stepwise(survey.welfare, survey.x, {model_term{"x", {1}}}, options);
}

}  // namespace library_manual

int main() {
  using namespace library_manual;
  std::cout << "method,estimate\ntruth," << fgt(census.welfare, 7.0, 0) << '\n';
  const std::vector<std::pair<const char*, estimates<double>>> tables{
      {"direct", by_direct()},
      {"fh", by_fay_herriot()},
      {"hb-fh", by_bayesian_fay_herriot()},
      {"eb", by_empirical_best()},
      {"shared effects", with_shared_effects()},
      {"calibrated", with_calibration()},
      {"contest", by_the_best_model()},
      {"ell", by_ell()},
      {"hb", by_hierarchical_bayes()},
      {"gb2", by_gb2()},
      {"logit", by_logistic_model()},
      {"multilevel", by_three_levels()},
      {"benchmark", benchmarked_to_a_half()},
      {"spree", by_spree()},
      {"espree", by_espree()}};
  for (const auto& [method, table] : tables) {
    double sum = 0;
    for (const estimate<double>& row : table.rows) sum += row.value;
    std::cout << method << ',' << sum / static_cast<double>(table.rows.size()) << '\n';
  }
  std::cerr << "Mean welfare in area 1: " << by_eblup().rows[0].value
            << "\nIts rank: " << decisions()[0].rank << "\nFindings: " << checked().findings.size()
            << '\n'
            << chosen_terms();
}
