#include <src/workflow/tables/shared_labels.hpp>
#include <src/workflow/tables/table_store.hpp>

namespace smallarea::detail::steps {
namespace {

/// The value of a setting for one of an option's files: the one for its path, or else for the
/// option, or else for all files. Text before an equals sign that is neither is part of the value.
std::string value_for(const file_setting& setting, const option& holder, const table_input& file,
                      const std::vector<const option*>& options) {
  std::array<std::string, 3> found;  // From the narrowest scope to the widest.
  for (const std::string& value : *setting) {
    std::string name = value.substr(0, value.find('='));
    std::ranges::replace(name, '-', '_');
    bool scoped = false;
    for (const option* other : options) {
      for (const joined_table& given : other->tables()) {
        const std::string& path = given.table.path();
        const bool by_path = !path.empty() && value.starts_with(path + '=');
        const bool by_name = name == other->name && name.size() < value.size();
        if (by_path && path == file.path()) found[0] = value.substr(path.size() + 1);
        if (by_name && other == &holder) found[1] = value.substr(name.size() + 1);
        scoped = scoped || by_path || by_name;
      }
    }
    if (!scoped) found[2] = value;
  }
  return !found[0].empty() ? found[0] : !found[1].empty() ? found[1] : found[2];
}

/// Says whether a column is one of some keys, or a part of one, under its name in its file.
std::function<bool(const std::string&)> key_test(const std::vector<std::string>& keys,
                                                 const renaming& renames) {
  std::set<std::string> names;
  for (const std::string& key : keys) {
    names.insert(loose_name(key));
    for (const std::string& part : split_outside_brackets(key, ':')) names.insert(loose_name(part));
  }
  return [=](const std::string& name) {
    return !name.empty() && (names.contains(loose_name(name)) ||
                             names.contains(loose_name(renamed({name}, renames)[0])));
  };
}

/// A float keeps 7 digits and a spreadsheet 15, so longer codes have run together.
frame with_exact_codes(const frame& rows, const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    const column& cells = rows.at(name);
    // A data frame's long whole numbers come as their digits, which are exact.
    if (cells.type() == column_type::text) continue;
    for (index_t row = 0; row < rows.rows(); ++row) {
      if (!(abs(cells.number(row)) >= access::data(cells).exact_below)) continue;
      throw input_error{finding{
          "keys-rounded",
          message(rows.name(), ", ", rows.line_noun(), ' ', rows.line(row), ", column ",
                  in_quotes(name), ": the code ", cells.code(row), " is stored as a ",
                  access::data(cells).exact_below < 1e9 ? "float" : "number",
                  ", which cannot hold so many digits, so different codes may have become one. "
                  "Make the column again from its source, as text or in Stata as a long"),
          {},
          {rows.name(), rows.line(row), name}}};
    }
  }
  return rows;
}

/// A file's size and the time of its last change, or nothing for a pipe or a table in memory.
std::string stamp_of(const table_input& file) {
  std::error_code ignored;
  if (file.piped() || file.path().empty()) return {};
  return message(std::filesystem::file_size(file.path(), ignored), ' ',
                 std::filesystem::last_write_time(file.path(), ignored).time_since_epoch().count());
}

}  // namespace

table_store::table_store(const table_settings& settings, const std::vector<const option*>& options,
                         teller tell)
    : settings_{settings}, tell_{std::move(tell)}, computed_{options} {
  for (const std::string_view pair : *settings.rename) {
    const std::size_t equals = pair.find('=');
    if (equals == 0 || equals == std::string_view::npos || equals + 1 == pair.size())
      reject("{rename} has ", in_quotes(pair), "; expected OLD=NEW");
    renames_.emplace_back(trim(pair.substr(0, equals)), trim(pair.substr(equals + 1)));
  }
  for (const option* own : options) {
    if (own->role == option_role::key) append(keys_, names_in(*own));
    if (own->purpose == option_purpose::area) area_ = own->text();
    has_areas_ = has_areas_ || own->purpose == option_purpose::area_table;
  }
  for (const option* own : options) {
    for (const joined_table& given : own->tables())
      tables_.push_back({own, prepared(given.table, *own, options), given.key});
  }
  check_sheets();
  check_names();
  check_weights(options);
  for (const entry& own : tables_) {
    if (own.from->role == option_role::join) add_join(own);
  }
  std::vector<frame> heads;
  for (const entry& own : tables_) heads.push_back(own.table.rows.head());
  computed_.check_sources(heads);
}

std::vector<opened_table> table_store::opened(const option& from) const {
  std::vector<opened_table> found;
  for (const entry& own : tables_) {
    if (own.from == &from) found.push_back(own.table);
  }
  return found;
}

std::vector<table_source> table_store::parts(const option& from) {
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
  if (from.purpose == option_purpose::census && !found.empty() && !computed_.names().empty())
    narrow_census(found);
  return found;
}

void table_store::narrow_census(std::vector<table_source>& parts) {
  for (table_source& part : parts) {
    computed_.require_condition_in(part.head());
    part = part.transformed(
        [searches = std::array{in_census_, recoded_}, own = computed_](const frame& rows) {
          for (const std::shared_ptr<text_search>& search : searches) search->add(rows);
          return own.picked(rows);
        });
  }
}

frame table_store::read(const option& from) {
  const frame whole = read_whole(from);
  return from.role == option_role::main_table ? computed_.picked(whole) : whole;
}

frame table_store::read_whole(const option& from) {
  frame rows = opened(from).at(0).rows.read();
  if (from.role != option_role::main_table && from.role != option_role::side_table) return rows;
  frame all = joined(rows);
  if (from.role != option_role::main_table) return all;
  recoded_->add(all);
  text_search search{computed_.names(), false};
  search.add(all);
  search.report(all.name(), true, tell_);
  computed_.require_condition_met(all);
  return all;
}

frame table_store::joined(const frame& rows) {
  frame all = completed(rows, true).read();
  report_joins();
  return all;
}

void table_store::report_joins() const {
  for (const std::shared_ptr<const table_join>& own : applied_) {
    for (const finding& found : own->findings()) tell_(found);
  }
}

void table_store::report_searches() const {
  in_census_->report("the census", false, tell_);
  recoded_->report("in any table", false, tell_);
}

std::string table_store::joined_from(const data_place& place) const {
  for (const entry& own : tables_) {
    const frame& head = own.table.rows.head();
    if (place.column.empty() || head.name() != place.table || head.has(place.column)) continue;
    for (const auto& [side, key] : joins_) {
      if (side.has(place.column) && has_key(head, key)) return side.name();
    }
  }
  return {};
}

renaming table_store::renames_for(const frame& head, option_role role) const {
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

void table_store::check_weights(const std::vector<const option*>& options) const {
  const auto weight = std::ranges::find(options, option_purpose::weight, &option::purpose);
  if (weight == options.end() || (*weight)->given()) return;
  for (const entry& own : tables_) {
    if (own.from->role == option_role::main_table && !own.table.weight.empty())
      reject_as("option-needed", own.table.rows.name(), " was saved with the weight ",
                in_quotes(own.table.weight),
                " in force, which SPSS applies to every table. Give {weight = ", own.table.weight,
                "}, or save it again after WEIGHT OFF");
  }
}

bool table_store::renames(const frame& head, const std::string& name) const {
  return head.has(name) && std::ranges::any_of(renameable_, [&](const frame& own) {
           return own.name() == head.name() && !own.has(name);
         });
}

void table_store::require_unchanged() const {
  for (const auto& [file, stamp] : stamps_) {
    if (stamp_of(file) != stamp)
      reject_as(
          "file-changed", file.path(),
          " changed while it was being read. Wait until it is complete, and run the command again");
  }
}

void table_store::check_sheets() const {
  for (const auto& [sheet, found] : sheets_) {
    if (!sheet.empty() && !found)
      reject("no workbook or GeoPackage has the sheet ", in_quotes(sheet),
             ". Correct {sheet}, or leave it out");
  }
}

opened_table table_store::prepared(const table_input& from, const option& holder,
                                   const std::vector<const option*>& options) {
  const option_role role = holder.role;
  const std::string sheet = value_for(settings_.sheet, holder, from, options);
  const decimal_mark mark = *settings_.decimal;
  std::vector<std::string> keys = keys_;
  for (const joined_table& side : settings_.join.tables()) keys.push_back(side.key);
  if (role == option_role::stored_table || role == option_role::form_table)
    append(keys, {"area", "period", "other_period", "from", "to"});
  stamps_.emplace_back(from, stamp_of(from));
  opened_table table = from.open(
      {mark == decimal_mark::automatic ? std::nullopt
                                       : std::optional{mark == decimal_mark::point ? '.' : ','},
       *settings_.value_codes, tell_, value_for(settings_.encoding, holder, from, options), sheet,
       holder.purpose == option_purpose::map, holder.name, key_test(keys, renames_)});
  sheets_[sheet] = sheets_[sheet] || table.has_sheet;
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
  std::vector<std::string> coded;
  for (const std::string& key : keys) {
    const frame& head = table.rows.head();
    if (key.empty() || !has_key(head, key)) continue;
    std::ranges::copy_if(
        key_sources(head, key), std::back_inserter(coded),
        [&](const std::string& name) { return head.at(name).type() != column_type::text; });
  }
  if (!coded.empty()) apply([coded](const frame& rows) { return with_exact_codes(rows, coded); });
  if (*settings_.value_codes)
    apply([](const frame& rows) {
      return each_column(rows, [](column_data& cells) { cells.labels = nullptr; });
    });
  return table;
}

std::set<index_t> table_store::key_positions(const frame& head) const {
  std::set<index_t> found;
  for (const std::string& key : keys_) {
    if (head.has(key)) found.insert(head.position(key));
  }
  return found;
}

frame table_store::each_column(frame rows, const std::function<void(column_data&)>& change) {
  for (index_t j = 0; j < std::ssize(rows.columns()); ++j) {
    column_data cells = access::data(rows.at(j));
    change(cells);
    rows = rows.with(j, make_column(std::move(cells)));
  }
  return rows;
}

void table_store::check_names() const {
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

void table_store::add_join(const entry& side) {
  const auto joinable = [](const entry& own) {
    return own.from->role != option_role::form_table && own.from->role != option_role::stored_table;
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

table_source table_store::completed(table_source table, bool takes_joins) {
  for (const auto& [side, key] : joins_) {
    if (!takes_joins || !has_key(table.head(), key)) continue;
    const auto join =
        applied_.emplace_back(std::make_shared<const table_join>(side, key, table.head()));
    table = table.transformed([join](const frame& rows) { return (*join)(rows); });
  }
  const auto complete = [keys = keys_, calls = computed_](const frame& rows) {
    return with_keys(calls.completed(rows), keys);
  };
  return complete(table.head()).columns() == table.head().columns() ? table
                                                                    : table.transformed(complete);
}

}  // namespace smallarea::detail::steps
