#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

/// It takes either margins, or an observed table and which of its margins to meet. GLSM may take
/// both: the margins to meet, and the table from which its coefficient is estimated.
struct spree_request final : table_request {
  spree_request() : table_request{"The census table, a row for each cell", 0} {}

  text_setting count{{"count", "COL", "Its column of counts", option_role::column, true}};
  table_setting margins{{"margins", "FILE",
                         "The table's category columns and 'total'; an empty cell is summed over",
                         option_role::form_table}};
  table_setting observed{{"observed", "FILE", "Or a newer table, with the same column of counts",
                          option_role::form_table}};
  list_setting margin{{"margin", "LIST", "The margins of that table to meet, such as a:b,c"}};
  flag_setting glsm{
      {"glsm", "",
       "Scale the census's associations by a coefficient that the newer table estimates"}};
  number_setting proportionality{{"proportionality", "X", "Or by this one; 1 is plain SPREE"},
                                 number_rule::non_negative};
  flag_setting with_counts{{"with_counts", "", "Add a column of fitted counts"}};
  output_setting cells{{"cells", "FILE", "Every stored cell's fitted count"}};

  [[nodiscard]] command_facts command() const override {
    return {"spree", "Update a census table to newer margins"};
  }

 private:
  option_list own_options() override {
    return listing(
        {&count, &margins, &observed, &margin, &glsm, &proportionality, &with_counts, &cells});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/tables/glsm.hpp>
#include <smallarea/tables/spree.hpp>
#include <smallarea/workflow/detail/table_inputs.hpp>

namespace smallarea::detail::steps {

inline void publish_table(session& run, const spree_request& asked, const table_fit& fitted,
                          const share_options& shares, fit_summary summary) {
  run.report(std::move(summary));
  if (*asked.cells) run.made.tables.emplace("cells", fitted_cells(fitted));
  smallarea::estimates<double> results = spree(fitted, shares);
  if (!*asked.with_counts) results.extras.clear();
  run.publish(results, *asked.wide);
}

inline frame newer_table(session& run, const spree_request& asked, const seed_table& seed,
                         const table_setting& which) {
  return seed.matched(with_keys(run.tables().read(which), {*asked.area}), run.tell);
}

inline void run_glsm(session& run, const spree_request& asked, const seed_table& seed,
                     const table_fit& plain, const share_options& shares,
                     const table_fit_options& options) {
  const proportionality<double> found =
      *asked.glsm
          ? estimate_proportionality(
                plain, counts_in(newer_table(run, asked, seed, asked.observed), *asked.count),
                shares, options)
          : proportionality<double>{*asked.proportionality};
  const glsm_fit<double> scaled{plain, found.value, shares.outcome, options};
  fit_summary summary = summarise(scaled.fit());
  summary.model = "Generalised linear structural model";
  summary.parameters.push_back({"proportionality", found.value, found.se});
  summary.on_boundary = found.on_boundary;
  warn_all(summary, summarise(plain).findings);
  warn_all(summary, found.findings);
  publish_table(run, asked, scaled.fit(), shares, std::move(summary));
}

inline void run_spree(session& run, const spree_request& asked) {
  const bool observed = !asked.margins.given();
  if (*asked.glsm) forbid({&asked.proportionality}, "with {glsm}, which estimates it");
  if (*asked.glsm && !asked.observed.given())
    reject("{glsm} needs {observed = FILE}, a survey's table by area and outcome");
  if (observed != asked.margin.given() || asked.observed.given() != (observed || *asked.glsm))
    reject("spree needs either {margins = FILE}, or {observed = FILE} with {margin}");
  seed_table seed{run.tables().source(asked.table), *asked.count, run.tell};
  const frame newer = newer_table(run, asked, seed, observed ? asked.observed : asked.margins);
  const std::vector<margin_totals> given =
      observed ? std::vector{counts_in(newer, *asked.count)} : read_margins(newer);
  const share_options shares = chosen_shares(asked, seed);
  if (std::ranges::count(seed.counts.names(), shares.outcome) == 0) {
    const auto source = std::ranges::find_if(given, [&](const margin_totals& totals) {
      return std::ranges::count(totals.names(), shares.outcome) > 0;
    });
    if (source == given.end())
      reject("neither the table nor the margins have the outcome ", in_quotes(shares.outcome));
    forbid({&asked.glsm, &asked.proportionality}, "as the table lacks the outcome");
    run.note("synthetic-estimates", "The table lacks the outcome, so the estimates are synthetic.");
    seed.counts =
        seed.counts.split_by(shares.outcome, source->levels(source->dimension(shares.outcome)));
  }
  const table_fit_options options = chosen_fitting(run, asked, seed);
  const table_fit fitted =
      observed ? table_fit{seed.counts, given[0], chosen_margins(asked.margin, seed), options}
               : table_fit{seed.counts, given, options};
  if (*asked.glsm || asked.proportionality.given())
    return run_glsm(run, asked, seed, fitted, shares, options);
  publish_table(run, asked, fitted, shares, summarise(fitted));
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::spree_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_spree(run, *this);
}
#endif
