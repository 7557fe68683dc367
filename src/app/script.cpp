#include <src/app/auto_files.hpp>
#include <src/system/system.hpp>

namespace smallarea::app {
namespace {

const shell_language& own_language() {
  return platform::own_shell() == platform::shell::batch ? windows_batch : posix_shell;
}

std::string shell_word(std::string_view text) { return own_language().word(text); }

/// One command, with its options filled into lines.
class script_command {
 public:
  script_command(const std::string& name, const session& state)
      : state_{state}, text_{"smallarea " + name} {}

  void add(const std::string& option, const std::string& word) {
    const std::string both = flag_of(option) + (word.empty() ? "" : ' ' + word);
    const bool fits = text_.size() - (text_.rfind('\n') + 1) + both.size() < 96;
    text_ += (fits ? " " : message(own_language().continuation, "\n  ")) + both;
  }

  void add_own_file(const std::string& option, const std::string& name) {
    const bool is_result = name == "estimates.csv" || name == "repeated.html";
    const bool prepared = std::ranges::count(prepared_tables, name.substr(0, name.find('.'))) > 0;
    add(option, own_language().file_in(is_result ? "out" : prepared ? "prepared" : "steps", name));
  }

  /// A table that was given in memory stands under the name of a file to save it as.
  void add_input(const std::string& option, std::size_t position, const std::string& as = {}) {
    const argument& given = state_.values(option)[position];
    const std::string file =
        given.text.empty() ? message(option, position == 0 ? "" : std::to_string(position + 1),
                                     option == "map" ? ".geojson" : ".csv")
                           : given.text;
    add(as.empty() ? option : as, shell_word(file + (given.key.empty() ? "" : '=' + given.key)));
    inputs_.emplace(option, as.empty() ? option : as);
  }

  void pass_on(const std::string& option) {
    for (const argument& given : state_.values(option)) add(option, shell_word(given.text));
  }

  /// With the options for reading that its own files need.
  [[nodiscard]] std::string finish() {
    for (const auto& [option, as] : inputs_) {
      const std::vector<session::file_read> files = state_.files_read(option);
      const bool one_sheet =
          !files.empty() && std::ranges::count(files, files[0].sheet, &session::file_read::sheet) ==
                                std::ssize(files);
      if (one_sheet && !files[0].sheet.empty())
        add("sheet", shell_word(message(as, '=', files[0].sheet)));
      // By path, since the script's own files are UTF-8 whatever the user's are.
      for (const auto& [path, encoding, sheet] : files) {
        if (!encoding.empty()) add("encoding", shell_word(message(path, '=', encoding)));
        if (!one_sheet && !sheet.empty()) add("sheet", shell_word(message(path, '=', sheet)));
      }
    }
    return text_ + own_language().command_end + "\n\n";
  }

 private:
  const session& state_;
  std::string text_;
  std::map<std::string, std::string> inputs_;  // auto's options, and this command's for them.
};

void add_recorded(script_command& command, const workflow::option& declared,
                  const std::string& value) {
  using enum workflow::option_kind;
  const workflow::option_kind kind = declared.kind();
  if (kind == table && std::isdigit(static_cast<unsigned char>(value[0])) != 0)
    return command.add_input(declared.name, std::stoul(value) - 1);
  if (kind == table && value[0] == '@') return command.add_input(value.substr(1), 0, declared.name);
  if (kind == table || kind == output) return command.add_own_file(declared.name, value);
  command.add(declared.name, kind == flag ? "" : shell_word(value));
}

std::string report_step(const workflow::result& made, const session& state) {
  script_command report{"report", state};
  report.add_own_file("estimates", "estimates.csv");
  report.add_own_file("fit", models_welfare(made) ? "eb.json" : "logit.json");
  if (made.tables.contains("direct")) report.add_own_file("direct", "direct.csv");
  if (!state.values("map").empty()) report.add_input("map", 0);
  if (!state.values("map").empty() && state.values("map_key").empty() &&
      made.tables.contains("cells"))
    report.add("map_key", shell_word(state.path("area")));
  for (const char* const option : {"map_key", "map_name", "map_region", "title", "min_sample"})
    report.pass_on(option);
  if (!state.values("labels").empty()) report.add_input("labels", 0);
  report.add_own_file("out", "repeated.html");
  return report.finish();
}

}  // namespace

const char* script_name() { return own_language().script; }

std::vector<std::filesystem::path> files_of_script(const std::filesystem::path& folder) {
  if (std::error_code ignored; !std::filesystem::exists(folder / script_name(), ignored)) return {};
  std::vector files{folder / "repeated.html"};
  for (const char* const name : {"direct.csv", "welfare.csv", "eb.json", "logit.json"})
    files.push_back(folder / steps_folder / name);
  return files;
}

void write_script(std::ostream& out, const workflow::result& made, const session& state) {
  // In R and Python the process is the interpreter's, and the program must be on the path.
  const std::filesystem::path program = platform::program_path();
  std::string text =
      own_language().opening(std::filesystem::current_path(),
                             program.stem() == "smallarea" ? program.parent_path() : "") +
      '\n';
  const frame steps = made.tables.at("commands").read();
  for (index_t row = 0; row < steps.rows();) {
    const std::string name = steps.at("command").label(row);
    const command_entry& entry = *find_command(name);
    const std::unique_ptr<command> declared = entry.make(entry);
    const workflow::option_list options = declared->options();
    script_command step{name, state};
    for (; row < steps.rows() && steps.at("command").label(row) == name; ++row)
      add_recorded(
          step,
          **std::ranges::find(options, steps.at("option").label(row), &workflow::option::name),
          steps.at("value").label(row));
    text += step.finish();
  }
  for (const char c : text + report_step(made, state))
    c == '\n' ? out << own_language().line_end : out << c;
}

}  // namespace smallarea::app
