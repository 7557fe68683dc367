#pragma once

#include <set>
#include <smallarea/frames/join.hpp>
#include <smallarea/workflow/detail/census_parts.hpp>
#include <smallarea/workflow/detail/missing_codes.hpp>
#include <smallarea/workflow/table_settings.hpp>

namespace smallarea::detail::steps {

using namespace workflow;

/// The names that an option lists.
inline std::vector<std::string> names_in(const option& own) {
  if (own.text().empty()) return {};
  return own.kind() == option_kind::list ? split_outside_brackets(own.text(), ',')
                                         : std::vector{own.text()};
}

/// A request's tables. Each is renamed, has its missing codes marked and its value labels kept or
/// dropped, and then gains the joined columns and the keys that are made of parts.
class table_store {
 public:
  table_store(const table_settings& settings, const std::vector<const option*>& options,
              teller tell)
      : settings_{settings}, tell_{std::move(tell)} {
    for (const std::string_view pair : *settings.rename) {
      const std::size_t equals = pair.find('=');
      if (equals == 0 || equals == std::string_view::npos || equals + 1 == pair.size())
        reject("{rename} has ", in_quotes(pair), "; expected OLD=NEW");
      renames_.emplace_back(trim(pair.substr(0, equals)), trim(pair.substr(equals + 1)));
    }
    for (const option* own : options) {
      if (own->role == option_role::key) append(keys_, names_in(*own));
      if (own->name == "area") area_ = own->text();
      has_areas_ = has_areas_ || own->name == "areas";
    }
    for (const option* own : options) {
      for (const joined_table& given : own->tables())
        tables_.push_back({own, prepared(given.table, own->role), given.key});
    }
    check_names();
    for (const entry& own : tables_) {
      if (own.from->role == option_role::join) add_join(own);
    }
  }

  /// An option's tables, before anything is joined to them.
  [[nodiscard]] std::vector<opened_table> opened(const option& from) const {
    std::vector<opened_table> found;
    for (const entry& own : tables_) {
      if (own.from == &from) found.push_back(own.table);
    }
    return found;
  }

  /// A census's parts.
  std::vector<table_source> parts(const option& from) {
    std::vector<table_source> found;
    for (const opened_table& own : opened(from)) found.push_back(own.rows);
    std::vector<std::string> names;
    for (const table_source& part : found) {
      for (const std::string& key : keys_) append(names, key_sources(part.head(), key));
    }
    const std::set distinct(names.begin(), names.end());
    if (found.size() > 1) share_labels(found, {distinct.begin(), distinct.end()}, tell_);
    for (table_source& part : found)
      part = completed(
          part, from.role != option_role::form_table && from.role != option_role::stored_table);
    return found;
  }

  table_source source(const option& from) { return parts(from).at(0); }

  frame read(const option& from) {
    const frame rows = opened(from).at(0).rows.read();
    return from.role == option_role::main_table || from.role == option_role::side_table
               ? joined(rows)
               : rows;
  }

  /// Rows in memory, with the joined columns and the keys.
  frame joined(const frame& rows) {
    frame all = completed(rows, true).read();
    report_joins();
    return all;
  }

  /// Tells what the joins have met so far.
  void report_joins() const {
    for (const std::shared_ptr<const table_join>& own : applied_) {
      for (const finding& found : own->findings()) tell_(found);
    }
  }

  /// The name of the table that a place's column is joined from, or nothing if it is its table's
  /// own.
  [[nodiscard]] std::string joined_from(const data_place& place) const {
    for (const entry& own : tables_) {
      const frame& head = own.table.rows.head();
      if (place.column.empty() || head.name() != place.table || head.has(place.column)) continue;
      for (const auto& [side, key] : joins_) {
        if (side.has(place.column) && has_key(head, key)) return side.name();
      }
    }
    return {};
  }

 private:
  struct entry {
    const option* from;
    opened_table table;
    std::string key;
  };

  /// A table whose columns have fixed names, or the survey's, is renamed only where it needs to be.
  [[nodiscard]] renaming renames_for(const frame& head, option_role role) const {
    if (role == option_role::side_table) return renames_;
    renaming needed;
    for (const auto& [from, to] : renames_) {
      const bool wanted = std::ranges::count(renames_, from, &renaming::value_type::second) > 0;
      if ((role == option_role::form_table || role == option_role::join) && !wanted &&
          std::ranges::count(head.columns(), to) == 0)
        needed.emplace_back(from, to);
    }
    return needed;
  }

  opened_table prepared(const table_input& from, option_role role) {
    const decimal_mark mark = *settings_.decimal;
    opened_table table = from.open({mark == decimal_mark::automatic
                                        ? std::nullopt
                                        : std::optional{mark == decimal_mark::point ? '.' : ','},
                                    *settings_.value_codes, tell_});
    const auto apply = [&](std::function<frame(const frame&)> change) {
      table.rows = table.rows.transformed(std::move(change));
    };
    const std::vector<std::string> own_names = table.rows.head().columns();
    if (role != option_role::main_table && role != option_role::stored_table)
      renameable_.push_back(table.rows.head());
    if (std::vector<std::string> names = renamed(own_names, renames_for(table.rows.head(), role));
        names != own_names)
      apply([names](const frame& rows) { return rows.named(names); });
    if (mark != decimal_mark::automatic) {
      apply([mark](const frame& rows) {
        return each_column(rows, [&](column_data& cells) {
          cells.style = mark == decimal_mark::point ? notation::point : notation::comma;
        });
      });
    }
    if (settings_.missing.given())
      apply(missing_codes{*settings_.missing, key_positions(table.rows.head())});
    if (*settings_.value_codes)
      apply([](const frame& rows) {
        return each_column(rows, [](column_data& cells) { cells.labels = nullptr; });
      });
    return table;
  }

  [[nodiscard]] std::set<index_t> key_positions(const frame& head) const {
    std::set<index_t> found;
    for (const std::string& key : keys_) {
      if (head.has(key)) found.insert(head.position(key));
    }
    return found;
  }

  static frame each_column(frame rows, const std::function<void(column_data&)>& change) {
    for (index_t j = 0; j < std::ssize(rows.columns()); ++j) {
      column_data cells = access::data(rows.at(j));
      change(cells);
      rows = rows.with(j, make_column(std::move(cells)));
    }
    return rows;
  }

  void check_names() const {
    for (const auto& [from, to] : renames_) {
      std::vector<std::string> files;
      bool found = false;
      for (const frame& head : renameable_) {
        found = found || std::ranges::count(head.columns(), from) > 0;
        files.push_back(head.name());
      }
      if (files.empty())
        reject_as("option-ignored",
                  "{rename} would be ignored without a census or a side file; leave it out");
      if (!found)
        reject("{rename = ", from, '=', to, "}: there is no column ", in_quotes(from), " in ",
               join(files), ". Put that file's name first and the survey's second");
    }
    for (const std::string& name : missing_codes{*settings_.missing}.columns()) {
      if (std::ranges::none_of(tables_,
                               [&](const entry& own) { return own.table.rows.head().has(name); }))
        reject("{missing} names the column ", in_quotes(name), ", which no table has");
    }
  }

  void add_join(const entry& side) {
    const auto joinable = [](const entry& own) {
      return own.from->role != option_role::form_table &&
             own.from->role != option_role::stored_table;
    };
    if (std::ranges::none_of(tables_, [&](const entry& own) {
          return joinable(own) && own.from->role != option_role::join;
        }))
      reject_as("join-unused",
                "{join} has no input to add columns to, since a table of results takes none. ",
                has_areas_ ? "Give that file as {areas}" : "Leave it out");
    const std::string key = side.key.empty() ? area_ : side.key;
    if (key.empty())
      reject("{join} needs a key, as in {join = ", side.table.rows.name(), "=district}");
    const frame rows = side.table.rows.read();
    check_key(keys_of(rows, key), key, tell_);
    const auto takes_it = [&](const entry& other) {
      const frame& head = other.table.rows.head();
      // A table of estimates has its areas under another name.
      return &other != &side && joinable(other) &&
             (has_key(head, key) || (key == area_ && head.has("level") && head.has("area")));
    };
    if (std::ranges::none_of(tables_, takes_it)) {
      reject_as("join-unused", rows.name(), " is to be joined by ", in_quotes(key),
                ", which no input has. Name the key, as in {join = FILE=KEY}, and use {rename} "
                "if the file calls it something else");
    }
    joins_.emplace_back(rows, key);
  }

  table_source completed(table_source table, bool takes_joins) {
    for (const auto& [side, key] : joins_) {
      if (!takes_joins || !has_key(table.head(), key)) continue;
      const auto join =
          applied_.emplace_back(std::make_shared<const table_join>(side, key, table.head()));
      table = table.transformed([join](const frame& rows) { return (*join)(rows); });
    }
    if (with_keys(table.head(), keys_).columns() == table.head().columns()) return table;
    return table.transformed([keys = keys_](const frame& rows) { return with_keys(rows, keys); });
  }

  const table_settings& settings_;
  teller tell_;
  renaming renames_;
  std::vector<std::string> keys_;
  std::string area_;
  bool has_areas_ = false;  // The command takes a table of its areas.
  std::vector<entry> tables_;
  std::vector<frame> renameable_;  // Their heads, as they came.
  std::vector<std::pair<frame, std::string>> joins_;
  std::vector<std::shared_ptr<const table_join>> applied_;
};

}  // namespace smallarea::detail::steps
