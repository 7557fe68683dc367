#pragma once

#include <smallarea/selection/stepwise_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

enum class term_search { both, forward, backward, lasso };
enum class search_start { full, empty };
enum class lasso_penalty { one_standard_error, least_error };

/// It takes either a survey or the areas' data.
struct select_request final : area_request {
  select_request() {
    survey.required = census.required = data.required = area.required = false;
    census.purpose = option_purpose::other;  // It is read only for area means.
  }

  table_setting survey{detail::declared::survey};
  table_setting census{detail::declared::census};
  text_setting count{detail::declared::count};
  choice_setting<term_search> direction{{"direction", "NAME", "How to search"},
                                        {{"both", term_search::both},
                                         {"forward", term_search::forward},
                                         {"backward", term_search::backward},
                                         {"lasso", term_search::lasso}}};
  choice_setting<selection_criterion> criterion{
      {"criterion", "NAME", "What a step must lower"},
      {selection_criterion::aic, selection_criterion::bic}};
  choice_setting<search_start> start{
      {"start", "NAME", "Where a search in both directions starts"},
      {{"full", search_start::full}, {"empty", search_start::empty}}};
  number_setting max_vif{{"max_vif", "X", "Allow no variance inflation factor above this"},
                         number_rule::positive};
  whole_setting folds{{"folds", "K", "The lasso's cross-validation folds"}, 10, 2};
  choice_setting<lasso_penalty> penalty{
      {"penalty", "NAME", "The lasso's penalty"},
      {{"1se", lasso_penalty::one_standard_error}, {"min", lasso_penalty::least_error}}};
  text_setting weight{detail::declared::weight};
  number_setting shift = detail::declared::shift();

 private:
  option_list own_options() override {
    return listing({&survey, &census, &count, &direction, &criterion, &start, &max_vif, &folds,
                    &penalty, &weight, &shift});
  }
};

}  // namespace smallarea::workflow
