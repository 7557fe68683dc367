#include <smallarea/workflow/compare.hpp>
#include <src/workflow/tables/stored_estimates.hpp>

namespace smallarea::detail::steps {
namespace {

/// A row for each pair: both estimates, their standard errors and CVs, the difference and z.
matrix<double> paired_figures(const pair_group& group) {
  const double none = not_a_number<double>();
  matrix<double> figures(std::ssize(group), 8);
  for (index_t i = 0; i < figures.rows(); ++i) {
    const auto& [own, other] = group[i];
    figures.row(i) << own.value, other.value, own.se.value_or(none), other.se.value_or(none),
        own.cv().value_or(none), other.cv().value_or(none), own.value - other.value, group[i].z();
  }
  return figures;
}

void summarise_pairs(session& run, const std::vector<pair_group>& groups, bool wanted) {
  constexpr std::array names{"estimate", "other",    "se",         "other_se",
                             "cv",       "other_cv", "difference", "z"};
  row_table table{"the summary",
                  {"level", "indicator", "figure", "areas", "mean", "sd", "minimum", "maximum"},
                  3};
  text_table shown{{"", "Areas", "Mean difference", "Correlation", "Of ranks", "|z| > 1.96"}};
  for (const pair_group& group : groups) {
    const estimate<double>& first = group[0].first;
    const matrix<double> figures = paired_figures(group);
    for (index_t j = 0; j < figures.cols(); ++j) {
      std::vector<double> known(figures.col(j).begin(), figures.col(j).end());
      std::erase_if(known, [](double value) { return !is_finite(value); });
      if (known.empty()) continue;
      table.add(first.level, first.indicator, names[j], std::ssize(known), mean_of(known),
                known.size() > 1 ? sqrt(variance_of(known)) : not_a_number<double>(),
                std::ranges::min(known), std::ranges::max(known));
    }
    const auto cell = [](double value) { return is_finite(value) ? format_number(value, 3) : ""; };
    const agreement found = agreement_of(group);
    shown.push_back({message(first.level, ' ', first.indicator), std::to_string(group.size()),
                     cell(found.mean_difference), cell(found.correlation),
                     cell(found.rank_correlation), message(found.differing, " of ", found.tested)});
  }
  run.show("The estimates against the others:", shown);
  if (wanted) run.made.tables.emplace("summary", std::move(table).finish());
}

}  // namespace

template <>
void perform(session& run, const compare_request& asked) {
  const frame first = rows_in_period(run, run.tables().read(asked.estimates), asked.period, false);
  const estimates<double> own = read_estimates(first);
  const frame second = rows_alongside(run, run.tables().read(asked.other), own.rows[0].level,
                                      own.rows[0].period, asked.period);
  if (!first.has("period") && !second.has("period"))
    forbid({&asked.period}, "by estimates that have no periods");
  const std::vector<pair_group> groups = paired_estimates(first, second, run.tell);
  if (groups.empty())
    reject_as("no-area-matches", first.name(), " and ", second.name(),
              " have no area and indicator in common. Make both with the same {area} and "
              "{indicators}");
  run.made.table = pairs_table(groups);
  if (const index_t alone = std::ssize(own.rows) - run.made.table.rows(); alone > 0)
    run.note("estimates-unpaired", message("Left out ", counted(alone, "estimate"), " of ",
                                           first.name(), " that ", second.name(), " lacks"));
  summarise_pairs(run, groups, *asked.summary);
}

}  // namespace smallarea::detail::steps
