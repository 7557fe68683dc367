// What the files of SAS and SPSS hold beside their rows.
#include <support/reference.hpp>
#include <support/typed_files.hpp>

#if defined(SMALLAREA_HAS_READSTAT)

namespace sas_and_spss_test {

struct six_rows : scratch_folder {
  six_rows() {
    write_file("s.csv", "area,y,household_weight\n1,1,1\n1,2,1\n1,4,1\n1,8,1\n1,16,1\n1,32,5\n");
  }

  const std::string means = "direct --y y --area area --survey ";
};

TEST_CASE_METHOD(six_rows, "an SPSS file's own weight is not ignored") {
  save_typed(sheet{"s.csv"}, "s.sav", {}, 0,
             [](readstat_writer_t* writer, readstat_variable_t* own) {
               readstat_variable_set_label(own, "A label");
               readstat_variable_add_missing_double_range(own, -9, -1);
               if (own->index == 2) readstat_writer_set_fweight_variable(writer, own);
             });
  CHECK_THAT(refusal(means + "s.sav"), has("--weight household_weight"));
  CHECK_THAT(succeeds(means + "s.sav --weight household_weight").value("1", "mean"),
             near(19.1, 1e-12));
}

TEST_CASE_METHOD(six_rows, "a transport file with a second data set, or cut short, is refused") {
  save_typed(sheet{"s.csv"}.rename("household_weight", "w"), "s.xpt", {}, GENERATE(5, 8));
  CHECK(succeeds(means + "s.xpt").value("1", "mean") == 10.5);
  const std::string whole = read_file("s.xpt");
  write_file("s.xpt", whole + whole.substr(240));
  CHECK_THAT(refusal(means + "s.xpt"), has("several data sets"));
  write_file("s.xpt", whole.substr(0, whole.size() - GENERATE(45, 80)));
  CHECK_THAT(refusal(means + "s.xpt"), has("cut short"));
}

TEST_CASE_METHOD(six_rows, "a file of any other typed format that is cut short is refused") {
  const std::string file = GENERATE("s.dta", "s.sav", "s.sas7bdat");
  save_typed(sheet{"s.csv"}, file);
  const std::string whole = read_file(file);
  write_file(file, whole.substr(0, whole.size() - (file == "s.dta" ? 80 : 30)));
  CHECK_THAT(refusal(means + file), has("cut short"));
}

TEST_CASE_METHOD(six_rows, "rows that SAS has deleted in place are not counted") {
  save_typed(sheet{"s.csv"}, "s.sas7bdat");
  // It has words of 8 bytes, and its last page holds the rows after a header of 40.
  std::string bytes = read_file("s.sas7bdat");
  bytes[bytes.find("\xF7\xF7\xF7\xF7") + 7 * 8] = 2;
  write_file("s.sas7bdat", bytes);
  CHECK_THAT(refusal(means + "s.sas7bdat"), has("2 deleted rows"));
  const std::size_t page = bytes.size() - 4096;
  bytes[page + 32] = '\x80';
  bytes[page + 40 + 6 * 24] = 0b0100'0100;
  write_file("s.sas7bdat", bytes);
  const outcome read = succeeds(means + "s.sas7bdat");
  CHECK(read.value("1", "mean") == (1 + 4 + 8 + 16) / 4.0);
}

}  // namespace sas_and_spss_test

#endif

TEST_CASE("files from which SAS itself deleted rows give the rest") {
  const char* const reference = std::getenv("SMALLAREA_REFERENCE_DIR");
  const std::string folder =
      std::string{reference == nullptr ? "" : reference} + "/../cases/files/sas-deleted-rows/";
  SKIP_UNLESS(std::filesystem::exists(folder), "SMALLAREA_REFERENCE_DIR is not set")
  const std::string direct = "direct --levels all --survey " + folder;
  const outcome plain = succeeds(direct + "deleted.sas7bdat --y x2 --area 'I(x1 >= 0)'");
  CHECK(plain.value("all", "mean", "n") == 32);
  CHECK_THAT(plain.value("all", "mean"), near(0.0099120, 1e-4));
  CHECK(succeeds(direct + "compressed.sas7bdat --y olumn2 --area 'I(olumn1 >= 0)'")
            .value("all", "mean", "n") == 3);
}
