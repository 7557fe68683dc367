#pragma once

#include <smallarea/survey/replicate_weights.hpp>
#include <smallarea/workflow/detail/session.hpp>
#include <smallarea/workflow/shared_settings.hpp>

// Replicate weights that came with a survey.
namespace smallarea::detail::steps {

/// A name without the digits that it ends in.
inline std::string_view stem_of(std::string_view name) {
  return name.substr(0, name.find_last_not_of("0123456789") + 1);
}

/// The columns of rep1-rep80, rep1:rep80 or rep1..rep80, or none if the item is no such range.
inline std::vector<std::string> columns_in_range(const frame& rows, const std::string& item) {
  for (const std::string_view dash : {"..", ":", "-"}) {
    const std::size_t at = item.find(dash);
    if (at == std::string::npos) continue;
    const std::string first = item.substr(0, at);
    const std::string last = item.substr(at + dash.size());
    const std::string_view stem = stem_of(first);
    const std::optional<double> from = parse_number(first.substr(stem.size()));
    const std::optional<double> to = parse_number(last.substr(stem_of(last).size()));
    if (!from || !to || (stem_of(last) != stem && !stem_of(last).empty())) continue;
    if (*to <= *from || *to > 1e9)
      reject("{replicate_weights} has the range ", in_quotes(item), "; put the lower number first");
    std::vector<std::string> names;
    for (auto number = static_cast<index_t>(*from); number <= static_cast<index_t>(*to); ++number) {
      std::string digits = std::to_string(number);
      digits.insert(0, std::max(first.size() - stem.size(), digits.size()) - digits.size(), '0');
      names.push_back(rows.columns()[rows.position(message(stem, digits))]);
    }
    return names;
  }
  return {};
}

/// The columns of rep*: one numbered series of those that begin so and have no other role.
inline std::vector<std::string> columns_in_pattern(session& run, const frame& rows,
                                                   const std::string& start) {
  const std::set<index_t> taken = run.columns_with_roles(rows);
  const bool exact_case = std::ranges::any_of(
      rows.columns(), [&](const std::string& name) { return name.starts_with(start); });
  std::vector<std::string> all;
  std::map<std::string, std::vector<std::string>> series;
  for (index_t j = 0; j < std::ssize(rows.columns()); ++j) {
    const std::string& name = rows.columns()[j];
    if (taken.contains(j) ||
        !(exact_case ? name.starts_with(start) : lower_case(name).starts_with(lower_case(start))))
      continue;
    all.push_back(name);
    if (stem_of(name) != name) series[std::string{stem_of(name)}].push_back(name);
  }
  std::erase_if(series, [](const auto& entry) { return entry.second.size() < 2; });
  if (series.empty()) return all;
  const auto own =
      series.size() == 1 ? series.begin() : std::ranges::find_if(series, [&](const auto& entry) {
        return entry.first.find_first_not_of("_.", start.size()) == std::string::npos;
      });
  if (own == series.end()) {
    reject("{replicate_weights} has ", in_quotes(start + '*'),
           ", which fits several series, such as ", in_quotes(series.begin()->second[0]), " and ",
           in_quotes(series.rbegin()->second[0]), ". Give a range, as in ",
           series.begin()->second.front(), '-', series.begin()->second.back());
  }
  if (all.size() > own->second.size()) {
    run.note("columns-passed-over",
             message("The replicate weights are ", own->second.front(), " to ", own->second.back(),
                     ", and not ", join_quoted(labels_missing(all, own->second), 5)));
  }
  return own->second;
}

/// Whole replicate weights average about the row's weight, and multipliers about 1.
inline void check_replicate_scale(session& run, const matrix<double>& replicates,
                                  const vector<double>& weights, bool multiplied) {
  const vector<double> means = replicates.rowwise().mean();
  const double from_weights = (means - weights).cwiseAbs().sum() / weights.sum();
  const double from_one = (means.array() - 1).abs().mean();
  const double ratio = means.sum() / weights.sum();
  const bool like_multipliers = !multiplied && from_weights > 0.1 && from_one < from_weights / 2;
  if (!like_multipliers && ratio > 0.8 && ratio < 1.25) return;
  run.tell({"replicates-off-scale",
            message("the replicate weights add up to ", format_number(ratio, 3),
                    " times what the weights do, ",
                    like_multipliers ? "and average about 1 in each row. If they are factors on "
                                       "the weight, add {replicate_multipliers}"
                    : multiplied
                        ? "so they may be whole weights already. Leave {replicate_multipliers} out"
                        : "and should be near 1. Check {weight} and {replicate_weights}",
                    "; otherwise the standard errors are wrong"),
            {{"ratio", ratio}}});
}

inline supplied_weights<double> read_supplied_weights(session& run, const design_settings& asked,
                                                      const frame& rows,
                                                      const vector<double>& weights) {
  std::vector<std::string> columns;
  for (const std::string& item : *asked.replicate_weights) {
    const std::vector<std::string> found =
        rows.has(item)        ? std::vector<std::string>{}
        : item.ends_with('*') ? columns_in_pattern(run, rows, item.substr(0, item.size() - 1))
                              : columns_in_range(rows, item);
    for (const std::string& name :
         found.empty() ? std::vector{rows.columns()[rows.position(item)]} : found) {
      if (std::ranges::count(columns, name) > 0)
        reject("{replicate_weights} has the column ", in_quotes(name), " twice; list it once");
      columns.push_back(name);
    }
  }
  const std::vector<double>& scales = *asked.replicate_scale;
  if (columns.size() < 2 || scales.empty()) {
    reject("supplied weights need {replicate_weights}, with at least two columns of ", rows.name(),
           ", and {replicate_scale}: 1/R for R replicates of BRR, or (R - 1)/R for a jackknife");
  }
  if ((scales.size() > 1 && scales.size() != columns.size()) || std::ranges::min(scales) <= 0)
    reject(as_given(asked.replicate_scale),
           " must be one number above zero, or one for each of the ", columns.size(),
           " replicates");
  supplied_weights<double> supplied{
      matrix<double>(rows.rows(), std::ssize(columns)),
      scales.size() == 1 ? per_row<double>{scales[0]} : per_row<double>{scales}};
  for (index_t r = 0; r < std::ssize(columns); ++r)
    supplied.weights.col(r) = rows.numbers(columns[r]);
  if (*asked.replicate_multipliers) supplied.weights = weights.asDiagonal() * supplied.weights;
  check_replicate_scale(run, supplied.weights, weights, *asked.replicate_multipliers);
  return supplied;
}

}  // namespace smallarea::detail::steps
