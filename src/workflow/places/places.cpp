#include <src/files/maps/map_files.hpp>
#include <src/workflow/places/places.hpp>
#include <src/workflow/tables/map_features.hpp>

namespace smallarea::detail::steps {
namespace {

using app::map_position;

bool is_in_range(const map_position& point) { return abs(point[0]) <= 360 && abs(point[1]) <= 90; }

/// Messages say where a point is in its table, but never where it is on the earth.
std::string first_place(const zonal_request& asked, const frame& rows,
                        const std::vector<index_t>& listed) {
  return message(counted(std::ssize(listed), asked.psu.given() ? "PSU" : "row"), " of ",
                 rows.name(), " (the first is ", rows.line_noun(), ' ', rows.line(listed.at(0)),
                 ')');
}

/// The usual message would quote the cell.
vector<double> degrees_in(const frame& rows, const std::string& name) {
  const column& cells = rows.at(name);
  try {
    return rows.numbers_or_nan(name);
  } catch (const input_error&) {
    index_t row = 0;
    while (row + 1 < cells.size() && (cells.missing(row) || is_finite(cells.number(row)))) ++row;
    place_of(rows, row, name)
        .reject(
            "expected degrees as a plain number, with a minus for west and south. Correct the "
            "column, or name its decimal mark ({decimal})");
  }
}

/// Surveys write 0, 0 for a place that was not recorded.
std::vector<map_position> positions_in(const frame& rows, const list_setting& names) {
  if (names->size() != 2)
    reject("{points} needs {coordinates = LON,LAT}: its two columns of longitude and latitude");
  const vector<double> x = degrees_in(rows, (*names)[0]);
  const vector<double> y = degrees_in(rows, (*names)[1]);
  std::vector<map_position> positions(rows.rows(),
                                      {not_a_number<double>(), not_a_number<double>()});
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (std::isnan(x[row] + y[row]) || (abs(x[row]) < 1e-6 && abs(y[row]) < 1e-6)) continue;
    if (!is_in_range({x[row], y[row]}))
      place_of(rows, row, (*names)[1])
          .reject(is_in_range({y[row], x[row]})
                      ? "this is no latitude, so the two seem to be swapped. {coordinates} names "
                        "the longitude first"
                      : "the coordinates are no degrees. Convert them to longitude and latitude, "
                        "or list a code for none in {missing}");
    positions[row] = {x[row] > 180 ? x[row] - 360 : x[row], y[row]};
  }
  return positions;
}

point_rows by_psu(const frame& rows, const std::vector<map_position>& positions,
                  const std::string& psu, const std::string& area, double most_apart) {
  point_rows kept;
  std::vector<index_t> firsts;
  const labels psus = rows.labels(psu);
  for (const std::vector<index_t>& members : psus.members()) {
    std::vector<map_position> known;
    for (const index_t row : members) {
      if (!std::isnan(positions[row][0])) known.push_back(positions[row]);
      const map_position scale = app::metres_in_degrees(known.empty() ? 0 : known[0][1]);
      const bool apart = !known.empty() &&
                         std::hypot(std::remainder(known.back()[0] - known[0][0], 360) * scale[0],
                                    (known.back()[1] - known[0][1]) * scale[1]) > most_apart;
      if (apart || (rows.has(area) && rows.at(area).label(row) != rows.at(area).label(members[0])))
        place_of(rows, row, psu)
            .reject("the PSU ", in_quotes(psus[row]), " is also on ", rows.line_noun(), ' ',
                    rows.line(members[0]),
                    apart ? ", but over {max_distance} away" : ", but in another area",
                    ". If PSUs are numbered afresh in each district or stratum, name both columns, "
                    "as in {psu = district:cluster}");
    }
    map_position mean = known.empty() ? positions[members[0]] : known[0];
    for (const map_position& own : known) {
      // The remainder keeps a cluster on the antimeridian together.
      mean[0] += std::remainder(own[0] - known[0][0], 360) / static_cast<double>(known.size());
      mean[1] += (own[1] - known[0][1]) / static_cast<double>(known.size());
    }
    kept.positions.push_back(mean);
    firsts.push_back(members[0]);
  }
  kept.rows = rows.select(firsts);
  std::vector<std::string> names(rows.columns().size());
  for (const std::string& name : named({psu, rows.has(area) ? area : ""}))
    names[rows.position(name)] = rows.columns()[rows.position(name)];
  kept.rows = kept.rows.named(names);
  return kept;
}

/// Each point's own area on the map, or -1.
std::vector<int> own_areas(session& run, const frame& rows, const std::string& area,
                           const area_zones& map) {
  if (!rows.has(area)) return std::vector<int>(rows.rows(), -1);
  key_set own{rows.name()};
  std::vector<int> positions = own.add_rows(rows.at(area));
  const key_match match = key_matcher{map.areas}.match(own);
  run.tell_all(match.findings);
  if (own.size() > 0 && match.unmatched.size() == match.positions.size())
    reject_as("no-area-matches", "no area of ", rows.name(), " (", join_quoted(own.labels(), 3),
              ") is in ", map.name, " (", join_quoted(map.areas.labels(), 3),
              "). Check {map_key}; or to go by the coordinates alone, give {area} a name that is "
              "no column");
  if (!match.unmatched.empty())
    run.tell({"survey-areas-unmatched",
              message("these areas of ", rows.name(), " are not in ", map.name,
                      ", so their points go by their coordinates: ", join_quoted(match.unmatched)),
              {{"count", match.unmatched.size()}}});
  for (int& position : positions) position = position < 0 ? -1 : match.positions[position];
  return positions;
}

}  // namespace

area_zones read_area_zones(session& run, const table_setting& map, const std::string& key) {
  const opened_table file = run.tables().opened(map).at(0);
  const frame features = file.rows.read();
  if (!file.outlines)
    reject(features.name(),
           " is a table without shapes. A map is GeoJSON, a shapefile or a GeoPackage");
  if (key.empty() || !has_key(features, key))
    reject(features.name(),
           key.empty() ? " has the properties "
                       : message(" has no property ", in_quotes(key), "; it has "),
           join_quoted(features.columns(), 30), ". Give one as {map_key}");
  area_zones zones{{{}, file.projection}, features.name(), key, key_set{features.name()}};
  const std::vector<int> positions = zones.areas.add_rows(key_column(features, key));
  check_key(zones.areas, key, run.tell);
  reject_namesakes(features, *file.outlines, key, key_matcher{zones.areas});
  std::vector<index_t> firsts;
  zones.shapes.resize(zones.areas.size());
  for (index_t row = 0; row < features.rows(); ++row) {
    if (positions[row] == std::ssize(firsts)) firsts.push_back(row);
    for (const polygon& part : (*file.outlines)[row]) {
      if (positions[row] >= 0 && !part.empty()) zones.shapes[positions[row]].push_back(part);
      if (file.projection.empty() && !part.empty() && !std::ranges::all_of(part[0], is_in_range))
        reject(features.name(),
               " has no projection, and its coordinates are no degrees. Put its .prj file beside "
               "it, or export it in WGS 84");
    }
  }
  if (const index_t blank = std::ranges::count(positions, -1); blank > 0)
    run.tell({"features-unlabelled",
              message("Left out ", counted(blank, "feature"), " of ", features.name(),
                      " without a value of ", in_quotes(key)),
              {{"count", blank}}});
  zones.features = with_keys(features, {key}).select(firsts);
  return zones;
}

cell_zones::cell_zones(const area_zones& map, std::optional<double> metres)
    : zone_set{{}, map.projection} {
  if (!metres) {
    shapes = map.shapes;
    area_of.resize(shapes.size());
    std::iota(area_of.begin(), area_of.end(), 0);
    return;
  }
  bounding_box box;
  for (const outline& shape : map.shapes) {
    for (const polygon& part : shape) box.add(part[0]);
  }
  const double unit =
      projection.empty()
          ? 0
          : app::load_gdal(map.name + " has a projection").metres_in_unit(projection);
  const map_position scale =
      unit > 0 ? map_position{unit, unit} : app::metres_in_degrees((box.low[1] + box.high[1]) / 2);
  for (app::grid_piece& piece :
       app::cut_by_grid(map.shapes, {*metres / scale[0], *metres / scale[1]})) {
    shapes.push_back(std::move(piece.shape));
    area_of.push_back(static_cast<int>(piece.owner));
  }
}

point_rows read_points(session& run, const zonal_request& asked, const std::string& area) {
  const frame rows =
      complete_rows(run, run.tables().read(asked.points), named({*asked.psu}), *asked.drop_missing);
  if (asked.psu.given()) {
    for (const std::string& part : split_outside_brackets(*asked.psu, ':')) {
      for (const std::string& source : sources_of(part)) {
        if (std::ranges::count(*asked.coordinates, loose_name(source),
                               [](const std::string& name) { return loose_name(name); }) > 0)
          reject(
              "{psu} is made of the coordinates, and would carry them into the results. Number the "
              "clusters in a column of their own");
      }
    }
  }
  const std::vector<map_position> positions = positions_in(rows, asked.coordinates);
  if (asked.psu.given())
    return by_psu(rows, positions, *asked.psu, area, std::max(*asked.max_distance, 1.0));
  std::vector<std::string> names = rows.columns();
  for (const std::string& name : *asked.coordinates) {
    names[rows.position(name)].clear();
    for (const std::string& source : sources_of(name)) {
      if (rows.has(source)) names[rows.position(source)].clear();
    }
  }
  return {rows.named(names), positions};
}

found_places find_places(session& run, const zonal_request& asked, point_rows& points,
                         const std::string& area, const area_zones& map, const cell_zones& cells) {
  const frame& rows = points.rows;
  std::vector<outline> shapes = cells.shapes;
  app::turn_to_degrees(map.name, cells.projection, shapes);
  const app::outline_finder finder{shapes};
  std::vector<std::vector<index_t>> cells_in(map.areas.size());
  for (index_t cell = 0; cell < std::ssize(shapes); ++cell)
    cells_in[cells.area_of[cell]].push_back(cell);

  found_places found{std::vector<index_t>(rows.rows(), -1), own_areas(run, rows, area, map)};
  found.keeps_areas = std::ranges::count(found.areas, -1) == 0;
  std::vector<double> distances(rows.rows(), infinity<double>());
  std::vector<char> fits_swapped(rows.rows());
  run.workers().for_each(rows.rows(), [&](index_t row) {
    const map_position& point = points.positions[row];
    if (std::isnan(point[0])) return;
    index_t& cell = found.cells[row];
    cell = finder.find(point, *asked.max_distance);
    fits_swapped[row] =
        cell < 0 && is_in_range({point[1], point[0]}) && finder.find({point[1], point[0]}, 0) >= 0
            ? 1
            : 0;
    const int own = found.areas[row];
    const bool agrees = cell >= 0 && (own < 0 || cells.area_of[cell] == own);
    for (const index_t other : agrees    ? std::vector{cell}
                               : own < 0 ? std::vector<index_t>{}
                                         : cells_in[own]) {
      if (const double metres = app::metres_to(point, shapes[other]); metres < distances[row])
        std::tie(distances[row], cell) = std::pair{metres, other};
    }
  });
  std::vector<index_t> swapped;
  std::vector<index_t> lost;
  std::vector<index_t> astray;
  std::vector<index_t> kept;
  index_t moved = 0;
  for (index_t row = 0; row < rows.rows(); ++row) {
    // An area that the map lacks is still better than none.
    const bool has_own = found.areas[row] >= 0 ||
                         (found.cells[row] < 0 && rows.has(area) && !rows.at(area).missing(row));
    if (fits_swapped[row] != 0) swapped.push_back(row);
    if (has_own && !(distances[row] <= *asked.max_distance)) {
      astray.push_back(row);
      found.cells[row] = -1;
    }
    if (!has_own && found.cells[row] >= 0) found.areas[row] = cells.area_of[found.cells[row]];
    moved += found.cells[row] >= 0 && distances[row] > 0 ? 1 : 0;
    (has_own || found.cells[row] >= 0 ? kept : lost).push_back(row);
  }
  if (!swapped.empty())
    reject_as(
        "coordinates-swapped", "in ", first_place(asked, rows, swapped), " the point lies on ",
        map.name,
        " only if its longitude and latitude are swapped. {coordinates} names the longitude first");
  if (std::ssize(astray) + std::ssize(lost) == rows.rows())
    reject_as("points-off-map", "no point of ", rows.name(), " lies in its area of ", map.name,
              ". Check that {coordinates} names the longitude and then the latitude, with a minus "
              "for west and south");
  const std::string too_far =
      message(" the coordinates are missing, or over ", *asked.max_distance, " metres from ");
  if (!lost.empty() && !*asked.drop_missing)
    reject_as("points-off-map", "in ", first_place(asked, rows, lost), too_far,
              "the map. Correct them, raise {max_distance}, or drop such rows ({drop_missing})");
  const auto warn = [&](const std::vector<index_t>& listed, const std::string& what) {
    if (!listed.empty())
      run.tell({"points-off-map",
                "in " + first_place(asked, rows, listed) + too_far + what,
                {{"count", listed.size()}},
                {},
                severity::warning,
                {},
                message("for ", counted(std::ssize(listed), "point"), too_far, what)});
  };
  warn(lost, "the map, so those are dropped");
  warn(astray, "their own area, so those get the figures of that whole area");
  if (moved > 0)
    run.note("points-moved",
             message("Points that lie just outside their area, and are put in it: ", moved));

  found_places left{.keeps_areas = found.keeps_areas};
  point_rows usable{rows.select(kept), {}};
  for (const index_t row : kept) {
    left.cells.push_back(found.cells[row]);
    left.areas.push_back(found.areas[row]);
    usable.positions.push_back(points.positions[row]);
  }
  points = std::move(usable);
  return left;
}

}  // namespace smallarea::detail::steps
