#pragma once

#include <smallarea/tables/detail/survey_margins.hpp>
#include <smallarea/tables/espree_options.hpp>

namespace smallarea::detail {

template <real_scalar Real>
class espree_estimator {
 public:
  espree_estimator(const basic_contingency_table<Real>& table,
                   const basic_espree_survey<Real>& survey, const espree_options& options,
                   const variance_plan<Real>& plan)
      : survey_{survey},
        options_{options},
        plan_{plan},
        fitted_{fit_to_survey(table)},
        report_{model(), options.report},
        counts_{report_.counts(model(), access::factors(fitted_), table_model<Real>::mean)} {}

  [[nodiscard]] basic_espree_results<Real> run() const {
    basic_espree_results<Real> results{report_.tabulate(counts_), summarise(fitted_)};
    results.fit.model = "ESPREE";
    results.fit.diagnostics.insert(
        results.fit.diagnostics.begin(),
        {{"pseudo_census_replicates", model().table().replicates()},
         {"survey_replicates", plan_.replicates ? plan_.replicates->count() : 0}});
    check_against_table(results);
    const index_t size = report_.size();
    const survey_margins<Real> margins{model(), access::factors(fitted_),
                                       targets_with(survey_.design.weights()), margin_root()};
    results.margins = margins.totals();
    margins.append_criteria(results.fit, (sizes_.array() > 0).count());
    const vector<Real> of_survey =
        plan_.replicates ? replicated_survey_part(results) : linearised_survey_part(margins);
    const vector<Real> of_census = census_part(results, margins);
    const auto add_column = [&](const char* name, const vector<Real>& values) {
      results.extras.push_back({name, {values.begin(), values.end()}});
    };
    add_column("count_se", (of_survey + of_census).tail(size).cwiseSqrt());
    add_column("survey_variance", of_survey.head(size));
    add_column("census_variance", of_census.head(size));
    for (index_t i = 0; i < size; ++i) {
      if (is_finite(results.rows[i].value))
        set_mse<Real>(results.rows[i], of_survey[i] + of_census[i], {0, 1});
    }
    compare_with_direct(results);
    if (!results.fit.coefficients.empty())
      warn(
          results.fit,
          {"poisson-standard-errors",
           "the coefficients' standard errors treat the weighted totals as Poisson counts, and are "
           "far too small"});
    for (const factor<Real>& target : targets_with(survey_.design.weights())) {
      const factor<Real> have = model().summed(target.dimensions, model().shapes());
      for (index_t k = 0; k < target.size(); ++k) {
        if (target.values[k] > 0 || have.values[k] < 1) continue;
        warn(results,
             {"margin-empty", "the survey has nobody with " + model().describe(target, k) +
                                  ", so that is set to zero everywhere; merge categories"});
        break;
      }
    }
    return results;
  }

 private:
  [[nodiscard]] const table_model<Real>& model() const { return access::model(fitted_); }

  [[nodiscard]] const labels* column(const std::string& name) const {
    const auto found = std::ranges::find(survey_.columns, name, &level::name);
    return found == survey_.columns.end() ? nullptr : &found->groups;
  }

  basic_table_fit<Real> fit_to_survey(const basic_contingency_table<Real>& table) {
    const index_t rows = survey_.design.rows();
    table_model<Real> made = make_table_model(table, options_.margins, options_.fit);
    sizes_ = expand_rows(survey_.size, "espree", "size", rows, number_rule::non_negative);
    if (!survey_.subset.empty())
      require_length("espree", "subset", std::ssize(survey_.subset), rows);
    for (index_t row = 0; row < rows; ++row) {
      if ((!survey_.subset.empty() && !survey_.subset[row]) || survey_.design.weights()[row] == 0)
        sizes_[row] = 0;
    }
    for (const level& given : survey_.columns)
      require_length("espree", given.name, given.groups.size(), rows);
    blanks_ = made.shapes();
    for (factor<Real>& blank : blanks_) {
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
    return access::make<basic_table_fit<Real>>(
        std::move(made), targets_with(survey_.design.weights()), options_.fit.method);
  }

  [[nodiscard]] std::vector<factor<Real>> targets_with(const vector<Real>& weights) const {
    std::vector<factor<Real>> targets = blanks_;
    for (std::size_t m = 0; m < targets.size(); ++m) {
      for (index_t row = 0; row < weights.size(); ++row)
        targets[m].values[positions_[m][row]] += weights[row] * sizes_[row];
    }
    return targets;
  }

  /// Withholds the shares of areas that the margins all but empty, which only the empty cells'
  /// constant would give, and warns if the survey does not match the table.
  void check_against_table(basic_espree_results<Real>& results) const {
    const basic_contingency_table<Real>& table = model().table();
    if (const labels* const areas = column(options_.report.area)) {
      const std::vector<std::string>& known = table.levels(table.dimension(options_.report.area));
      reject_near_matches(areas->names(), "the survey", known, "the table");
      const std::vector<std::string> lost = labels_missing(areas->names(), known);
      if (!lost.empty())
        warn(results,
             {"survey-areas-unmatched",
              "survey areas that are not in the table count in the margins but get no estimate: " +
                  join_quoted(lost)});
    }
    const vector<Real> before =
        report_.area_totals(report_.counts(model(), model().shapes(), table_model<Real>::mean));
    const vector<Real> after = report_.area_totals(counts_);
    const Real growth = after.sum() / before.sum();
    if (growth < 0.5 || growth > 2) {
      warn(results,
           {"totals-differ", message("the survey's weighted total is ",
                                     format_number(static_cast<double>(growth), 3),
                                     " times the table's. Check the weights, and that both "
                                     "count people ({size}) or both households")});
    }
    label_index emptied;
    for (index_t i = 0; i < after.size(); ++i) {
      if (after[i] == 0 || after[i] > 1e-3 * growth * before[i]) continue;
      results.rows[i].value = not_a_number<Real>();
      emptied.add(results.rows[i].area);
    }
    warn_of_areas(results, "area-empty", emptied,
                  "the survey's margins leave nobody in these areas, which get no shares");
  }

  /// The shares and then the counts.
  [[nodiscard]] vector<Real> statistics(const vector<Real>& counts) const {
    vector<Real> both(2 * counts.size());
    both << counts.cwiseQuotient(report_.area_totals(counts)), counts;
    return both;
  }

  /// The variances over refits, each from a replicate's targets or a replicate's table.
  vector<Real> refit_variance(const char* stage, const vector<Real>& scale, bool centre_on_estimate,
                              basic_espree_results<Real>& results,
                              const std::function<vector<Real>(index_t)>& weights_of,
                              bool tables_vary) const {
    const std::vector<Real> mean_excesses = model().class_excesses(table_model<Real>::mean);
    progress_counter progress{options_.progress, stage, scale.size()};
    std::atomic<int> failed = 0;
    const auto refit = [&](index_t r) -> vector<Real> {
      const margin_fit<Real> fit = fit_proportionally(
          model(), tables_vary ? model().class_excesses(r) : mean_excesses,
          targets_with(weights_of(r)), access::factors(fitted_), like_double<Real>(1e-8));
      progress.advance();
      if (fit.converged())
        return statistics(
            report_.counts(model(), fit.factors, tables_vary ? r : table_model<Real>::mean));
      ++failed;
      return vector<Real>::Constant(2 * report_.size(), not_a_number<Real>());
    };
    vector<Real> variance = replicate_variance<Real>(statistics(counts_), scale, centre_on_estimate,
                                                     options_.executor, refit)
                                .variance;
    if (failed == 0) return variance;
    if (2 * failed > scale.size())
      throw fit_error{message(
          stage, ": most could not meet the margins. Use fewer margins, or let empty cells count")};
    warn(results, {"replicates-failed",
                   message(stage, ": ", failed.load(), " of ", scale.size(),
                           " could not meet the margins, and the others stand in for them")});
    return variance * static_cast<Real>(scale.size()) / static_cast<Real>(scale.size() - failed);
  }

  vector<Real> replicated_survey_part(basic_espree_results<Real>& results) const {
    return refit_variance("Survey replicates", plan_.replicates->scale,
                          plan_.replicates->centre_on_estimate, results, plan_.replicates->weights,
                          false);
  }

  vector<Real> census_part(basic_espree_results<Real>& results,
                           const survey_margins<Real>& margins) const {
    const index_t count = model().table().replicates();
    if (count == 1) {
      warn(results,
           {"table-taken-as-exact",
            "the table has one count column, so it is taken as exact and adds no variance"});
      return vector<Real>::Zero(2 * report_.size());
    }
    if (options_.census_variance == census_variance::linearisation)
      return linearised_census_part(margins);
    return refit_variance(
        "Pseudo-census replicates", vector<Real>::Constant(count, 1 / static_cast<Real>(count - 1)),
        false, results, [&](index_t /*replicate*/) { return survey_.design.weights(); }, true);
  }

  /// R such that R'R is the covariance of the survey's margins.
  [[nodiscard]] matrix<Real> margin_root() const {
    if (plan_.poisson) reject("espree: the Poisson variance is for direct estimates");
    const vector<Real> totals = flatten(targets_with(survey_.design.weights()));
    if (const std::optional<replicate_weights<Real>>& replicates = plan_.replicates) {
      matrix<Real> each(replicates->count(), totals.size());
      options_.executor.for_each(each.rows(), [&](index_t r) {
        each.row(r) = flatten(targets_with(replicates->weights(r))) - totals;
      });
      if (!replicates->centre_on_estimate) each.rowwise() -= each.colwise().mean().eval();
      return replicates->scale.cwiseSqrt().asDiagonal() * each;
    }
    require_memory("linearisation", 16.0 * static_cast<double>(sizes_.size() * totals.size()),
                   "Use replicates");
    matrix<Real> terms = matrix<Real>::Zero(sizes_.size(), totals.size());
    for (index_t m = 0, offset = 0; m < std::ssize(blanks_); offset += blanks_[m++].size()) {
      for (index_t row = 0; row < terms.rows(); ++row)
        terms(row, offset + positions_[m][row]) = survey_.design.weights()[row] * sizes_[row];
    }
    return total_covariance_root(access::data(survey_.design), terms);
  }

  /// How the shares and the counts move with a small change in the counts.
  [[nodiscard]] vector<Real> statistics_change(const vector<Real>& change) const {
    const vector<Real> totals = report_.area_totals(counts_);
    vector<Real> both(2 * change.size());
    both << (change - counts_.cwiseQuotient(totals).cwiseProduct(report_.area_totals(change)))
                .cwiseQuotient(totals),
        change;
    return both;
  }

  /// The fitted counts move with the margins by D A' (A D A')^-.
  [[nodiscard]] matrix<Real> count_slopes(const survey_margins<Real>& margins) const {
    return report_.shared_with_margins(model(), access::factors(fitted_)) * margins.inverse();
  }

  [[nodiscard]] vector<Real> linearised_survey_part(const survey_margins<Real>& margins) const {
    const matrix<Real> of_counts = count_slopes(margins);
    matrix<Real> slopes(2 * report_.size(), of_counts.cols());
    for (index_t k = 0; k < slopes.cols(); ++k) slopes.col(k) = statistics_change(of_counts.col(k));
    return matrix<Real>(slopes * margins.covariance())
        .cwiseProduct(slopes)
        .rowwise()
        .sum()
        .cwiseMax(Real(0));
  }

  /// A replicate times the fit's own factors misses the margins, and the slopes take that back.
  [[nodiscard]] vector<Real> linearised_census_part(const survey_margins<Real>& margins) const {
    const std::vector<factor<Real>>& factors = access::factors(fitted_);
    const matrix<Real> slopes = count_slopes(margins);
    const index_t count = model().table().replicates();
    const auto moved = [&](index_t r) -> vector<Real> {
      return statistics_change(report_.counts(model(), factors, r) - counts_ -
                               slopes * margins.missed_by(r));
    };
    return replicate_variance<Real>(vector<Real>::Zero(2 * report_.size()),
                                    vector<Real>::Constant(count, 1 / static_cast<Real>(count - 1)),
                                    false, options_.executor, moved)
        .variance;
  }

  void compare_with_direct(basic_espree_results<Real>& results) const {
    const index_t rows = survey_.design.rows();
    const labels* const outcome = column(options_.report.outcome);
    std::array<extra_column<Real>, 3> columns{{{"direct", {}}, {"direct_se", {}}, {"z", {}}}};
    for (extra_column<Real>& extra : columns) extra.values.resize(results.rows.size());
    const labels everyone{std::vector<std::string_view>(rows, "all")};
    std::map<std::array<std::string, 3>, estimate<Real>> found;
    std::set<std::pair<std::string, std::string>> done;
    for (std::size_t i = 0; i < results.rows.size(); ++i) {
      estimate<Real>& row = results.rows[i];
      const labels* const groups = row.level == "all" ? &everyone : column(row.level);
      if (groups == nullptr) continue;
      const bool higher = row.level != options_.report.area && outcome != nullptr;
      if (done.emplace(row.level, row.indicator).second) {
        vector<Real> member = vector<Real>::Zero(rows);
        for (index_t k = 0; k < rows && higher; ++k)
          member[k] = (*outcome)[k] == row.indicator ? 1 : 0;
        const variance_plan<Real> plan = higher ? plan_ : variance_plan<Real>{};
        for (const estimate<Real>& own :
             run_direct<Real>(survey_.design, member, *groups,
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
      columns[2].values[i] = (row.value - own->second.value) /
                             sqrt(square(*row.se) + square(own->second.se.value_or(0)));
    }
    if (options_.report.overall || !options_.report.levels.empty())
      results.extras.insert(results.extras.end(), columns.begin(), columns.end());
  }

  const basic_espree_survey<Real>& survey_;
  const espree_options& options_;
  const variance_plan<Real>& plan_;
  // fit_to_survey() fills these three, so they come before what it makes.
  vector<Real> sizes_;
  std::vector<factor<Real>> blanks_;
  std::vector<std::vector<index_t>> positions_;  // Of each row in each margin.
  basic_table_fit<Real> fitted_;
  share_report<Real> report_;
  vector<Real> counts_;
};

}  // namespace smallarea::detail
