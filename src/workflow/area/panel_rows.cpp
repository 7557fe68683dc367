#include <src/workflow/area/area_inputs.hpp>

namespace smallarea::detail::steps {
namespace {

/// A row of each group, if a column is the same throughout every group.
std::optional<std::vector<index_t>> constant_within(const column& cells,
                                                    const std::vector<int>& group_of) {
  std::vector<index_t> first;
  for (index_t row = 0; row < cells.size(); ++row) {
    if (group_of[row] == std::ssize(first)) first.push_back(row);
    if (cells.label(row) != cells.label(first[group_of[row]])) return std::nullopt;
  }
  return first;
}

/// A column of interview dates gives nearly every row a period of its own.
void require_room_for_panel(index_t areas, index_t periods, index_t rows) {
  constexpr double bytes_a_cell = 3700;
  constexpr index_t many_periods = 50;
  constexpr index_t most_cells_a_row = 20;
  constexpr std::string_view advice = "Check that {time} names the periods";
  if (periods > many_periods && areas * periods > most_cells_a_row * rows)
    reject(counted(areas, "area"), " in ", periods, " periods would have only ", rows,
           " rows of data among them. ", advice);
  require_memory("the areas' periods", bytes_a_cell * static_cast<double>(areas * periods), advice);
}

/// Two spellings that never share a period are one area, which would lose part of its past.
void reject_split_areas(const panel& given) {
  std::map<std::string, int> first;
  for (int area = 0; area < given.areas.size(); ++area) {
    const int twin = first.try_emplace(bare_label(given.areas.labels()[area]), area).first->second;
    const auto both_have = [&](index_t period) {
      return given.row_at.contains({area, period}) && given.row_at.contains({twin, period});
    };
    if (twin != area && std::ranges::none_of(all_rows(given.periods.size()), both_have))
      reject_as("keys-ambiguous", given.rows.name(), ", column ", in_quotes(given.area), ": ",
                in_quotes(given.areas.labels()[twin]), " and ",
                in_quotes(given.areas.labels()[area]),
                " are all but equal, and have no period in common. Spell them alike, or if they "
                "are two areas more differently");
  }
}

}  // namespace

panel::panel(frame table, const std::string& area_key, const std::string& time_key)
    : rows{std::move(table)},
      areas{rows.name()},
      periods{rows.name()},
      area_of{areas.add_rows(key_column(rows, area_key))},
      period_of{periods.add_rows(key_column(rows, time_key))},
      area{area_key},
      time{time_key} {
  for (int row = 0; row < rows.rows(); ++row) {
    const int first = row_at.try_emplace({area_of[row], period_of[row]}, row).first->second;
    if (first != row)
      place_of(rows, row, area_key)
          .reject(in_quotes(name(area_of[row], period_of[row])), " is already on ",
                  rows.line_noun(), ' ', rows.line(first),
                  ". Give each area one row in each period");
  }
}

frame in_every_period(const frame& areas, const std::string& time, const frame& direct) {
  const column periods = key_column(direct, time);
  std::vector<index_t> firsts;
  const std::vector<int> positions = key_set{}.add_rows(periods);
  for (index_t row = 0; row < direct.rows(); ++row) {
    if (positions[row] == std::ssize(firsts)) firsts.push_back(row);
  }
  const index_t count = std::ssize(firsts);
  require_room_for_panel(areas.rows(), count, direct.rows());
  std::vector<index_t> rows(areas.rows() * count);
  const auto sources = std::make_shared<std::vector<index_t>>(rows.size());
  for (index_t k = 0; k < std::ssize(rows); ++k) {
    rows[k] = k / count;
    (*sources)[k] = firsts[k % count];
  }
  return areas.select(rows).with(time, periods.take(sources));
}

frame completed_panel(session& run, const panel& given, const std::vector<std::string>& used) {
  require_room_for_panel(given.areas.size(), given.periods.size(), given.rows.rows());
  reject_split_areas(given);
  check_key(given.areas, given.area, run.tell);
  check_key(given.periods, given.time, run.tell);
  for (index_t row = 0; row < given.rows.rows(); ++row) {
    for (const std::string& key : {given.area, given.time}) {
      if (const std::string label = given.rows.at(key).label(row); is_total(label))
        place_of(given.rows, row, key)
            .reject(in_quotes(label),
                    " looks like a sum of the others. Remove the row, or rename it");
    }
  }

  std::vector<std::pair<int, int>> absent;
  std::vector<std::string> names;
  for (int area = 0; area < given.areas.size(); ++area) {
    for (int period = 0; period < given.periods.size(); ++period) {
      if (given.row_at.contains({area, period})) continue;
      absent.emplace_back(area, period);
      names.push_back(given.name(area, period));
    }
  }
  if (absent.empty()) return given.rows;
  // The table's own rows, and then for each absent one a row of its area, or of its period.
  std::array<std::vector<index_t>, 2> sources;
  std::array<std::vector<index_t>, 2> firsts{
      constant_within(given.rows.at(given.area), given.area_of).value(),
      constant_within(given.rows.at(given.time), given.period_of).value()};
  for (const int side : {0, 1}) {
    sources[side].resize(given.rows.rows());
    std::iota(sources[side].begin(), sources[side].end(), 0);
    for (const auto& [area, period] : absent)
      sources[side].push_back(firsts[side][side == 0 ? area : period]);
  }
  frame whole = given.rows.select(sources[0]);
  const frame by_period = given.rows.select(sources[1]);
  for (const std::string& name : used) {
    const column& cells = given.rows.at(name);
    if (name != given.time && constant_within(cells, given.area_of)) continue;
    if (!constant_within(cells, given.period_of)) {
      run.tell({"periods-absent",
                message(given.rows.name(), " has no row, and so no value of ", in_quotes(name),
                        ", for these periods, which get no estimate: ", join_quoted(names),
                        ". To have one, add the row with its covariates and no direct estimate"),
                {{"count", names.size()}}});
      return given.rows;
    }
    whole = whole.with(whole.position(name), by_period.at(name));
  }
  run.note("periods-absent",
           message("These periods have no row in ", given.rows.name(),
                   ", and are estimated with the covariates of their area and period: ",
                   join_quoted(names)));
  return whole;
}

std::vector<int> match_periods(session& run, const panel& own, const panel& known,
                               const key_match& areas, std::vector<std::string>& lost) {
  const key_match periods = key_matcher{known.periods}.match(own.periods);
  run.tell_all(periods.findings);
  if (periods.unmatched.size() == periods.positions.size() && own.rows.rows() > 0)
    reject("no period of ", own.rows.name(), " (", join_quoted(periods.unmatched, 3), ") is in ",
           known.rows.name(), " (", join_quoted(known.periods.labels(), 3), "). Name them alike");
  std::vector<int> positions(own.rows.rows(), -1);
  for (std::size_t row = 0; row < positions.size(); ++row) {
    const int area = areas.positions[own.area_of[row]];
    const auto found = known.row_at.find({area, periods.positions[own.period_of[row]]});
    if (found != known.row_at.end()) {
      positions[row] = found->second;
    } else if (area >= 0) {
      lost.push_back(own.name(own.area_of[row], own.period_of[row]));
    }
  }
  return positions;
}

}  // namespace smallarea::detail::steps
