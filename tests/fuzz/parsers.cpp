// libFuzzer targets for the parsers; SMALLAREA_FUZZ chooses one. Any input must give a result
// or an input_error.
#include <cstdlib>
#include <smallarea/frames/key_matcher.hpp>
#include <smallarea/frames/model_columns.hpp>
#include <smallarea/frames/read_tables.hpp>
#include <smallarea/io/csv_table.hpp>
#include <smallarea/io/delimited.hpp>
#include <src/files/file_flaws.hpp>
#include <src/files/formats.hpp>
#include <src/workflow/tables/keys.hpp>
#include <src/workflow/tables/periods.hpp>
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
  const draws<double> sample = draws_in(delimited_table(input::from_text("fuzz", text)));
  if (sample.chains * sample.iterations() != sample.count()) std::abort();
  [[maybe_unused]] const draws<double> rates = sample.of("fgt0");
}

/// The first line is a key, and the others are labels to match with it.
void fuzz_keys(const std::string& text) {
  static const frame rows =
      delimited_table(input::from_text("data", "a,b,c\n1,007,u\n2,1e+05,V v\n4,-1.0,w\n")).read();
  std::istringstream lines{text};
  std::string line;
  std::getline(lines, line);
  const key_matcher known{detail::steps::keys_of(rows, line)};
  key_set others{"fuzz"};
  while (std::getline(lines, line)) others.add(line, "");
  if (std::ssize(known.match(others).positions) != others.size()) std::abort();
}

void fuzz_geojson(const std::string& text) {
  const app::opened_file map = app::open_geojson_file(input::from_text("fuzz", text));
  [[maybe_unused]] const frame properties = map.table.rows.read();
}

/// A reader that seeks, a row at a time, must find what one that streams does.
void fuzz_shares(const std::string& text) {
  std::ofstream{"shared.csv", std::ios::binary} << text;
  const index_t rows = delimited_table("shared.csv").read().rows();
  const executor alone = thread_executor{1};
  const detail::share_reader next = detail::text_share::open("shared.csv", {}, alone, 1);
  if (!next) return;
  index_t found = 0;
  while (const std::optional<std::vector<table_block>> blocks = next()) {
    for (const table_block& block : *blocks) found += block.rows().rows();
  }
  if (found != rows) std::abort();
}

/// Each line is a part of a workbook: its settings, its styles, its strings and its sheet.
void fuzz_workbook(const std::string& text) {
  std::map<std::string, std::string> parts{
      {"xl/_rels/workbook.xml.rels",
       "<r><l Id='a' Type='/worksheet' Target='s'/><l Type='/sharedStrings' Target='t'/><l "
       "Type='/styles' Target='f'/></r>"}};
  std::istringstream lines{text};
  for (const char* const name : {"xl/workbook.xml", "xl/f", "xl/t", "xl/s"})
    std::getline(lines, parts[name]);
  const auto read = [&](const std::string& part,
                        const std::function<void(std::string_view)>& consume) {
    if (!parts[part].empty()) consume(parts[part]);
  };
  std::ostringstream out;
  write_csv(out, app::read_workbook("fuzz", read, {}).rows);
}

/// Each period gets a step, and the first gets 0.
void fuzz_periods(const std::string& text) {
  std::string clean = text;
  if (detail::normalise_text(clean)) return;
  const std::vector<std::string> labels = detail::split_outside_brackets(clean, ';');
  const std::optional<std::vector<int>> steps = detail::steps::times_of_labels(labels);
  if (steps && (steps->size() != labels.size() || std::ranges::min(*steps) != 0)) std::abort();
}

void fuzz_flaws(const std::string& text) {
  std::istringstream file{text};
  std::ignore = app::spss_weight(file);
  std::ignore = app::find_sas_deletions(file, "fuzz");
  app::check_transport_file(file, "fuzz");
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer sets the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const std::string target =
      std::getenv("SMALLAREA_FUZZ") == nullptr ? "csv" : std::getenv("SMALLAREA_FUZZ");
  try {
    (target == "formula"    ? fuzz_formula
     : target == "draws"    ? fuzz_draws
     : target == "keys"     ? fuzz_keys
     : target == "geojson"  ? fuzz_geojson
     : target == "workbook" ? fuzz_workbook
     : target == "periods"  ? fuzz_periods
     : target == "flaws"    ? fuzz_flaws
     : target == "shares"   ? fuzz_shares
                            : fuzz_csv)({bytes, bytes + size});
  } catch (const input_error&) {
    return 0;
  }
  return 0;
}
