#include <cli/files/byte_filters.hpp>
#include <cli/files/table_output.hpp>
#include <cli/messages.hpp>
#include <cli/session.hpp>

namespace smallarea::cli {
namespace {

namespace fs = std::filesystem;

bool same_regular_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  if (fs::exists(a, ignored))
    return fs::is_regular_file(a, ignored) && fs::equivalent(a, b, ignored);
  return fs::weakly_canonical(fs::absolute(a), ignored) ==
         fs::weakly_canonical(fs::absolute(b), ignored);
}

bool is_standard_output(std::string_view path) {
  return path == "-" || path == "/dev/stdout" || path == "/dev/fd/1" || path == "/proc/self/fd/1";
}

/// FILE=KEY. A file's own name may have an equals sign, and so may a key.
std::pair<std::string, std::string> file_and_key(const std::string& value) {
  std::error_code ignored;
  std::size_t equals = value.find('=');
  for (std::size_t at = equals; at != std::string::npos; at = value.find('=', at + 1)) {
    if (fs::exists(value.substr(0, at), ignored)) equals = at;
  }
  if (equals == std::string::npos || fs::exists(value, ignored)) return {value, ""};
  return {value.substr(0, equals), value.substr(equals + 1)};
}

}  // namespace

session::session(const workflow::option_list& options, arguments given, const streams& io,
                 speller spell)
    : given_{std::move(given)},
      io_{io},
      spell_{std::move(spell)},
      console_{io, given_.contains("quiet")},
      writes_{io.workers(1).rank() == 0} {
  for (workflow::option* own : options) {
    const workflow::option_kind kind = own->kind();
    if (kind == workflow::option_kind::table) add_tables(*own);
    for (const std::string& value :
         kind == workflow::option_kind::table ? std::vector<std::string>{} : values(own->name)) {
      own->parse(kind == workflow::option_kind::flag || kind == workflow::option_kind::output
                     ? "true"
                     : value);
      own->check();
      if (own->hint == "FILE" && kind != workflow::option_kind::output)
        inputs_.emplace_back(own->name, value);
    }
  }
  if (std::ranges::count(inputs_, "-", &std::pair<std::string, std::string>::second) > 1)
    reject("only one file can be '-', which is standard input");
  if (writes_) check_outputs(options);
}

std::vector<std::string> session::values(const std::string& option) const {
  const auto found = given_.find(option);
  return found == given_.end() ? std::vector<std::string>{} : found->second;
}

std::string session::sheet_for(const std::string& option) const {
  std::string general;
  for (const std::string& value : values("sheet")) {
    std::string scope = value.substr(0, value.find('='));
    std::ranges::replace(scope, '-', '_');
    if (scope.size() < value.size() && scope == option) return value.substr(scope.size() + 1);
    if (scope.size() == value.size() || !given_.contains(scope)) general = value;
  }
  return general;
}

void session::add_tables(workflow::option& own) {
  for (const std::string& value : values(own.name)) {
    const auto [file, key] = own.role == workflow::option_role::join
                                 ? file_and_key(value)
                                 : std::pair{value, std::string{}};
    for (const auto& [option, earlier] : inputs_) {
      if (std::error_code ignored;
          option == own.name && key.empty() && fs::equivalent(earlier, file, ignored))
        reject(own.mention(), " names ", file, " twice; give each part once");
    }
    inputs_.emplace_back(own.name, file);
    const file_form form{given_.contains("encoding") ? path("encoding") : "", sheet_for(own.name),
                         own.name == "map"};
    const auto open = [this, form, file = file,
                       option = own.name](const workflow::table_reading& reading) {
      const opened_file& found =
          opened_.insert_or_assign(option, open_table(file, form, reading)).first->second;
      if (found.has_sheet) sheets_found_.insert(form.sheet);
      return found.table;
    };
    own.add_table({workflow::table_input{open, is_pipe(file)}, key});
  }
}

void session::check_outputs(const workflow::option_list& options) const {
  std::vector<std::pair<std::string, std::string>> others = inputs_;
  for (const workflow::option* own : options) {
    if (own->kind() != workflow::option_kind::output || !own->given() ||
        is_standard_output(path(own->name)))
      continue;
    const std::string& written = path(own->name);
    output_files::check_writable(written);
    require_table_format(written);
    for (const auto& [option, other] : others) {
      if (!same_regular_file(written, other == "-" ? "/dev/stdin" : other)) continue;
      reject(own->mention(), " would overwrite ", other == "-" ? written : other,
             ", which is given as {", option, "}. Choose another name");
    }
    others.emplace_back(own->name, written);
  }
}

workflow::result session::run(const workflow::request& request) {
  workflow::result made =
      request.run({io_.workers, progress(), [this](std::string_view text) { console_.note(text); },
                   [this](const finding& found) { tell(found); }});
  for (const auto& input : inputs_) {
    if (const std::string sheet = sheet_for(input.first);
        !sheet.empty() && !sheets_found_.contains(sheet))
      reject("no workbook or GeoPackage has the sheet ", in_quotes(sheet),
             ". Correct {sheet}, or leave it out");
  }
  return made;
}

void session::tell(const finding& found) {
  found.level == severity::note ? console_.note("Note: " + spelt(found.message))
                                : console_.warn(spelt(found.message));
}

progress_callback session::progress() {
  return
      [this](std::string_view stage, double fraction) { console_.show_progress(stage, fraction); };
}

std::ostream& session::output(const std::string& option) {
  console_.clear_progress();
  return !given_.contains(option) || is_standard_output(path(option)) ? io_.out
                                                                      : output_file(path(option));
}

std::ostream& session::output_file(const fs::path& file) {
  return writes_ ? files_.open(file) : discarded_;
}

void session::write_table(const std::string& option, const table_source& table) {
  if (writes_) write_table_as(output(option), table, given_.contains(option) ? path(option) : "");
}

void session::commit() {
  if (!io_.out.flush()) throw std::runtime_error{"writing to standard output failed"};
  files_.commit();
}

}  // namespace smallarea::cli
