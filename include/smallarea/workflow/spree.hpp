#pragma once

#include <smallarea/workflow/model_requests.hpp>

namespace smallarea::workflow {

/// It takes either margins, or an observed table and which of its margins to meet. GLSM may take
/// both: the margins to meet, and the table from which its coefficient is estimated.
struct spree_request final : table_request {
  spree_request() : table_request{"The census table, a row for each cell", 0} {}

  text_setting count{{"count", "COL", "Its column of counts", option_role::column, true}};
  table_setting margins{{"margins", "FILE",
                         "The table's category columns and 'total'; an empty cell is summed over",
                         option_role::form_table}};
  table_setting observed{{"observed", "FILE", "Or a newer table, with the same column of counts",
                          option_role::form_table}};
  list_setting margin{{"margin", "LIST", "The margins of that table to meet, such as a:b,c"}};
  flag_setting glsm{
      {"glsm", "",
       "Scale the census's associations by a coefficient that the newer table estimates"}};
  number_setting proportionality{{"proportionality", "X", "Or by this one; 1 is plain SPREE"},
                                 number_rule::non_negative};
  flag_setting with_counts{{"with_counts", "", "Add a column of fitted counts"}};
  output_setting cells{{"cells", "FILE", "Every stored cell's fitted count"}};

 private:
  option_list own_options() override {
    return listing(
        {&count, &margins, &observed, &margin, &glsm, &proportionality, &with_counts, &cells});
  }
};

}  // namespace smallarea::workflow
