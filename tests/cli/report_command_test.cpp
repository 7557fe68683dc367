#include <support/reference.hpp>
#include <support/sheet.hpp>

TEST_CASE_METHOD(small_country, "a report has the maps, the fit's plots, and files for a GIS") {
  const outcome run =
      succeeds("hb" + files + "--line line --levels region --iterations 100 --fit fit.json");
  write_file("e.csv", run.out);
  succeeds("direct --survey survey.csv --y welfare --area area --line line --out d.csv");
  const std::string fit = read_file("fit.json");
  const std::string report = "report --estimates e.csv --fit fit.json --direct d.csv --out r.html ";
  CHECK(
      succeeds(report + "--map areas.geojson --map-key area --figures svg --geojson joined.geojson")
          .err.empty());
  CHECK(read_file("fit.json") == fit);
  CHECK_THAT(read_file("r.html"), has("Poverty rate: Margin of error") &&
                                      has("model against direct") && has("Q-Q plot") &&
                                      has("Trace of x1") && has("Autocorrelation of x1") &&
                                      !has("src="));
  CHECK_THAT(read_file("svg/map-fgt0.svg"), has("id='shape11'") && has("A12: "));
  for (const std::string name : {"uncertainty", "ranking", "direct", "number", "cv", "survey"})
    CHECK(std::filesystem::exists("svg/" + name + "-fgt0.svg"));
  CHECK(read_json("joined.geojson")["features"][2]["properties"]["fgt1_se"] ==
        run.value("A03", "fgt1", "se"));
  succeeds("report --estimates e.csv --out r.html --map areas.geojson --map-key region");
  CHECK_THAT(read_file("r.html"), has("<li><button data-unit=") && has(">R1</button>"));
  succeeds(report);
  CHECK_THAT(read_file("r.html"), has("in order") && !has("<svg id='shapes'"));
  CHECK_THAT(refusal(report + "--map areas.geojson --map-key name"),
             has("'name'") && has("'region'"));
  CHECK_THAT(refusal(report + "--map e.csv"), has("GeoJSON"));
  write_file("d.csv", "area,indicator,estimate\nZ,fgt0,0.5\n");
  CHECK_THAT(refusal(report), has("d.csv has none of"));
  write_file("deep.json", std::string(1'000'000, '['));
  CHECK_THAT(refusal("report --estimates e.csv --out r.html --map deep.json"), has("100 deep"));
  CHECK_THAT(refusal("report --estimates e.csv --fit areas.geojson --out r.html"),
             has("not a fit file"));
}

TEST_CASE_METHOD(scratch_folder,
                 "a projected map with a hole and islands, whose areas do not all match") {
  write_file("e.csv",
             "area,indicator,estimate,se\n1,fgt0,0.1,0.05\n2,fgt0,0.5,0.05\n9,fgt0,0.3,\n");
  write_file("m.json", R"({"features": [
    {"properties": {"area": 1}, "geometry": {"type": "Polygon", "coordinates": [[[1000,0],[1512,0],[1512,256],[1000,0]], [[1300,50],[1400,50],[1400,100],[1300,50]]]}},
    {"properties": {"area": "2"}, "geometry": {"type": "MultiPolygon", "coordinates": [[[[1000,200],[1010,200],[1010,210]]], [[[1100,200],[1110,200],[1110,210]]]]}},
    {"properties": {"area": 3.0}, "geometry": null}]})");
  CHECK_THAT(succeeds("report --estimates e.csv --map m.json --out r.html").err,
             has("map lacks: 9") && has("no estimate: 3"));
  CHECK_THAT(read_file("r.html"), has("M4,256 516,256 516,0 4,256ZM304,206") &&
                                      has("14,46ZM104,56") && has("map lacks: &#39;9") &&
                                      has("<span>no standard error"));
}
