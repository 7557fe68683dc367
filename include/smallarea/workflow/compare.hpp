#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

struct compare_request final : request {
  table_setting estimates = detail::declared::estimates();
  table_setting other{{"other", "FILE", "Direct estimates, or another map, to compare them with",
                       option_role::stored_table, true}};
  text_setting period = detail::declared::period();
  output_setting summary{
      {"summary", "FILE", "The mean, spread and range of both tables' figures, and of z"}};

  [[nodiscard]] command_facts command() const override {
    return {"compare", "Compare any estimates with direct ones or with another map", false};
  }

 private:
  option_list own_options() override { return {&estimates, &other, &period, &summary}; }
  SMALLAREA_WORKFLOW void perform(detail::steps::session& run) const override;
};

}  // namespace smallarea::workflow

#if defined(SMALLAREA_DEFINES_RUNS)
#include <smallarea/mcmc/detail/chain_set.hpp>
#include <smallarea/workflow/detail/paired_estimates.hpp>

namespace smallarea::detail::steps {

/// A row for each pair: both estimates, their standard errors and CVs, the difference and z.
inline matrix<double> paired_figures(const pair_group& group) {
  const double none = not_a_number<double>();
  matrix<double> figures(std::ssize(group), 8);
  for (index_t i = 0; i < figures.rows(); ++i) {
    const auto& [own, other] = group[i];
    figures.row(i) << own.value, other.value, own.se.value_or(none), other.se.value_or(none),
        own.cv().value_or(none), other.cv().value_or(none), own.value - other.value, group[i].z();
  }
  return figures;
}

inline double correlation_of(const vector<double>& a, const vector<double>& b) {
  const vector<double> x = a.array() - a.mean();
  const vector<double> y = b.array() - b.mean();
  return x.dot(y) / (x.norm() * y.norm());
}

inline void summarise_pairs(session& run, const std::vector<pair_group>& groups, bool wanted) {
  constexpr std::array names{"estimate", "other",    "se",         "other_se",
                             "cv",       "other_cv", "difference", "z"};
  row_table table{"the summary",
                  {"level", "indicator", "figure", "areas", "mean", "sd", "minimum", "maximum"},
                  3};
  text_table shown{{"", "Areas", "Mean difference", "Correlation", "Of ranks", "|z| > 1.96"}};
  for (const pair_group& group : groups) {
    const estimate<double>& first = group[0].own;
    const matrix<double> figures = paired_figures(group);
    for (index_t j = 0; j < figures.cols(); ++j) {
      std::vector<double> known(figures.col(j).begin(), figures.col(j).end());
      std::erase_if(known, [](double value) { return !is_finite(value); });
      if (known.empty()) continue;
      table.add(first.level, first.indicator, names[j], std::ssize(known), mean_of(known),
                known.size() > 1 ? sqrt(variance_of(known)) : not_a_number<double>(),
                std::ranges::min(known), std::ranges::max(known));
    }
    const auto ranks = [&](index_t j) {
      return to_vector<double>(ranks_of({figures.col(j).data(), group.size()}));
    };
    const auto cell = [](double value) { return is_finite(value) ? format_number(value, 3) : ""; };
    const auto [scored, beyond] = count_beyond(group);
    shown.push_back({message(first.level, ' ', first.indicator), std::to_string(group.size()),
                     cell(figures.col(6).mean()),
                     cell(correlation_of(figures.col(0), figures.col(1))),
                     cell(correlation_of(ranks(0), ranks(1))), message(beyond, " of ", scored)});
  }
  run.show("The estimates against the others:", shown);
  if (wanted) run.made.tables.emplace("summary", std::move(table).finish());
}

inline void run_compare(session& run, const compare_request& asked) {
  const frame first = rows_in_period(run, run.tables().read(asked.estimates), asked.period, false);
  const smallarea::estimates<double> own = read_estimates(first);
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

SMALLAREA_WORKFLOW void smallarea::workflow::compare_request::perform(
    detail::steps::session& run) const {
  detail::steps::run_compare(run, *this);
}
#endif
