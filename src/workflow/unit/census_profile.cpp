#include <src/workflow/unit/census_run.hpp>

namespace smallarea::detail::steps {
namespace {

/// It is the census's lines that are used, whatever the survey's say.
void require_census_units(const unit_survey& survey,
                          const std::map<std::string, std::array<double, 2>>& census) {
  const labels areas = survey.key(survey.names.area);
  vector<double> lines = vector<double>::Constant(areas.size(), not_a_number<double>());
  for (index_t row = 0; row < lines.size(); ++row) {
    if (const auto found = census.find(areas[row]); found != census.end())
      lines[row] = (found->second[0] + found->second[1]) / 2;
  }
  require_line_units(survey.rows.name(), survey.model.response(),
                     survey.columns.response(survey.rows), lines);
}

/// Each survey household's poverty line: its own, or its area's in the census if that has just
/// one. It warns if the two files disagree.
vector<double> survey_lines(session& run, const unit_survey& survey, const poverty_line& line,
                            const std::map<std::string, std::array<double, 2>>& census) {
  const index_t rows = survey.rows.rows();
  if (const double* const number = std::get_if<double>(&line))
    return vector<double>::Constant(rows, *number);
  const std::string& name = std::get<std::string>(line);
  vector<double> lines = vector<double>::Constant(rows, not_a_number<double>());
  if (survey.rows.has(name)) copy_numbers(survey.rows.at(name), lines.data(), 1);
  const labels areas = survey.key(survey.names.area);
  constexpr double tolerance = 0.02;
  std::vector<index_t> differing;
  for (index_t row = 0; row < rows; ++row) {
    const auto found = census.find(areas[row]);
    if (!(lines[row] > 0)) lines[row] = not_a_number<double>();
    if (found == census.end()) continue;
    const auto [low, high] = found->second;
    if (lines[row] < (1 - tolerance) * low || lines[row] > (1 + tolerance) * high)
      differing.push_back(row);
    if (std::isnan(lines[row]) && low == high) lines[row] = low;
  }
  if (5 * std::ssize(differing) > rows) {
    const index_t first = differing[0];
    const auto [low, high] = census.at(areas[first]);
    run.tell({"lines-differ",
              message("the poverty line ", in_quotes(name), " differs between the files for ",
                      counted(std::ssize(differing), "household"), ": in the area ",
                      in_quotes(areas[first]), " it is ", lines[first], " in the survey and ", low,
                      low < high ? message(" to ", high) : "",
                      " in the census. The census's is used, so it must be in the units of the "
                      "survey's welfare; or give {line} a number"),
              {{"survey", lines[first]}, {"census", low}},
              {survey.rows.name(), survey.rows.line(first), name}});
  }
  return lines;
}

}  // namespace

void census_profile::add(const census_block<double>& block, const executor& workers) {
  const std::vector<int>& areas = block.levels[0].codes;
  levels_.resize(block.levels.size());
  for (std::size_t l = 0; l < levels_.size(); ++l) {
    const std::vector<std::string>& all = block.levels[l].labels;
    levels_[l].name = block.levels[l].name;
    levels_[l].labels.insert(levels_[l].labels.end(), all.begin() + std::ssize(levels_[l].labels),
                             all.end());
    if (l > 0) levels_[l].nesting.add(areas, block.levels[l].codes);
  }
  people_ += std::reduce(block.size.begin(), block.size.end());
  rows_ += static_cast<double>(block.rows());
  sums_[0] += static_cast<double>(block.rows());
  for (index_t row = 0; row < block.rows() && !(block.size.empty() && block.count.empty()); ++row) {
    sums_[1] += block.people(row);
    sums_[2] = std::max(sums_[2], block.people(row));
  }
  lines_.resize(block.lines.size());
  for (std::size_t l = 0; l < lines_.size(); ++l) {
    lines_[l].resize(levels_[0].labels.size(), {infinity<double>(), 0});
    for (index_t row = 0; row < block.rows(); ++row)
      widen(lines_[l][areas[row]], {block.lines[l].values[row], block.lines[l].values[row]});
  }
  add_strays(block, workers);
}

void census_profile::finish(const executor& workers) {
  std::vector<std::string> areas = levels_.empty() ? std::vector<std::string>{} : levels_[0].labels;

  std::vector<stray_row> found;
  std::vector<std::string> units;  // A level, an area and its unit, by turns.
  for (std::size_t l = 1; l < levels_.size(); ++l) {
    for (std::size_t area = 0; area < areas.size(); ++area) {
      const int unit = levels_[l].nesting.unit_of(area);
      append(units, {levels_[l].name, areas[area], unit < 0 ? "" : levels_[l].labels[unit]});
    }
  }
  std::array<double, 3> sums = std::exchange(sums_, {});
  for (packet& in : exchange(workers, packet{}.put(areas, lines_, strays_, units, sums))) {
    in.take(areas, lines_, found, units, sums);
    sums_ = {sums_[0] + sums[0], sums_[1] + sums[1], std::max(sums_[2], sums[2])};
    for (std::size_t k = 0; k < units.size(); k += 3) {
      std::string& unit = units_[units[k]].try_emplace(units[k + 1], units[k + 2]).first->second;
      if (unit != units[k + 2]) unit.clear();
    }
    line_ranges.resize(std::max(line_ranges.size(), lines_.size()));
    for (std::size_t l = 0; l < lines_.size(); ++l) {
      for (std::size_t area = 0; area < areas.size(); ++area)
        widen(line_ranges[l].try_emplace(areas[area], lines_[l][area]).first->second,
              lines_[l][area]);
    }

    for (const stray_row& own : found) {
      if (stray_areas_.size() == 0) first_stray_ = own;
      stray_areas_.add(areas[own.area]);
      stray_rows_ += own.rows;
    }
  }
}

void census_profile::require_sound_places(const unit_survey& survey,
                                          const std::vector<level>& levels,
                                          const std::string& census) const {
  constexpr double least_rows = 10;
  if (const auto [rows, people, most] = sums_;
      rows > least_rows && most > 0 && abs(people - 2 * most) <= 1e-3 * most)
    reject_as("row-of-totals", census, " has a row of ", most,
              ", which is as many as all its other rows have together. Remove that row of totals");
  const labels areas = survey.key(survey.names.area);
  for (const level& own : levels) {
    if (!units_.contains(own.name)) continue;
    const std::map<std::string, std::string>& unit_of = units_.at(own.name);
    std::multiset<std::string> units;
    for (const auto& [area, unit] : unit_of) units.insert(unit);
    if (2 * units.count("") >= units.size()) continue;  // The level cuts across areas.
    std::vector<std::string> moved;
    for (const std::vector<index_t>& rows : areas.members()) {
      const auto found = unit_of.find(areas[rows[0]]);
      if (found != unit_of.end() && !found->second.empty() &&
          std::ranges::all_of(rows, [&](index_t row) {
            return own.groups[row] != found->second && units.contains(own.groups[row]);
          }))
        moved.push_back(message(in_quotes(found->first), " (", in_quotes(own.groups[rows[0]]),
                                " and ", in_quotes(found->second), ')'));
    }
    if (!moved.empty())
      reject_as("areas-moved", "these areas lie in one ", own.name, " in ", survey.rows.name(),
                " and in another in ", census, ": ", join(moved),
                ". Their codes may stand for different places in the two, so give the survey the "
                "census's codes. If only the borders of ",
                in_quotes(own.name), " have changed, take that column out of the survey");
  }
}

void census_profile::report(const std::string& census, const census_columns& columns, bool cut,
                            const teller& tell) const {
  if (stray_rows_ > 0)
    tell(range_.describe({census}, first_stray_.column, first_stray_.value, stray_rows_,
                         stray_areas_.names(), cut));
  for (std::size_t l = 1; l < levels_.size(); ++l)
    levels_[l].nesting.report(columns.area, levels_[l].name, tell);
  if (people_ <= largest_household * rows_ || !columns.count.empty()) return;
  tell({"sizes-like-counts",
        message("the census's households have ", format_number(people_ / rows_, 3),
                " members on average. If each row stands for that many households, use {count = ",
                columns.size, "} and not {size}; otherwise the standard errors are far too large"),
        {{"mean_size", people_ / rows_}},
        {census, 0, columns.size}});
}

void census_profile::add_strays(const census_block<double>& block, const executor& workers) {
  constexpr index_t slice = 512;  // Rows that stay in the cache.
  const index_t width = std::ssize(block.covariates) / block.rows();
  std::vector<std::vector<stray_row>> found((block.rows() + slice - 1) / slice);
  workers.for_each(std::ssize(found), [&](index_t part) {
    const index_t first = part * slice;
    const index_t rows = std::min(slice, block.rows() - first);
    if (!range_.any_stray({block.covariates.data() + first * width, rows, width})) return;
    for (index_t row = first; row < first + rows; ++row) {
      const double* const x = block.covariates.data() + row * width;
      if (const index_t column = range_.stray(x); column >= 0)
        found[part].push_back({block.levels[0].codes[row], column, x[column], 1});
    }
  });
  for (const std::vector<stray_row>& part : found) {
    for (const stray_row& own : part) {
      const auto [entry, fresh] = stray_of_.try_emplace(own.area, strays_.size());
      fresh ? strays_.push_back(own) : void(++strays_[entry->second].rows);
    }
  }
}

void check_sample_sizes(session& run, const estimates<double>& table) {
  label_index areas;
  for (const estimate<double>& row : table.rows) {
    if (row.level == table.rows[0].level &&
        static_cast<double>(row.n.value_or(0)) > row.population.value_or(infinity<double>()))
      areas.add(row.area);
  }
  if (areas.size() == 0) return;
  run.tell({"sample-exceeds-population",
            "these areas have more households in the survey than in the census: " +
                join_quoted(areas.names()) +
                ". If the census lists only unsampled households, add {census_excludes_sample}; if "
                "its rows are cells, {count}",
            {{"count", areas.size()}}});
}

assessment_options reported_by(session& run, const unit_survey& survey,
                               const census_columns& columns,
                               const prediction_options<double>& prediction,
                               const census_profile& census) {
  assessment_options what{.indicators = prediction.indicators,
                          .levels = prediction.survey.levels,

                          .executor = run.workers()};
  for (index_t l = 0; l < std::ssize(columns.lines); ++l) {
    const poverty_line& line = columns.lines[l];
    const vector<double> lines = survey_lines(run, survey, line, census.line_ranges.at(l));
    if (l == 0 && !prediction.textbook) require_census_units(survey, census.line_ranges[0]);
    (l == 0 ? what.line : what.more_lines.emplace_back()) = lines;
    for (const indicator& which : prediction.indicators) {
      if (l > 0 && which.needs_line())
        what.indicators.push_back(which.at_line(l, std::holds_alternative<double>(line)
                                                       ? format_number(std::get<double>(line), 15)
                                                       : std::get<std::string>(line)));
    }
  }
  return what;
}

}  // namespace smallarea::detail::steps
