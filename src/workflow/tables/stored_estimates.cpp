#include <src/workflow/tables/periods.hpp>
#include <src/workflow/tables/stored_estimates.hpp>

namespace smallarea::detail::steps {

stored_levels::stored_levels(const frame& table) : name_{table.name()} {
  const labels areas = table.labels("area");
  const labels levels = table.has("level") ? table.labels("level") : labels{};
  for (index_t row = 0; row < table.rows(); ++row) {
    const int level = names_.add(levels.empty() ? "area" : levels[row]);
    areas_.resize(names_.size(), key_set{name_});
    areas_[level].add(areas[row]);
  }
}

std::optional<std::string> stored_levels::find(const std::string& name) const {
  const std::optional<index_t> found = header{name_, names()}.find(name);
  return found ? std::optional{names()[*found]} : std::nullopt;
}

std::string stored_levels::named(const std::string& name) const {
  if (const std::optional<std::string> found = find(name)) return *found;
  reject(name_, " has no level ", in_quotes(name), "; its levels are ", join_quoted(names()));
}

std::string stored_levels::finest() const {
  for (int level = 1; level < names_.size(); ++level) {
    if (areas_[level].size() >= areas_[0].size() && names()[level] != "all") refuse();
  }
  return names()[0];
}

std::string stored_levels::closest_to(const key_set& other) const {
  const key_matcher known{other};
  std::vector<double> shares;
  for (const key_set& own : areas_) {
    const auto common = static_cast<double>(count_in(own, known));
    shares.push_back(common / (own.size() + other.size() - common));
  }
  const auto best = std::ranges::max_element(shares);
  if (*best == 0) return finest();
  if (std::ranges::count(shares, *best) > 1) refuse();
  return names()[best - shares.begin()];
}

int stored_levels::count_in(const key_set& areas, const key_matcher& known) {
  return static_cast<int>(std::ranges::count_if(areas.labels(), [&](const std::string& area) {
    return !known.candidates(area, "").empty();
  }));
}

void stored_levels::refuse() const {
  reject_as("level-needed", name_, " has the levels ", join_quoted(names()),
            ". Say which is meant, as in {level = ", names()[0], '}');
}

frame rows_at(const frame& table, const std::string& level) {
  if (!table.has("level")) return table;
  const column& levels = table.at("level");
  return rows_where(table, [&](index_t row) { return levels.label(row) == level; });
}

frame with_rate_called(const frame& table, const std::string& wanted) {
  if ((wanted != "rate" && wanted != "mean") || !table.has("indicator") || !has_facts(table))
    return table;
  const std::string other = wanted == "rate" ? "mean" : "rate";
  const labels indicators = table.labels("indicator");
  if (indicators.find(wanted) || stated_facts(table)[other].range != indicator_range::share)
    return table;
  std::vector<std::string> names = indicators.names();
  std::ranges::replace(names, other, wanted);
  return replaced(table, "indicator", spelt_column(names, indicators.codes()));
}

std::string leading_indicator(const std::vector<std::string>& names) {
  for (const char* const usual : {"fgt0", "af_headcount", "rate"}) {
    const auto found = std::ranges::find(
        names, usual, [](const std::string& name) { return name.substr(0, name.find('@')); });
    if (found != names.end()) return *found;
  }
  const auto ratio = std::ranges::find_if(
      names, [](const std::string& name) { return !name.starts_with(share_prefix); });
  return ratio != names.end() ? *ratio : names.at(0);
}

frame split_periods(const frame& data, const std::string& area, const std::string& time,
                    const std::string& column) {
  if (time.empty() || has_key(data, column) || !data.has("level") || !data.has("area")) return data;
  if (data.has("period")) return data.with(column, data.at("period"));
  const stored_levels levels{data};
  const std::optional<std::string> usual = levels.find(message(area, ':', time));
  const std::optional<std::string> level = usual ? usual : levels.find(message(time, ':', area));
  if (!level) return data;
  const frame rows = rows_at(data, *level);
  std::array<std::vector<std::string>, 2> parts;
  for (index_t row = 0; row < rows.rows(); ++row) {
    const std::string both = rows.at("area").label(row);
    const std::size_t mark = usual ? both.rfind(':') : both.find(':');
    parts[usual ? 0 : 1].push_back(both.substr(0, mark));
    parts[usual ? 1 : 0].push_back(both.substr(mark + 1));
  }
  return rows.with(rows.position("area"), parts[0])
      .with(rows.position("level"), std::vector<std::string>(rows.rows(), area))
      .with(column, parts[1]);
}

frame rows_in_period(session& run, const frame& table, const text_setting& asked, bool by_default) {
  if (!table.has("period") || !is_complete(table.at("period"))) return table;
  const labels periods = table.labels("period").in_order(stored_periods(table));
  if (!asked.given() && periods.groups() < 2) return table;
  if (!asked.given() && !by_default)
    reject_as("period-needed", table.name(), " has the periods ", join_quoted(periods.names()),
              ". Say which is meant, as in {period = ", periods.names().back(), '}');
  const std::string period = asked.optional().value_or(periods.names().back());
  if (!periods.find(period))
    reject(table.name(), " has no period ", in_quotes(period), "; it has ",
           join_quoted(periods.names()));
  if (!asked.given())
    run.note("period-chosen",
             message("The period is ", in_quotes(period), ", which {period} can change"));
  return rows_where(table, [&](index_t row) { return periods[row] == period; });
}

frame rows_alongside(session& run, frame table, const std::string& level, const std::string& period,
                     text_setting asked) {
  if (period.empty()) return rows_in_period(run, table, asked, false);
  if (table.has("level") && table.has("area")) {
    for (const std::string& name : std::vector{stored_levels{table}.names()}) {
      for (const std::string& part : split_outside_brackets(name, ':'))
        table = split_periods(table, level, part, "period");
    }
  }
  asked = period;
  return rows_in_period(run, table, asked, false);
}

std::optional<std::string> percentage_fault(const matrix<double>& draws, double standard) {
  if (!(draws.minCoeff() >= 0 && draws.maxCoeff() <= 1 && standard > 1)) return std::nullopt;
  return message("{above = ", standard,
                 "} is above every draw. Give a rate as a fraction, such as 0.25");
}

std::vector<pair_group> paired_estimates(const frame& first, frame second, const teller& tell) {
  for (const std::string& name : std::vector{first.labels("indicator").names()})
    second = with_rate_called(second, name);
  const stored_levels own{first};
  const stored_levels others{second};
  std::vector<pair_group> groups;
  for (const std::string& level : own.names()) {
    std::optional<std::string> same = others.find(level);
    if (!same && level == own.names()[0] && !own.find(others.names()[0]))
      same = others.closest_to(own.areas(level));
    if (!same) continue;
    std::map<std::pair<std::string, std::string>, estimate<double>> theirs;
    for (const estimate<double>& row : read_estimates(respelt(rows_at(second, *same), "area",
                                                              key_matcher{own.areas(level)}, tell))
                                           .rows)
      theirs[{row.area, row.indicator}] = row;
    label_index indicators;
    const std::size_t before = groups.size();
    for (const estimate<double>& row : read_estimates(rows_at(first, level)).rows) {
      const auto found = theirs.find({row.area, row.indicator});
      if (found == theirs.end() || !is_finite(row.value - found->second.value)) continue;
      const std::size_t group = before + indicators.add(row.indicator);
      groups.resize(before + indicators.size());
      groups[group].push_back({row, found->second});
    }
  }
  return groups;
}

frame pairs_table(const std::vector<pair_group>& groups) {
  row_table table{"the comparison",
                  {"level", "area", "indicator", "estimate", "se", "other", "other_se", "other_n",
                   "difference", "z"},
                  3};
  for (const pair_group& group : groups) {
    for (const estimate_pair& pair : group)
      table.add(pair.first.level, pair.first.area, pair.first.indicator, pair.first.value,
                pair.first.se, pair.other.value, pair.other.se, pair.other.n,
                pair.first.value - pair.other.value, pair.z());
  }
  return std::move(table).finish();
}

}  // namespace smallarea::detail::steps
