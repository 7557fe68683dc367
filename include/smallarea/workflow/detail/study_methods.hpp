#pragma once

#include <mutex>
#include <smallarea/study/detail/standard_methods.hpp>
#include <smallarea/unit_level/detail/poverty_counting.hpp>
#include <smallarea/workflow/auto.hpp>
#include <smallarea/workflow/detail/command_chain.hpp>
#include <smallarea/workflow/detail/unit_inputs.hpp>
#include <smallarea/workflow/eb.hpp>
#include <smallarea/workflow/ell.hpp>
#include <smallarea/workflow/fh.hpp>
#include <smallarea/workflow/gb2.hpp>
#include <smallarea/workflow/hb.hpp>
#include <smallarea/workflow/hb_logit.hpp>
#include <smallarea/workflow/logit.hpp>
#include <smallarea/workflow/multilevel.hpp>

namespace smallarea::detail::steps {

/// How often each method's runs had each warning, and under "any" some warning.
class warning_counts {
 public:
  void add(const std::string& method, const std::vector<finding>& findings) {
    std::set<std::string> codes;
    for (const finding& own : findings) {
      if (own.level == severity::warning) codes.insert({own.code, "any"});
    }
    const std::lock_guard lock{mutex_};
    for (const std::string& code : codes) ++counts_[message(method, ' ', code)];
  }

  [[nodiscard]] text_table rows() const {
    text_table all;
    for (const auto& [name, count] : counts_) all.push_back({name, std::to_string(count)});
    return all;
  }

 private:
  std::mutex mutex_;
  std::map<std::string, int> counts_;
};

/// A blank request of a unit-level method, or null.
inline std::unique_ptr<request> unit_method(const std::string& name) {
  if (name == "auto") return std::make_unique<auto_request>();
  if (name == "eb") return std::make_unique<eb_request>();
  if (name == "ell") return std::make_unique<ell_request>();
  if (name == "hb") return std::make_unique<hb_request>();
  if (name == "gb2") return std::make_unique<gb2_request>();
  if (name == "logit") return std::make_unique<logit_request>();
  if (name == "hb-logit") return std::make_unique<hb_logit_request>();
  return name == "multilevel" ? std::make_unique<multilevel_request>() : nullptr;
}

inline bool is_logistic(const std::string& method) { return method.ends_with("logit"); }

/// The true values of deprivations' indicators, from the numbers of the households' patterns.
inline std::vector<indicator> pattern_indicators(const poverty_counting& counting) {
  const auto terms = std::make_shared<const row_matrix<double>>(counting.pattern_terms<double>());
  std::vector<indicator> all;
  for (index_t j = 0; j < terms->cols(); ++j) {
    const bool ratio = j == counting.intensity();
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

/// Runs `fh` on each indicator's direct estimates, with smoothed variances and the areas' means of
/// the covariates. It takes its flags from `flags`.
inline smallarea::estimates<double> study_fh(const study_replicate<double>& sample,
                                             const fh_request& flags, warning_counts& warnings) {
  std::vector<finding> findings;
  smallarea::estimates<double> results =
      study_by_area<double>(sample, [&](const study_areas<double>& data) {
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

/// Runs a command's workflow on each sample, so that a study judges just what a user gets.
struct workflow_method {
  std::string name;
  const frame& population;
  std::vector<std::pair<std::string, std::string>>
      options;  ///< Those that the command lacks are passed over.
  int replicates;
  bool linked;
  bool weighted;
  warning_counts& warnings;

  smallarea::estimates<double> operator()(const study_replicate<double>& sample) const {
    const std::string weight = "(sampling weight)";
    const std::unique_ptr<request> asked = unit_method(name);
    for (const auto& [own, value] : options) {
      if (own != "indicators" || !is_logistic(name)) set_option(*asked, own, value);
    }
    set_option(*asked, "seed", std::to_string(sample.seed));
    set_option(*asked, "threads", "1");
    set_option(*asked, "bootstrap", std::to_string(replicates));
    set_option(*asked, "iterations", std::to_string(std::max(replicates, 6)));
    set_option(*asked, "chains", "1");
    if (weighted || name == "multilevel" || name == "auto") set_option(*asked, "weight", weight);
    const bool excludes =
        linked && name != "ell" && set_option(*asked, "census_excludes_sample", "true");
    std::vector<char> sampled(population.rows());
    for (const index_t row : sample.drawn.rows) sampled[row] = excludes ? 1 : 0;
    for (option* own : asked->options()) {
      if (own->name == "survey")
        own->add_table({population.select(sample.drawn.rows).with(weight, sample.drawn.weights)});
      if (own->name == "census")
        own->add_table({rows_where(population, [&](index_t row) { return sampled[row] == 0; })});
    }
    result made = asked->run();
    warnings.add(name, made.findings);
    return std::move(made.estimates);
  }
};

}  // namespace smallarea::detail::steps
