
#include <src/files/maps/map_files.hpp>
#include <src/geo/raster_summary.hpp>
#include <src/workflow/places/places.hpp>

namespace smallarea::detail::steps {
namespace {

using app::pixel_totals;
using app::zonal_statistic;

/// The rows of the result, and the zone whose figures each one gets.
struct zonal_rows {
  std::vector<named_column> columns{};
  zone_set zones{};
  std::vector<index_t> zone_of{};
  /// The zones from this one on are whole areas, which stand in for places that are not known. They
  /// have no sums.
  index_t first_stand_in = std::numeric_limits<index_t>::max();
};

column cell_numbers(const std::vector<index_t>& cells) {
  return vector<double>{vector<double>::NullaryExpr(std::ssize(cells), [&](index_t row) {
    return cells[row] < 0 ? not_a_number<double>() : static_cast<double>(cells[row] + 1);
  })};
}

zonal_rows rows_of_map(const zonal_request& asked, const area_zones& map, const std::string& area) {
  cell_zones cells{map, asked.grid.optional()};
  zonal_rows made{
      {{area, map.features.at(map.key).take(std::make_shared<const std::vector<index_t>>(
                  cells.area_of.begin(), cells.area_of.end()))}}};
  made.zone_of = all_rows(std::ssize(cells.shapes));
  if (asked.grid.given()) made.columns.push_back({"cell", cell_numbers(made.zone_of)});
  made.zones = std::move(static_cast<zone_set&>(cells));
  return made;
}

/// A point with no radius and no map gets its own pixel.
zonal_rows rows_of_points(session& run, const zonal_request& asked,
                          const std::optional<area_zones>& map, const std::string& area) {
  point_rows points = read_points(run, asked, area);
  zonal_rows made;
  found_places found;
  std::optional<cell_zones> cells;
  if (map)
    found = find_places(run, asked, points, area, *map, cells.emplace(*map, asked.grid.optional()));
  const frame& rows = points.rows;
  for (index_t j = 0; j < std::ssize(rows.columns()); ++j) {
    if (!rows.columns()[j].empty()) made.columns.push_back({rows.columns()[j], rows.at(j)});
  }
  if (map && !found.keeps_areas) {
    std::vector<std::string> labels(rows.rows());
    for (index_t row = 0; row < rows.rows(); ++row)
      labels[row] =
          found.areas[row] >= 0 ? map->areas.labels()[found.areas[row]] : rows.at(area).label(row);
    if (rows.has(area))
      std::erase_if(made.columns, [&](const named_column& own) {
        return own.name == rows.columns()[rows.position(area)];
      });
    made.columns.push_back({area, labels});
  }
  if (asked.grid.given()) made.columns.push_back({"cell", cell_numbers(found.cells)});

  // Rows in the same place share a zone.
  const bool circles = asked.radius.given() || !cells;
  std::map<app::map_position, index_t> seen;
  made.zone_of.assign(rows.rows(), -1);
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (map ? found.cells[row] < 0 : std::isnan(points.positions[row][0])) continue;
    const app::map_position place =
        circles ? points.positions[row]
                : app::map_position{static_cast<double>(found.cells[row]), 0};
    const auto [entry, fresh] = seen.try_emplace(place, std::ssize(seen));
    if (fresh)
      made.zones.shapes.push_back(
          circles ? app::circle_around(place, asked.radius.optional().value_or(1))
                  : cells->shapes[found.cells[row]]);
    made.zone_of[row] = entry->second;
  }
  made.first_stand_in = std::ssize(made.zones.shapes);
  if (!map) return made;
  std::vector<outline> stand_ins;
  std::map<int, index_t> of_area;
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (found.cells[row] >= 0 || found.areas[row] < 0) continue;
    const auto [entry, fresh] = of_area.try_emplace(found.areas[row], std::ssize(of_area));
    if (fresh) stand_ins.push_back(map->shapes[found.areas[row]]);
    made.zone_of[row] = made.first_stand_in + entry->second;
  }
  if (circles) app::turn_to_degrees(map->name, map->projection, stand_ins);
  if (!circles) made.zones.projection = map->projection;
  if (!circles && !asked.grid.given()) made.first_stand_in += std::ssize(stand_ins);
  std::ranges::move(stand_ins, std::back_inserter(made.zones.shapes));
  return made;
}

/// `files` names the raster, with any weights.
void check_totals(session& run, const std::string& files, zonal_statistic statistic,
                  const std::vector<pixel_totals>& zones) {
  const auto is_empty = [&](const pixel_totals& own) { return std::isnan(own.value(statistic)); };
  const index_t empty = std::ranges::count_if(zones, is_empty);
  const index_t cut = std::ranges::count_if(
      zones, [&](const pixel_totals& own) { return own.beyond && !is_empty(own); });
  if (empty == std::ssize(zones))
    reject_as("raster-misses", files,
              " has only missing pixels there. Check that it is of the same country");
  if (empty + cut > 0)
    run.tell({"raster-incomplete",
              message("of ", counted(std::ssize(zones), "place"), ", ", empty,
                      " have no pixel with a value in ", files, ", and ", cut,
                      " lie partly beyond its edge. Their figures are empty, or are those of the "
                      "part that it covers"),
              {{"count", empty + cut}}});
}

void reject_undeclared_codes(const std::string& path, const std::array<double, 2>& scale_and_offset,
                             const std::vector<pixel_totals>& zones) {
  constexpr std::array<double, 7> codes{-999, -9999, -99999, -32767, -32768, 32767, 65535};
  for (const double end : {std::ranges::min(zones, {}, &pixel_totals::least).least,
                           std::ranges::max(zones, {}, &pixel_totals::most).most}) {
    for (const double code : codes) {
      if (abs((end - scale_and_offset[1]) / scale_and_offset[0] - code) < 1e-6)
        reject_as("raster-code", path, " has pixels of ", code,
                  ", which seems to stand for none, but the file does not say so. Declare it, as "
                  "with gdal_edit.py -a_nodata ",
                  code);
    }
  }
}

void add_figures(zonal_rows& made, const std::string& name, zonal_statistic statistic,
                 const std::vector<pixel_totals>& zones) {
  const auto add = [&](const std::string& own,
                       const std::function<double(const pixel_totals&)>& figure) {
    if (std::ranges::count(made.columns, own, &named_column::name) > 0)
      reject("there is a column ", in_quotes(own), " already. Give {raster} another name");
    vector<double> values(std::ssize(made.zone_of));
    for (index_t row = 0; row < values.size(); ++row) {
      const index_t zone = made.zone_of[row];
      values[row] = zone < 0 || (zone >= made.first_stand_in && statistic == zonal_statistic::sum)
                        ? not_a_number<double>()
                        : figure(zones[zone]);
    }
    made.columns.push_back({own, values});
  };
  if (statistic != zonal_statistic::shares)
    return add(name, [&](const pixel_totals& own) { return own.value(statistic); });
  std::set<double> classes;
  for (const pixel_totals& own : zones) {
    for (const auto& entry : own.classes) classes.insert(entry.first);
  }
  for (const double value : classes)
    add(message(name, '_', number_label(value)), [&](const pixel_totals& own) {
      return (own.classes.contains(value) ? own.classes.at(value) : 0) / own.weight;
    });
}

void add_raster(session& run, const zonal_request& asked, const app::raster_request& wanted,
                zonal_rows& made) {
  constexpr int most_bands = 500;
  const zonal_statistic statistic = wanted.statistic;
  const bool weighted = statistic == zonal_statistic::mean || statistic == zonal_statistic::sd ||
                        statistic == zonal_statistic::shares;
  const app::raster_overlay raster{wanted.path, weighted ? *asked.raster_weights : "",
                                   made.zones.shapes, made.zones.projection};
  const std::string files =
      weighted && asked.raster_weights.given()
          ? message(wanted.path, " (with the weights ", *asked.raster_weights, ')')
          : wanted.path;
  if (statistic == zonal_statistic::sum && !asked.map.given() && !asked.radius.given())
    reject("a point has no sum. Give {radius}, or leave :sum out to have its pixel's value");
  if (!raster.meets_zones())
    reject_as("raster-misses", files,
              " does not reach any of the places. Check that it is of the same country and has the "
              "right projection",
              asked.points.given() ? ", and that {coordinates} names the longitude first" : "");
  if (wanted.band > raster.bands() || (wanted.band == 0 && raster.bands() > most_bands))
    reject(wanted.path, " has ", counted(raster.bands(), "band"),
           ". Name one of them, as in {raster = ", wanted.name, '=', wanted.path, ":1}");
  const bool several = wanted.band == 0 && raster.bands() > 1;
  for (int band = std::max(wanted.band, 1);
       band <= (wanted.band == 0 ? raster.bands() : wanted.band); ++band) {
    const std::vector<pixel_totals> zones =
        raster.totals(band, statistic == zonal_statistic::shares, run.workers());
    check_totals(run, files, statistic, zones);
    reject_undeclared_codes(wanted.path, raster.scale_and_offset(band), zones);
    add_figures(made, several ? message(wanted.name, '_', band) : wanted.name, statistic, zones);
  }
}

}  // namespace

template <>
void perform(session& run, const zonal_request& asked) {
  if (!asked.map.given()) forbid({&asked.map_key, &asked.grid, &asked.area}, "without {map}");
  if (!asked.map.given() && !asked.psu.given())
    forbid({&asked.max_distance}, "without {map} or {psu}");
  if (!asked.points.given())
    forbid(
        {&asked.coordinates, &asked.radius, &asked.psu, &asked.max_distance, &asked.drop_missing},
        "without {points}");
  if (!asked.raster.given()) forbid({&asked.raster_weights, &asked.radius}, "without {raster}");
  if ((asked.raster.given() ? 1 : 0) + (asked.map.given() ? 1 : 0) +
          (asked.points.given() ? 1 : 0) <
      2)
    reject_as("option-needed",
              "zonal needs two or all of {raster = NAME=FILE}, {map = FILE} and {points = FILE}");
  const std::vector<app::raster_request> rasters(asked.raster->begin(), asked.raster->end());
  std::optional<area_zones> map;
  if (asked.map.given())
    map = read_area_zones(run, asked.map, asked.map_key.optional().value_or(*asked.area));
  const std::string area = asked.area.optional().value_or(*asked.map_key);
  zonal_rows made = asked.points.given() ? rows_of_points(run, asked, map, area)
                                         : rows_of_map(asked, map.value(), area);
  if (const index_t unplaced = std::ranges::count(made.zone_of, -1); unplaced > 0 && !map)
    run.tell({"points-off-map",
              message("the coordinates are missing in ", counted(unplaced, "row"),
                      ", whose figures are empty"),
              {{"count", unplaced}}});
  for (std::size_t k = 0; k < rasters.size(); ++k) {
    add_raster(run, asked, rasters[k], made);
    if (run.progress())
      run.progress()("Rasters", static_cast<double>(k + 1) / static_cast<double>(rasters.size()));
  }
  run.made.table = {"the zones", std::move(made.columns)};
}

}  // namespace smallarea::detail::steps
