#include <nlohmann/json.hpp>
#include <src/app/disclosure.hpp>
#include <src/app/messages.hpp>
#include <src/app/session.hpp>
#include <src/geo/raster_summary.hpp>
#include <src/system/system.hpp>

namespace smallarea::app {
namespace {

namespace fs = std::filesystem;

bool same_regular_file(const fs::path& a, const fs::path& b) {
  std::error_code ignored;
  if (fs::exists(a, ignored))
    return fs::is_regular_file(a, ignored) && fs::equivalent(a, b, ignored);
  return platform::canonical_path(a) == platform::canonical_path(b);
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

session::session(command& chosen, arguments given, front_end from)
    : given_{std::move(given)},
      from_{std::move(from)},
      writes_{from_.context.workers(1).rank() == 0} {
  const workflow::option_list options = chosen.options();
  for (const workflow::option* own : options) {
    if (own->required && !given_.contains(own->name))
      throw input_error{finding{"option-needed", message(chosen.name(), " needs {", own->name,
                                                         " = ", own->hint, "}. ", own->help)}};
  }
  for (workflow::option* own : options) {
    const workflow::option_kind kind = own->kind();
    for (const argument& value : values(own->name)) {
      if (kind == workflow::option_kind::table) {
        value.table ? add_held_table(*own, value) : add_file(*own, value);
        continue;
      }
      own->parse(kind == workflow::option_kind::flag || kind == workflow::option_kind::output
                     ? "true"
                     : value.text);
      own->check();
      if (own->hint == "FILE" && kind != workflow::option_kind::output && !value.contents)
        inputs_.emplace_back(own->name, value.text);
      if (own->purpose == workflow::option_purpose::raster)
        inputs_.emplace_back(own->name,
                             own->repeats ? raster_request{value.text}.path : value.text);
    }
  }
  if (std::ranges::count(inputs_, "-", &std::pair<std::string, std::string>::second) > 1)
    reject("only one file can be '-', which is standard input");
  if (writes_) check_outputs(options);
}

std::span<const argument> session::values(const std::string& option) const {
  const auto found = given_.find(option);
  return found == given_.end() ? std::span<const argument>{} : found->second;
}

bool session::names_file(const std::string& option) const {
  return given_.contains(option) && !path(option).empty() && !is_standard_output(path(option));
}

input session::contents(const std::string& option) const {
  const argument& value = given_.at(option).at(0);
  return value.contents ? *value.contents : unpacked(open_bytes(value.text));
}

void session::record_input(const workflow::option& own, const std::string& file,
                           const std::string& key) {
  for (const auto& [option, earlier] : inputs_) {
    if (std::error_code ignored;
        option == own.name && key.empty() && fs::equivalent(earlier, file, ignored))
      reject(own.mention(), " names ", file, " twice; give each part once");
  }
  inputs_.emplace_back(own.name, file);
  for (const fs::path& part : parts_of_file(file)) {
    if (part != file) inputs_.emplace_back(own.name, part.string());
  }
}

void session::add_file(workflow::option& own, const argument& value) {
  const auto [file, key] = own.role == workflow::option_role::join && value.key.empty()
                               ? file_and_key(value.text)
                               : std::pair{value.text, value.key};
  record_input(own, file, key);
  const auto open = [this, source = file,
                     option = own.name](const workflow::table_reading& reading) {
    const opened_file& found =
        opened_.insert_or_assign(option, open_table(source, reading)).first->second;
    reads_[option].push_back(
        {source, reading.encoding, found.table.has_sheet ? reading.sheet : ""});
    return found.table;
  };
  own.add_table({workflow::table_input{open, is_pipe(file), file}, key});
}

void session::add_held_table(workflow::option& own, const argument& value) {
  // An interpreter may have read it from a file, which no output may then replace.
  if (!value.text.empty()) record_input(own, value.text, value.key);
  const auto open = [this, held = value.table.value(), file = value.text,
                     option = own.name](const workflow::table_reading& reading) {
    workflow::opened_table table = held.open(reading);
    check_statistical_file(file, table);
    opened_.insert_or_assign(
        option,
        opened_file{table, [table] { return to_geojson(table.rows.read(), *table.outlines); }});
    return table;
  };
  own.add_table({workflow::table_input{open}, value.key});
}

void session::check_output(const workflow::option& own, const fs::path& file) {
  if (!writes_) return;
  output_files::check_writable(file);
  for (const auto* const others : {&inputs_, &outputs_}) {
    for (const auto& [option, other] : *others) {
      if (!same_regular_file(file, other == "-" ? "/dev/stdin" : other)) continue;
      reject(own.mention(), " would overwrite ", other == "-" ? file.string() : other,
             ", which is given as {", option, "}. Choose another name");
    }
  }
  outputs_.emplace_back(own.name, file.string());
}

void session::check_outputs(const workflow::option_list& options) {
  for (const workflow::option* own : options) {
    if (own->kind() != workflow::option_kind::output || !names_file(own->name)) continue;
    check_output(*own, path(own->name));
    require_table_format(path(own->name));
  }
}

workflow::result session::run_alone(const workflow::request& request) const {
  workflow::context where = from_.context;
  where.workers = workflow::context{}.workers;
  return request.run(where);
}

std::ostream& session::output(const std::string& option) {
  from_.before_output();
  if (names_file(option)) return output_file(path(option));
  return from_.out != nullptr ? *from_.out : discarded_;
}

std::ostream& session::output_file(const fs::path& file) {
  from_.before_output();
  if (is_input(file))
    reject("this run would overwrite its input ", file.string(), ". Choose another folder");
  return writes_ ? files_.open(file) : discarded_;
}

bool session::is_input(const fs::path& file) const {
  return std::ranges::any_of(inputs_,
                             [&](const auto& own) { return same_regular_file(file, own.second); });
}

void session::remove_stale(const fs::path& file) {
  if (writes_ && !is_input(file)) files_.remove(file);
}

workflow::result session::publishable(workflow::result made) const {
  std::vector<std::string> paths;
  for (const auto& [option, file] : inputs_) paths.push_back(file);
  for (finding& found : made.findings) found = app::publishable(std::move(found), paths);
  return made;
}

void session::write_table(const std::string& option, const table_source& table) {
  if (writes_ && (from_.out != nullptr || names_file(option)))
    write_table_as(output(option), table, names_file(option) ? path(option) : "");
}

void session::commit() {
  from_.before_output();
  if (from_.out != nullptr && !from_.out->flush())
    throw std::runtime_error{"writing to standard output failed"};
  files_.commit();
}

}  // namespace smallarea::app
