#include <cli/command.hpp>
#include <cli/engine/engine.hpp>
#include <cli/files/fit_file.hpp>
#include <cli/report/comparison_figures.hpp>
#include <cli/report/saved_figures.hpp>
#include <smallarea/workflow/map.hpp>

namespace smallarea::cli {
namespace {

class workflow_command final : public command {
 public:
  workflow_command(std::unique_ptr<workflow::request> request, const engine& maker)
      : request_{std::move(request)}, maker_{maker} {}

  [[nodiscard]] std::string name() const override { return request_->command().name; }
  [[nodiscard]] std::string summary() const override { return request_->command().summary; }

  workflow::option_list options() override {
    workflow::option_list all = request_->options();
    all.insert(all.end(), {&files_.encoding, &files_.sheet, &out_});
    if (request_->command().fits) all.push_back(&fit_);
    if (name() == "validate" || name() == "compare") all.push_back(&figures_);
    all.push_back(&quiet_);
    return all;
  }

  workflow::result run(session& state) override {
    workflow::result made = state.run(*request_, maker_);
    for (const auto& [option, table] : made.tables) state.write_table(option, table);
    if (made.formula.empty()) {
      state.write_table("out", made.table);
    } else {
      state.output("out") << made.account << '\n' << made.formula << '\n';
    }
    if (*fit_) {
      write_fit(state.output("fit"), name(), made,
                [&](std::string_view text) { return state.spelt(text); });
    }
    if (figures_.given())
      save_figures(state, *figures_,
                   (name() == "validate" ? draw_study : draw_comparison)(made.table));
    state.commit();
    return made;
  }

 private:
  std::unique_ptr<workflow::request> request_;
  const engine& maker_;
  file_settings files_;
  workflow::output_setting out_{
      {"out", "FILE",
       "Write the results here, as CSV, .xlsx or .dta, instead of to standard output"}};
  workflow::output_setting fit_{{"fit", "FILE", "Write the fit here, as JSON"}};
  workflow::text_setting figures_ = figures_setting();
  workflow::flag_setting quiet_ = quiet_setting();
};

}  // namespace

command_list all_commands() {
  const engine& fastest = chosen_engine();
  command_list all;
  for (std::unique_ptr<workflow::request>& request : fastest.commands())
    all.push_back(request->command().name == "auto"
                      ? auto_command(std::move(request), fastest)
                      : std::make_unique<workflow_command>(std::move(request), fastest));
  all.push_back(report_command());
  all.push_back(simulate_command());
  return all;
}

std::unique_ptr<command> map_command() {
  return std::make_unique<workflow_command>(std::make_unique<workflow::map_request>(),
                                            own_engine());
}

speller make_speller(const command_list& commands, option_speller spell) {
  std::map<std::string, const workflow::option*, std::less<>> known;
  for (const std::unique_ptr<command>& own : commands) {
    for (const workflow::option* entry : own->options()) known.emplace(entry->name, entry);
  }
  return [known = std::move(known), spell = std::move(spell)](std::string_view text) {
    return spell_options(text, [&](std::string_view name, std::string_view value) {
      const auto found = known.find(name);
      return found == known.end() ? std::nullopt : std::optional{spell(*found->second, value)};
    });
  };
}

}  // namespace smallarea::cli
