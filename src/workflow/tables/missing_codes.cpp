#include <src/workflow/tables/table_store.hpp>

namespace smallarea::detail::steps {

missing_codes::missing_codes(const std::vector<std::string>& items, std::set<index_t> keys)
    : keys_{std::move(keys)} {
  for (const std::string& item : items) {
    const std::size_t equals = item.find('=');
    const bool scoped = equals != std::string::npos && equals > 0;
    const std::string spelling{trim(std::string_view{item}.substr(scoped ? equals + 1 : 0))};
    codes_.push_back({scoped ? item.substr(0, equals) : "", spelling, parse_number(spelling)});
  }
  replaces_ = items.empty() ||
              std::ranges::any_of(codes_, [](const code& own) { return own.column.empty(); });
}

std::vector<std::string> missing_codes::columns() const {
  std::vector<std::string> names;
  for (const code& own : codes_) {
    if (!own.column.empty()) names.push_back(own.column);
  }
  return names;
}

frame missing_codes::operator()(frame rows) const {
  for (index_t j = 0; j < std::ssize(rows.columns()); ++j) {
    // Such names are for columns that a program has added, as R's package does for a design's PSUs.
    const bool is_added = rows.columns()[j].starts_with('.');
    std::vector<const code*> active;
    for (const code& own : codes_) {
      if (own.column.empty() ? !is_added : rows.has(own.column) && rows.position(own.column) == j)
        active.push_back(&own);
    }
    if (replaces_ || !active.empty())
      rows = rows.with(j, marked(rows.at(j), active, keys_.contains(j)));
  }
  return rows;
}

column missing_codes::marked(const column& cells, const std::vector<const code*>& active,
                             bool is_key) const {
  const auto kept = std::make_shared<std::vector<index_t>>(cells.size());
  std::vector<index_t> usual;
  index_t numbers = 0;
  index_t words = 0;
  std::string buffer;
  for (index_t row = 0; row < cells.size(); ++row) {
    const double value = cells.number(row);
    const std::string_view label =
        cells.type() == column_type::number ? std::string_view{} : cells.label(row, buffer);
    const bool listed = std::ranges::any_of(active, [&](const code* own) {
      return own->number == value || (!label.empty() && own->spelling == label);
    });
    (*kept)[row] = listed ? -1 : row;
    if (listed) continue;
    cells.missing(row) ? usual.push_back(row) : void(++(std::isnan(value) ? words : numbers));
  }
  if (!replaces_ || cells.type() != column_type::text) return cells.take(kept);
  for (const index_t row : usual) (*kept)[row] = numbers > 0 && words == 0 && !is_key ? -1 : row;
  column_data data = access::data(cells.take(kept));
  data.spelt_missing = false;
  return make_column(std::move(data));
}

}  // namespace smallarea::detail::steps
