#pragma once

#include <smallarea/workflow/table_input.hpp>

namespace smallarea::workflow {

/// What a front end must give an option.
enum class option_kind {
  flag,
  text,
  number,
  whole,
  choice,
  list,    ///< Items between commas.
  table,   ///< Through add_table().
  output,  ///< A flag that asks for the further table of the same name, in result::tables.
};

/// How a run treats a table, or the columns that an option names.
enum class option_role {
  none,
  column,      ///< It names columns, which a formula's "." then leaves out.
  key,         ///< The same, and they may be made of parts, as in region:district.
  main_table,  ///< Such as the survey, whose names the others follow. It takes joins.
  side_table,  ///< Such as the census. It is renamed, and takes joins.
  form_table,  ///< Its columns are fixed by its form, as a list of neighbours' are. It is renamed.
  stored_table,  ///< An earlier result, which is read as it is.
  join,
};

/// What a run must know of an option, whichever command has it.
enum class option_purpose {
  other,
  threads,
  area,        ///< It is the key of a join that names none.
  area_table,  ///< A table with a row for each area.
  weight,      ///< It names the survey's weights.
  census,      ///< A table that MPI ranks split among them.
  map,         ///< A table with shapes.
  formula,     ///< A model formula, whose calls may be columns to compute.
  condition,   ///< Picks the rows of the main table and of a census.
  raster,      ///< Each of its values names a raster file to read.
};

/// An option's declaration, from which flags, arguments and reference pages are made.
struct option_facts {
  std::string_view name;  ///< In lower case, with underscores.
  std::string_view hint;  ///< What the help calls its value: COL, LIST and so on.
  std::string_view help;
  option_role role = option_role::none;
  bool required = false;
  bool repeats = false;
  option_purpose purpose = option_purpose::other;
};

/// One option of a request, whatever its type. This is all that a front end needs to know.
class option {
 public:
  /// As in option_facts.
  std::string name;
  std::string hint;
  std::string help;
  option_role role;
  bool required;
  bool repeats;
  option_purpose purpose;

  virtual ~option();

  [[nodiscard]] virtual option_kind kind() const = 0;
  /// False while it has its default.
  [[nodiscard]] bool given() const { return given_; }
  /// The value as parse() takes it: the default, if none was given. It is empty for a table.
  [[nodiscard]] virtual std::string text() const { return {}; }
  /// The names that a choice allows.
  [[nodiscard]] virtual std::vector<std::string> choices() const { return {}; }
  /// The tables that it was given.
  [[nodiscard]] virtual std::vector<joined_table> tables() const { return {}; }

  /// Sets it from text, or adds to it if it repeats. Throws input_error if the text has the wrong
  /// form.
  virtual void parse(std::string_view text) = 0;
  /// The same for a table. Only a join has a key.
  virtual void add_table(const joined_table& /*table*/) {
    detail::reject(mention(), " does not take a table");
  }
  /// Throws input_error if the value is out of range.
  virtual void check() const {}

  /// Its name as messages write it.
  [[nodiscard]] std::string mention() const { return '{' + name + '}'; }

  /// The help, with any choices and the default.
  [[nodiscard]] std::string description() const;

 protected:
  explicit option(const option_facts& facts);
  option(const option& other);

  option& operator=(const option&) = default;

  void mark_given(bool given = true) { given_ = given; }

  [[noreturn]] void refuse(std::string_view value, std::string_view expected) const {
    detail::reject_as("bad-option", mention(), " is ", detail::in_quotes(value), "; expected ",
                      expected);
  }

 private:
  bool given_ = false;
};

}  // namespace smallarea::workflow
