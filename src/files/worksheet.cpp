#include <src/app/messages.hpp>
#include <src/files/formats.hpp>

namespace smallarea::app {
namespace {

/// The position of the column names: the first row that is not a title.
index_t find_names(const std::vector<column>& cells) {
  const auto filled = [&](index_t row) {
    return std::ranges::count_if(cells, [&](const column& own) { return !own.missing(row); });
  };
  index_t widest = 0;
  for (index_t row = 0; row < std::min<index_t>(cells[0].size(), 100); ++row)
    widest = std::max<index_t>(widest, filled(row));
  index_t row = 0;
  while (widest > 0 && (filled(row) < std::min<index_t>(widest, 2) || 3 * filled(row) < widest))
    ++row;
  return row;
}

/// A column is of numbers if its other cells are errors, or spellings of a missing value. Digits
/// that a number would lose, such as leading zeros, keep it text.
column typed(const column& cells) {
  std::vector<double> numbers(cells.size());
  bool found = false;
  for (index_t row = 0; row < cells.size(); ++row) {
    const std::string cell = cells.label(row);
    numbers[row] = cells.number(row);
    const bool plain =
        cell.find_first_not_of("0123456789+-.eE") == std::string::npos && !std::isnan(numbers[row]);
    const bool code =
        (cell.size() > 1 && cell[0] == '0' && cell[1] != '.') || std::abs(numbers[row]) >= 1e15;
    const bool blank = cell.empty() || cell[0] == '#' || cell == "NA" || cell == "N/A" ||
                       cell == "n/a" || cell == "." || cell == "NaN" || cell == "NULL";
    if (code || (!plain && !blank)) return cells;
    found = found || plain;
  }
  return found ? column(numbers) : cells;
}

/// Excel allows 31 characters, not all signs, and no two names that differ only in case.
std::string sheet_title(std::string name, std::set<std::string>& taken) {
  std::size_t end = std::min<std::size_t>(name.size(), 28);
  while (end < name.size() && (static_cast<unsigned char>(name[end]) & 0xc0U) == 0x80) --end;
  name.resize(end);
  std::ranges::replace_if(
      name,
      [](unsigned char c) {
        return c < ' ' ||
               std::string_view{"[]:*?/\\'\"&<>"}.find(static_cast<char>(c)) != std::string::npos;
      },
      '_');
  std::string title = name;
  for (int count = 2; !taken.insert(detail::lower_case(title)).second; ++count)
    title = message(name, ' ', count);
  return title;
}

void fill_sheet(const gdal& api, gdal::handle sheet, const frame& table,
                const std::function<void(bool done)>& check) {
  const int width = static_cast<int>(table.columns().size());
  for (int j = 0; j < width; ++j) {
    const gdal_owner field{
        api.new_field(table.columns()[j].c_str(),
                      table.at(j).type() == column_type::number ? gdal::real : gdal::string),
        api.free_field};
    check(api.add_field(sheet, field.get(), 1) == 0);
  }
  for (index_t row = 0; row < table.rows(); ++row) {
    const gdal_owner feature{api.new_feature(api.layer_fields(sheet)), api.free_feature};
    for (int j = 0; j < width; ++j) {
      const column& cells = table.at(j);
      if (cells.type() != column_type::number && !cells.missing(row))
        api.set_text(feature.get(), j, cells.label(row).c_str());
      if (cells.type() == column_type::number && std::isfinite(cells.number(row)))
        api.set_number(feature.get(), j, cells.number(row));
    }
    check(api.add_feature(sheet, feature.get()) == 0);
  }
}

}  // namespace

frame read_worksheet(const gdal& api, gdal::handle sheet, const std::string& name) {
  constexpr index_t most_cells = 50'000'000;
  const int width = api.field_count(api.layer_fields(sheet));
  std::vector<std::vector<std::string>> texts(width);

  index_t height = 0;
  while (const gdal_owner feature{api.next_feature(sheet), api.free_feature}) {
    // An empty row may have no feature.
    height = std::max<index_t>(height + 1, api.feature_id(feature.get()));
    if (height * width > most_cells) reject(name, " has over 50 million cells. Save it as CSV");
    for (int j = 0; j < width; ++j) {
      texts[j].resize(height);
      if (api.has_value(feature.get(), j) != 0) texts[j].back() = api.text_value(feature.get(), j);
    }
  }
  if (height == 0 || width == 0)
    reject(name, " has nothing on its sheet ", in_quotes(api.layer_name(sheet)),
           ". Choose another with {sheet}");
  const std::vector<column> cells(texts.begin(), texts.end());
  const index_t names = find_names(cells);
  const auto below = std::make_shared<std::vector<index_t>>();
  std::vector<index_t> kept;
  for (index_t row = names + 1; row < height; ++row) {
    below->push_back(row);
    if (!std::ranges::all_of(cells, [&](const column& own) { return own.missing(row); }))
      kept.push_back(row - names - 1);
  }
  std::vector<named_column> columns;
  for (const column& own : cells) {
    const bool used = !own.missing(names) ||
                      !std::ranges::all_of(*below, [&](index_t row) { return own.missing(row); });
    if (used) columns.push_back({own.label(names), typed(own.take(below))});
  }
  return frame{name, std::move(columns), names + 2}.select(kept);
}

void write_workbook(std::ostream& out, const std::vector<named_sheet>& sheets,
                    const std::string& name) {
  if (std::ranges::any_of(sheets, [](const named_sheet& own) {
        return own.rows.rows() > 1'048'575 || own.rows.columns().size() > 2000;
      }))
    reject(name,
           " would have over 1,048,575 rows or 2,000 columns, the limits of a sheet. Write CSV "
           "instead");
  const gdal& api = gdal::load(name + " is an Excel workbook");
  const gdal::scope errors{api};
  const std::string path = message("/vsimem/", reinterpret_cast<std::uintptr_t>(&out), ".xlsx");
  const auto check = [&](bool done) {
    if (!done || !errors.error().empty())
      throw std::runtime_error{
          message("writing ", name, " failed: ", errors.error(), ". No file was changed")};
  };
  gdal_owner book{api.create(api.driver("XLSX"), path.c_str(), 0, 0, 0, 0, nullptr), api.close};
  check(book != nullptr);
  std::set<std::string> taken;
  for (const named_sheet& own : sheets) {
    const gdal::handle sheet = api.create_layer(book.get(), sheet_title(own.name, taken).c_str(),
                                                nullptr, gdal::no_geometry, nullptr);
    check(sheet != nullptr);
    fill_sheet(api, sheet, own.rows, check);
  }
  book.reset();
  std::uint64_t size = 0;
  const unsigned char* const bytes = api.memory_file(path.c_str(), &size, 0);
  check(bytes != nullptr);
  out.write(reinterpret_cast<const char*>(bytes), static_cast<std::streamsize>(size));
  api.remove_file(path.c_str());
}

}  // namespace smallarea::app
