#pragma once

#include <smallarea/workflow/request.hpp>
#include <src/workflow/tables/computed_inputs.hpp>
#include <src/workflow/tables/keys.hpp>

namespace smallarea::detail::steps {

/// The spellings and codes that a user lists as missing.
///
/// They take the place of a text file's usual spellings, so that NA can be a label. But among
/// numbers that are no key, the usual spellings can mean nothing else, and stay missing.
class missing_codes {
 public:
  explicit missing_codes(const std::vector<std::string>& items, std::set<index_t> keys = {});
  /// The columns that have codes of their own.
  [[nodiscard]] std::vector<std::string> columns() const;

  frame operator()(frame rows) const;

 private:
  struct code {
    std::string column;  // Empty for all of them.
    std::string spelling;
    std::optional<double> number;
  };

  [[nodiscard]] column marked(const column& cells, const std::vector<const code*>& active,
                              bool is_key) const;
  std::set<index_t> keys_;  // Their positions.
  std::vector<code> codes_;
  bool replaces_;
};

/// Adds a side table's columns, many to one, to the blocks of another table. That table keeps any
/// column that it has already, and a row with no match gets missing cells.
class table_join {
 public:
  /// `head` has the other table's columns. Throws input_error if the side table repeats a key.
  table_join(frame side, std::string key, const frame& head);

  /// It may be called from many threads.
  frame operator()(frame block) const;

  /// What was found in the blocks so far.
  [[nodiscard]] std::vector<finding> findings() const;

 private:
  key_set unique_keys();
  static bool differ(const column& own, const column& other);
  frame side_;
  std::string key_;
  std::string target_;
  std::vector<index_t> row_of_;  // Of each known key. unique_keys() fills it for the matcher.
  key_matcher matcher_;
  std::optional<bool> by_code_;
  std::vector<index_t> added_;
  std::vector<index_t> shared_;
  mutable std::mutex mutex_;
  mutable std::set<std::string> unmatched_;
  mutable std::set<std::string> differing_;
  mutable std::map<std::string, finding> matching_;
};

using namespace workflow;

/// A request's tables. Each is renamed, has its missing codes marked and its value labels kept or
/// dropped, and then gains the joined columns, the computed ones and the keys that are made of
/// parts. The main table and a census keep only the rows of any subpopulation.
class table_store {
 public:
  table_store(const table_settings& settings, const std::vector<const option*>& options,
              teller tell);
  /// An option's tables, before anything is joined to them.
  [[nodiscard]] std::vector<opened_table> opened(const option& from) const;

  /// A census's parts.
  std::vector<table_source> parts(const option& from);

  table_source source(const option& from) { return parts(from).at(0); }

  frame read(const option& from);
  /// The same with the rows outside the subpopulation too.
  frame read_whole(const option& from);

  [[nodiscard]] const computed_inputs& computed() const { return computed_; }
  /// Rows in memory, with the joined columns and the keys.
  frame joined(const frame& rows);

  /// True if a table has a column of that name only because it has been renamed.
  [[nodiscard]] bool renames(const frame& head, const std::string& name) const;

  /// Throws input_error if a file has changed since it was opened.
  void require_unchanged() const;

  /// Tells what the joins have met so far.
  void report_joins() const;
  /// Once everything has been read: tells of texts in expressions that a census lacks, and of
  /// recoded values that no table has.
  void report_searches() const;

  /// The name of the table that a place's column is joined from, or nothing if it is its table's
  /// own.
  [[nodiscard]] std::string joined_from(const data_place& place) const;

 private:
  struct entry {
    const option* from;
    opened_table table;
    std::string key;
  };

  /// A table whose columns have fixed names, or the survey's, is renamed only where it needs to be.
  [[nodiscard]] renaming renames_for(const frame& head, option_role role) const;

  /// A sheet that is named must be in one of the files that it is named for.
  void check_sheets() const;
  /// A survey's own weight must not be left out in silence.
  void check_weights(const std::vector<const option*>& options) const;

  opened_table prepared(const table_input& from, const option& holder,
                        const std::vector<const option*>& options);
  [[nodiscard]] std::set<index_t> key_positions(const frame& head) const;
  static frame each_column(frame rows, const std::function<void(column_data&)>& change);
  void check_names() const;
  void add_join(const entry& side);
  table_source completed(table_source table, bool takes_joins);

  /// The parts of a census, with the rows of any subpopulation alone.
  void narrow_census(std::vector<table_source>& parts);
  const table_settings& settings_;
  teller tell_;
  computed_inputs computed_;
  std::shared_ptr<text_search> in_census_ = std::make_shared<text_search>(computed_.names(), false);
  std::shared_ptr<text_search> recoded_ = std::make_shared<text_search>(computed_.names(), true);
  renaming renames_;
  std::vector<std::string> keys_;
  std::string area_;
  bool has_areas_ = false;  // The command takes a table of its areas.
  std::vector<entry> tables_;
  std::vector<std::pair<table_input, std::string>> stamps_;
  std::map<std::string, bool> sheets_;  // Whether each was found.
  std::vector<frame> renameable_;       // Their heads, as they came.
  std::vector<std::pair<frame, std::string>> joins_;
  std::vector<std::shared_ptr<const table_join>> applied_;
};

}  // namespace smallarea::detail::steps
