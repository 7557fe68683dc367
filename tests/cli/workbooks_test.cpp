#include <support/coded_country.hpp>
#include <support/typed_files.hpp>

namespace workbooks_test {

using smallarea::detail::message;

const std::string means = "direct --y y --area area --survey ";
#if defined(SMALLAREA_SANITIZED)
const std::string memory_cap;
#else
const std::string memory_cap = "ulimit -v 300000;";
#endif

/// Writes workbooks of one sheet, with the columns area and y. Style 1 shows a date, and style 2 a
/// number with a unit.
struct book_folder : scratch_folder {
  static std::string number(double value, int style = 0) {
    return message("<c s='", style, "'><v>", smallarea::detail::format_number(value, 15),
                   "</v></c>");
  }
  static std::string text(const std::string& own) {
    return "<c t='inlineStr'><is><t>" + own + "</t></is></c>";
  }
  static std::string row(const std::string& area, const std::string& y) {
    return "<row>" + area + y + "</row>";
  }

  /// Returns the command that reads it.
  [[nodiscard]] std::string saved(const std::string& rows) const {
    save_zip(
        "s.xlsx",
        {{"xl/workbook.xml", "<workbook xmlns:r='urn:r'>" + settings +
                                 "<sheets><sheet name='S' r:id='a'/></sheets></workbook>"},
         {"xl/_rels/workbook.xml.rels",
          "<Relationships><Relationship Id='a' Type='/worksheet' Target='/xl/s.xml'/><Relationship "
          "Id='b' Type='/sharedStrings' Target='t.xml'/><Relationship Id='c' Type='/styles' "
          "Target='f.xml'/></Relationships>"},
         {"xl/f.xml",
          "<styleSheet><numFmt numFmtId='164' formatCode='0.0\" a day\"'/><cellXfs><xf "
          "numFmtId='0'/><xf numFmtId='14'/><xf numFmtId='164'/></cellXfs></styleSheet>"},
         {"xl/t.xml", "<sst>" + strings + "</sst>"},
         {"xl/s.xml", "<worksheet><sheetData>" + row(text("area"), text("y")) + rows +
                          "</sheetData>" + after + "</worksheet>"}});
    return means + "s.xlsx";
  }

  std::string settings;
  std::string strings;
  std::string after;
};

const std::string as_sheet = "-oo AUTODETECT_TYPE=YES -nln ";

TEST_CASE_METHOD(coded_country, "a workbook's sheets give the table of the CSV") {
  NEEDS_GDAL()
  const std::string extension = GENERATE(".xlsx", ".gpkg");
  const std::string book = "book" + extension;
  convert("survey.csv", book, as_sheet + "Households");
  convert("census.csv", book, "-update " + as_sheet + "Census");
  const std::string want = succeeds(eb).out;
  const std::string rest = model + "--line line --bootstrap 16 --survey " + book;
  CHECK(succeeds("eb --census " + book + " --sheet Households --sheet census=census" + rest).out ==
        want);
  CHECK_THAT(run_program("eb --census census.csv" + rest).err,
             has("the first is read") && has("--sheet"));
  CHECK_THAT(refusal("eb --census census.csv --sheet People" + rest),
             has("'People'") && has("'Households'"));
  CHECK_THAT(refusal(eb + "--sheet People"), has("no workbook"));
}

TEST_CASE_METHOD(scratch_folder,
                 "a sheet's title, empty rows and text are read as they are meant") {
  NEEDS_GDAL()
  // GDAL writes no row of names for columns that are called so.
  write_file("s.csv",
             "Field1,Field2,Field3\nSurvey of "
             "2024,,\n,,\narea,y,w\nNA,1,1\nNA,3,1\n,,\n007,5,1\n007,7,NA\n");
  convert("s.csv", "s.xlsx");
  const std::string direct = "direct --survey s.xlsx --y y --area area ";
  CHECK_THAT(succeeds(direct).out, has(",NA,mean,2,") && has(",007,mean,6,"));
  CHECK_THAT(refusal(direct + "--weight w"), has("row 8, column 'w'"));
}

TEST_CASE_METHOD(scratch_folder, "text written to a workbook stays text") {
  write_file("s.csv", "area,y\n=1+1,1\n=1+1,2\n007,3e-20\n007,5e-20\n");
  const std::string direct = "direct --survey s.csv --y y --area area ";
  succeeds(direct + "--out e.xlsx");
  const outcome again = succeeds("benchmark --estimates e.xlsx --indicator mean --target 0.75");
  CHECK_THAT(again.value("=1+1", "mean"), near(1.5, 1e-12));
  CHECK_THAT(again.value("007", "mean"), near(4e-20, 1e-12));
}

TEST_CASE_METHOD(small_country,
                 "only a GeoPackage needs GDAL, and a failure to load it is explained") {
  using namespace std::string_literals;
  const std::string without = "SMALLAREA_GDAL=nowhere.so";
  CHECK(run_in_shell(without, eb + "--out e.xlsx").status == 0);
  CHECK(run_in_shell(without, "report --estimates e.xlsx --out r.html").status == 0);
  write_file("map.gpkg", "SQLite format 3\0"s);
  const outcome run =
      run_in_shell(without, "report --estimates e.xlsx --out r.html --map map.gpkg");
  CHECK(run.status == 2);
  CHECK_THAT(run.err, has("map.gpkg") && has("SMALLAREA_GDAL") && has("nowhere.so: cannot open"));
}

TEST_CASE_METHOD(scratch_folder, "any label that is written to a workbook is read back whole") {
  const std::string label = GENERATE(
      "a\x01"
      "b",
      "a_x0041_b",
      "a\xEF\xBF\xBF"
      "b",
      "<&>", "1.10", "1E2", "TRUE");
  write_file("s.csv", "area,y\n" + label + ",1\n" + label + ",3\n1.1,5\n1.1,6\n");
  succeeds(means + "s.csv --out e.xlsx");
  CHECK(succeeds("direct --survey e.xlsx --y estimate --area area").value(label, "mean") == 2);
  write_file("s.csv", "area,y\n" + std::string(40'000, 'a') + ",1\nb,2\n");
  CHECK_THAT(refusal(means + "s.csv --out e.xlsx"), has("32,767"));
}

TEST_CASE_METHOD(book_folder, "each kind of cell is read as Excel shows it") {
  strings =
      "<si><r><t>North "
      "</t></r><r><rPr><b/></rPr><t>East</t></r></si><si><t>東京</t><rPh><t>トウキョウ</t></rPh></"
      "si>";
  const std::string bold = "<c t='inlineStr'><is><r><t>North </t></r><r><t>West</t></r></is></c>";
  const std::string rows =
      row("<c t='s'><v>0</v></c>", number(1)) + row("<c t='s'><v>1</v></c>", number(2, 2)) +
      row(bold, "<c><f>1+2</f><v>3</v></c>") + row(number(43'831, 1), number(4)) +
      row(text("1.10"), text("5")) + row(number(1.1), "<c t='b'><v>1</v></c>");
  const outcome read = succeeds(saved(rows));
  for (const auto& [area, mean] : {std::pair{"North East", 1},
                                   {"東京", 2},
                                   {"North West", 3},
                                   {"2020-01-01", 4},
                                   {"1.10", 5},
                                   {"1.1", 1}})
    CHECK(read.value(area, "mean") == mean);
  settings = "<workbookPr date1904='1'/>";
  CHECK(succeeds(saved(rows + row(number(42'369, 1), number(4)))).value("2020-01-01", "mean") == 4);
}

TEST_CASE_METHOD(book_folder, "prefixes, stray formats and merged cells change nothing") {
  const std::string first = row(text("a"), number(1));
  const std::string want = succeeds(saved(first + row(text("a"), number(3)))).out;
  CHECK(succeeds(saved(first + row(text("a"), number(3)) +
                       "<row r='1048576' ht='9'><c r='XFD1048576' s='1'/></row>"))
            .out == want);
  CHECK(succeeds(saved(first + "<x:row xmlns:x='urn:x' r='9'><x:c "
                               "t='str'><x:v>a</x:v></x:c><x:c><x:v>3</x:v></x:c></x:row>"))
            .out == want);
  after = "<mergeCells><mergeCell ref='A2:A3'/></mergeCells>";
  CHECK(succeeds(saved(first + row("<c/>", number(3)))).out == want);
}

TEST_CASE_METHOD(book_folder, "text in a workbook follows the decimal mark, and numbers do not") {
  const std::string line = saved(row(text("a"), text("1.200")) + row(text("a"), number(0.125)));
  CHECK_THAT(refusal(line), has("'1.200'") && has("--decimal"));
  CHECK(succeeds(line + " --decimal comma").value("a", "mean") == (1200 + 0.125) / 2);
  CHECK_THAT(refusal(saved(row(number(1.23456789012345e17), number(1)))), has("so many digits"));
}

TEST_CASE_METHOD(book_folder, "a formula that was never calculated is refused") {
  CHECK_THAT(refusal(saved(row(text("a"), "<c><f>1+1</f><v/></c>"))),
             has("cell B2") && has("never calculated"));
  const std::string zero = row(text("b"), number(7)) + row(text("a"), "<c><f>1-1</f><v>0</v></c>");
  CHECK(succeeds(saved(zero)).value("a", "mean") == 0);
  settings = "<calcPr fullCalcOnLoad='1'/>";
  CHECK_THAT(refusal(saved(zero)), has("never calculated"));
  CHECK(succeeds(saved(zero + row(text("a"), "<c><f>1+1</f><v>2</v></c>"))).value("a", "mean") ==
        1);
}

TEST_CASE_METHOD(book_folder, "a workbook past a limit is refused under a cap on memory") {
  std::string diagonal;
  for (int k = 0; k < 8000; ++k) {
    const std::string letters{static_cast<char>('A' + k / 676),
                              static_cast<char>('A' + k / 26 % 26),
                              static_cast<char>('A' + k % 26)};
    diagonal += message("<row><c r='", letters, k + 2, "'><v>1</v></c></row>");
  }
  std::string deep;
  for (int k = 0; k < 200; ++k) deep += "<a>";
  for (const auto& [rows, cause] :
       {std::pair{diagonal, "50 million cells"},
        {deep, "no spreadsheet writes"},
        {row(text(std::string(2'000'000, 'a')), ""), "no spreadsheet writes"}})
    CHECK_THAT(run_in_shell(memory_cap, saved(rows)).err, has(cause));
}

TEST_CASE_METHOD(scratch_folder, "an archive that would unpack to too much is refused unread") {
  write_file("s.csv", "area,y\na,1\na,2\n");
  succeeds(means + "s.csv --out s.xlsx");
  std::string bytes = read_file("s.xlsx");
  bytes.replace(bytes.find("PK\x01\x02") + 24, 4,
                "\xFF\xFF\xFF\x7F");  // A member's size, in the directory.
  write_file("s.xlsx", bytes);
  CHECK_THAT(refusal("direct --survey s.xlsx --y y --area area"), has("the limit is 1 GB"));
}

TEST_CASE_METHOD(scratch_folder, "files of R and Arrow point to the packages") {
  using namespace std::string_literals;
  write_file("s.parquet", "PAR1\x15\x04 and more");
  write_file("s", "X\n\0\0\0\3\0\4"s);
  REQUIRE(std::system("gzip -c s >s.rds") == 0);
  write_file("s.tif", "II*\0\x08\0\0\0"s);
  CHECK_THAT(refusal(means + "s.tif"), has("raster"));
  CHECK_THAT(refusal("direct --survey s.rds --y y --area area"), has("R package"));
  CHECK_THAT(refusal("direct --survey s.parquet --y y --area area"), has("Python package"));
}

}  // namespace workbooks_test
