#pragma once

#include <smallarea/census/level_members.hpp>
#include <smallarea/results/estimates.hpp>

// One model's poverty rates among another's indicators.
namespace smallarea {
namespace detail {

inline void require_rates(const estimates<double>& table, const std::string& name) {
  if (std::ranges::count(table.rows, "fgt0", &estimate<double>::indicator) == 0)
    reject(name, " has no fgt0, which {merge} needs to scale the gaps by. Make it with eb");
}

class rate_merger {
 public:
  rate_merger(estimates<double> table, std::string name)
      : name_{std::move(name)}, table_{std::move(table)} {
    require_rates(table_, name_);
    std::erase_if(table_.extras, [](const extra_column<double>& extra) {
      return extra.name != "model_se" && extra.name != "households" && extra.name != "extrapolated";
    });
  }

  estimates<double> with(const estimates<double>& rates, const level_members& members) && {
    constexpr double least_difference = 0.05;
    std::map<unit, std::size_t> logistic;
    for (std::size_t i = 0; i < rates.rows.size(); ++i) logistic[unit_of(rates.rows[i])] = i;
    std::map<unit, double> ratios;
    double moved = 0;
    double people = 0;
    for (std::size_t i = 0; i < table_.rows.size(); ++i) {
      estimate<double>& row = table_.rows[i];
      const auto found = logistic.find(unit_of(row));
      const double population =
          found == logistic.end() ? 0 : rates.rows[found->second].population.value_or(0);
      if (!(abs(row.population.value_or(-1) - population) <= 1e-9 * population))
        reject(name_, " has a population of ", row.population.value_or(0), " for ", row.level, ' ',
               in_quotes(row.area), ", and this run has ", population,
               ". For {merge}, give both runs the same census, {levels}, {size} and {count}");
      if (row.indicator != "fgt0") continue;
      const estimate<double>& rate = rates.rows[found->second];
      ratios[unit_of(row)] = row.value > 0 ? rate.value / row.value : 1;
      moved += population * (rate.value - row.value);
      people += population;
      row = rate;
      if (has_model_se(table_))
        table_.extras[0].values[i] =
            has_model_se(rates) ? rates.extras[0].values[found->second] : rate.se;
    }
    for (std::size_t i = 0; i < table_.rows.size(); ++i) {
      estimate<double>& row = table_.rows[i];
      if (!is_gap(row.indicator) || !ratios.contains(unit_of(row))) continue;
      const std::optional<double> mean = mean_of_areas(row, members);
      const double ratio = mean && row.value > 0 ? *mean / row.value : ratios.at(unit_of(row));
      scale(i, ratio, rates.rows[logistic.at(unit_of(row))]);
      if (row.level == table_.rows[0].level) gaps_[row.indicator][row.area] = &row;
    }
    if (abs(moved) > least_difference * people)
      warn(table_,
           {"merged-rates-differ",
            message("the poverty rates of ", name_, " are ",
                    format_number(100 * abs(moved) / people, 2),
                    " points from the logistic model's on average, so its other indicators may be "
                    "as far out. Check that both have the same {line}"),
            {{"difference", moved / people}}});
    warn_all(table_, rates.findings);
    return std::move(table_);
  }

 private:
  using unit = std::pair<std::string, std::string>;
  static unit unit_of(const estimate<double>& row) { return {row.level, row.area}; }

  static bool has_model_se(const estimates<double>& table) {
    return !table.extras.empty() && table.extras[0].name == "model_se";
  }

  static bool is_gap(const std::string& name) {
    return name.starts_with("fgt") && name != "fgt0" && name.find('@') == std::string::npos;
  }

  /// For a unit that is made of whole areas, so that the levels still add up.
  [[nodiscard]] std::optional<double> mean_of_areas(const estimate<double>& row,
                                                    const level_members& members) const {
    if (row.level == table_.rows[0].level || !gaps_.contains(row.indicator)) return std::nullopt;
    double sum = 0;
    double people = 0;
    for (const auto& [area, gap] : gaps_.at(row.indicator)) {
      if (members.contains(row.level) && !members.at(row.level).at(row.area).contains(area))
        continue;
      sum += gap->population.value_or(0) * gap->value;
      people += gap->population.value_or(0);
    }
    return abs(people - row.population.value_or(0)) <= 1e-9 * people ? std::optional{sum / people}
                                                                     : std::nullopt;
  }

  /// A gap is no less certain than the rate that bounds it.
  void scale(std::size_t i, double ratio, const estimate<double>& rate) {
    const auto scaled = [&](std::optional<double>& value, const std::optional<double>& bound) {
      if (value) value = std::min(*value * ratio, std::max(bound.value_or(1), *value));
    };
    estimate<double>& row = table_.rows[i];
    row.value *= ratio;
    scaled(row.se, rate.se);
    scaled(row.lower, rate.lower);
    scaled(row.upper, rate.upper);
    if (row.lower) row.lower = std::min(*row.lower, row.value);
    if (row.upper) row.upper = std::max(*row.upper, row.value);
    if (has_model_se(table_)) scaled(table_.extras[0].values[i], rate.se);
  }

  std::string name_;
  estimates<double> table_;
  std::map<std::string, std::map<std::string, const estimate<double>*>> gaps_;  // Of the areas.
};

}  // namespace detail

/// A model of welfare's estimates, with the `rates` of a logistic model as their fgt0. A poverty
/// gap is the rate times the mean gap of the poor. The second factor stays the model of welfare's,
/// so each gap and its errors are scaled by the ratio of the two rates. `members` keeps further
/// levels the sums of their areas, and `name` stands for the first table in messages.
inline estimates<double> merge_rates(estimates<double> welfare, const estimates<double>& rates,
                                     const level_members& members = {},
                                     std::string name = "the first table") {
  return detail::rate_merger{std::move(welfare), std::move(name)}.with(rates, members);
}

}  // namespace smallarea
