#include <src/workflow/commands/study_methods.hpp>

namespace smallarea::detail::steps {

void warning_counts::add(const std::string& method, const std::vector<finding>& findings) {
  std::set<std::string> codes;
  for (const finding& own : findings) {
    if (own.level == severity::warning) codes.insert({own.code, "any"});
  }
  const std::lock_guard lock{mutex_};
  for (const std::string& code : codes) ++counts_[message(method, ' ', code)];
}

text_table warning_counts::rows() const {
  text_table all;
  for (const auto& [name, count] : counts_) all.push_back({name, std::to_string(count)});
  return all;
}

std::vector<indicator> pattern_indicators(const outcome_counting& counting) {
  const auto terms = std::make_shared<const row_matrix<double>>(counting.pattern_terms<double>());
  std::vector<indicator> all;
  for (index_t j = 0; j < terms->cols(); ++j) {
    const bool ratio = counting.quotient(j) != nullptr;
    all.push_back(indicator::custom(counting.indicators[j], [=](std::span<const double> patterns,
                                                                std::span<const double> weights) {
      double sum = 0;
      double people = 0;
      for (std::size_t i = 0; i < patterns.size(); ++i) {
        const auto pattern = static_cast<index_t>(patterns[i]);
        sum += weights[i] * (*terms)(pattern, j);
        people += weights[i] * (ratio ? (*terms)(pattern, j - 1) : 1);
      }
      return sum / people;
    }));
  }
  return all;
}

estimates<double> study_fh(const study_replicate<double>& sample, const fh_request& flags,
                           warning_counts& warnings) {
  std::vector<finding> findings;
  estimates<double> results = study_by_area<double>(sample, [&](const study_areas<double>& data) {
    std::vector<named_column> columns{{"(area)", sample.population.areas.names()},
                                      {"(direct)", data.values},
                                      {"(variance)", data.variances},
                                      {"(sample)", data.sizes}};
    std::string model = "`(direct)` ~ 0";
    for (index_t j = 0; j < data.means.cols(); ++j) {
      columns.push_back({sample.population.names[j], vector<double>(data.means.col(j))});
      (model += " + ") += formula_name(sample.population.names[j]);
    }
    fh_request asked = flags;
    asked.data = frame{"the sample's areas", std::move(columns)};
    asked.formula = model;
    asked.area = "(area)";
    asked.variance = "(variance)";
    asked.sample_size = "(sample)";
    asked.indicator = data.indicator;
    asked.smooth = true;
    asked.seed = sample.seed;
    asked.threads = 1;
    result made = asked.run();
    findings.insert(findings.end(), made.findings.begin(), made.findings.end());
    return std::move(made.estimates);
  });
  warnings.add("fh", findings);
  return results;
}

estimates<double> workflow_method::operator()(const study_replicate<double>& sample) const {
  const std::string weight = "(sampling weight)";
  const std::unique_ptr<request> asked = method.blank();
  const app::study_facts& facts = method.study;
  for (const auto& [own, value] : options) {
    if (own != "indicators" || facts.models != app::modelled::rate) set_option(*asked, own, value);
  }
  set_option(*asked, "seed", std::to_string(sample.seed));
  set_option(*asked, "threads", "1");
  set_option(*asked, "bootstrap", std::to_string(replicates));
  set_option(*asked, "iterations", std::to_string(std::max(replicates, 6)));
  set_option(*asked, "chains", "1");
  if (weighted || facts.weights == app::weights_taken::always) set_option(*asked, "weight", weight);
  const bool excludes =
      linked && facts.links_sample && set_option(*asked, "census_excludes_sample", "true");
  std::vector<char> sampled(population.rows());
  for (const index_t row : sample.drawn.rows) sampled[row] = excludes ? 1 : 0;
  for (option* own : asked->options()) {
    if (own->role == option_role::main_table)
      own->add_table({population.select(sample.drawn.rows).with(weight, sample.drawn.weights)});
    if (own->purpose == option_purpose::census)
      own->add_table({rows_where(population, [&](index_t row) { return sampled[row] == 0; })});
  }
  result made = asked->run();
  warnings.add(method.name, made.findings);
  return std::move(made.estimates);
}

}  // namespace smallarea::detail::steps
