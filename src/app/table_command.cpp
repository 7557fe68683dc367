#include <smallarea/workflow/map.hpp>
#include <src/report/matched_content.hpp>

namespace smallarea::app {
namespace {

class workflow_command final : public command {
 public:
  workflow_command(const command_entry& entry, std::unique_ptr<workflow::request> request,
                   figure_drawer draw)
      : command{entry}, request_{std::move(request)}, draw_{draw} {}

  workflow::option_list options() override {
    workflow::option_list all = request_->options();
    all.push_back(&out_);
    if (request_->command().fits) all.push_back(&fit_);
    if (draw_ != nullptr) all.push_back(&figures_);
    all.push_back(&quiet_);
    return all;
  }

  workflow::result run(session& state) override {
    workflow::result made = state.run(*request_);
    for (const auto& [option, table] : made.tables) state.write_table(option, table);
    if (made.formula.empty()) {
      state.write_table("out", made.table);
    } else {
      state.output("out") << made.account << '\n' << made.formula << '\n';
    }
    if (*fit_) {
      write_fit(state.output("fit"), name(), state.publishable(made),
                [&](std::string_view text) { return state.spelt(text); });
    }
    if (figures_.given()) save_figures(state, *figures_, draw_(made.table));
    state.commit();
    return made;
  }

 private:
  std::unique_ptr<workflow::request> request_;
  figure_drawer draw_;
  workflow::output_setting out_{
      {"out", "FILE",
       "Write the results here, as CSV, .xlsx or .dta, instead of to standard output"}};
  workflow::output_setting fit_{{"fit", "FILE", "Write the fit here, as JSON"}};
  workflow::text_setting figures_ = figures_setting();
  workflow::flag_setting quiet_ = quiet_setting();
};

}  // namespace

command_list all_commands() {
  command_list all;
  for (const command_entry& entry : registry()) all.push_back(entry.make(entry));
  return all;
}

std::unique_ptr<command> table_command(const command_entry& entry,
                                       std::unique_ptr<workflow::request> request,
                                       figure_drawer draw) {
  return std::make_unique<workflow_command>(entry, std::move(request), draw);
}

std::unique_ptr<command> map_command() {
  return table_command(*find_command("report"), std::make_unique<workflow::map_request>());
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

}  // namespace smallarea::app
