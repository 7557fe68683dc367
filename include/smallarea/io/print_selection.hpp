#pragma once

#include <smallarea/core/detail/label_index.hpp>
#include <smallarea/io/print_summary.hpp>
#include <smallarea/selection/lasso.hpp>
#include <smallarea/selection/stepwise.hpp>

namespace smallarea {

/// Prints the steps of a search, and tests of the terms that it ends with.
inline std::ostream& operator<<(std::ostream& out, const stepwise_selection& selection) {
  using detail::format_number;
  detail::text_table path{{"Step", "Df", "Criterion", "F", "Pr(>F)"},
                          {"start", "", format_number(selection.start, 9)}};
  for (const selection_step& step : selection.path) {
    path.push_back({(step.added ? "+ " : "- ") + step.term, std::to_string(step.columns),
                    format_number(step.criterion, 9), format_number(step.f_test.statistic, 4),
                    detail::format_p_value(step.f_test.p_value)});
  }
  detail::text_table terms{{"Term", "Df", "F", "Pr(>F)", "VIF"}};
  for (const selected_term& term : selection.terms) {
    terms.push_back({term.name, std::to_string(term.columns),
                     format_number(term.f_test.statistic, 4),
                     detail::format_p_value(term.f_test.p_value), format_number(term.vif, 4)});
  }
  detail::print_table(out << "Path:\n", path);
  detail::print_table(out << "Chosen:\n", terms);
  return out;
}

/// Prints the steps of the lasso's path at which the terms change, and marks the chosen one.
inline std::ostream& operator<<(std::ostream& out, const lasso_selection& selection) {
  using detail::format_number;
  detail::text_table path{{"Step", "Terms", "Penalty", "CV error", "Std. error", ""}};
  std::vector<std::string> before;
  for (index_t i = 0; i < std::ssize(selection.path); ++i) {
    const lasso_step& step = selection.path[i];
    std::string change = i == 0 ? "start" : "";
    for (const std::string& term : detail::labels_missing(step.terms, before))
      change += "+ " + term + ' ';
    for (const std::string& term : detail::labels_missing(before, step.terms))
      change += "- " + term + ' ';
    before = step.terms;
    if (change.empty() && i != selection.chosen) continue;
    path.push_back({change, std::to_string(step.terms.size()), format_number(step.penalty, 4),
                    format_number(step.error), format_number(step.error_se, 3),
                    i == selection.chosen ? "<- chosen" : ""});
  }
  detail::print_table(out << "Path:\n", path);
  return out;
}

}  // namespace smallarea
