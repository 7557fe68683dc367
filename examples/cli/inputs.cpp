#include <cli/files/open_input.hpp>
#include <cli/inputs.hpp>

namespace smallarea::cli {

std::vector<poverty_line> line_options(const session& run) {
  std::vector<poverty_line> lines;
  for (const std::string& item : run.list("line")) {
    const std::optional<double> value = detail::parse_number(item);
    if (value && *value <= 0)
      detail::reject("--line has ", detail::in_quotes(item),
                     "; expected a number above zero, without a thousands separator");
    // "3,500" and "6477,5" are far more likely to be one number than two lines.
    if (value && !lines.empty() && std::holds_alternative<double>(lines[0]) &&
        std::max(*value / std::get<double>(lines[0]), std::get<double>(lines[0]) / *value) > 10) {
      detail::reject("--line ", run.text("line"),
                     " gives lines that are over ten times apart. Write one number with a decimal "
                     "point and no separator");
    }
    lines.push_back(value ? poverty_line{*value} : poverty_line{item});
  }
  return lines;
}

poverty_line line_option(const session& run) {
  const std::vector<poverty_line> lines = line_options(run);
  if (lines.size() > 1) detail::reject("this command takes one --line; run it once for each");
  return lines.empty() ? poverty_line{} : lines[0];
}

std::vector<indicator> indicator_option(const session& run) {
  std::vector<indicator> asked;
  for (const std::string& name : run.list("indicators")) asked.push_back(indicator::named(name));
  if (!run.has("line") && std::ranges::any_of(asked, &indicator::needs_line)) {
    detail::reject("--indicators ", run.text("indicators"), " needs a poverty line; add --line");
  }
  return detail::resolve_indicators(asked, run.has("line") ? 1 : 0);
}

std::variant<parametric_kernel, residual_kernel, wild_kernel> kernel_option(const session& run) {
  const std::size_t chosen = run.choice("kernel", {"parametric", "residual", "wild"});
  if (chosen == 0) return parametric_kernel{};
  if (chosen == 1) return residual_kernel{};
  return wild_kernel{};
}

csv_options survey_reading(const session& run) {
  if (!run.has("decimal")) return {};
  return {.decimal = run.choice("decimal", {"point", "comma"}) == 0 ? '.' : ','};
}

csv_options side_reading(const session& run) {
  csv_options options = survey_reading(run);
  for (const std::string_view pair : run.list("rename")) {
    const std::size_t equals = pair.find('=');
    if (equals == 0 || equals == std::string_view::npos || equals + 1 == pair.size()) {
      detail::reject("--rename has ", detail::in_quotes(pair), "; expected OLD=NEW");
    }
    options.rename.emplace_back(detail::trim(pair.substr(0, equals)),
                                detail::trim(pair.substr(equals + 1)));
  }
  return options;
}

std::vector<input> inputs_of(session& run, const std::string& option) {
  const std::vector<std::string> paths = run.texts(option);
  std::vector<input> files;
  for (const std::string& path : paths) {
    if (run.workers().ranks() > 1 && is_pipe(path))
      detail::reject("--", option, ' ', path,
                     " is a pipe, which only one rank could read. Save it as a file");
    for (std::size_t earlier = 0; earlier < files.size(); ++earlier) {
      if (std::error_code ignored; std::filesystem::equivalent(paths[earlier], path, ignored))
        detail::reject("--", option, " names ", path, " twice; give each part once");
    }
    files.push_back(open_input(path, {run.text("encoding"), run.has("value-codes")}));
  }
  return files;
}

input input_of(session& run, const std::string& option) { return inputs_of(run, option).at(0); }

void check_renames(const session& run, const detail::header& file) {
  for (const auto& [from, to] : side_reading(run).rename) {
    if (std::ranges::count(file.renamed(), from) > 0) continue;
    detail::reject("--rename ", from, '=', to, ": ", file.file(), " has no column ",
                   detail::in_quotes(from), ". Put that file's name first and the survey's second");
  }
}

csv_table read_side_file(session& run, const std::string& option) {
  csv_table data{input_of(run, option), side_reading(run)};
  check_renames(run, data.detail_header());
  return data;
}

csv_table complete_rows(session& run, const csv_table& data, const std::vector<std::string>& used) {
  const detail::missing_cells missing = data.detail_missing(used);
  if (missing.rows == 0) return data;
  if (!run.has("drop-missing")) missing.reject_any(data.name());
  if (missing.rows == data.rows()) {
    detail::reject("nothing is left after dropping ", missing.describe(data.name()),
                   ". Leave the empty column out");
  }
  run.warn("dropped " + missing.describe(data.name()));
  return data.select(data.complete_rows(used));
}

csv_table without_zeros(session& run, const csv_table& data, const std::string& column) {
  const vector<double> values = data.numbers_or_nan(column, number_rule::non_negative);
  std::vector<index_t> kept;
  for (index_t row = 0; row < data.rows(); ++row) {
    if (values[row] != 0) kept.push_back(row);
  }
  if (kept.empty()) {
    detail::reject(data.name(), ", column ", detail::in_quotes(column),
                   ": every value is zero. Use another column");
  }
  if (std::ssize(kept) < data.rows()) {
    run.note(detail::message("Left out ", detail::counted(data.rows() - std::ssize(kept), "row"),
                             " of ", data.name(), " in which ", column, " is 0"));
  }
  return data.select(kept);
}

vector<double> checked_welfare(const csv_table& rows, const model_columns& columns,
                               const transformation<double>& scale) {
  vector<double> welfare = columns.response(rows);
  if (const auto [row, fault] = detail::domain_fault(scale, welfare); !fault.empty()) {
    detail::cell_place{rows.name(), rows.line(row), columns.formula().response()}.reject(
        "found ", welfare[row], "; ", fault);
  }
  return welfare;
}

labels unique_labels(const csv_table& data, const std::string& column) {
  labels result = data.labels(column);
  std::vector<index_t> first_line(result.groups());
  for (index_t row = 0; row < data.rows(); ++row) {
    index_t& first = first_line[result.codes()[row]];
    if (first > 0) {
      detail::cell_place{data.name(), data.line(row), column}.reject(detail::in_quotes(result[row]),
                                                                     " is already on line ", first,
                                                                     ". Give each area one row");
    }
    first = data.line(row);
    if (const std::string label = detail::loose_name(result[row]);
        label == "total" || label == "grandtotal") {
      detail::cell_place{data.name(), first, column}.reject(
          detail::in_quotes(result[row]),
          " looks like a sum of the areas. Remove the row, or rename the area");
    }
  }
  return result;
}

}  // namespace smallarea::cli
