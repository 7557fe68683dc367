// A file's encoding is the one that the user names, or else its own, or else UTF-8.
#include <support/encoded.hpp>
#include <support/typed_files.hpp>

namespace encodings_test {

const std::string means = "direct --y y --area area --survey ";
const std::string cyrillic = "\u0411\u0430\u0442\u043a\u0435\u043d";

std::string rows_of(const std::string& area) { return "area,y\n" + area + ",1\n" + area + ",3\n"; }

TEST_CASE_METHOD(scratch_folder, "a code page is never guessed, and is read once it is named") {
  const auto [encoding, area] = GENERATE(
      Catch::Generators::table<std::string, std::string>({{"WINDOWS-1252", "Bogot\u00e1"},
                                                          {"WINDOWS-1250", "\u0141\u0119czna"},
                                                          {"WINDOWS-1251", cyrillic},
                                                          {"WINDOWS-1254", "A\u011fr\u0131"},
                                                          {"WINDOWS-1257", "Kur\u0161\u0117nai"},
                                                          {"CP850", "Nari\u00f1o"},
                                                          {"MACINTOSH", "S\u00e9gou"},
                                                          {"UTF-16BE", "S\u00e9gou"}}));
  CAPTURE(encoding);
  write_file("s.csv", encoded(rows_of(area), encoding));
  CHECK_THAT(refusal(means + "s.csv"), has("s.csv") && has("--encoding"));
  CHECK(succeeds(means + "s.csv --encoding " + encoding).value(area, "mean") == 2);
}

TEST_CASE_METHOD(scratch_folder, "a byte that is not UTF-8 is found however late it comes") {
  std::string text = "area,y\n";
  for (int row = 0; row < 100'000; ++row) text += "a,1\n";
  write_file("s.csv", text + encoded(cyrillic, "WINDOWS-1251") + ",2\n");
  CHECK_THAT(refusal(means + "s.csv"), has("line 100002"));
  CHECK(succeeds(means + "s.csv --encoding WINDOWS-1251").value(cyrillic, "mean") == 2);
}

TEST_CASE_METHOD(scratch_folder, "a named encoding holds even if the bytes would pass as UTF-8") {
  const std::string area = "\u0420\u0406";
  write_file("s.csv", encoded(rows_of(area), "WINDOWS-1251"));
  CHECK(succeeds(means + "s.csv --encoding WINDOWS-1251").value(area, "mean") == 2);
  CHECK(succeeds(means + "s.csv").value("\u0432", "mean") == 2);
}

TEST_CASE_METHOD(scratch_folder, "an encoding that a byte-order mark contradicts is refused") {
  write_file("s.csv", encoded("\ufeff" + rows_of(cyrillic), "UTF-16LE"));
  CHECK_THAT(refusal(means + "s.csv --encoding WINDOWS-1251"), has("byte-order mark of UTF-16LE"));
  CHECK(succeeds(means + "s.csv --encoding UTF-16LE").value(cyrillic, "mean") == 2);
}

TEST_CASE_METHOD(small_country, "each file can have an encoding of its own") {
  for (const char* const name : {"survey.csv", "census.csv"})
    sheet{name}.change("area", [](const std::string& area) { return cyrillic + area; }).save(name);
  const std::string want = succeeds(eb).out;
  write_file("survey.csv", encoded(read_file("survey.csv"), "WINDOWS-1251"));
  CHECK_THAT(refusal(eb), has("--encoding survey="));
  CHECK(succeeds(eb + "--encoding survey=WINDOWS-1251").out == want);
  write_file("census.csv", encoded(read_file("census.csv"), "KOI8-R"));
  CHECK(succeeds(eb + "--encoding WINDOWS-1251 --encoding census.csv=KOI8-R").out == want);
  CHECK_THAT(refusal(eb + "--encoding sruvey=KOI8-R"), has("sruvey"));
}

#if __has_include(<readstat.h>)
TEST_CASE_METHOD(scratch_folder, "Stata and SPSS files follow the same rule") {
  write_file("s.csv", rows_of(cyrillic));
  sheet cells{"s.csv"};
  save_typed(cells, "new.dta", {}, 118);
  save_typed(cells, "s.sav");
  for (const std::string file : {"new.dta", "s.sav"})
    CHECK(succeeds(means + file).value(cyrillic, "mean") == 2);

  // The first declares nothing, and the others wrongly declare UTF-8.
  cells.fill("area", encoded(cyrillic, "WINDOWS-1251"));
  save_typed(cells, "old.dta", {}, 114);
  save_typed(cells, "new.dta", {}, 118);
  save_typed(cells, "s.sav");
  for (const std::string file : {"old.dta", "new.dta", "s.sav"}) {
    CHECK_THAT(refusal(means + file), has(file) && has("--encoding"));
    CHECK(succeeds(means + file + " --encoding WINDOWS-1251").value(cyrillic, "mean") == 2);
  }
}
#endif

TEST_CASE_METHOD(scratch_folder,
                 "a shapefile's encoding is in its .cpg file, unless one is named") {
  NEEDS_GDAL()
  const std::string point = R"(,"geometry":{"type":"Point","coordinates":[0,0]}})";
  const std::string feature =
      R"({"type":"Feature","properties":{"area":")" + cyrillic + R"(","y":)";
  write_file("s.geojson", R"({"type":"FeatureCollection","features":[)" + feature + "1}" + point +
                              ',' + feature + "3}" + point + "]}");
  convert("s.geojson", "s.shp", "-lco ENCODING=CP1251");
  CHECK(succeeds(means + "s.shp").value(cyrillic, "mean") == 2);
  write_file("s.cpg", "1252");
  CHECK(succeeds(means + "s.shp --encoding WINDOWS-1251").value(cyrillic, "mean") == 2);
}

}  // namespace encodings_test
