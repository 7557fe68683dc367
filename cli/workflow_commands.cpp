#include <cli/command.hpp>
#include <cli/files/fit_file.hpp>
#include <cli/session.hpp>
#include <smallarea/workflow/commands.hpp>

namespace smallarea::cli {
namespace {

class workflow_command final : public command {
 public:
  explicit workflow_command(std::unique_ptr<workflow::request> request)
      : request_{std::move(request)} {}

  [[nodiscard]] std::string name() const override { return request_->command().name; }
  [[nodiscard]] std::string summary() const override { return request_->command().summary; }

  workflow::option_list options() override {
    workflow::option_list all = request_->options();
    all.insert(all.end(), {&files_.encoding, &files_.sheet, &out_});
    if (request_->command().fits) all.push_back(&fit_);
    all.push_back(&quiet_);
    return all;
  }

  void run(session& state) override {
    const workflow::result made = state.run(*request_);
    for (const auto& [option, table] : made.tables) state.write_table(option, table);
    if (made.formula.empty()) {
      state.write_table("out", made.table);
    } else {
      state.output("out") << made.account << '\n' << made.formula << '\n';
    }
    if (*fit_) {
      write_fit(state.output("fit"), name(), made.fit.value(), made.findings,
                [&](std::string_view text) { return state.spelt(text); });
    }
    state.commit();
    // Said again last, where it cannot scroll out of sight.
    if (made.fit && !made.fit->converged)
      state.tell({"chains-not-converged", "THE CHAINS HAVE NOT CONVERGED; see above."});
  }

 private:
  std::unique_ptr<workflow::request> request_;
  file_settings files_;
  workflow::output_setting out_{
      {"out", "FILE",
       "Write the results here, as CSV, .xlsx or .dta, instead of to standard output"}};
  workflow::output_setting fit_{{"fit", "FILE", "Write the fit here, as JSON"}};
  workflow::flag_setting quiet_ = quiet_setting();
};

}  // namespace

std::vector<std::unique_ptr<command>> workflow_commands() {
  std::vector<std::unique_ptr<command>> all;
  for (std::unique_ptr<workflow::request>& request : workflow::commands())
    all.push_back(std::make_unique<workflow_command>(std::move(request)));
  return all;
}

}  // namespace smallarea::cli
