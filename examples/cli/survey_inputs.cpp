#include <cli/survey_inputs.hpp>
#include <smallarea/survey/replicate_schemes.hpp>

namespace smallarea::cli {
namespace {

std::vector<std::string> stage_columns(const session& run, const std::string& option) {
  std::vector<std::string> columns = run.list(option);
  if (columns.size() > 2)
    detail::reject("--", option, " has ", columns.size(),
                   " columns; give one for each of at most two stages");
  return columns;
}

supplied_weights<double> read_supplied_weights(const session& run, const csv_table& rows) {
  std::vector<std::string> columns;
  for (const std::string& item : run.list("replicate-weights")) {
    if (!item.ends_with('*')) columns.push_back(item);
    for (const std::string& name : rows.columns()) {
      if (item.ends_with('*') && name.starts_with(item.substr(0, item.size() - 1)))
        columns.push_back(name);
    }
  }
  if (columns.size() < 2 || !run.has("replicate-scale")) {
    detail::reject(
        "supplied weights need --replicate-weights, with at least two columns of ", rows.name(),
        ", and --replicate-scale: 1/R for R replicates of BRR, or (R - 1)/R for a jackknife");
  }
  supplied_weights<double> supplied{matrix<double>(rows.rows(), std::ssize(columns)),
                                    run.number("replicate-scale", 1, number_rule::positive)};
  for (index_t r = 0; r < std::ssize(columns); ++r)
    supplied.weights.col(r) = rows.numbers(columns[r], number_rule::non_negative);
  return supplied;
}

replicate_weights<double> make_replicates(const session& run, const designed_survey& survey,
                                          const std::string& method) {
  const survey_design<double>& design = survey.design;
  const auto count = [&](int fallback) {
    return run.integer("replicates", fallback, 2, 1'000'000);
  };
  if (method == "brr") {
    return balanced_replication{
        .fay = run.number("fay", 0), .replicates = count(0), .seed = run.seed()}
        .make_weights(design);
  }
  if (method == "bootstrap")
    return rao_wu_bootstrap{.replicates = count(200),
                            .centre_on_estimate = run.has("centre-on-estimate"),
                            .seed = run.seed()}
        .make_weights(design);
  if (method == "delete-a-group")
    return group_jackknife{count(30), run.seed()}.make_weights(design);
  if (method == "supplied") return read_supplied_weights(run, survey.rows).make_weights(design);
  if (method == "jk1") run.forbid({"strata"}, "by jk1");
  return jackknife{.sampled_strata = run.integer("sampled-strata", 0, 1),
                   .sampled_psus = run.integer("sampled-psus", 0, 1),
                   .seed = run.seed()}
      .make_weights(design);
}

}  // namespace

std::vector<option> design_options(const std::string& more_methods) {
  return {
      shared("weight"),
      {"strata", "COL", "The strata"},
      {"psu", "LIST", "The sampling units of one or two stages"},
      {"fpc", "LIST", "For each stage, its population size or sampling fraction"},
      {"lonely-psu", "NAME", "For a stratum with one PSU: certainty, adjust or average"},
      {"variance-method", "NAME",
       "linearisation (default), " + more_methods +
           "brr, jackknife (or jk1, jkn), delete-a-group, bootstrap or supplied"},
      {"replicates", "R",
       "For bootstrap (default 200), delete-a-group (30), or partly balanced brr"},
      {"fay", "X", "Fay's factor for brr (default 0)"},
      {"sampled-strata", "N", "Use this many random strata in the jackknife"},
      {"sampled-psus", "N", "Drop only this many random PSUs of each stratum in the jackknife"},
      {"replicate-weights", "LIST", "Columns of supplied weights; 'rep*' is all that begin so"},
      {"replicate-scale", "X", "The factor on the supplied replicates' squared deviations"},
      {"centre-on-estimate", "", "Centre the replicates on the estimate instead of on their mean"}};
}

vector<double> designed_survey::numbers(const std::string& column, number_rule rule,
                                        double filler) const {
  return rows.numbers_or_nan(column, rule).unaryExpr([&](double value) {
    return std::isnan(value) ? filler : value;
  });
}

labels designed_survey::groups(const std::string& column) const {
  const index_t position = rows.detail_header().position(column);
  const index_t stand_in = std::find(subset.begin(), subset.end(), true) - subset.begin();
  std::vector<std::string_view> texts(rows.rows());
  for (index_t row = 0; row < rows.rows(); ++row)
    texts[row] = rows.cell(subset[row] ? row : stand_in, position);
  return texts;
}

designed_survey read_designed_survey(session& run, const std::vector<std::string>& used) {
  csv_table rows{input_of(run, "survey"), survey_reading(run)};
  const std::vector<std::string> psu = stage_columns(run, "psu");
  const std::vector<std::string> fpc = stage_columns(run, "fpc");
  std::vector<std::string> structural = psu;
  detail::append(structural, fpc);
  for (const char* const option : {"weight", "strata"}) {
    if (run.has(option)) structural.push_back(run.text(option));
  }
  if (const detail::missing_cells missing = rows.detail_missing(structural); missing.rows > 0) {
    detail::reject("found ", missing.describe(rows.name()),
                   ". The design's columns must be complete; fill the cells in");
  }
  if (run.has("weight")) rows = without_zeros(run, rows, run.text("weight"));
  if (run.has("size")) rows = without_zeros(run, rows, run.text("size"));
  complete_rows(run, rows, used);
  std::vector<bool> subset(rows.rows());
  for (const index_t row : rows.complete_rows(used)) subset[row] = true;

  survey_design_options<double> options{
      .lonely_psu = run.choice("lonely-psu", {lonely_psu::fail, lonely_psu::certainty,
                                              lonely_psu::adjust, lonely_psu::average})};
  if (run.has("weight")) options.weight = rows.numbers(run.text("weight"));
  if (run.has("strata")) options.strata = rows.labels(run.text("strata"));
  if (!psu.empty()) options.psu = rows.labels(psu[0]);
  if (psu.size() > 1) options.ssu = rows.labels(psu[1]);
  if (!fpc.empty()) options.fpc = rows.numbers(fpc[0], number_rule::positive);
  if (fpc.size() > 1) options.second_fpc = rows.numbers(fpc[1], number_rule::positive);
  return {rows, survey_design<double>{rows.rows(), options}, subset};
}

std::optional<ready_replicates> replicates_option(session& run, const designed_survey& survey,
                                                  const std::vector<std::string>& others) {
  std::vector<std::string> methods = others;
  detail::append(methods,
                 {"brr", "jackknife", "jk1", "jkn", "delete-a-group", "bootstrap", "supplied"});
  const bool implied = run.has("replicate-weights") && !run.has("variance-method");
  const std::size_t chosen = implied ? methods.size() - 1 : run.choice("variance-method", methods);
  const std::string& method = methods[chosen];
  const std::string by = "by --variance-method " + method;
  if (method != "brr") run.forbid({"fay"}, by);
  if (!method.starts_with('j')) run.forbid({"sampled-strata", "sampled-psus"}, by);
  if (method != "supplied") run.forbid({"replicate-weights", "replicate-scale"}, by);
  if (method != "brr" && method != "bootstrap" && method != "delete-a-group")
    run.forbid({"replicates"}, by);
  if (method == "supplied" || method == "poisson")
    run.forbid({"strata", "psu", "fpc", "lonely-psu"}, by);
  if (chosen < others.size()) {
    run.forbid({"centre-on-estimate"}, by);
    return std::nullopt;
  }
  if (run.list("fpc").size() > 1) {
    detail::reject("replicate weights use the first stage alone; give --fpc one column, or none");
  }
  ready_replicates ready{make_replicates(run, survey, method)};
  if (run.has("centre-on-estimate")) ready.weights.centre_on_estimate = true;
  return ready;
}

}  // namespace smallarea::cli
