#include <support/sheet.hpp>

namespace {

double study_average(const outcome& run, const std::string& method, const std::string& column) {
  const smallarea::csv_table rows = run.table();
  int row = 0;
  while (rows.cell(row, 0) != method) ++row;
  return rows.numbers_or_nan(column)[row];
}

const char* const study_of_country =
    "validate --population population.csv --area area --line line --indicators fgt0 --formula "
    "'welfare ~ x1 + x2 + x3 + x4 + x5' ";

}  // namespace

TEST_CASE_METHOD(scratch_folder,
                 "under the model, EB and HB have honest intervals and the least error") {
  succeeds("simulate --households 12000 --areas 150 --sample 500 --cluster-sd 0 --out .");
  const outcome run =
      succeeds(std::string{study_of_country} +
               "--methods direct,fh,ell,eb,hb --samples 8 --fraction 0.2 --replicates 120");
  CHECK(run.table().rows() == 5 * 151);
  for (const std::string method : {"eb", "hb"}) {
    // One population's 150 areas set the error of a coverage, however many samples there are.
    CHECK_THAT(study_average(run, method, "coverage"),
               WithinAbs(0.95, 3 * std::sqrt(0.95 * 0.05 / 150)));
    for (const std::string other : {"direct", "fh", "ell"})
      CHECK(study_average(run, method, "mse") < study_average(run, other, "mse"));
  }
  CHECK(study_average(run, "fh", "mse") < study_average(run, "direct", "mse"));
}

TEST_CASE_METHOD(small_country, "a two-stage study does not depend on the threads") {
  const std::string study =
      std::string{study_of_country} +
      "--samples 3 --psu cluster --strata region --fraction 0.6 --psu-households "
      "25 --replicates 20 --unlinked ";
  const outcome run = succeeds(study + "--methods direct,gb2 --threads 1");
  CHECK(run.out == succeeds(study + "--methods direct,gb2 --threads 3").out);
  CHECK(study_average(run, "direct", "estimated") < 1);
  CHECK(study_average(run, "gb2", "estimated") == 1);
  CHECK_THAT(refusal(study + "--methods eb,ebp"), has("'ebp'"));
  CHECK_THAT(refusal(study + "--methods gb2 --transform none"), has("--transform"));
}
