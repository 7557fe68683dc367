#pragma once

#include <smallarea/frames/read_tables.hpp>
#include <smallarea/workflow/detail/session.hpp>

// Which level of a table of estimates is meant.
namespace smallarea::detail::steps {

class stored_levels {
 public:
  explicit stored_levels(const frame& table) : name_{table.name()} {
    const labels areas = table.labels("area");
    const labels levels = table.has("level") ? table.labels("level") : labels{};
    for (index_t row = 0; row < table.rows(); ++row) {
      const int level = names_.add(levels.empty() ? "area" : levels[row]);
      areas_.resize(names_.size(), key_set{name_});
      areas_[level].add(areas[row]);
    }
  }

  [[nodiscard]] const std::vector<std::string>& names() const { return names_.names(); }
  [[nodiscard]] const key_set& areas(const std::string& level) const {
    return areas_.at(names_.find(level));
  }

  /// The level of that name, as a column would be found.
  [[nodiscard]] std::optional<std::string> find(const std::string& name) const {
    const std::optional<index_t> found = header{name_, names()}.find(name);
    return found ? std::optional{names()[*found]} : std::nullopt;
  }

  [[nodiscard]] std::string named(const std::string& name) const {
    if (const std::optional<std::string> found = find(name)) return *found;
    reject(name_, " has no level ", in_quotes(name), "; its levels are ", join_quoted(names()));
  }

  /// The level that the others are made of: it comes first, and has the most areas.
  [[nodiscard]] std::string finest() const {
    for (int level = 1; level < names_.size(); ++level) {
      if (areas_[level].size() >= areas_[0].size() && names()[level] != "all") refuse();
    }
    return names()[0];
  }

  /// The one level that agrees best with another table's areas.
  [[nodiscard]] std::string closest_to(const key_set& other) const {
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

  /// How many of some areas could be among the known ones.
  static int count_in(const key_set& areas, const key_matcher& known) {
    return static_cast<int>(std::ranges::count_if(areas.labels(), [&](const std::string& area) {
      return !known.candidates(area, "").empty();
    }));
  }

  [[noreturn]] void refuse() const {
    reject_as("level-needed", name_, " has the levels ", join_quoted(names()),
              ". Say which is meant, as in {level = ", names()[0], '}');
  }

 private:
  std::string name_;
  label_index names_;
  std::vector<key_set> areas_;
};

/// The rows of a table of estimates at one level.
inline frame rows_at(const frame& table, const std::string& level) {
  if (!table.has("level")) return table;
  const column& levels = table.at("level");
  return rows_where(table, [&](index_t row) { return levels.label(row) == level; });
}

/// Direct estimates that were made for the key area:time, or time:area, with the periods in a
/// `column` of their own. Any other table is returned as it is.
inline frame split_periods(const frame& data, const std::string& area, const std::string& time,
                           const std::string& column) {
  if (time.empty() || has_key(data, column) || !data.has("level") || !data.has("area")) return data;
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

/// The rows of a table of estimates in one period. If it has several and none is asked for, that is
/// the last one or, unless `by_default`, an error.
inline frame rows_in_period(session& run, const frame& table, const text_setting& asked,
                            bool by_default) {
  if (!table.has("period") || !is_complete(table.at("period"))) return table;
  const labels periods = table.labels("period");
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

/// The rows of a second table that go with estimates at a `level` in a `period`, which may be
/// empty.
inline frame rows_alongside(session& run, frame table, const std::string& level,
                            const std::string& period, text_setting asked) {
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

}  // namespace smallarea::detail::steps
