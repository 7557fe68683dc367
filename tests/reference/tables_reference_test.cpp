#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace {

sheet expected_sheet(const std::string& name) {
  return sheet{reference_folder() + "/expected/" + name + ".csv"};
}

/// Fits a column of cells to some margin files by both methods, and compares every cell.
void check_cells(const std::string& seed, const std::string& count,
                 const std::vector<std::string>& margins, const std::string& result,
                 const std::string& column) {
  const auto key = [](const sheet::row& cells) {
    return cells[0] + ',' + cells[1] + ',' + cells[2];
  };
  const sheet cells = expected_sheet(seed);
  std::string text = "prov,age,labor,n\n";
  for (const sheet::row& row : cells.rows) text += key(row) + ',' + row[cells.column(count)] + '\n';
  write_file("table.csv", text);
  text = "prov,age,labor,total\n";
  for (const std::string& name : margins) {
    const sheet margin = expected_sheet(name);
    for (const sheet::row& row : margin.rows) {
      for (const char* const own : {"prov", "age", "labor"})
        text += (margin.column(own) < row.size() ? row[margin.column(own)] : "") + ',';
      text += row.back() + '\n';
    }
  }
  write_file("margins.csv", text);
  const sheet expected = expected_sheet(result);
  for (const std::string method : {"ipf", "log-linear"}) {
    succeeds(
        "spree --table table.csv --count n --margins margins.csv --area prov --outcome labor "
        "--cells cells.csv --method " +
        method);
    keyed got;
    for (const sheet::row& row : sheet{"cells.csv"}.rows) got[key(row)] = std::stod(row.back());
    for (const sheet::row& row : expected.rows)
      CHECK_THAT(got.at(key(row)), near(std::stod(row.at(expected.column(column))), 1e-8));
  }
}

}  // namespace

TEST_CASE_METHOD(scratch_folder, "ipf_3way and spree") {
  NEEDS_REFERENCE();
  check_cells("ipf_3way_seed", "seed", {"ipf_3way_margin_age", "ipf_3way_margin_labor"},
              "ipf_3way_fitted", "fitted");
  check_cells("spree_cells", "census", {"spree_margin_age_labor"}, "spree_cells",
              "fitted_one_margin");
  check_cells("spree_cells", "census", {"spree_margin_age_labor", "spree_margin_prov"},
              "spree_cells", "fitted_two_margins");
}
