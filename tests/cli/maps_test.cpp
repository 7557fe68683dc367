// Maps as neighbours and in reports.
#include <support/reference.hpp>
#include <support/typed_files.hpp>

namespace maps_test {

using smallarea::detail::message;

/// Areas 1 to 25 are squares in five rows, each shifted by half a square, and area 26 is an island.
struct brick_wall : scratch_folder {
  brick_wall() {
    std::string areas = "area,y,v,x\n";
    std::string pairs = "from,to\n";
    std::string features;
    for (int d = 0; d < 26; ++d) {
      areas += message(d + 1, ',', std::sin(d / 5) + std::cos(d % 5) + 0.4 * std::sin(d * d),
                       ",0.05,", d * d % 7, '\n');
      const auto [x, y] = corner(d);
      features += message(
          d == 0 ? "" : ",", R"({"type":"Feature","properties":{"code":"0)", d + 1, R"(","row":)",
          d / 5 + 1, R"(},"geometry":{"type":"Polygon","coordinates":[[[)", x, ',', y, "],[", x + 1,
          ',', y, "],[", x + 1, ',', y + 1, "],[", x, ',', y + 1, "],[", x, ',', y, "]]]}}");
      for (int e = 0; e < d; ++e) pairs += touch(d, e) ? message(d + 1, ',', e + 1, '\n') : "";
    }
    write_file("areas.csv", areas);
    write_file("pairs.csv", pairs);
    write_file("map.geojson", R"({"type":"FeatureCollection","features":[)" + features + "]}");
  }

  static std::array<double, 2> corner(int d) {
    return {d % 5 + 0.5 * (d / 5 % 2), d == 25 ? 7.0 : std::floor(d / 5.0)};
  }
  static bool touch(int d, int e) {
    return d != e && std::abs(corner(d)[0] - corner(e)[0]) <= 1 &&
           std::abs(corner(d)[1] - corner(e)[1]) <= 1;
  }

  const std::string fh =
      "fh --data areas.csv --area area --formula 'y ~ x' --variance v --neighbours ";
};

TEST_CASE_METHOD(brick_wall,
                 "neighbours from polygons or a matrix are those of the list of pairs") {
  const outcome want = succeeds(fh + "pairs.csv");
  const outcome mapped = succeeds(fh + "map.geojson --map-key code");
  CHECK(mapped.out == want.out);
  CHECK_THAT(mapped.err, has("islands") && has("'26'"));
  CHECK_THAT(refusal(fh + "map.geojson"), has("'code', 'row'") && has("--map-key"));
  for (const std::string prefix : {"", "X", "V"}) {
    std::string text = prefix == "V" ? "" : "\"\",";
    for (int e = 0; e < 26; ++e) text += message(prefix, e + 1, e < 25 ? ',' : '\n');
    for (int row = 0; row < 26; ++row) {
      const int d = prefix == "X" ? 25 - row : row;
      text += prefix == "V" ? "" : message(d + 1, ',');
      for (int e = 0; e < 26; ++e) text += message(touch(d, e) ? 1 : 0, e < 25 ? ',' : '\n');
    }
    write_file("matrix.csv", text);
    CHECK(succeeds(fh + "matrix.csv").out == want.out);
  }
  CHECK_THAT(refusal(fh + "areas.csv"), has("square matrix"));
  sheet{"areas.csv"}.without("area", "7").set(0, "area", "99").save("areas.csv");
  CHECK_THAT(succeeds(fh + "map.geojson --map-key code").err,
             has("passed over: '01', '07'") && has("no neighbours: '99'"));
}

TEST_CASE_METHOD(brick_wall, "a third column of neighbours is not ignored in silence") {
  sheet{"pairs.csv"}.copy("to", "w").save("pairs.csv");
  const outcome plain = succeeds(fh + "pairs.csv");
  CHECK_THAT(plain.err, has("--rename w=weight"));
  CHECK(succeeds(fh + "pairs.csv --rename w=weight").out != plain.out);
}

TEST_CASE_METHOD(brick_wall, "shapefiles and GeoPackages serve as GeoJSON does") {
  NEEDS_GDAL()
  const std::string file = GENERATE("map.shp", "map.shp.zip", "map.gpkg");
  convert("map.geojson", file);
  const std::string want = succeeds(fh + "pairs.csv").out;
  CHECK(succeeds(fh + file + " --map-key code").out == want);
  write_file("e.csv", want);
  const std::string report =
      "report --estimates e.csv --out r.html --map-key code --geojson j.json --map ";
  convert("map.geojson", "projected" + file, "-t_srs EPSG:3857");
  CHECK_THAT(succeeds(report + "projected" + file).err, !has("Warning"));
  CHECK_THAT(read_file("r.html"), has("id='shape25'"));
  const nlohmann::json island = read_json("j.json")["features"][25];
  CHECK(island["properties"]["mean"] == outcome{0, want, ""}.value("26", "mean"));
  CHECK_THAT(island["geometry"]["coordinates"][0][0][0][0].get<double>(), WithinAbs(0.5, 1e-9));
  if (file != "map.shp") return;
  std::filesystem::remove("map.shx");
  CHECK_THAT(refusal(report + file), has(".shx"));
}

TEST_CASE_METHOD(brick_wall, "a report draws the level that the map is of") {
  std::string text = "level,area,indicator,estimate\n";
  for (int d = 1; d <= 26; ++d) text += message("district,", d, ",mean,", d, '\n');
  for (int r = 1; r <= 6; ++r) text += message("province,", r, ",mean,", 100 * r, '\n');
  write_file("e.csv", text);
  const std::string report =
      "report --estimates e.csv --out r.html --geojson j.json --map map.geojson --map-key ";
  const auto last_value = [&](const std::string& rest) {
    succeeds(report + rest);
    return read_json("j.json")["features"][25]["properties"]["mean"].get<double>();
  };
  CHECK(last_value("code") == 26);
  CHECK(last_value("row") == 600);
  CHECK(last_value("row --level district") == 6);
  for (int r = 1; r <= 6; ++r) text += message("zone,", r, ",mean,", r, '\n');
  write_file("e.csv", text);
  CHECK_THAT(refusal(report + "row"), has("--level"));
}

TEST_CASE_METHOD(brick_wall, "features that are repeated, or have no shape or no properties") {
  write_file("e.csv", succeeds(fh + "pairs.csv").out);
  nlohmann::json map = read_json("map.geojson");
  map["features"].push_back(map["features"][0]);
  map["features"][1]["geometry"] = nullptr;
  map["features"][2]["properties"] = nullptr;
  write_file("map.geojson", map.dump());
  CHECK_THAT(succeeds("report --estimates e.csv --out r.html --map map.geojson --map-key code").err,
             has("map lacks: 2, 3") && has("1 feature"));
  const std::string page = read_file("r.html");
  const std::size_t start = page.find("id='shape0'");
  CHECK(std::ranges::count(page.substr(start, page.find("/>", start) - start), 'M') == 1);
}

/// The map with each corner moved. `move` is given the feature's position too.
void move_corners(const std::function<void(int, double&, double&)>& move) {
  nlohmann::json map = read_json("map.geojson");
  for (int d = 0; nlohmann::json & feature : map["features"]) {
    for (nlohmann::json& corner : feature["geometry"]["coordinates"][0]) {
      double x = corner[0];
      double y = corner[1];
      move(d, x, y);
      corner = {x, y};
    }
    ++d;
  }
  write_file("map.geojson", map.dump());
}

TEST_CASE_METHOD(brick_wall, "overlaps, slivers and the antimeridian part no neighbours") {
  const std::string want = succeeds(fh + "pairs.csv").out;
  const double growth = GENERATE(1.01, 0.9999, 1.0);
  const double east = GENERATE(0.0, 177.75);
  move_corners([&](int d, double& x, double& y) {
    const auto [left, bottom] = corner(d);
    x = left + 0.5 + growth * (x - left - 0.5) + east;
    y = bottom + 0.5 + growth * (y - bottom - 0.5);
    if (x > 180) x -= 360;
  });
  CHECK(succeeds(fh + "map.geojson --map-key code --neighbour-pairs used.csv").out == want);
  CHECK(sheet{"used.csv"}.rows.size() == sheet{"pairs.csv"}.rows.size());
  CHECK(succeeds(fh + "used.csv").out == want);
}

TEST_CASE_METHOD(brick_wall, "a town that is drawn on top of its district is its neighbour") {
  move_corners([](int d, double& x, double& y) {
    if (d == 25) std::tie(x, y) = std::pair{0.1 + x / 10, 0.1 + y / 20};
  });
  succeeds(fh + "map.geojson --map-key code --neighbour-pairs used.csv");
  CHECK_THAT(read_file("used.csv"), has("\n1,26\n"));
}

TEST_CASE_METHOD(brick_wall, "two places of one name are refused, and an island is not") {
  write_file("e.csv", succeeds(fh + "pairs.csv").out);
  nlohmann::json map = read_json("map.geojson");
  map["features"][25]["properties"]["code"] = "01";
  write_file("map.geojson", map.dump());
  succeeds(fh + "map.geojson --map-key code");
  map["features"][24]["properties"]["code"] = "01";
  write_file("map.geojson", map.dump());
  for (const std::string& command :
       {fh, std::string{"report --estimates e.csv --out r.html --map "}})
    CHECK_THAT(refusal(command + "map.geojson --map-key code"), has("two places called '01'"));
}

TEST_CASE_METHOD(brick_wall,
                 "a shapefile keeps its numbers and its parts, also in a zip's folder") {
  NEEDS_GDAL()
  const std::string want = succeeds(fh + "pairs.csv").out;
  write_file("e.csv", want);
  convert("map.geojson", "map.shp", "-mapFieldType Integer=Integer64 -lco ENCODING=UTF-8");
  const std::string report =
      "report --estimates e.csv --out r.html --map-key code --map map.shp --geojson ";
  CHECK(run_in_shell("SMALLAREA_GDAL=nowhere.so", report + "j.json").status == 0);
  CHECK(read_json("j.json")["features"][25]["properties"]["row"] == 6);
  std::string table = read_file("map.dbf");
  for (const std::string part : {"map.dbf", "map.shx", "map.prj", "map.cpg"})
    CHECK_THAT(refusal(report + part), has("would overwrite"));
  CHECK(read_file("map.dbf") == table);
  table.replace(table.find("row"), 10, std::string{"รายได้"}.substr(0, 10));
  save_zip("maps.zip", {{"adm1/map.shp", ""},
                        {"adm2/map.shp", read_file("map.shp")},
                        {"adm2/map.SHX", read_file("map.shx")},
                        {"adm2/map.dbf", table}});
  CHECK(succeeds(fh + "maps.zip --map-key code --sheet adm2/map").out == want);
  CHECK_THAT(refusal(fh + "maps.zip --sheet adm2/map"), has("'ราย'"));
}

}  // namespace maps_test
