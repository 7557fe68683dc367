#include <src/workflow/tables/keys.hpp>

namespace smallarea::detail::steps {
namespace {

/// True of a long code of which a spreadsheet has kept the first digits, such as 1.10101E+11.
bool is_rounded_code(std::string_view label) {
  const std::size_t mark = label.find("E+");
  if (mark == std::string_view::npos || mark == 0 || mark + 4 != label.size()) return false;
  const std::optional<double> exponent = parse_number(label.substr(mark + 2));
  const bool decimals = mark > 2 && (label[1] == '.' || label[1] == ',');
  return exponent && is_digit(label[0]) &&
         (decimals ? static_cast<double>(mark - 2) < *exponent : mark == 1 && *exponent >= 11);
}

}  // namespace

std::vector<std::string> key_sources(const frame& table, const std::string& key) {
  if (table.has(key)) return {key};
  std::vector<std::string> names;
  for (const std::string& part : split_outside_brackets(key, ':')) {
    append(names, table.has(part) ? std::vector{part} : sources_of(part));
  }
  return names;
}

bool has_key(const frame& table, const std::string& key) {
  return std::ranges::all_of(key_sources(table, key),
                             [&](const std::string& name) { return table.has(name); });
}

column key_column(const frame& table, const std::string& key) {
  if (table.has(key)) return table.at(key);
  std::vector<column> parts;
  for (const std::string& part : split_outside_brackets(key, ':'))
    parts.push_back(table.has(part) || !is_call(part) ? table.at(part)
                                                      : computed_column(table, part));
  if (parts.size() == 1) return parts[0];
  const auto joined = [&](bool codes) {
    column_builder cells;
    std::string text;
    std::string buffer;
    for (index_t row = 0; row < table.rows(); ++row) {
      text.clear();
      for (const column& part : parts)
        (codes ? text.append(part.code(row)) : text.append(part.label(row, buffer))) += ':';
      const bool complete =
          std::ranges::none_of(parts, [&](const column& part) { return part.missing(row); });
      cells.add(std::string_view{text}.substr(0, complete ? text.size() - 1 : 0));
    }
    return std::move(cells).finish({.is_text = true});
  };
  if (std::ranges::none_of(parts, &column::has_codes)) return make_column(joined(false));
  return access::make<column>(joined(false),
                              std::make_shared<const column>(make_column(joined(true))));
}

frame with_keys(frame table, const std::vector<std::string>& keys) {
  for (const std::string& key : keys) {
    if (!table.has(key) && has_key(table, key)) table = table.with(key, key_column(table, key));
  }
  return table;
}

key_set keys_of(const frame& table, const std::string& key) {
  key_set keys{table.name()};
  keys.add_rows(key_column(table, key));
  return keys;
}

column spelt_column(const std::vector<std::string>& names, const std::vector<int>& positions) {
  return column(names).take(
      std::make_shared<const std::vector<index_t>>(positions.begin(), positions.end()));
}

bool is_total(std::string_view label) {
  constexpr std::array totals{"total",  "totals",    "grandtotal", "subtotal", "totale",
                              "totaal", "insgesamt", "jumlah",     "итого",    "всего"};
  if (label.size() < 5 || label.size() > 60) return false;
  label = label.substr(0, label.find_last_not_of(":.*") + 1);
  // It may have the name of what it adds up before it or after it.
  return std::ranges::any_of(
      std::array{label.substr(0, label.find_first_of(" :_")),
                 label.substr(label.find_last_of(" :_") + 1)},
      [&](std::string_view word) { return std::ranges::count(totals, fold_letters(word)) > 0; });
}

std::string bare_label(std::string_view label) {
  return fold_label(label.substr(0, label.find_last_not_of(".,;*") + 1));
}

void check_key(const key_set& values, const std::string& key, const teller& tell) {
  const data_place place{values.source(), 0, key};
  label_index folded;
  std::vector<int> first;
  std::vector<std::string> alike;
  for (int k = 0; k < values.size(); ++k) {
    const std::string& label = values.labels()[k];
    if (is_rounded_code(label)) {
      throw input_error{finding{
          "keys-rounded",
          message(values.source(), ", column ", in_quotes(key), ": ", in_quotes(label),
                  " is a long code that a spreadsheet has rounded, so different codes have become "
                  "one. Export the original again, with the column formatted as text"),
          {},
          place}};
    }
    const int twin = folded.add(bare_label(label));
    twin == std::ssize(first)
        ? first.push_back(k)
        : alike.push_back(in_quotes(values.labels()[first[twin]]) + " and " + in_quotes(label));
  }
  if (alike.empty()) return;
  tell({"keys-alike",
        message(values.source(), ", column ", in_quotes(key),
                ": these are kept apart, although they differ only in letter case, width, zeros or "
                "a full stop:  ",
                join(alike, 5), ". If they are the same, spell them alike"),
        {{"count", alike.size()}},
        place});
}

labels checked_labels(const frame& rows, const std::string& key, const teller& tell) {
  labels values = rows.labels(key);
  check_key(key_set{rows.name(), values.names()}, key, tell);
  return values;
}

labels unique_labels(const frame& rows, const std::string& key, const teller& tell,
                     std::string_view more_advice) {
  labels values = checked_labels(rows, key, tell);
  std::vector<index_t> first_row(values.groups(), -1);
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (const index_t first = std::exchange(first_row[values.codes()[row]], row); first >= 0) {
      place_of(rows, row, key)
          .reject(in_quotes(values[row]), " is already on ", rows.line_noun(), ' ',
                  rows.line(first),
                  ". Give each area one row or, if its code restarts in each region, name both "
                  "columns as in {area = region:district}",
                  more_advice);
    }
    if (is_total(values[row]))
      place_of(rows, row, key)
          .reject(in_quotes(values[row]),
                  " looks like a sum of the areas. Remove the row, or rename the area");
  }
  return values;
}

void reject_total_row(const frame& rows, const std::string& area, const std::string& variable) {
  const auto refuse = [&](index_t row, const std::string& column, std::string_view why) {
    throw input_error{
        finding{"row-of-totals",
                message(rows.name(), ", ", rows.line_noun(), ' ', rows.line(row), ", column ",
                        in_quotes(column), ": ", in_quotes(rows.at(column).label(row)), why,
                        ". Remove the row, or else change the cell"),
                {},
                {rows.name(), rows.line(row), column}}};
  };
  if (rows.rows() < 3) return;
  std::string buffer;
  for (index_t j = 0; j < std::ssize(rows.columns()); ++j) {
    const column& cells = rows.at(j);
    const bool is_area = !area.empty() && j == rows.position(area);
    if (cells.type() != column_type::text ||
        (!is_area && !is_total(cells.label(0)) && !is_total(cells.label(rows.rows() - 1))))
      continue;
    std::vector<index_t> totals;
    for (index_t row = 0; row < rows.rows(); ++row) {
      if (is_total(cells.label(row, buffer))) totals.push_back(row);
    }
    if (totals.size() == 1)
      refuse(totals[0], rows.columns()[j], " looks like a sum of the other rows");
  }
  if (!rows.has(variable)) return;
  vector<double> values(rows.rows());
  copy_numbers(rows.at(variable), values.data(), 1);
  values = values.array().isFinite().select(values, 0);
  for (const index_t row : {rows.rows() - 1, index_t{0}}) {
    if ((values.array() > 0).count() > 10 && values[row] > 0 &&
        abs(values.sum() - 2 * values[row]) <= 1e-6 * values[row])
      refuse(row, variable, " is the sum of the other rows");
  }
}

frame respelt(const frame& rows, const std::string& key, const key_matcher& known,
              const teller& tell) {
  key_set own{rows.name()};
  const std::vector<int> positions = own.add_rows(rows.at(key));
  const key_match match = known.match(own);
  for (const finding& found : match.findings) tell(found);
  return match.spellings == own.labels()
             ? rows
             : replaced(rows, key, spelt_column(match.spellings, positions));
}

void nesting_check::add(std::span<const int> areas, std::span<const int> units) {
  for (std::size_t row = 0; row < areas.size(); ++row) {
    if (areas[row] >= std::ssize(unit_of_)) unit_of_.resize(areas[row] + 1, unseen);
    int& unit = unit_of_[areas[row]];
    unit = unit == unseen || unit == units[row] ? units[row] : several;
    runs_ += std::exchange(last_, units[row]) != units[row] ? 1 : 0;
    units_ = std::max(units_, units[row] + 1);
  }
}

void nesting_check::report(const std::string& area, const std::string& level,
                           const teller& tell) const {
  const index_t spanning = std::ranges::count(unit_of_, several);
  const index_t areas = std::ssize(unit_of_) - std::ranges::count(unit_of_, unseen);
  if (2 * spanning <= areas || areas < 2) return;
  constexpr std::array places{"region",   "provin", "state", "estado", "county",
                              "district", "depart", "depto", "govern", "oblast",
                              "division", "admin",  "zone"};
  // A level such as region:urban is meant to cut across areas.
  const bool geographic =
      level.find(':') == std::string::npos && std::ranges::any_of(places, [&](const char* word) {
        return loose_name(level).starts_with(word);
      });
  if (!geographic && (runs_ != units_ || units_ < 3)) return;
  tell({"areas-span-levels",
        message(spanning, " of the ", areas, " areas lie in more than one ", level,
                ". If their codes restart in each, different areas have been merged: use {area = ",
                level, ':', area, '}'),
        {{"count", spanning}},
        {"", 0, area}});
}

void check_nesting(const std::string& area, const labels& areas, const std::vector<level>& levels,
                   const teller& tell) {
  for (const level& own : levels) {
    nesting_check check;
    check.add(areas.codes(), own.groups.codes());
    check.report(area, own.name, tell);
  }
}

}  // namespace smallarea::detail::steps
