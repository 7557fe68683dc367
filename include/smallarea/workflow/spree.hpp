#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

/// It takes either margins, or an observed table and which of its margins to meet.
struct spree_request final : table_request {
  spree_request() : table_request{"The census table, a row for each cell", 0} {}

  text_setting count{{"count", "COL", "Its column of counts", option_role::column, true}};
  table_setting margins{{"margins", "FILE",
                         "The table's category columns and 'total'; an empty cell is summed over",
                         option_role::form_table}};
  table_setting observed{{"observed", "FILE", "Or a newer table, with the same column of counts",
                          option_role::form_table}};
  list_setting margin{{"margin", "LIST", "The margins of that table to meet, such as a:b,c"}};
  flag_setting with_counts{{"with_counts", "", "Add a column of fitted counts"}};
  output_setting cells{{"cells", "FILE", "Every stored cell's fitted count"}};

  [[nodiscard]] command_facts command() const override {
    return {"spree", "Update a census table to newer margins"};
  }

 private:
  option_list own_options() override {
    return listing({&count, &margins, &observed, &margin, &with_counts, &cells});
  }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/tables/spree.hpp>
#include <smallarea/workflow/detail/table_inputs.hpp>

namespace smallarea::detail::steps {

inline void run_spree(session& run, const spree_request& asked) {
  const bool observed = asked.observed.given();
  if (asked.margins.given() == observed || observed != asked.margin.given())
    reject("spree needs either {margins = FILE}, or {observed = FILE} with {margin}");
  seed_table seed{run.tables().source(asked.table), *asked.count, run.tell};
  const frame newer = seed.matched(
      with_keys(run.tables().read(observed ? asked.observed : asked.margins), {*asked.area}),
      run.tell);
  const std::vector<margin_totals> given =
      observed ? std::vector{counts_in(newer, *asked.count)} : read_margins(newer);
  const share_options shares = chosen_shares(asked, seed);
  if (std::ranges::count(seed.counts.names(), shares.outcome) == 0) {
    const auto source = std::ranges::find_if(given, [&](const margin_totals& totals) {
      return std::ranges::count(totals.names(), shares.outcome) > 0;
    });
    if (source == given.end())
      reject("neither the table nor the margins have the outcome ", in_quotes(shares.outcome));
    run.note("synthetic-estimates", "The table lacks the outcome, so the estimates are synthetic.");
    seed.counts =
        seed.counts.split_by(shares.outcome, source->levels(source->dimension(shares.outcome)));
  }
  const table_fit_options options = chosen_fitting(run, asked, seed);
  const table_fit fitted =
      observed ? table_fit{seed.counts, given[0], chosen_margins(asked.margin, seed), options}
               : table_fit{seed.counts, given, options};
  run.report(summarise(fitted));
  if (*asked.cells) run.made.tables.emplace("cells", fitted_cells(fitted));
  smallarea::estimates<double> results = spree(fitted, shares);
  if (!*asked.with_counts) results.extras.clear();
  run.publish(results, *asked.wide);
}

}  // namespace smallarea::detail::steps

SMALLAREA_WORKFLOW void smallarea::workflow::spree_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_spree(run, *this);
}
#endif
