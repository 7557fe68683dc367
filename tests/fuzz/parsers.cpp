// libFuzzer targets for the three parsers; SMALLAREA_FUZZ chooses one. Any input must give a result
// or an input_error.
#include <cstdlib>
#include <smallarea/io/draws_file.hpp>
#include <smallarea/io/model_columns.hpp>
#include <sstream>

namespace {

using namespace smallarea;

/// What was read must survive being written and read again.
void fuzz_csv(const std::string& text) {
  const csv_table rows{input::from_text("fuzz", text)};
  std::ostringstream out;
  detail::csv_writer csv{out << "sep=,\n"};
  csv.row("before", "cell");
  for (Eigen::Index row = 0; row < rows.rows(); ++row) csv.row(row, rows.cell(row, 0));
  const csv_table again{input::from_text("again", out.str())};
  if (again.rows() != rows.rows()) std::abort();
  [[maybe_unused]] const vector<double> numbers = rows.numbers_or_nan(rows.columns().back());
}

void fuzz_formula(const std::string& text) {
  static const csv_table rows{input::from_text("data", "y,a,b,c\n1,2,u,0\n2,3,v,1\n4,-1,w,1\n")};
  const model_columns columns{text, rows};
  [[maybe_unused]] const matrix<double> x = columns.covariates(rows);
}

void fuzz_draws(const std::string& text) {
  const draws<double> sample = read_draws(input::from_text("fuzz", text));
  if (sample.chains * sample.iterations() != sample.count()) std::abort();
  [[maybe_unused]] const draws<double> rates = sample.of("fgt0");
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer sets the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const std::string target =
      std::getenv("SMALLAREA_FUZZ") == nullptr ? "csv" : std::getenv("SMALLAREA_FUZZ");
  try {
    (target == "formula" ? fuzz_formula
     : target == "draws" ? fuzz_draws
                         : fuzz_csv)({bytes, bytes + size});
  } catch (const input_error&) {
    return 0;
  }
  return 0;
}
