#include <readstat.h>

#include <src/files/formats.hpp>
#include <src/files/readstat/stata_names.hpp>

namespace smallarea::app {

void write_stata_file(std::ostream& out, const frame& table, const std::string& name) {
  if (table.columns().size() > 32'767)
    reject(name, " would have over 32,767 variables, which is Stata's limit. Write CSV instead");
  const std::unique_ptr<readstat_writer_t, void (*)(readstat_writer_t*)> owner{
      readstat_writer_init(), readstat_writer_free};
  readstat_writer_t* const writer = owner.get();
  const auto check = [&](readstat_error_t status) {
    if (status != READSTAT_OK)
      throw std::runtime_error{message(
          "writing ", name, " failed: ", readstat_error_message(status), ". No file was changed")};
  };
  readstat_set_data_writer(
      writer, [](const void* bytes, std::size_t count, void* stream) -> ssize_t {
        return static_cast<std::ostream*>(stream)->write(static_cast<const char*>(bytes),
                                                         static_cast<std::streamsize>(count))
                   ? static_cast<ssize_t>(count)
                   : -1;
      });
  check(readstat_writer_set_file_format_version(writer, 118));
  check(readstat_writer_set_file_label(writer, own_stata_label));
  // A fixed time, so that the same run gives the same bytes.
  check(readstat_writer_set_file_timestamp(writer, 86'400));

  std::vector<const readstat_variable_t*> variables;
  std::set<std::string> taken;
  for (const std::string& own : table.columns()) {
    const column& cells = table.at(std::ssize(variables));
    const bool numeric = cells.type() == column_type::number;
    std::size_t width = 1;
    for (index_t row = 0; row < table.rows() && !numeric; ++row)
      width = std::max(width, cells.label(row).size());
    if (width > 2045)
      reject(name, " cannot hold the column ", in_quotes(own),
             ", which has text of over 2,045 bytes. Write CSV instead");
    readstat_variable_t* const added = readstat_add_variable(
        writer, stata_name(own, taken).c_str(),
        numeric ? READSTAT_TYPE_DOUBLE : READSTAT_TYPE_STRING, numeric ? 0 : width);
    readstat_variable_set_label(added, own.c_str());
    variables.push_back(added);
  }
  check(readstat_begin_writing_dta(writer, &out, table.rows()));
  for (index_t row = 0; row < table.rows(); ++row) {
    check(readstat_begin_row(writer));
    for (index_t j = 0; j < std::ssize(variables); ++j) {
      const column& cells = table.at(j);
      check(cells.type() != column_type::number
                ? readstat_insert_string_value(writer, variables[j], cells.label(row).c_str())
            : std::isfinite(cells.number(row))
                ? readstat_insert_double_value(writer, variables[j], cells.number(row))
                : readstat_insert_missing_value(writer, variables[j]));
    }
    check(readstat_end_row(writer));
  }
  check(readstat_end_writing(writer));
}

}  // namespace smallarea::app
