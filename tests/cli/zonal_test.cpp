// Rasters, coordinates, and maps without a census.
#include <src/geo/coverage.hpp>
#include <support/reference.hpp>
#include <support/sheet.hpp>
#include <support/typed_files.hpp>

namespace zonal_test {

using namespace smallarea;
using Eigen::VectorXd;

TEST_CASE("covered shares are the areas of a polygon's parts in the pixels") {
  random_stream random{1};
  for (int trial = 0; trial < 20; ++trial) {
    // A star with a hole, in either direction, which reaches beyond the window.
    polygon star(2);
    const double turn = trial % 2 == 0 ? 0.5236 : -0.5236;
    for (int k = 0; k < 12; ++k) {
      const double reach = 3 + 5 * random.uniform();
      star[0].push_back({5 + reach * std::cos(turn * k), 4 + reach * std::sin(turn * k)});
      if (k % 3 == 0)
        star[1].push_back({5 + 2 * std::cos(0.5236 * k), 4 + 2 * std::sin(0.5236 * k)});
    }
    const std::vector<double> shares = app::covered_shares(star, {1, 2, 8, 7});
    for (int pixel = 0; pixel < 56; ++pixel) {
      constexpr int steps = 40;
      double inside = 0;
      for (int i = 0; i < steps; ++i) {
        for (int j = 0; j < steps; ++j) {
          const int row = pixel / 8;
          const std::array point{1 + pixel % 8 + (i + 0.5) / steps, 2 + row + (j + 0.5) / steps};
          inside += detail::encloses(star[0], point) && !detail::encloses(star[1], point)
                        ? 1.0 / (steps * steps)
                        : 0;
        }
      }
      // Each of up to three edges may misplace half a row of the points.
      CHECK_THAT(shares[pixel], WithinAbs(inside, 1.5 / steps));
    }
    const std::vector<double> all = app::covered_shares(star, {-4, -5, 19, 19});
    const double area =
        (std::abs(app::doubled_area(star[0])) - std::abs(app::doubled_area(star[1]))) / 2;
    CHECK_THAT(std::reduce(all.begin(), all.end()), near(area, 1e-12));
    double pieces = 0;
    for (const app::grid_piece& own :
         app::cut_by_grid(std::vector<outline>(1, {star}), {1.3, 0.7})) {
      const std::vector<double> part = app::covered_shares(own.shape.at(0), {-4, -5, 19, 19});
      CHECK(std::reduce(part.begin(), part.end()) < 1.3 * 0.7 + 1e-9);
      pieces += std::reduce(part.begin(), part.end());
    }
    CHECK_THAT(pieces, near(area, 1e-8));
  }
}

/// Pixels of a hundredth of a degree at the equator, and two areas on them.
struct small_raster : scratch_folder {
  small_raster() {
    if (!finds_gdal()) return;
    save("z.tif", 4, 2, 0.01, "1 2 3 4\n5 6 7 -1\n");
    const auto box = [](const char* name, double left, double right) {
      return detail::message(R"({"type":"Feature","properties":{"code":")", name,
                             R"("},"geometry":{"type":"Polygon","coordinates":[[[)", left,
                             ",-0.01],[", right, ",-0.01],[", right, ",0.01],[", left, ",0.01],[",
                             left, ",-0.01]]]}}");
    };
    write_file("map.geojson", R"({"type":"FeatureCollection","features":[)" +
                                  box("west", 30, 30.015) + ',' + box("east", 30.015, 30.04) +
                                  "]}");
  }

  static void shell(const std::string& line) {
    REQUIRE(std::system((line + " >/dev/null 2>&1").c_str()) == 0);
  }

  static void save(const std::string& name, int width, int height, double step,
                   const std::string& values, const std::string& options = "-a_srs EPSG:4326") {
    write_file("z.asc", detail::message("ncols ", width, "\nnrows ", height,
                                        "\nxllcorner 30\nyllcorner -0.01\ncellsize ", step,
                                        "\nNODATA_value -1\n", values));
    shell("gdal_translate -ot Float32 " + options + " z.asc " + name);
  }

  const std::string zonal = "zonal --map map.geojson --map-key code ";
};

void check_values(const csv_table& table, const std::string& name,
                  const std::vector<double>& expected, double relative = 1e-9) {
  INFO(name);
  REQUIRE(table.rows() == std::ssize(expected));
  for (index_t row = 0; row < table.rows(); ++row)
    CHECK_THAT(table.numbers(name)[row], near(expected[row], relative));
}

TEST_CASE_METHOD(
    small_raster,
    "each statistic counts a pixel by its covered share, and leaves missing ones out") {
  NEEDS_GDAL()
  const csv_table found =
      succeeds(zonal +
               "--raster a=z.tif --raster b=z.tif:sum --raster c=z.tif:sd --raster d=z.tif:min "
               "--raster e=z.tif:1:max --raster f=z.tif:shares")
          .table();
  check_values(found, "a", {10.0 / 3, 18.0 / 4});
  check_values(found, "b", {10, 18});
  check_values(found, "c", {std::sqrt(46.0 / 3 - 100.0 / 9), std::sqrt(94.0 / 4 - 4.5 * 4.5)});
  check_values(found, "d", {1, 2});
  check_values(found, "e", {6, 7});
  check_values(found, "f_2", {0.5 / 3, 0.5 / 4});

  // People on a finer grid, and on a coarser one.
  save("fine.tif", 8, 4, 0.005,
       "1 1 0 0 0 0 3 3\n0 0 2 0 0 0 0 0\n0 0 0 0 1 1 9 9\n0 0 0 0 0 0 0 0\n");
  check_values(succeeds(zonal + "--raster a=z.tif --raster-weights fine.tif").table(), "a",
               {1.5, 38.0 / 8});
  save("coarse.tif", 2, 1, 0.02, "1 2\n");
  check_values(succeeds(zonal + "--raster a=z.tif --raster-weights coarse.tif").table(), "a",
               {10.0 / 3, 32.0 / 7});
}

TEST_CASE_METHOD(small_raster,
                 "bands, scales, BigTIFF and projections give the plain file's figures") {
  NEEDS_GDAL()
  shell(
      "gdal_translate -b 1 -b 1 -a_scale 2 -a_offset 1 -co BIGTIFF=YES -co TILED=YES -co "
      "COMPRESS=DEFLATE z.tif two.tif");
  check_values(succeeds(zonal + "--raster a=two.tif").table(), "a_2", {23.0 / 3, 10});
  shell("gdalwarp -t_srs EPSG:32636 -tr 2 2 z.tif utm.tif");
  check_values(succeeds(zonal + "--raster a=utm.tif").table(), "a", {10.0 / 3, 4.5}, 2e-3);
  convert("map.geojson", "utm.shp", "-t_srs EPSG:32636");
  check_values(succeeds("zonal --map utm.shp --map-key code --raster a=z.tif").table(), "a",
               {10.0 / 3, 4.5}, 1e-7);
  for (const char* const map : {"map.geojson", "utm.shp"}) {
    const csv_table cells =
        succeeds(
            detail::message("zonal --map-key code --grid 500 --raster a=z.tif:sum --map ", map))
            .table();
    CHECK((cells.rows() >= 45 && cells.rows() <= 60));
    CHECK_THAT(VectorXd{cells.numbers_or_nan("a").unaryExpr([](double x) {
                 return std::isnan(x) ? 0 : x;
               })}.sum(),
               near(28, 1e-6));
  }
}

TEST_CASE_METHOD(small_raster, "a raster that cannot be used is refused with its cause") {
  NEEDS_GDAL()
  save("bare.tif", 4, 2, 0.01, "1 2 3 4\n5 6 7 8\n", "");
  CHECK_THAT(refusal(zonal + "--raster a=bare.tif"), has("no projection"));
  shell("gdal_translate -a_ullr 50 1 51 0 z.tif away.tif");
  CHECK_THAT(refusal(zonal + "--raster a=away.tif"), has("does not reach"));
  shell("gdal_translate -outsize 400 200 z.tif long.tif");
  write_file("short.tif", read_file("long.tif").substr(0, 100'000));
  CHECK_THAT(refusal(zonal + "--raster a=short.tif"), has("cannot read short.tif"));
  save("coded.tif", 4, 2, 0.01, "1 2 3 4\n5 6 7 -9999\n");
  CHECK_THAT(refusal(zonal + "--raster a=coded.tif"), has("-9999"));
  save("scaled.tif", 4, 2, 0.01, "1 2 3 4\n5 6 7 65535\n", "-a_srs EPSG:4326 -a_scale 0.01");
  CHECK_THAT(refusal(zonal + "--raster a=scaled.tif"), has("65535"));
  save("half.tif", 1, 2, 0.01, "1\n1\n");
  CHECK_THAT(succeeds(zonal + "--raster a=z.tif --raster-weights half.tif").err, has("half.tif"));
  shell("gdal_translate -of VRT z.tif other.tif");
  CHECK_THAT(refusal(zonal + "--raster a=other.tif"), has("GeoTIFF"));
  CHECK_THAT(refusal(zonal + "--raster a=none.tif"), has("no raster file"));
  CHECK_THAT(refusal(zonal + "--raster a=z.tif:median"), has("'median'"));
  CHECK_THAT(refusal(zonal + "--raster a=z.tif:3"), has("1 band"));
  CHECK_THAT(refusal(zonal + "--raster z.tif"), has("lights=lights.tif"));
  CHECK_THAT(refusal(zonal + "--raster a=z.tif --grid 0.01"), has("2 million"));
  CHECK_THAT(refusal(zonal + "--raster a=z.tif:sum --out z.tif"), has("overwrite"));
}

TEST_CASE_METHOD(small_raster,
                 "points are put in their areas, and their coordinates are not written") {
  NEEDS_GDAL()
  const std::string points = zonal + "--points p.csv --coordinates lon,lat ";
  write_file("p.csv", "id,lon,lat\n1,30.00512,0.00523\n2,30.02512,-0.00523\n3,30.04512,0.00523\n");
  const outcome run = succeeds(points + "--raster a=z.tif");
  CHECK(run.out == "id,code,a\n1,west,3.33333333333\n2,east,4.5\n3,east,4.5\n");
  CHECK_THAT(run.err, !has("512"));
  CHECK_THAT(refusal(points + "--max-distance 100"), has("line 4") && !has("512"));
  CHECK(succeeds(points + "--max-distance 100 --drop-missing").table().rows() == 2);

  write_file("p.csv", "id,code,lon,lat\n1,east,30.005,0.005\n2,west,,\n3,,30.01,0.0001\n");
  const outcome own = succeeds(points + "--raster a=z.tif --radius 100");
  CHECK_THAT(own.err, has("line 3") && has("missing"));
  CHECK(own.table().labels("code")[0] == "east");
  CHECK(own.table().labels("code")[2] == "west");
  // The last circle's middle is 11 m above the corner of four pixels, which is 0.11 of its radius.
  const double below =
      (std::acos(0.1106) - 0.1106 * std::sqrt(1 - 0.1106 * 0.1106)) / std::numbers::pi;
  check_values(own.table(), "a", {1, 10.0 / 3, 1.5 + 4 * below}, 1e-3);

  write_file("p.csv", "id,lat,lon\n1,30.005,0.005\n");
  CHECK_THAT(refusal(points), has("swapped"));
  write_file("p.csv", "id,lon,lat\n1,500000,9000000\n");
  CHECK_THAT(refusal(points), has("no degrees"));
  write_file("p.csv", "id,lon,lat\n1,30.005E,0.005\n");
  CHECK_THAT(refusal(points), has("line 2") && !has("30.005"));
  write_file("p.csv", "id,lon,lat\n1,30.005,0.005\n1,30.035,0.005\n");
  CHECK(succeeds(points + "--psu id").out == "id,code\n1,east\n");
  CHECK_THAT(refusal(points + "--psu id --max-distance 1000"), has("numbered afresh"));
  CHECK_THAT(refusal(points + "--psu lon:lat"), has("made of the coordinates"));
  CHECK_THAT(refusal("zonal --points p.csv --coordinates lon,lat --raster a=z.tif:sum"),
             has("--radius"));
}

/// A grid of people in 20 areas, and a survey in which large households are poorer.
struct grid_of_people : scratch_folder {
  grid_of_people() {
    random_stream random{1};
    std::ofstream survey{"survey.csv"};
    std::ofstream grid{"grid.csv"};
    std::ofstream cells{"cells.csv"};
    survey << "area,psu,lights,size,weight,welfare\n";
    grid << "area,lights,people\n";
    cells << "area,lights,rate\n";
    for (int cell = 0; cell < 400; ++cell) {
      const double lights = random.normal() + (cell % 20 == 0 ? 3 : 0);
      grid << cell % 20 << ',' << lights << ",400.25\n";
      double poor = 0;
      for (int k = 0; k < 10 && cell < 200; ++k) {
        const auto size = static_cast<double>(1 + random.below(7));
        const double welfare = std::exp(7.6 + 0.3 * lights - 0.15 * size + 0.4 * random.normal());
        survey << cell % 20 << ',' << cell << ',' << lights << ',' << size << ",20," << welfare
               << '\n';
        poor += welfare < 900 ? 0.1 : 0;
      }
      if (cell < 200) cells << cell % 20 << ',' << lights << ',' << poor << '\n';
    }
  }
};

TEST_CASE_METHOD(grid_of_people, "a grid of people gives the rate of people") {
  const std::string common =
      " --survey survey.csv --area area --line 900 --weight weight --size size --levels all ";
  const outcome direct = succeeds("direct --y welfare --psu psu" + common);
  const double households =
      succeeds("direct --y welfare --survey survey.csv --area area --line 900 --levels all")
          .value("all", "fgt0");
  REQUIRE(direct.value("all", "fgt0") > households + 0.07);
  for (const std::string command :
       {"eb --bootstrap 20", "logit --bootstrap 20", "hb --iterations 100"}) {
    const outcome run =
        succeeds(command + common +
                 "--census grid.csv --people people --cluster psu --formula 'welfare ~ lights'");
    // The areas' shares of the people differ a little between the two files.
    CHECK_THAT(run.value("all", "fgt0"),
               WithinAbs(direct.value("all", "fgt0"), direct.value("all", "fgt0", "se")));
    CHECK_THAT(run.value("3", "fgt0", "population"), near(8005, 1e-9));
  }
  CHECK_THAT(succeeds("logit --survey survey.csv --census grid.csv --people people --area area "
                      "--line 900 --formula 'welfare ~ lights' --bootstrap 0")
                 .err,
             has("--size"));
}

TEST_CASE_METHOD(grid_of_people, "cells' rates return from their scale before they are added up") {
  const std::string eb =
      "eb --survey cells.csv --census grid.csv --people people --area area --formula 'rate ~ "
      "lights' --fit f.json --transform ";
  CHECK_THAT(succeeds(eb + "none --textbook").err, has("--transform arcsin"));
  CHECK_THAT(refusal(eb + "logit"), has("arcsin"));
  const csv_table rates = succeeds(eb + "arcsin").table();
  CHECK(rates.numbers("lower").minCoeff() >= 0);
  CHECK(rates.numbers("upper").maxCoeff() <= 1);
  const outcome unasked = succeeds(eb.substr(0, eb.find("--transform")));
  CHECK(unasked.out == succeeds(eb + "arcsin").out);
  CHECK_THAT(unasked.err, has("modelled as a rate"));
  std::istringstream cells{read_file("cells.csv")};
  std::string psus;
  int row = 0;
  for (std::string line; std::getline(cells, line); ++row)
    psus += line + (row == 0 ? ",one,psu\n" : ",1," + std::to_string(row % 3) + '\n');
  write_file("psus.csv", psus);
  for (const char* const other : {"ell --census grid.csv", "multilevel --psu psu --weight one"}) {
    const outcome run =
        succeeds(other + std::string{" --survey psus.csv --area area --formula 'rate ~ lights'"});
    CHECK_THAT(run.err, has("modelled as a rate"));
    CHECK(run.table().columns().back() == rates.columns().back());
    CHECK(run.table().numbers("lower").minCoeff() >= 0);
    CHECK(run.table().numbers("upper").maxCoeff() <= 1);
  }

  // An unsampled area's rate is the mean of E sin^2 over its cells, by the midpoint rule.
  write_file("grid.csv", read_file("grid.csv") + "new,0,1\nnew,2,3\n");
  const outcome run = succeeds(eb + "arcsin --textbook --bootstrap 0");
  const nlohmann::json fit = read_json("f.json");
  const double sd = std::sqrt(parameter(fit, "area_variance") + parameter(fit, "unit_variance"));
  double expected = 0;
  for (int k = 0; k < 12'000; ++k) {
    const double z = (k + 0.5) / 1000 - 6;
    for (const double lights : {0, 2}) {
      const double angle = fit["coefficients"]["(Intercept)"]["estimate"].get<double>() +
                           lights * fit["coefficients"]["lights"]["estimate"].get<double>() +
                           sd * z;
      expected += (1 + lights) / 4 *
                  std::pow(std::sin(std::clamp(angle, 0.0, std::numbers::pi / 2)), 2) *
                  std::exp(-z * z / 2) / std::sqrt(2 * std::numbers::pi) / 1000;
    }
  }
  CHECK_THAT(run.value("new", "mean"), near(expected, 1e-4));
}

TEST_CASE_METHOD(scratch_folder, "auto maps poverty from rasters, and its script repeats that") {
  NEEDS_GDAL()
  succeeds("simulate --households 20000 --areas 25 --sample 1500 --rasters --out .");
  const std::string common =
      "auto --survey survey.csv --formula 'welfare ~ .' --line line --size size --weight weight "
      "--psu cluster --levels region "
      "--area area --map areas.geojson --raster lights=lights.tif --bootstrap 50 --out map ";
  const std::string cells =
      "--raster people=people.tif --people People --join clusters.csv=cluster --coordinates "
      "longitude,latitude";
  const bool by_cell = GENERATE(true, false);
  succeeds(common + (by_cell ? cells : ""));
  const outcome found{0, read_file("map/estimates.csv"), ""};
  const outcome truth = succeeds(
      "direct --survey population.csv --y welfare --line line --size size --area area --levels "
      "all");
  int covered = 0;
  for (const auto& [area, rate] : by_area(truth, "fgt0"))
    covered +=
        found.value(area, "fgt0", "lower") <= rate && rate <= found.value(area, "fgt0", "upper")
            ? 1
            : 0;
  CHECK(covered >= 21);  // Of 26. Chance gives fewer once in 700 times.
  const double people = found.value("all", "fgt0", "population");
  CHECK((by_cell ? std::abs(people / truth.value("all", "fgt0", "population") - 1) < 0.01
                 : std::isnan(people)));
  CHECK_THAT(read_file("map/report.html"),
             has("Without a census") && has(by_cell ? "one of cells" : "whole areas"));

  REQUIRE(std::system("PATH='" SMALLAREA_EXAMPLES_DIR
                      "/..':$PATH sh map/commands.sh again 2>err.txt") == 0);
  CHECK(read_file("again/estimates.csv") == found.out);
  const sheet clusters{"clusters.csv"};
  for (const auto& entry : std::filesystem::recursive_directory_iterator{"map"}) {
    if (entry.is_regular_file())
      CHECK_THAT(read_file(entry.path()), !has(clusters.rows[0][1] + ',' + clusters.rows[0][2]) &&
                                              !has("longitude,latitude"));
  }
  CHECK_THAT(refusal(common + "--indicators mean"), has("fh"));
  CHECK_THAT(refusal(common + cells + " --raster x1=lights.tif"), has("another name"));
  CHECK_THAT(
      refusal("auto --survey survey.csv --formula 'welfare ~ .' --line line --area area --out map"),
      has("--census") && has("--covariates"));
}

}  // namespace zonal_test
