#pragma once

#include <smallarea/workflow/shared_settings.hpp>

namespace smallarea::workflow {

/// Summarises rasters over a map's areas, the cells of a grid, or the places of some points. The
/// points' coordinates are never in the result.
struct zonal_request final : request, place_settings, run_settings {
  table_setting map = detail::declared::map(option_role::stored_table);
  text_setting map_key{
      {"map_key", "NAME", "The map's property that labels them (default: the area's name)"}};
  text_setting raster_weights{
      {.name = "raster_weights",
       .hint = "TIFF",
       .help = "A raster of people, by which to weight the means, spreads and shares",
       .purpose = option_purpose::raster}};
  table_setting points{
      {"points", "FILE",
       "Give a row for each of this table's, with its area and that area's or cell's figures",
       option_role::side_table}};
  number_setting radius{{"radius", "METRES", "Or with the figures of a circle around each point"},
                        number_rule::positive};
  text_setting psu{{"psu", "COL",
                    "Give a row for each of these clusters of the points, at their mean position",
                    option_role::key}};
  text_setting area{{"area", "COL",
                     "What to call the column of areas. If the points have it, their own codes win",
                     option_role::key, false, false, option_purpose::area}};

 private:
  option_list own_options() override {
    return listed({{&map, &map_key},
                   place_settings::listing(),
                   {&raster_weights, &points, &radius, &psu, &area, &drop_missing, &threads}});
  }
};

}  // namespace smallarea::workflow
