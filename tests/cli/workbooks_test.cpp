#include <support/coded_country.hpp>
#include <support/typed_files.hpp>

namespace workbooks_test {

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
  NEEDS_GDAL()
  write_file("s.csv", "area,y\n=1+1,1\n=1+1,2\n007,3e-20\n007,5e-20\n");
  const std::string direct = "direct --survey s.csv --y y --area area ";
  succeeds(direct + "--out e.xlsx");
  const outcome again = succeeds("benchmark --estimates e.xlsx --indicator mean --target 0.75");
  CHECK_THAT(again.value("=1+1", "mean"), near(1.5, 1e-12));
  CHECK_THAT(again.value("007", "mean"), near(4e-20, 1e-12));
}

TEST_CASE_METHOD(small_country, "without GDAL the program runs, and names what is missing") {
  write_file("book.xlsx", "PK\x03\x04");
  const std::string without = "SMALLAREA_GDAL=nowhere.so";
  CHECK(run_in_shell(without, eb).status == 0);
  for (const std::string& command :
       {eb + "--out e.xlsx", "eb --survey book.xlsx --census census.csv" + model}) {
    const outcome run = run_in_shell(without, command);
    CHECK(run.status == 2);
    CHECK_THAT(run.err, has(".xlsx") && has("GDAL") && !has("Coefficients"));
  }
}

TEST_CASE_METHOD(scratch_folder, "an archive that would unpack to too much is refused unread") {
  NEEDS_GDAL()
  write_file("s.csv", "area,y\na,1\n");
  convert("s.csv", "s.xlsx");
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
  CHECK_THAT(refusal("direct --survey s.rds --y y --area area"), has("R package"));
  CHECK_THAT(refusal("direct --survey s.parquet --y y --area area"), has("Python package"));
}

}  // namespace workbooks_test
