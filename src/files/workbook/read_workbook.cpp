#include <utf8proc.h>

#include <src/app/messages.hpp>
#include <src/files/dates.hpp>
#include <src/files/workbook/sheet_cells.hpp>
#include <src/files/workbook/workbook.hpp>

namespace smallarea::app {
namespace {

constexpr int rows_on_sheet = 1'048'576;
constexpr int columns_on_sheet = 16'384;

/// -1 unless all of the text is such a number.
int whole_number(std::string_view text, int base = 10) {
  int number = -1;
  const char* const end = text.data() + text.size();
  return std::from_chars(text.data(), end, number, base).ptr == end ? std::max(number, -1) : -1;
}

/// A workbook writes a character that XML lacks as _x0001_.
std::string unescaped(std::string text) {
  constexpr std::size_t length = 7;
  for (std::size_t at = text.find("_x"); at != std::string::npos && at + length <= text.size();
       at = text.find("_x", at + 1)) {
    const int code = whole_number(std::string_view{text}.substr(at + 2, 4), 16);
    if (text[at + length - 1] != '_' || !utf8proc_codepoint_valid(code)) continue;
    std::array<utf8proc_uint8_t, 4> bytes{};
    const utf8proc_ssize_t count = utf8proc_encode_char(code, bytes.data());
    text.replace(at, length, reinterpret_cast<const char*>(bytes.data()), count);
  }
  return text;
}

/// Joins the runs of a string, without the phonetic reading that Japanese text may have.
struct rich_text {
  void start(const xml_element& element) { phonetic = phonetic || element.name == "rPh"; }
  void end(std::string_view name, std::string_view run) {
    if (name == "t" && !phonetic) text += run;
    phonetic = phonetic && name != "rPh";
  }
  std::string take() { return unescaped(std::exchange(text, {})); }

  std::string text;
  bool phonetic = false;
};

/// What the sheets of a workbook share.
struct workbook_index {
  workbook_index(const std::string& file, const part_reader& parts) {
    std::map<std::string, std::string> sheet_parts;
    read_xml(file, parts, "xl/_rels/workbook.xml.rels", {[&](const xml_element& link) {
               const std::string_view type = link["Type"];
               const std::string_view target = link["Target"];
               const std::string part =
                   target.starts_with('/') ? std::string{target.substr(1)} : message("xl/", target);
               if (type.ends_with("/worksheet")) sheet_parts[std::string{link["Id"]}] = part;
               if (type.ends_with("/sharedStrings")) strings = part;
               if (type.ends_with("/styles")) styles = part;
             }});
    std::size_t visible = 0;
    read_xml(file, parts, "xl/workbook.xml", {[&](const xml_element& own) {
               if (own.name == "workbookPr" && own.is_true("date1904"))
                 dates.origin = std::chrono::year{1904} / 1 / 1;
               if (own.name == "calcPr") awaits_calculation = own.is_true("fullCalcOnLoad");
               const auto part = sheet_parts.find(std::string{own["id"]});
               if (own.name != "sheet" || part == sheet_parts.end()) return;
               // Hidden sheets go last, so that the first is the one that the user sees.
               const bool hidden = !own["state"].empty() && own["state"] != "visible";
               const auto place = static_cast<index_t>(hidden ? names.size() : visible++);
               names.insert(names.begin() + place, unescaped(std::string{own["name"]}));
               sheets.insert(sheets.begin() + place, part->second);
             }});
    read_styles(file, parts);
  }

  void read_styles(const std::string& file, const part_reader& parts) {
    std::map<int, bool> formats;
    bool of_cells = false;
    const auto start = [&](const xml_element& own) {
      const int id = whole_number(own["numFmtId"]);
      if (own.name == "numFmt") formats.emplace(id, shows_excel_date(own["formatCode"]));
      of_cells = of_cells || own.name == "cellXfs";
      if (own.name != "xf" || !of_cells) return;
      // The standard's own formats of dates, with the East Asian and the Thai ones.
      const bool built_in = (id >= 14 && id <= 17) || id == 22 || (id >= 27 && id <= 31) ||
                            id == 36 || (id >= 50 && id <= 58) || (id >= 71 && id <= 74);
      is_date.push_back(formats.contains(id) ? formats.at(id) : built_in);
    };
    read_xml(file, parts, styles, {start, [&](std::string_view name, std::string_view /*text*/) {
                                     of_cells = of_cells && name != "cellXfs";
                                   }});
  }

  std::vector<std::string> names;
  std::vector<std::string> sheets;
  std::string strings;
  std::string styles;
  std::vector<bool> is_date;  ///< By style.
  date_scale dates{std::chrono::year{1899} / 12 / 30};
  bool awaits_calculation = false;  ///< Excel is to work the formulas out when it opens the file.
};

/// Takes the elements of a sheet in their order.
class sheet_reader {
 public:
  sheet_reader(const std::string& file, const workbook_index& book, sheet_cells& cells, int strings)
      : file_{file}, book_{book}, cells_{cells}, strings_{strings} {}

  void start(const xml_element& own) {
    if (own.name == "c") {
      ++column_;
      if (const std::string_view place = own["r"]; !place.empty())
        std::tie(row_, column_) = position_of(place);
      require(row_ >= 0 && column_ < columns_on_sheet);
      type_ = own["t"];
      style_ = whole_number(own["s"]);
      value_.clear();
      is_formula_ = false;
    } else if (own.name == "row") {
      row_ = own["r"].empty() ? row_ + 1 : whole_number(own["r"]) - 1;
      column_ = -1;
      require(row_ >= 0 && row_ < rows_on_sheet);
    } else if (own.name == "f") {
      is_formula_ = true;
    } else if (own.name == "mergeCell") {
      const std::string_view range = own["ref"];
      const auto [first_row, column] = position_of(range.substr(0, range.find(':')));
      cells_.merge_down(column, first_row, position_of(range.substr(range.find(':') + 1)).first);
    } else {
      inline_.start(own);
    }
  }

  void end(std::string_view name, std::string_view text) {
    if (name == "v") value_ = text;
    name == "c" ? add_cell() : inline_.end(name, text);
  }

  /// Some programs store 0 for every formula, and leave the results to Excel.
  void finish() const {
    for (const auto& [column, row] : first_zero_) {
      if (book_.awaits_calculation && !calculated_.contains(column)) refuse_formula(row, column);
    }
  }

 private:
  void require(bool valid) const {
    if (!valid) reject(file_, " has a damaged cell near row ", row_ + 1, ". Save it again");
  }

  /// The row and the column of a reference such as AB12.
  [[nodiscard]] std::pair<int, int> position_of(std::string_view place) const {
    int column = 0;
    for (; !place.empty() && place[0] >= 'A' && column < columns_on_sheet; place.remove_prefix(1))
      column = 26 * column + place[0] - 'A' + 1;
    const int row = whole_number(place);
    require(row > 0 && row <= rows_on_sheet && column > 0 && column <= columns_on_sheet);
    return {row - 1, column - 1};
  }

  [[noreturn]] void refuse_formula(int row, int column) const {
    std::string letters;
    for (; column >= 0; column = column / 26 - 1)
      letters.insert(0, 1, static_cast<char>('A' + column % 26));
    reject(file_, ", cell ", letters, row + 1,
           ": its formula was never calculated, so the file does not hold the result. Open the "
           "workbook in a spreadsheet, recalculate it and save it again");
  }

  void add_cell() {
    if (is_formula_) {
      if (value_.empty() && type_ != "str" && type_ != "inlineStr") refuse_formula(row_, column_);
      detail::parse_number(value_) == 0 ? void(first_zero_.try_emplace(column_, row_))
                                        : void(calculated_.insert(column_));
    }
    const auto add_text = [&](std::string text) {
      cells_.add_text(row_, column_, cells_.keep(std::move(text)));
    };
    if (type_ == "inlineStr") return add_text(inline_.take());
    if (value_.empty() || type_ == "e") return;  // An error such as #N/A is a missing cell.
    if (type_ == "str") return add_text(unescaped(value_));
    if (type_ == "b") return add_text(value_ == "0" || value_ == "false" ? "FALSE" : "TRUE");
    if (type_ == "d") return add_text(value_.substr(0, value_.find("T00:00:00")));
    if (type_ == "s") {
      const int shared = whole_number(value_);
      require(shared >= 0 && shared < strings_);
      return cells_.add_text(row_, column_, shared);
    }
    const double number = detail::parse_number(detail::trim(value_)).value_or(std::nan(""));
    require(!std::isnan(number));
    style_ >= 0 && style_ < std::ssize(book_.is_date) && book_.is_date[style_]
        ? add_text(book_.dates.text(number))
        : cells_.add_number(row_, column_, number);
  }

  const std::string& file_;
  const workbook_index& book_;
  sheet_cells& cells_;
  int strings_;
  int row_ = -1;
  int column_ = -1;
  int style_ = -1;
  std::string type_;
  std::string value_;
  rich_text inline_;
  bool is_formula_ = false;
  std::map<int, int> first_zero_;  // By column, the row of the first formula whose result is 0.
  std::set<int> calculated_;       // The columns with any other result.
};

}  // namespace

workflow::opened_table read_workbook(const std::string& file, const part_reader& parts,
                                     const workflow::table_reading& reading) {
  const workbook_index book{file, parts};
  const chosen_part chosen{file, book.names, "sheet", reading};
  sheet_cells cells{file};
  int strings = 0;
  rich_text shared;
  read_xml(file, parts, book.strings,
           {[&](const xml_element& own) { shared.start(own); },
            [&](std::string_view name, std::string_view text) {
              shared.end(name, text);
              if (name == "si") strings = cells.keep(shared.take()) + 1;
            }});
  sheet_reader sheet{file, book, cells, strings};
  read_xml(file, parts, book.sheets[chosen.position],
           {[&](const xml_element& own) { sheet.start(own); },
            [&](std::string_view name, std::string_view text) { sheet.end(name, text); }});
  sheet.finish();
  if (cells.empty())
    reject(file, " has nothing on its sheet ", in_quotes(book.names[chosen.position]),
           ". Choose another with {sheet}");
  return {.rows = std::move(cells).table(reading), .has_sheet = chosen.named};
}

}  // namespace smallarea::app
