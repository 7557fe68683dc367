#pragma once

#include <smallarea/frames/outlines.hpp>
#include <smallarea/frames/table_source.hpp>
#include <smallarea/io/input.hpp>

namespace smallarea::workflow {

/// What a run asks of a reader of files.
struct table_reading {
  std::optional<char> decimal{};
  bool value_codes = false;                    ///< Value labels are not wanted.
  std::function<void(const finding&)> tell{};  ///< It is called from the run's own thread.
  std::string encoding{};                      ///< As iconv names it; empty for the file's own.
  std::string sheet{};
  bool is_map = false;   ///< So text is taken for GeoJSON.
  std::string option{};  ///< The one that has the file, for messages.
  /// Says by its name whether a column is a key, whose cells are codes or dates and not amounts.
  std::function<bool(const std::string&)> is_key{};
};

/// A table and, if it is a map's, the outline of each of its rows.
struct opened_table {
  table_source rows;
  std::shared_ptr<const std::vector<outline>> outlines{};
  bool has_sheet = false;    ///< It has the sheet or layer that was named.
  std::string weight{};      ///< The column by which the file says that it is weighted.
  std::string projection{};  ///< Of the outlines, as well-known text. It is empty for degrees, or
                             ///< if none is stated.
};

/// Where one of a request's tables comes from: the path of a file in any of the formats, any other
/// `input` of delimited text, a frame, a streamed table, or a reader of another format.
class table_input {
 public:
  using opener = std::function<opened_table(const table_reading&)>;

  table_input() = default;
  template <class Text>
  requires std::convertible_to<const Text&, input> table_input(const Text& text)
      : table_input{of_file(text)} {}
  table_input(const frame& rows) : table_input{opened_table{rows}} {}
  table_input(const table_source& rows) : table_input{opened_table{rows}} {}
  table_input(opened_table table)
      : open_{[held = std::move(table)](const table_reading& /*reading*/) { return held; }} {}
  /// A table that is `piped` can be read to its end only once, and by one rank.
  explicit table_input(opener open, bool piped = false, std::string path = {})
      : open_{std::move(open)}, piped_{piped}, path_{std::move(path)} {}

  [[nodiscard]] opened_table open(const table_reading& reading) const { return open_(reading); }
  [[nodiscard]] bool piped() const { return piped_; }
  /// Empty unless it is a file.
  [[nodiscard]] const std::string& path() const { return path_; }

 private:
  static table_input of_file(const input& file);

  opener open_;
  bool piped_ = false;
  std::string path_;
};

/// A table whose columns are added, many to one, to each input that has the key.
struct joined_table {
  table_input table;
  std::string key{};  ///< By default the area.
};

}  // namespace smallarea::workflow
