#include <xlsxwriter.h>

#include <fstream>
#include <smallarea/core/detail/scratch_file.hpp>
#include <src/app/messages.hpp>
#include <src/files/workbook/workbook.hpp>

namespace smallarea::app {
namespace {

/// Excel allows 31 characters, not all signs, and no two names that differ only in case.
std::string sheet_title(std::string name, std::set<std::string>& taken) {
  std::size_t end = std::min<std::size_t>(name.size(), 28);
  while (end < name.size() && (static_cast<unsigned char>(name[end]) & 0xc0U) == 0x80) --end;
  name.resize(end);
  std::ranges::replace_if(
      name,
      [](unsigned char c) {
        return c < ' ' ||
               std::string_view{"[]:*?/\\'"}.find(static_cast<char>(c)) != std::string::npos;
      },
      '_');
  std::string title = name;
  for (int count = 2; !taken.insert(detail::fold_letters(title)).second; ++count)
    title = message(name, ' ', count);
  return title;
}

/// libxlsxwriter escapes control characters as _x0001_. This adds the two other characters that XML
/// lacks, a carriage return, which it would lose, and text that only looks like an escape.
std::string escaped_cell(std::string text) {
  for (const auto& [plain, escape] :
       {std::pair<std::string_view, std::string_view>{"_x", "_x005F_x"},
        {"\r", "_x000D_"},
        {"\xEF\xBF\xBE", "_xFFFE_"},
        {"\xEF\xBF\xBF", "_xFFFF_"}}) {
    for (std::size_t at = text.find(plain); at != std::string::npos;
         at = text.find(plain, at + 1)) {
      if (plain == "_x" && (at + 6 >= text.size() || text[at + 6] != '_')) continue;
      text.replace(at, plain.size(), escape);
      at += escape.size() - 1;
    }
  }
  return text;
}

void fill_sheet(lxw_worksheet* sheet, const frame& table, const std::string& name) {
  const auto write_text = [&](lxw_row_t row, lxw_col_t j, const std::string& text) {
    if (worksheet_write_string(sheet, row, j, escaped_cell(text).c_str(), nullptr) != LXW_NO_ERROR)
      reject(name, " would have a cell of over 32,767 characters, Excel's limit, in the column ",
             j + 1, ". Write CSV instead");
  };
  const auto width = static_cast<lxw_col_t>(table.columns().size());
  for (lxw_col_t j = 0; j < width; ++j) write_text(0, j, table.columns()[j]);
  for (lxw_row_t row = 0; row < table.rows(); ++row) {
    for (lxw_col_t j = 0; j < width; ++j) {
      const column& cells = table.at(j);
      if (cells.type() != column_type::number && !cells.missing(row))
        write_text(row + 1, j, cells.label(row));
      if (cells.type() == column_type::number && std::isfinite(cells.number(row)))
        worksheet_write_number(sheet, row + 1, j, cells.number(row), nullptr);
    }
  }
  worksheet_freeze_panes(sheet, 1, 0);
}

}  // namespace

void write_workbook(std::ostream& out, const std::vector<named_sheet>& sheets,
                    const std::string& name) {
  if (std::ranges::any_of(sheets, [](const named_sheet& own) {
        return own.rows.rows() >= LXW_ROW_MAX || own.rows.columns().size() > LXW_COL_MAX;
      }))
    reject(name,
           " would have over 1,048,575 rows or 16,384 columns, the limits of a sheet. Write CSV "
           "instead");
  const auto fail = [&](const char* reason) {
    throw std::runtime_error{
        message("writing ", name, " failed: ", reason, " No file was changed")};
  };
  const detail::private_folder scratch;
  std::string folder = scratch.path().string();
  const std::string path = (scratch.path() / "book.xlsx").string();
  lxw_workbook_options options{};
  options.tmpdir = folder.data();
  std::unique_ptr<lxw_workbook, void (*)(lxw_workbook*)> book{
      workbook_new_opt(path.c_str(), &options), lxw_workbook_free};
  if (!book) throw std::bad_alloc{};
  lxw_doc_properties properties{};
  properties.created = 946'684'800;  // A fixed time makes every run write the same bytes.
  workbook_set_properties(book.get(), &properties);
  std::set<std::string> taken{"history"};  // Excel keeps that name for itself.
  for (const named_sheet& own : sheets) {
    lxw_worksheet* const sheet =
        workbook_add_worksheet(book.get(), sheet_title(own.name, taken).c_str());
    if (sheet == nullptr) fail("A sheet could not be added.");
    fill_sheet(sheet, own.rows, name);
  }
  if (const lxw_error status = workbook_close(book.release()); status != LXW_NO_ERROR)
    fail(lxw_strerror(status));
  out << std::ifstream{std::filesystem::path{path}, std::ios::binary}.rdbuf();
}

}  // namespace smallarea::app
