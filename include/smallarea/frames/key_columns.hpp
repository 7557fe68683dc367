#pragma once

#include <smallarea/frames/detail/evaluate.hpp>
#include <smallarea/frames/key_set.hpp>

// A key is a column's name, or parts joined by colons: region:district. A part may be computed, as
// in region:I(district %% 100). A column that is really called so wins.
namespace smallarea {

/// The columns that a key is made from in a table.
inline std::vector<std::string> key_sources(const frame& table, const std::string& key) {
  if (table.has(key)) return {key};
  std::vector<std::string> names;
  for (const std::string& part : detail::split_outside_brackets(key, ':')) {
    const bool computed = !table.has(part) && detail::is_call(part);
    for (std::string& name : computed ? detail::expression{part}.columns : std::vector{part})
      names.push_back(std::move(name));
  }
  return names;
}

inline bool has_key(const frame& table, const std::string& key) {
  return std::ranges::all_of(key_sources(table, key),
                             [&](const std::string& name) { return table.has(name); });
}

/// A key's value in each row. It is missing where any of its parts is.
inline column key_column(const frame& table, const std::string& key) {
  if (table.has(key)) return table.at(key);
  std::vector<column> parts;
  for (const std::string& part : detail::split_outside_brackets(key, ':'))
    parts.push_back(table.has(part) || !detail::is_call(part)
                        ? table.at(part)
                        : column(detail::expression{part}.values(table)));
  if (parts.size() == 1) return parts[0];
  const auto joined = [&](bool codes) {
    detail::column_builder cells;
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
  if (std::ranges::none_of(parts, &column::has_codes)) return detail::make_column(joined(false));
  return detail::access::make<column>(
      joined(false), std::make_shared<const column>(detail::make_column(joined(true))));
}

/// The table with a column, called as the key is, for each of the keys that it has the parts of.
inline frame with_keys(frame table, const std::vector<std::string>& keys) {
  for (const std::string& key : keys) {
    if (!table.has(key) && has_key(table, key)) table = table.with(key, key_column(table, key));
  }
  return table;
}

inline key_set keys_of(const frame& table, const std::string& key) {
  key_set keys{table.name()};
  keys.add_rows(key_column(table, key));
  return keys;
}

namespace detail {

/// A column of text with names[position] in each row, and a missing cell for -1.
inline column spelt_column(const std::vector<std::string>& names,
                           const std::vector<int>& positions) {
  return column(names).take(
      std::make_shared<const std::vector<index_t>>(positions.begin(), positions.end()));
}

}  // namespace detail
}  // namespace smallarea
