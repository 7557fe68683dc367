#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

/// Matches a table of estimates with a map and with direct estimates, for a front end to draw.
///
/// The result's estimates have the level to draw first. Its table has a row for each of the map's
/// features, with the column `area`: the label as the estimates spell it, or as the map does if
/// they lack it. Its further tables are "direct", that level's direct estimates; "undrawn", the
/// areas without a shape; and "unknown", the map's areas without an estimate.
///
/// With `for_report`, the table also has the columns `name` and `region`, if the map gives them,
/// and `unit:LEVEL` for each further level whose units the features can be put in. There are then
/// further tables, where the inputs allow: "direct_all", the survey's figures for the whole
/// population; "periods", the level's rows in every period; "chances", each area's probability of
/// exceeding the standard, as the column `chance`; "labels", as it was given; "extrapolated", the
/// units that are marked so; and "withheld", the units whose figures `min_sample` has blanked.
struct map_request final : request {
  table_setting estimates{detail::declared::estimates};
  table_setting direct{
      {"direct", "FILE", "Direct estimates to plot the others against", option_role::stored_table}};
  table_setting map = detail::declared::map(option_role::side_table);
  text_setting map_key = detail::declared::map_key(option_role::key);
  text_setting map_name{
      {"map_name", "NAME", "Its property with the areas' names, or none (default: the likeliest)"}};
  text_setting map_region{
      {"map_region", "NAME",
       "Its property with the regions to outline, or none (default: the likeliest)"}};
  text_setting indicator{{"indicator", "NAME",
                          "The indicator to show first (default: the poverty rate, or the first "
                          "ratio of categories)"}};
  table_setting draws{{"draws", "FILE", "Draws, to map the chance that it exceeds a standard",
                       option_role::stored_table}};
  number_setting above{{"above", "X", "That standard"}};
  table_setting labels{detail::declared::report_labels};
  whole_setting min_sample = detail::declared::min_sample();
  bool for_report = false;
  /// The estimates are known to be a model's. Otherwise their columns must show that, or else they
  /// are taken for direct ones.
  bool modelled = false;
  text_setting level{detail::declared::level};
  text_setting period = detail::declared::period(" (default: the last)");

 private:
  option_list own_options() override {
    return {&estimates, &direct,    &map,   &map_key, &map_name, &map_region, &level,
            &period,    &indicator, &draws, &above,   &labels,   &min_sample};
  }
};

}  // namespace smallarea::workflow
