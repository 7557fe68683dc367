#include <CLI/CLI.hpp>
#include <cli/arguments.hpp>
#include <cli/commands.hpp>
#include <cli/program.hpp>
#include <smallarea/core/detail/ranks.hpp>
#include <smallarea/frames/detail/header.hpp>

namespace smallarea::cli {

namespace {

std::vector<command> all_commands() {
  std::vector<command> commands{direct_command(),    fh_command(),         hb_fh_command(),
                                eblup_command(),     eb_command(),         ell_command(),
                                hb_command(),        multilevel_command(), gb2_command(),
                                spree_command(),     espree_command(),     select_command(),
                                benchmark_command(), decide_command(),     validate_command(),
                                report_command(),    simulate_command()};
  for (command& own : commands) {
    if (std::ranges::none_of(own.options, [](const option& entry) {
          return entry.value == "FILE" && !entry.output;
        }))
      continue;
    own.options = option_list{}.add(own.options).share({"encoding", "decimal", "value-codes"});
  }
  return commands;
}

void declare(CLI::App& app, const command& described) {
  CLI::App* const parser = app.add_subcommand(described.name, described.summary);
  parser->allow_extras();
  for (const option& entry : described.options) {
    CLI::Option* const added = entry.value.empty()
                                   ? parser->add_flag("--" + entry.name)->disable_flag_override()
                                   : parser->add_option("--" + entry.name)->type_name(entry.value);
    added->description(entry.help + (entry.required ? " (required)" : ""));
    added->take_all();
  }
}

arguments collect(const CLI::App& parser, const command& chosen) {
  std::vector<std::string> known;
  for (const option& entry : chosen.options) known.push_back("--" + entry.name);
  if (const std::vector<std::string> extra = parser.remaining(); !extra.empty()) {
    const std::string word = extra[0].substr(0, extra[0].find('='));
    const std::optional<std::string> guess = detail::closest_name(word, known);
    detail::reject(chosen.name, " does not use ", detail::in_quotes(word), ". ",
                   !word.starts_with('-') ? "Put a value that has spaces in quotes. "
                   : guess                ? "Did you mean " + *guess + "? "
                                          : "",
                   "See 'smallarea ", chosen.name, " --help'");
  }
  arguments given;
  index_t piped = 0;
  for (const option& entry : chosen.options) {
    const std::vector<std::string>& values = parser.get_option("--" + entry.name)->results();
    if (values.empty() && entry.required) {
      detail::reject(chosen.name, " needs --", entry.name, ' ', entry.value, ". ", entry.help);
    }
    if (values.size() > 1 && !entry.repeats) {
      detail::reject("--", entry.name, " is given ", values.size(), " times; give it once");
    }
    if (!values.empty()) given.set(entry.name, values);
    if (entry.value == "FILE") piped += std::ranges::count(values, "-");
    if (piped > 1) detail::reject("only one file can be '-', which is standard input");
  }
  return given;
}

int parse_and_run(std::vector<std::string> words, const streams& io) {
  const std::vector<command> commands = all_commands();
  CLI::App app{"Small area estimation and poverty mapping", "smallarea"};
  app.set_version_flag("--version", "smallarea " SMALLAREA_VERSION);
  app.require_subcommand(0, 1);
  std::vector<std::string> names;
  for (const command& described : commands) {
    declare(app, described);
    names.push_back(described.name);
  }
  if (!words.empty() && !words[0].starts_with('-') && std::ranges::count(names, words[0]) == 0) {
    detail::reject("there is no command ", detail::in_quotes(words[0]), "; the commands are ",
                   detail::join(names, names.size()));
  }
  try {
    std::ranges::reverse(words);  // CLI11 takes them from the back.
    app.parse(words);
  } catch (const CLI::Success& request) {
    return app.exit(request, io.out, io.err);
  } catch (const CLI::ParseError& error) {
    detail::reject(error.what(), ". See 'smallarea --help'");
  }
  for (const command& chosen : commands) {
    if (!app.got_subcommand(chosen.name)) continue;
    run_command(chosen, collect(*app.get_subcommand(chosen.name), chosen), io);
    return 0;
  }
  io.err << app.help();
  return 2;
}

}  // namespace

int run(std::vector<std::string> words, const streams& io) noexcept {
  const auto fail = [&](const char* what, int status) -> int {
    io.err << "Error: " << what << '\n';
    return status;
  };
  try {
    int status = 0;
    detail::on_every_rank(io.workers(1), [&] { status = parse_and_run(std::move(words), io); });
    return status;
  } catch (const input_error& error) {
    return fail(error.what(), 2);
  } catch (const fit_error& error) {
    return fail(error.what(), 3);
  } catch (const std::bad_alloc&) {
    return fail("out of memory. Ask for fewer replicates, levels or indicators", 1);
  } catch (const std::exception& error) {
    return fail(error.what(), 1);
  }
}

}  // namespace smallarea::cli
