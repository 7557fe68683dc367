#include <smallarea/workflow/map.hpp>
#include <src/app/auto_files.hpp>
#include <src/report/matched_content.hpp>
#include <src/report/page.hpp>
#include <sstream>

namespace smallarea::app {
namespace {

constexpr std::array auto_files{"estimates.csv", "fit.json", "report.html", "tables.xlsx"};

/// A folder for the results, which is taken away again if it is new and stays empty.
class results_folder {
 public:
  explicit results_folder(std::filesystem::path place) : path{std::move(place)} {
    std::error_code ignored;
    is_new_ = !std::filesystem::exists(path, ignored);
    output_files::make_folder(path);
  }
  results_folder(const results_folder&) = delete;
  results_folder& operator=(const results_folder&) = delete;
  ~results_folder() {
    if (std::error_code ignored; is_new_) std::filesystem::remove(path, ignored);
  }

  const std::filesystem::path path;

 private:
  bool is_new_ = false;
};

class whole_job final : public command {
 public:
  explicit whole_job(const command_entry& entry) : command{entry}, request_{entry.blank()} {}

  workflow::option_list options() override {
    workflow::option_list all = request_->options();
    all.insert(all.end(), {&drawing_.map_name, &drawing_.map_region, &drawing_.min_sample, &title_,
                           &out_, &quiet_});
    return all;
  }

  workflow::result run(session& state) override {
    if (!out_.given()) {
      if (state.has_standard_output())
        throw input_error{finding{"option-needed", "auto needs {out = DIR}. " + out_.help}};
      for (const std::string option :
           {"map", "map_name", "map_region", "title", "labels", "min_sample"}) {
        if (!state.values(option).empty() && (option != "map" || !state.values("census").empty()))
          reject('{', option, "} is for the report, which needs {out}; give a folder");
      }
      return state.run(*request_);
    }
    const results_folder folder{*out_};
    for (const char* const file : auto_files) state.check_output(out_, folder.path / file);
    state.check_output(out_, folder.path / script_name());
    workflow::result made = state.run(*request_);
    std::ostringstream fit;
    write_fit(fit, name(), state.publishable(made),
              [&](std::string_view text) { return state.spelt(text); });
    report_content content = drawn(made, state);
    add_fit(json_value::parse(fit.str()), content);
    write_csv(state.output_file(folder.path / "estimates.csv"), made.table);
    state.output_file(folder.path / "fit.json") << fit.str();
    write_report(state.output_file(folder.path / "report.html"), content);
    write_tables(state, folder.path / "tables.xlsx", sheets_of(made, content));
    write_script(state.output_file(folder.path / script_name()), made, state);
    for (const std::filesystem::path& file : files_of_script(folder.path)) state.remove_stale(file);
    for (const std::string table : prepared_tables) {
      const std::filesystem::path file = folder.path / steps_folder / (table + ".csv");
      if (made.tables.contains(table)) {
        output_files::make_folder(file.parent_path());
        write_csv(state.output_file(file), made.tables.at(table));
      } else {
        state.remove_stale(file);
      }
    }
    state.commit();
    namespace fs = std::filesystem;
    std::error_code ignored;
    fs::permissions(folder.path / script_name(), fs::perms::owner_exec, fs::perm_options::add,
                    ignored);
    state.show("Open " + (folder.path / "report.html").string() + ". The tables are beside it.");
    return made;
  }

 private:
  report_content drawn(const workflow::result& made, session& state) {
    drawing_.for_report = drawing_.modelled = true;
    drawing_.estimates = made.table;
    if (made.tables.contains("direct")) drawing_.direct = made.tables.at("direct");
    const opened_file* const map = state.values("map").empty() ? nullptr : &state.opened("map");
    if (map != nullptr) drawing_.map = map->table;
    if (!state.values("labels").empty()) drawing_.labels = state.opened("labels").table;
    if (map != nullptr && made.tables.contains("cells")) drawing_.map_key = state.path("area");
    for (const argument& key : state.values("map_key")) drawing_.map_key = key.text;
    report_content content = content_from(state.run_alone(drawing_), map, state);
    content.min_sample = *drawing_.min_sample;
    content.title = title_.optional().value_or(content.title);
    return content;
  }

  /// The rest is worth having even where no workbook can be written.
  static void write_tables(session& state, const std::filesystem::path& file,
                           const std::vector<named_sheet>& sheets) {
    std::ostringstream bytes;
    try {
      write_workbook(bytes, sheets, file.string());
    } catch (const input_error& failure) {
      state.remove_stale(file);
      return state.tell(
          {"workbook-not-written", message(failure.what(), ". So that file is not written")});
    }
    state.output_file(file) << bytes.str();
  }

  std::unique_ptr<workflow::request> request_;

  workflow::map_request drawing_;
  workflow::text_setting title_ = title_setting();

  workflow::text_setting out_{{"out", "DIR",
                               "The folder for estimates.csv, fit.json, report.html, tables.xlsx "
                               "and a script of commands"}};
  workflow::flag_setting quiet_ = quiet_setting();
};

}  // namespace

std::unique_ptr<command> auto_command(const command_entry& entry) {
  return std::make_unique<whole_job>(entry);
}

}  // namespace smallarea::app
