#include <cli/census_job.hpp>
#include <smallarea/io/csv_census.hpp>
#include <smallarea/io/detail/text_table.hpp>
#include <smallarea/io/write_pseudo_census.hpp>
#include <sstream>

namespace smallarea::cli {
namespace {

prediction_options<double> read_prediction_options(const session& run) {
  prediction_options<double> options{.indicators = indicator_option(run),
                                     .census_excludes_sample = run.has("census-excludes-sample")};
  options.simulations = run.integer("simulations", options.simulations, 1, 1'000'000);
  if (std::ranges::all_of(options.indicators, &indicator::is_additive))
    run.forbid({"simulations"}, "since means and FGT need none");
  if (run.has("pseudo-census")) {
    if (options.census_excludes_sample)
      detail::reject(
          "--pseudo-census needs a census with every household, so it cannot go with "
          "--census-excludes-sample");
    options.pseudo_replicates = run.integer("pseudo-replicates", 100, 1, 100'000);
  } else {
    run.forbid({"categories", "pseudo-replicates"}, "without --pseudo-census");
  }
  return options;
}

unit_survey read_survey_for_census(session& run) {
  require_plain_response(run.text("formula"));
  return read_unit_survey(
      run, run.has("census-excludes-sample") ? run.list("line") : std::vector<std::string>{});
}

}  // namespace

std::vector<option> census_job::options_with(const std::vector<option>& own) {
  return option_list{}
      .need({"survey", "census", "formula", "area"})
      .add({{"line", "Z",
             "The poverty line: a number, or the column of each household's. Further ones follow "
             "commas"}})
      .share({"indicators", "transform", "shift", "lambda", "size", "levels",
              "census-excludes-sample", "rename", "drop-missing"})
      .add(own)
      .add({{.name = "pseudo-census",
             .value = "FILE",
             .help = "Write the table that espree updates",
             .output = true},
            {"categories", "LIST",
             "The census columns that classify that table, beside area and poor"},
            {"pseudo-replicates", "R", "Its number of replicates (default 100)"}})
      .share({"seed", "threads", "out", "fit", "wide", "quiet"});
}

census_job::census_job(session& run)
    : run_{run},
      prediction_{read_prediction_options(run)},
      survey_{read_survey_for_census(run)},
      census_(inputs_of(run, "census")),
      reading_{.area = run.text("area"),
               .size = run.text("size"),
               .error_scale = run.text("error-scale"),
               .cluster = run.text("cluster", run.text("group")),
               .categories = run.list("categories"),
               .alpha = survey_.alpha,
               .drop_missing = run.has("drop-missing"),
               .csv = side_reading(run)} {
  const detail::text_reader reader{census_[0], reading_.csv};
  check_renames(run, reader.columns());
  if (run.has("group")) reading_.known_clusters = survey_.rows.labels(run.text("group")).names();
  choose_levels(reader.columns());
  choose_lines(reader.columns());
  if (prediction_.census_excludes_sample && run.has("size")) {
    prediction_.survey.size = survey_.rows.numbers(run.text("size"), number_rule::non_negative);
  }
  // A column that the census lacks is reported now, not after the bootstrap.
  [[maybe_unused]] const detail::census_parser trial{reader, survey_.columns, reading_};
}

void census_job::choose_levels(const detail::header& census) {
  for (const std::string& name : run_.list("levels")) {
    if (name == "all") {
      prediction_.overall = true;
    } else if (name != reading_.area) {
      reading_.levels.push_back(census.names()[census.position(name)]);
      if (survey_.rows.has(name) && survey_.rows.detail_missing({name}).rows == 0) {
        prediction_.survey.levels.push_back({name, survey_.rows.labels(name)});
      }
    }
  }
}

void census_job::choose_lines(const detail::header& census) {
  const csv_table& rows = survey_.rows;
  std::vector<poverty_line> lines = line_options(run_);
  std::vector<per_row<double>> own(lines.size());
  for (std::size_t l = 0; l < lines.size(); ++l) {
    if (!std::holds_alternative<std::string>(lines[l])) continue;
    const std::string column = std::get<std::string>(lines[l]);
    if (!rows.has(column) || (census.find(column) && !prediction_.census_excludes_sample)) continue;
    vector<double> values = rows.numbers(column, number_rule::positive);
    if (!census.find(column)) {
      if (values.minCoeff() != values.maxCoeff()) {
        detail::reject(census.file(), " lacks the column ", detail::in_quotes(column),
                       ", and the line varies in ", rows.name(),
                       ". Add each household's line to the census");
      }
      lines[l] = values[0];
    }
    own[l] = std::move(values);
  }
  if (lines.empty()) return;
  reading_.line = lines[0];
  reading_.more_lines.assign(lines.begin() + 1, lines.end());
  prediction_.survey.line = own[0];
  prediction_.survey.more_lines.assign(own.begin() + 1, own.end());
}

std::vector<std::string> census_job::scan(const executor& workers,
                                          const block_consumer<double>& consume) const {
  return csv_census{census_, survey_.columns, reading_}.scan(workers, consume);
}

void census_job::publish_findings(const std::vector<covariate_comparison>& covariates,
                                  const std::optional<pseudo_census>& pseudo) const {
  using detail::format_number;
  if (pseudo) write_pseudo_census(run_.open_output(run_.text("pseudo-census")), *pseudo);
  if (covariates.empty()) return;
  detail::text_table rows{{"", "Survey mean", "Census mean", "Survey sd", "Census sd", "z", ""}};
  for (const covariate_comparison& c : covariates) {
    rows.push_back({c.name, format_number(c.survey_mean, 5), format_number(c.census_mean, 5),
                    format_number(c.survey_sd, 4), format_number(c.census_sd, 4),
                    format_number(c.z, 2), c.disagrees ? "differs" : ""});
  }
  std::ostringstream text;
  detail::print_table(text << "Covariates in the sampled areas:\n", rows);
  run_.note(text.str());
}

}  // namespace smallarea::cli
