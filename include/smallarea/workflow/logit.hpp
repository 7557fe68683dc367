#pragma once

#include <smallarea/census/prediction_options.hpp>
#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

struct logit_request final : binary_request {
  choice_setting<eb_interval> interval{{"interval", "NAME", "The kind of interval"},
                                       {eb_interval::conditional, eb_interval::normal}};
  whole_setting bootstrap =
      detail::declared::bootstrap("Bootstrap replicates for the MSE; 0 for estimates only", 200);
  choice_setting<bootstrap_errors> kernel =
      detail::declared::bootstrap_kernel("The bootstrap's effects");
  table_setting merge{{"merge", "FILE",
                       "Estimates from eb: this rate replaces theirs, and their gaps follow it",
                       option_role::stored_table}};

 private:
  option_list own_options() override { return listing({&interval, &bootstrap, &kernel, &merge}); }
};

}  // namespace smallarea::workflow
