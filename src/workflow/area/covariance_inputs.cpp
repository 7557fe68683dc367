#include <src/workflow/area/area_inputs.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// Each row's position among some known keys, or -1.
std::vector<int> positions_among(const frame& rows, const std::string& name, const key_set& known,
                                 const teller& tell) {
  rows.require_complete({name});
  key_set own{rows.name()};
  std::vector<int> positions = own.add_rows(rows.at(name));
  const key_match match = key_matcher{known}.match(own);
  for (const finding& found : match.findings) tell(found);
  for (int& position : positions) position = match.positions[position];
  return positions;
}

/// The covariances in a file, by an area's position and those of two of its `parts`, the lower
/// first. The parts are in the column `kind` and in the one of that name after "other_".
std::map<std::array<int, 3>, double> covariances_in(session& run, const frame& file,
                                                    const area_input& input,
                                                    const std::string& kind, const key_set& parts) {
  const std::optional<std::string> level =
      file.has("level") ? stored_levels{file}.find(input.options.level) : std::nullopt;
  const frame rows =
      file.has("level")
          ? rows_at(file, level ? *level : stored_levels{file}.closest_to(input.areas))
          : file;
  const std::vector<int> areas = positions_among(rows, "area", input.areas, run.tell);
  const std::vector<int> ones = positions_among(rows, kind, parts, run.tell);
  const std::vector<int> others = positions_among(rows, "other_" + kind, parts, run.tell);
  const vector<double> values = rows.numbers("covariance");
  std::map<std::array<int, 3>, double> found;
  for (index_t row = 0; row < rows.rows(); ++row) {
    const auto [low, high] = std::minmax(ones[row], others[row]);
    if (areas[row] < 0 || low < 0 || low == high) continue;
    if (found.try_emplace({areas[row], low, high}, values[row]).first->second != values[row])
      place_of(rows, row, "covariance")
          .reject("the area ", in_quotes(rows.at("area").label(row)),
                  " has another covariance for ", in_quotes(parts.labels()[low]), " and ",
                  in_quotes(parts.labels()[high]), " on an earlier ", rows.line_noun(),
                  ". Give each pair one");
  }
  if (found.empty())
    reject(
        file.name(), " has no covariance between two of ", join_quoted(parts.labels()),
        " in any of the areas. Give {covariances} the file that direct wrote with these estimates");
  return found;
}

}  // namespace

std::vector<row_covariance<double>> read_period_covariances(session& run, const table_setting& from,
                                                            const area_input& input) {
  frame file = run.tables().read(from);
  if (file.has("indicator")) {
    const labels indicators = file.labels("indicator");
    std::string name = input.options.indicator;
    if (!indicators.find(name) && (name == "rate" || name == "mean"))
      name = name == "rate" ? "mean" : "rate";
    if (!indicators.find(name))
      reject(file.name(), " has no covariances of ", in_quotes(input.options.indicator),
             ", but of ", join_quoted(indicators.names()), ". Name the right one in {indicator}");
    file = rows_where(file, [&](index_t row) { return indicators[row] == name; });
  }
  const labels& periods = input.options.periods;
  std::map<std::array<int, 2>, index_t> sampled;
  for (index_t row = 0; row < periods.size(); ++row) {
    if (!std::isnan(input.direct[row]))
      sampled[{input.areas.find(input.options.areas[row]), periods.codes()[row]}] = row;
  }
  std::vector<row_covariance<double>> covariances;
  std::set<int> listed;
  for (const auto& [place, value] : covariances_in(
           run, file, input, "period", key_set{input.everywhere.name(), periods.names()})) {
    const auto one = sampled.find({place[0], place[1]});
    const auto other = sampled.find({place[0], place[2]});
    if (one != sampled.end() && other != sampled.end())
      covariances.push_back({one->second, other->second, value});
    listed.insert(place[0]);
  }
  label_index unlisted;
  for (const auto& [place, row] : sampled) {
    const auto next = sampled.upper_bound(place);
    if (next != sampled.end() && next->first[0] == place[0] && !listed.contains(place[0]))
      unlisted.add(input.areas.labels()[place[0]]);
  }
  const std::vector<std::string> unknown =
      key_matcher{key_set{"", periods.names()}}.match(keys_of(file, "period")).unmatched;
  if (unlisted.size() > 0 || !unknown.empty())
    run.tell(
        {"covariances-differ",
         message(file.name(),
                 unknown.empty() ? " lacks the areas " : " has periods that the estimates lack, ",
                 join_quoted(unknown.empty() ? unlisted.names() : unknown),
                 ". Errors with no covariance there are taken to be independent. Check that both "
                 "files spell them alike")});
  return covariances;
}

share_model<double> read_shares(session& run, const area_estimates_request& asked,
                                const area_input& input) {
  const frame& rows = input.shares.value();
  const fay_herriot_options<double>& first = input.options;
  key_set names{rows.name()};
  const std::vector<int> columns = names.add_rows(rows.at("indicator"));
  const teller told_already = [](const finding& /*found*/) {};
  const std::vector<int> areas = positions_among(rows, "area", input.areas, told_already);
  const std::vector<estimate<double>> given = read_estimates(rows).rows;
  matrix<double> direct =
      matrix<double>::Constant(input.areas.size(), names.size(), not_a_number<double>());
  matrix<double> variances = matrix<double>::Zero(direct.rows(), direct.cols());
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (areas[row] < 0) continue;
    direct(areas[row], columns[row]) = given[row].value;
    variances(areas[row], columns[row]) =
        square(given[row].se.value_or(*first.smooth ? 0 : not_a_number<double>()));
  }

  share_model_options<double> options{.areas = first.areas,
                                      .categories = {},
                                      .names = first.names,
                                      .smooth = first.smooth,
                                      .sample_size = first.sample_size,
                                      .population = first.population,
                                      .level = first.level};
  for (const std::string& name : names.labels())
    options.categories.push_back(name.substr(share_prefix.size()));
  options.report.ratios = chosen_ratios(asked.ratios, key_set{rows.name(), options.categories});
  // A share's title is the variable's and then the category's.
  if (const std::string ending = ": " + options.categories[0];
      first.facts && first.facts->title.ends_with(ending))
    options.report.title = first.facts->title.substr(0, first.facts->title.size() - ending.size());
  if (asked.covariances.given()) {
    options.covariances.assign(direct.rows(), matrix<double>::Zero(direct.cols(), direct.cols()));
    const frame file = run.tables().read(asked.covariances);
    std::vector<index_t> pairs(direct.rows());
    for (const auto& [place, value] : covariances_in(run, file, input, "indicator", names)) {
      options.covariances[place[0]](place[1], place[2]) =
          options.covariances[place[0]](place[2], place[1]) = value;
      ++pairs[place[0]];
    }
    // The shares' sum has no error. Only pooled variances, as in an area with one PSU, hide that.
    std::array<index_t, 2> adding_up{};
    for (index_t d = 0; d < direct.rows(); ++d) {
      const double trace = variances.row(d).sum();
      if (!(trace > 0)) continue;
      if (2 * pairs[d] < direct.cols() * (direct.cols() - 1))
        reject(file.name(), " lacks a pair of the shares ", join_quoted(names.labels()),
               " in the area ", in_quotes(input.areas.labels()[d]),
               ". Spell both files alike, or leave {covariances} out");
      ++adding_up[abs(trace + options.covariances[d].sum()) < 0.02 * trace ? 1 : 0];
    }
    if (adding_up[0] > 3 * adding_up[1])
      run.tell({"covariances-differ",
                message("the covariances in ", file.name(),
                        " do not go with the shares' variances in most areas. Unless those have "
                        "one PSU each, give the file that direct wrote with these estimates")});
  }
  return {direct, variances, input.covariates, options};
}

}  // namespace smallarea::detail::steps
