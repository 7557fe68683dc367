#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

/// Chooses a model, and runs `eb`, perhaps `logit`, and `direct`. Without a poverty line, the
/// response is a yes-or-no outcome or a factor, and `logit` takes the place of `eb`.
///
/// The result has an account of the choices, the formula, and these further tables: "covariates"
/// and, for welfare, "candidates", on what was tried; "direct" and "comparison", the survey's own
/// estimates and how the model's differ; "commands", the options of each command that was run; and
/// "lines", if the poverty lines were carried from one file to the other. Without a census, "cells"
/// stands for one, and "psus" has what the survey's coordinates gave.
struct auto_request final : request,
                            indicator_settings,
                            outcome_settings,
                            place_settings,
                            run_settings {
  auto_request() {
    census.required = false;
    grid.help += " (default 5000)";
    line.help += ". Without one, the response is 0 or 1, or a factor()";
    formula.help =
        "The response and the candidate covariates, such as 'welfare ~ a + b' or 'welfare ~ .'";
    levels.help = "Also report by these columns; the whole population is always reported";
  }

  table_setting survey{detail::declared::survey};
  table_setting census{detail::declared::census};
  text_setting formula{detail::declared::formula};
  text_setting area{detail::declared::area};
  text_setting where{detail::declared::where};
  text_setting weight{detail::declared::weight};
  text_setting strata{detail::declared::strata};
  text_setting psu{{"psu", "COL", "The survey's PSUs", option_role::key}};
  number_setting cluster_size = detail::declared::cluster_size();
  list_setting effects{detail::declared::effects};
  table_setting neighbours{detail::declared::neighbours};
  text_setting count{detail::declared::count};
  table_setting covariates{{"covariates", "FILE",
                            "Without a census: a row for each area, or for each small place in one",
                            option_role::side_table}};
  text_setting people{{"people", "COL",
                       "The column of those rows, or the raster, that counts their people",
                       option_role::column}};
  flag_setting census_excludes_sample{detail::declared::census_excludes_sample};
  whole_setting bootstrap{
      {"bootstrap", "B", "Bootstrap replicates for the MSE"}, 200, 2, 1'000'000};
  /// A front end draws it. The run makes sure early that it fits the census.
  table_setting map = detail::declared::map(option_role::stored_table);
  text_setting map_key = detail::declared::map_key(option_role::none);
  table_setting labels{detail::declared::report_labels};

 private:
  option_list own_options() override {
    return listed(
        {{&survey, &census, &formula, &area, &where},
         indicator_settings::listing(),
         outcome_settings::listing(),
         {&weight, &strata, &psu, &cluster_size, &effects, &neighbours, &count,
          &census_excludes_sample, &bootstrap, &map, &map_key, &labels, &covariates, &people},
         place_settings::listing(),
         run_settings::listing()});
  }
};

}  // namespace smallarea::workflow
