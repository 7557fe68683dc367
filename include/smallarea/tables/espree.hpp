#pragma once

#include <map>
#include <smallarea/survey/detail/total_covariance.hpp>
#include <smallarea/survey/direct.hpp>
#include <smallarea/tables/detail/share_report.hpp>

namespace smallarea {

/// The later survey's households.
struct espree_survey {
  survey_design<double> design;
  /// Their labels in the dimensions of the margins. Those of the area and the further levels, if
  /// given, add sample sizes and the comparison with direct estimates.
  std::vector<level> columns;
  per_row<double> size{};      ///< Household sizes, if the table counts people.
  std::vector<bool> subset{};  ///< If not empty, the rows to use.
};

struct espree_options {
  share_options report;
  /// The survey's margins that the table must meet, such as {{"poor", "roof"}, {"urban"}}.
  std::vector<std::vector<std::string>> margins;
  table_fit_options fit{.empty = {0.0001}};
  smallarea::executor executor{};
  progress_callback progress{};
};

/// Updated shares with these further columns: count and count_se; survey_variance and
/// census_variance, the two parts of the share's variance; and above the area level, direct,
/// direct_se and z.
struct espree_results : estimates<double> {
  fit_summary fit{};
};

namespace detail {

class espree_estimator {
 public:
  espree_estimator(const contingency_table& table, const espree_survey& survey,
                   const espree_options& options, const variance_plan<double>& plan)
      : survey_{survey},
        options_{options},
        plan_{plan},
        fitted_{fit_to_survey(table)},
        report_{model(), options.report},
        counts_{report_.counts(model(), fitted_.detail_factors(), table_model::mean)} {}

  [[nodiscard]] espree_results run() const {
    espree_results results{report_.tabulate(counts_), summarise(fitted_)};
    results.fit.model = "ESPREE";
    results.fit.diagnostics.insert(
        results.fit.diagnostics.begin(),
        {{"pseudo_census_replicates", model().table().replicates()},
         {"survey_replicates", plan_.replicates ? plan_.replicates->count() : 0}});
    check_against_table(results);
    const index_t size = report_.size();
    const vector<double> of_survey =
        plan_.replicates ? replicated_survey_part(results.warnings) : linearised_survey_part();
    const vector<double> of_census = census_part(results.warnings);
    const auto add_column = [&](const char* name, const vector<double>& values) {
      results.extras.push_back({name, {values.begin(), values.end()}});
    };
    add_column("count_se", (of_survey + of_census).tail(size).cwiseSqrt());
    add_column("survey_variance", of_survey.head(size));
    add_column("census_variance", of_census.head(size));
    for (index_t i = 0; i < size; ++i) {
      if (is_finite(results.rows[i].value))
        set_mse<double>(results.rows[i], of_survey[i] + of_census[i], {0, 1});
    }
    compare_with_direct(results);
    if (!results.fit.coefficients.empty())
      results.fit.warnings.emplace_back(
          "the coefficients' standard errors treat the weighted totals as Poisson counts, and are "
          "far too small");
    for (const factor& target : targets_with(survey_.design.weights())) {
      const factor have = model().summed(target.dimensions, model().shapes());
      for (index_t k = 0; k < target.size(); ++k) {
        if (target.values[k] > 0 || have.values[k] < 1) continue;
        results.warnings.push_back("the survey has nobody with " + model().describe(target, k) +
                                   ", so that is set to zero everywhere; merge categories");
        break;
      }
    }
    return results;
  }

 private:
  [[nodiscard]] const table_model& model() const { return fitted_.detail_model(); }

  [[nodiscard]] const labels* column(const std::string& name) const {
    const auto found = std::ranges::find(survey_.columns, name, &level::name);
    return found == survey_.columns.end() ? nullptr : &found->groups;
  }

  table_fit fit_to_survey(const contingency_table& table) {
    const index_t rows = survey_.design.rows();
    table_model made = make_table_model(table, options_.margins, options_.fit);
    sizes_ = survey_.size.detail_expand("espree", "size", rows, number_rule::non_negative);
    if (!survey_.subset.empty())
      require_length("espree", "subset", std::ssize(survey_.subset), rows);
    for (index_t row = 0; row < rows; ++row) {
      if ((!survey_.subset.empty() && !survey_.subset[row]) || survey_.design.weights()[row] == 0)
        sizes_[row] = 0;
    }
    for (const level& given : survey_.columns)
      require_length("espree", given.name, given.groups.size(), rows);
    blanks_ = made.shapes();
    for (factor& blank : blanks_) {
      std::ranges::fill(blank.values, 0);
      std::vector<index_t>& positions = positions_.emplace_back(rows);
      for (std::size_t i = 0; i < blank.dimensions.size(); ++i) {
        const labels* const own = column(table.names()[blank.dimensions[i]]);
        if (own == nullptr)
          reject("the survey has no column ", in_quotes(table.names()[blank.dimensions[i]]),
                 ", which a margin needs");
        for (index_t row = 0; row < rows; ++row)
          positions[row] += sizes_[row] > 0
                                ? blank.strides[i] * table.level(blank.dimensions[i], (*own)[row])
                                : 0;
      }
    }
    return {std::move(made), targets_with(survey_.design.weights()), options_.fit.method};
  }

  [[nodiscard]] std::vector<factor> targets_with(const vector<double>& weights) const {
    std::vector<factor> targets = blanks_;
    for (std::size_t m = 0; m < targets.size(); ++m) {
      for (index_t row = 0; row < weights.size(); ++row)
        targets[m].values[positions_[m][row]] += weights[row] * sizes_[row];
    }
    return targets;
  }

  /// Withholds the shares of areas that the margins all but empty, which only the empty cells'
  /// constant would give, and warns if the survey does not match the table.
  void check_against_table(espree_results& results) const {
    const contingency_table& table = model().table();
    if (const labels* const areas = column(options_.report.area)) {
      const std::vector<std::string>& known = table.levels(table.dimension(options_.report.area));
      reject_near_matches(areas->names(), "the survey", known, "the table");
      const std::vector<std::string> lost = labels_missing(areas->names(), known);
      if (!lost.empty())
        results.warnings.push_back(
            "survey areas that are not in the table count in the margins but get no estimate: " +
            join_quoted(lost));
    }
    const vector<double> before =
        report_.area_totals(report_.counts(model(), model().shapes(), table_model::mean));
    const vector<double> after = report_.area_totals(counts_);
    const double growth = after.sum() / before.sum();
    if (growth < 0.5 || growth > 2) {
      results.warnings.push_back(message("the survey's weighted total is ",
                                         format_number(growth, 3),
                                         " times the table's. Check the weights, and that both "
                                         "count people (--size) or both households"));
    }
    label_index emptied;
    for (index_t i = 0; i < after.size(); ++i) {
      if (after[i] == 0 || after[i] > 1e-3 * growth * before[i]) continue;
      results.rows[i].value = not_a_number<double>();
      emptied.add(results.rows[i].area);
    }
    warn_of_areas(results.warnings, emptied,
                  "the survey's margins leave nobody in these areas, which get no shares");
  }

  /// The shares and then the counts.
  [[nodiscard]] vector<double> statistics(const vector<double>& counts) const {
    vector<double> both(2 * counts.size());
    both << counts.cwiseQuotient(report_.area_totals(counts)), counts;
    return both;
  }

  /// The variances over refits, each from a replicate's targets or a replicate's table.
  vector<double> refit_variance(const char* stage, const vector<double>& scale,
                                bool centre_on_estimate, std::vector<std::string>& warnings,
                                const std::function<vector<double>(index_t)>& weights_of,
                                bool tables_vary) const {
    const std::vector<double> mean_excesses = model().class_excesses(table_model::mean);
    progress_counter progress{options_.progress, stage, scale.size()};
    std::atomic<int> failed = 0;
    const auto refit = [&](index_t r) -> vector<double> {
      const margin_fit fit =
          fit_proportionally(model(), tables_vary ? model().class_excesses(r) : mean_excesses,
                             targets_with(weights_of(r)), fitted_.detail_factors(), 1e-8);
      progress.advance();
      if (fit.converged())
        return statistics(
            report_.counts(model(), fit.factors, tables_vary ? r : table_model::mean));
      ++failed;
      return vector<double>::Constant(2 * report_.size(), not_a_number<double>());
    };
    vector<double> variance =
        replicate_variance<double>(statistics(counts_), scale, centre_on_estimate,
                                   options_.executor, refit)
            .variance;
    if (failed == 0) return variance;
    if (2 * failed > scale.size())
      throw fit_error{message(
          stage, ": most could not meet the margins. Use fewer margins, or let empty cells count")};
    warnings.push_back(message(stage, ": ", failed.load(), " of ", scale.size(),
                               " could not meet the margins, and the others stand in for them"));
    return variance * static_cast<double>(scale.size()) /
           static_cast<double>(scale.size() - failed);
  }

  vector<double> replicated_survey_part(std::vector<std::string>& warnings) const {
    return refit_variance("Survey replicates", plan_.replicates->scale,
                          plan_.replicates->centre_on_estimate, warnings, plan_.replicates->weights,
                          false);
  }

  vector<double> census_part(std::vector<std::string>& warnings) const {
    const index_t count = model().table().replicates();
    if (count == 1) {
      warnings.emplace_back(
          "the table has one count column, so it is taken as exact and adds no variance");
      return vector<double>::Zero(2 * report_.size());
    }
    return refit_variance(
        "Pseudo-census replicates",
        vector<double>::Constant(count, 1 / static_cast<double>(count - 1)), false, warnings,
        [&](index_t /*replicate*/) { return survey_.design.weights(); }, true);
  }

  /// The fitted counts move with the margins by D A' (A D A')^-.
  [[nodiscard]] vector<double> linearised_survey_part() const {
    if (plan_.poisson) reject("espree: the Poisson variance is for direct estimates");
    const matrix<double> information = margin_information(model(), fitted_.detail_factors());
    const matrix<double> root =
        invert_semidefinite<double>(information, information.diagonal().cwiseMax(1e-300), 1e-11)
            .root;
    require_memory("linearisation", 16.0 * static_cast<double>(sizes_.size() * information.cols()),
                   "Use replicates");
    matrix<double> terms = matrix<double>::Zero(sizes_.size(), information.cols());
    for (index_t m = 0, offset = 0; m < std::ssize(blanks_); offset += blanks_[m++].size()) {
      for (index_t row = 0; row < terms.rows(); ++row)
        terms(row, offset + positions_[m][row]) = survey_.design.weights()[row] * sizes_[row];
    }
    const matrix<double> spread =
        cross_product(total_covariance_root(survey_.design.detail_structure(), terms));
    const matrix<double> of_counts =
        report_.shared_with_margins(model(), fitted_.detail_factors()) *
        matrix<double>(root * root.transpose());
    const vector<double> totals = report_.area_totals(counts_);
    matrix<double> slopes(2 * report_.size(), of_counts.cols());
    for (index_t k = 0; k < slopes.cols(); ++k) {
      slopes.col(k) << (of_counts.col(k) - counts_.cwiseQuotient(totals).cwiseProduct(
                                               report_.area_totals(of_counts.col(k))))
                           .cwiseQuotient(totals),
          of_counts.col(k);
    }
    return matrix<double>(slopes * spread).cwiseProduct(slopes).rowwise().sum().cwiseMax(0);
  }

  void compare_with_direct(espree_results& results) const {
    const index_t rows = survey_.design.rows();
    const labels* const outcome = column(options_.report.outcome);
    std::array<extra_column<double>, 3> columns{{{"direct", {}}, {"direct_se", {}}, {"z", {}}}};
    for (extra_column<double>& extra : columns) extra.values.resize(results.rows.size());
    const labels everyone{std::vector<std::string_view>(rows, "all")};
    std::map<std::array<std::string, 3>, estimate<double>> found;
    std::set<std::pair<std::string, std::string>> done;
    for (std::size_t i = 0; i < results.rows.size(); ++i) {
      estimate<double>& row = results.rows[i];
      const labels* const groups = row.level == "all" ? &everyone : column(row.level);
      if (groups == nullptr) continue;
      const bool higher = row.level != options_.report.area && outcome != nullptr;
      if (done.emplace(row.level, row.indicator).second) {
        vector<double> member = vector<double>::Zero(rows);
        for (index_t k = 0; k < rows && higher; ++k)
          member[k] = (*outcome)[k] == row.indicator ? 1 : 0;
        const variance_plan<double> plan = higher ? plan_ : variance_plan<double>{};
        for (const estimate<double>& own :
             run_direct<double>(survey_.design, member, *groups,
                                {.size = sizes_, .executor = options_.executor}, plan)
                 .rows) {
          found[{row.level, own.area, row.indicator}] = own;
        }
      }
      const auto own = found.find({row.level, row.area, row.indicator});
      row.n = own == found.end() ? 0 : own->second.n;
      if (own == found.end() || !higher || !row.se) continue;
      columns[0].values[i] = own->second.value;
      columns[1].values[i] = own->second.se;
      columns[2].values[i] =
          (row.value - own->second.value) / std::hypot(*row.se, own->second.se.value_or(0));
    }
    if (options_.report.overall || !options_.report.levels.empty())
      results.extras.insert(results.extras.end(), columns.begin(), columns.end());
  }

  const espree_survey& survey_;
  const espree_options& options_;
  const variance_plan<double>& plan_;
  // fit_to_survey() fills these three, so they come before what it makes.
  vector<double> sizes_;
  std::vector<factor> blanks_;
  std::vector<std::vector<index_t>> positions_;  // Of each row in each margin.
  table_fit fitted_;
  share_report report_;
  vector<double> counts_;
};

}  // namespace detail

/// Extended SPREE (Isidro, Haslett and Jones): updates a pseudo-census with a later survey. The
/// estimates come from the replicates' mean fitted to the survey's margins. Their variance adds
/// that of refits to the survey's replicates, or its linearisation, to that of refits of the
/// table's.
template <variance_method<double> Method = linearisation>
espree_results espree(const contingency_table& pseudo_census, const espree_survey& survey,
                      const espree_options& options, const Method& variance = {}) {
  return detail::espree_estimator{pseudo_census, survey, options, {survey.design, variance}}.run();
}

}  // namespace smallarea
