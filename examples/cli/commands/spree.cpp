#include <cli/survey_inputs.hpp>
#include <smallarea/io/table_files.hpp>
#include <smallarea/tables/espree.hpp>
#include <smallarea/tables/spree.hpp>

namespace smallarea::cli {
namespace {

share_options report_option(const session& run) {
  share_options options{run.text("area"), run.text("outcome")};
  for (const std::string& name : run.list("levels")) {
    options.overall = options.overall || name == "all";
    if (name != "all" && name != options.area) options.levels.push_back(name);
  }
  return options;
}

/// A dimension with one level in each area, such as its region, cannot occur there with another.
table_fit_options fitting_option(session& run, const contingency_table& seed,
                                 double default_empty) {
  table_fit_options options{static_cast<table_method>(run.choice("method", {"ipf", "log-linear"})),
                            {run.number("empty", default_empty, number_rule::non_negative)}};
  const index_t area = seed.dimension(run.text("area"));
  for (const std::string& name : seed.names()) {
    const index_t level = seed.dimension(name);
    if (level == area || name == run.text("outcome")) continue;
    std::vector<int> parent(seed.levels(area).size(), -1);
    // In a table of one cell an area, that would be chance.
    bool nested = seed.cells() > std::ssize(parent);
    for (index_t cell = 0; cell < seed.cells() && nested; ++cell) {
      const int before = std::exchange(parent[seed.codes(cell)[area]], seed.codes(cell)[level]);
      nested = before < 0 || before == seed.codes(cell)[level];
    }
    if (nested) options.nested.emplace_back(run.text("area"), name);
  }
  if (!run.has("structural-zeros")) return options;
  const csv_table zeros{input_of(run, "structural-zeros"), survey_reading(run)};
  for (index_t row = 0; row < zeros.rows(); ++row) {
    cell_pattern& pattern = options.empty.structural.emplace_back();
    for (index_t j = 0; j < std::ssize(zeros.columns()); ++j) {
      if (!detail::is_missing(zeros.cell(row, j)))
        pattern.emplace_back(zeros.columns()[j], zeros.cell(row, j));
    }
  }
  return options;
}

std::vector<std::vector<std::string>> margin_option(const session& run) {
  std::vector<std::vector<std::string>> margins;
  for (const std::string& item : run.list("margin")) {
    std::vector<std::string>& names = margins.emplace_back(1);
    for (const char c : item) c == ':' ? void(names.emplace_back()) : names.back().push_back(c);
  }
  return margins;
}

contingency_table read_seed(session& run) {
  const input file = input_of(run, "table");
  const detail::text_reader reader{file, side_reading(run)};
  check_renames(run, reader.columns());
  // Without --count, replicates may go by any of the usual names.
  std::string count = run.text("count", "count");
  for (const char* const stem : {"rep", "replicate"}) {
    if (!run.has("count") && (reader.columns().find(stem + std::string{"1"}) ||
                              reader.columns().find(stem + std::string{"_1"})))
      count = stem;
  }
  return read_contingency_table(file, count, side_reading(run));
}

void run_spree(session& run) {
  if (run.has("margins") == run.has("observed") || run.has("observed") != run.has("margin")) {
    detail::reject("spree needs either --margins FILE, or --observed FILE with --margin");
  }
  const std::string outcome = run.text("outcome");
  contingency_table seed = read_seed(run);
  const std::vector<margin_totals> given =
      run.has("margins") ? read_margins(csv_table{input_of(run, "margins"), survey_reading(run)})
                         : std::vector{read_contingency_table(
                               input_of(run, "observed"), run.text("count"), survey_reading(run))};
  if (std::ranges::count(seed.names(), outcome) == 0) {
    const auto source = std::ranges::find_if(given, [&](const margin_totals& totals) {
      return std::ranges::count(totals.names(), outcome) > 0;
    });
    if (source == given.end())
      detail::reject("neither the table nor the margins have the outcome ",
                     detail::in_quotes(outcome));
    run.note("The table lacks the outcome, so the estimates are synthetic.");
    seed = seed.split_by(outcome, source->levels(source->dimension(outcome)));
  }
  const table_fit_options options = fitting_option(run, seed, 0);
  const table_fit fitted = run.has("margins")
                               ? table_fit{seed, given, options}
                               : table_fit{seed, given[0], margin_option(run), options};
  run.report(summarise(fitted));
  if (run.has("cells")) write_fitted_cells(run.open_output(run.text("cells")), fitted);
  estimates<double> results = spree(fitted, report_option(run));
  if (!run.has("with-counts")) results.extras.clear();
  run.publish(results);
}

/// 1 for the households below --line, and 0 for the rest.
labels poverty_status(const session& run, const designed_survey& survey) {
  const poverty_line line = line_option(run);
  const vector<double> welfare = survey.numbers(run.text("y"), number_rule::finite, 0);
  const vector<double> lines =
      std::holds_alternative<double>(line)
          ? vector<double>::Constant(welfare.size(), std::get<double>(line))
          : survey.numbers(run.text("line"), number_rule::positive, 1);
  return (welfare.array() < lines.array()).cast<int>().eval();
}

void run_espree(session& run) {
  if (run.has("y") != run.has("line"))
    detail::reject("--y and --line go together, to work out who in the survey is poor");
  const contingency_table seed = read_seed(run);
  const espree_options options{report_option(run), margin_option(run),
                               fitting_option(run, seed, 0.0001), run.workers(), run.progress()};
  std::vector<std::string> used;
  for (const std::vector<std::string>& names : options.margins) detail::append(used, names);
  if (run.has("y")) {
    std::erase(used, options.report.outcome);
    used.push_back(run.text("y"));
    if (std::holds_alternative<std::string>(line_option(run))) used.push_back(run.text("line"));
  }
  if (run.has("size")) used.push_back(run.text("size"));
  const designed_survey read = read_designed_survey(run, used);
  espree_survey survey{read.design,
                       {},
                       run.has("size") ? per_row<double>{read.numbers(run.text("size"),
                                                                      number_rule::non_negative, 0)}
                                       : per_row<double>{},
                       read.subset};
  if (run.has("y")) survey.columns.push_back({options.report.outcome, poverty_status(run, read)});
  for (const std::string& name : seed.names()) {
    if (read.rows.has(name)) survey.columns.push_back({name, read.groups(name)});
  }
  const std::optional<ready_replicates> replicates =
      replicates_option(run, read, {"linearisation"});
  const espree_results results =
      replicates ? espree(seed, survey, options, *replicates) : espree(seed, survey, options);
  run.report(results.fit);
  run.publish(results);
}

option_list table_options(const std::string& default_empty) {
  return option_list{}
      .need({"area"})
      .add({required({"outcome", "COL", "The column whose categories' shares are estimated"}),
            {"method", "NAME", "ipf (default), or log-linear for coefficients too"},
            {"empty", "X", "What an empty cell counts as (default " + default_empty + ")"},
            {"structural-zeros", "FILE", "Combinations that stay zero, a row for each"}})
      .share({"levels", "rename"});
}

}  // namespace

command spree_command() {
  return {"spree", "Update a census table to newer margins",
          option_list{}
              .add({required({"table", "FILE", "The census table, a row for each cell"}),
                    required({"count", "COL", "Its column of counts"}),
                    {"margins", "FILE",
                     "The table's category columns and 'total'; an empty cell is summed over"},
                    {"observed", "FILE", "Or a newer table, with the same column of counts"},
                    {"margin", "LIST", "The margins of --observed to meet, such as a:b,c"}})
              .add(table_options("0"))
              .add({{"with-counts", "", "Add a column of fitted counts"},
                    {.name = "cells",
                     .value = "FILE",
                     .help = "Write every stored cell's fitted count here",
                     .output = true}})
              .share({"out", "fit", "wide", "quiet"}),
          run_spree};
}

command espree_command() {
  return {
      "espree", "Update a poverty map with a later survey, with standard errors",
      option_list{}
          .add({required({"table", "FILE", "What --pseudo-census of eb, ell, hb or gb2 wrote"}),
                {"count", "NAME", "What its count columns' names begin with (default count)"}})
          .need({"survey"})
          .add({required(
              {"margin", "LIST", "The survey's margins to meet, such as poor:roof,poor:urban"})})
          .add(table_options("0.0001"))
          .add({{"y", "COL",
                 "With --line, gives the survey the outcome: 1 if this is below the line, else 0"}})
          .share({"line", "size"})
          .add(design_options(""))
          .share({"drop-missing", "seed", "threads", "out", "fit", "wide", "quiet"}),
      run_espree};
}

}  // namespace smallarea::cli
