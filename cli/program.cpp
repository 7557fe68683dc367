#include <CLI/CLI.hpp>
#include <cli/program.hpp>
#include <smallarea/core/ranks.hpp>
#include <smallarea/version.hpp>
#include <src/app/command.hpp>
#include <src/app/messages.hpp>
#include <src/app/progress_bar.hpp>
#include <src/app/session.hpp>
#include <src/kernels/simd.hpp>

namespace smallarea::cli {
namespace {

using namespace app;

std::string as_flag(const workflow::option& own, std::string_view value) {
  return message(flag_of(own.name), value.empty() ? "" : " ", value);
}

void declare(CLI::App& parser, command& described) {
  parser.allow_extras();
  for (const workflow::option* entry : described.options()) {
    CLI::Option* const added =
        entry->kind() == workflow::option_kind::flag
            ? parser.add_flag(flag_of(entry->name))->disable_flag_override()
            : parser.add_option(flag_of(entry->name))->type_name(entry->hint);
    added->description(entry->description() + (entry->required ? " (required)" : ""));
    added->take_all();
  }
}

arguments collect(const CLI::App& parser, command& chosen) {
  const workflow::option_list options = chosen.options();
  std::vector<std::string> known;
  for (const workflow::option* entry : options) known.push_back(flag_of(entry->name));
  arguments given;
  for (const workflow::option* entry : options) {
    const std::vector<std::string>& values = parser.get_option(flag_of(entry->name))->results();
    for (const std::string& value : values) {
      if (std::ranges::count(known, value.substr(0, value.find('='))) > 0)
        reject(entry->mention(), " has no value before ", value, "; give it one");
      if (value.find_first_not_of(" \t") == std::string::npos && entry->name != "missing")
        reject(entry->mention(), " is empty; give it a value");
    }
    if (values.size() > 1 && !entry->repeats)
      reject(entry->mention(), " is given ", values.size(), " times; give it once");
    for (const std::string& value : values) given[entry->name].push_back({value});
  }
  if (const std::vector<std::string> extra = parser.remaining(); !extra.empty()) {
    const std::string word = extra[0].substr(0, extra[0].find('='));
    const std::optional<std::string> guess = app::closest_name(word, known);
    reject(chosen.name(), " does not use ", in_quotes(word), ". ",
           !word.starts_with('-') ? "Put a value that has spaces in double quotes. "
           : guess                ? "Did you mean " + *guess + "? "
                                  : "",
           "See 'smallarea ", chosen.name(), " --help'");
  }
  return given;
}

void run_command(command& chosen, arguments given, const streams& io, const speller& spell) {
  const bool quiet = given.contains("quiet");
  progress_bar bar{io.err};
  const auto note = [&](std::string_view text) {
    if (quiet) return;
    bar.clear();
    io.err << text << (text.ends_with('\n') ? "" : "\n");
  };
  const auto warn = [&](std::string_view text) {
    bar.clear();
    io.err << "Warning: " << text << '\n';
  };
  const workflow::context where{io.workers,
                                [&](std::string_view stage, double fraction) {
                                  if (io.interactive && !quiet) bar.show(stage, fraction);
                                },
                                note,
                                [&](const finding& found) {
                                  found.level == severity::note
                                      ? note("Note: " + spell(found.message))
                                      : warn(spell(found.message));
                                }};
  session state{chosen, std::move(given), {where, spell, &io.out, [&] { bar.clear(); }}};
  // Said again last, where it cannot scroll out of sight.
  if (const workflow::result made = chosen.run(state); made.fit && !made.fit->converged)
    warn("THE CHAINS HAVE NOT CONVERGED; see above.");
}

int parse_and_run(std::vector<std::string> words, const streams& io, const command_list& commands,
                  const speller& spell) {
  CLI::App program{"Small area estimation and poverty mapping", "smallarea"};
  program.set_version_flag("--version", "smallarea " SMALLAREA_VERSION_STRING);
  program.add_flag_callback(
      "--simd",
      [] {
        throw CLI::CallForVersion{kernels::chosen_simd(), 0};
      },
      "Display the instruction set that is in use and exit");
  program.require_subcommand(0, 1);
  std::vector<std::string> names;
  for (const std::unique_ptr<command>& own : commands) {
    CLI::App* const parser =
        program.add_subcommand(names.emplace_back(own->name()), own->summary());
    if (std::ranges::count(words, own->name()) > 0) declare(*parser, *own);
  }
  if (!words.empty() && !words[0].starts_with('-') && std::ranges::count(names, words[0]) == 0)
    reject("there is no command ", in_quotes(words[0]), "; the commands are ",
           app::join(names, names.size()));
  try {
    std::ranges::reverse(words);  // CLI11 takes them from the back.
    program.parse(words);
  } catch (const CLI::Success& request) {
    return program.exit(request, io.out, io.err);
  } catch (const CLI::ParseError& error) {
    reject(error.what(), ". See 'smallarea --help'");
  }
  for (const std::unique_ptr<command>& chosen : commands) {
    if (!program.got_subcommand(chosen->name())) continue;
    run_command(*chosen, collect(*program.get_subcommand(chosen->name()), *chosen), io, spell);
    return 0;
  }
  io.err << program.help();
  return 2;
}

}  // namespace

int run(std::vector<std::string> words, const streams& io) noexcept {
  command_list commands;
  speller spell;
  const auto fail = [&](const char* what, int status) -> int {
    io.err << "Error: " << (spell ? spell(what) : what) << '\n';
    return status;
  };
  try {
    commands = all_commands();
    spell = make_speller(commands, as_flag);
    int status = 0;
    run_on_all_ranks(io.workers(1),
                     [&] { status = parse_and_run(std::move(words), io, commands, spell); });
    return status;
  } catch (const input_error& error) {
    return fail(error.what(), 2);
  } catch (const fit_error& error) {
    return fail(error.what(), 3);
  } catch (const std::bad_alloc&) {
    return fail(out_of_memory, 1);
  } catch (const std::exception& error) {
    return fail(error.what(), 1);
  }
}

}  // namespace smallarea::cli
