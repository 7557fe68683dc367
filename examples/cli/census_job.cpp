#include <cli/census_job.hpp>
#include <smallarea/io/csv_census.hpp>

namespace smallarea::cli {
namespace {

unit_survey read_survey_for_census(session& run) {
  const formula model{run.text("formula")};
  const std::optional<detail::formula_variable>& left = model.detail_parsed().response;
  if (left && !left->plain) {
    detail::reject("the formula's left side is ", left->name,
                   ", but it must be welfare on its own "
                   "scale, like the poverty line. Name the column, and use --transform");
  }
  const bool uses_lines = run.has("census-excludes-sample") && run.has("line");
  return read_unit_survey(run,
                          uses_lines ? std::vector{run.text("line")} : std::vector<std::string>{});
}

}  // namespace

std::vector<option> census_job::options_with(const std::vector<option>& own) {
  return option_list{}
      .need({"survey", "census", "formula", "area"})
      .share({"line", "indicators", "transform", "shift", "size", "levels",
              "census-excludes-sample", "rename", "drop-missing"})
      .add(own)
      .share({"seed", "threads", "out", "fit", "wide", "quiet"});
}

census_job::census_job(session& run)
    : prediction_{.indicators = indicator_option(run),
                  .census_excludes_sample = run.has("census-excludes-sample")},
      survey_{read_survey_for_census(run)},
      census_{input_of(run, "census")},
      reading_{.area = run.text("area"),
               .size = run.text("size"),
               .error_scale = run.text("error-scale"),
               .drop_missing = run.has("drop-missing"),
               .csv = side_reading(run)} {
  const detail::text_reader reader{census_, reading_.csv};
  check_renames(run, reader.columns());
  choose_levels(run, reader.columns());
  choose_line(run, reader.columns());
  if (prediction_.census_excludes_sample && run.has("size")) {
    prediction_.survey.size = survey_.rows.numbers(run.text("size"), number_rule::non_negative);
  }
  // A column that the census lacks is reported now, not after the bootstrap.
  [[maybe_unused]] const detail::census_parser trial{reader, survey_.columns, reading_};
}

void census_job::choose_levels(const session& run, const detail::header& census) {
  for (const std::string& name : run.list("levels")) {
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

void census_job::choose_line(const session& run, const detail::header& census) {
  reading_.line = line_option(run);
  if (!std::holds_alternative<std::string>(reading_.line)) return;
  const std::string column = run.text("line");
  const table& rows = survey_.rows;
  if (!rows.has(column) || (census.find(column) && !prediction_.census_excludes_sample)) return;
  vector<double> lines = rows.numbers(column, number_rule::positive);
  if (!census.find(column)) {
    if (lines.minCoeff() != lines.maxCoeff()) {
      detail::reject(census.file(), " lacks the column ", detail::in_quotes(column),
                     ", and the line "
                     "varies in ",
                     rows.name(), ". Add each household's line to the census");
    }
    reading_.line = lines[0];
  }
  prediction_.survey.line = std::move(lines);
}

std::vector<std::string> census_job::scan(const executor& workers,
                                          const block_consumer<double>& consume) const {
  return csv_census{census_, survey_.columns, reading_}.scan(workers, consume);
}

}  // namespace smallarea::cli
