#include <src/kernels/simd.hpp>
#include <src/workflow/session.hpp>

namespace smallarea::detail::steps {

void forbid(std::initializer_list<const option*> options, std::string_view circumstance) {
  for (const option* own : options) {
    if (own->given())
      reject_as("option-ignored", own->mention(), " would be ignored ", circumstance,
                "; leave it out");
  }
}

std::string as_given(const option& own) { return message('{', own.name, " = ", own.text(), '}'); }

std::string comma_list(const std::vector<std::string>& items) {
  std::string text;
  for (const std::string& item : items) (text += text.empty() ? "" : ",") += item;
  return text;
}

double as_written(double value) {
  return is_finite(value) ? parse_number(format_number(value, written_digits)).value() : value;
}

frame as_written(frame table) {
  for (index_t j = 0; j < std::ssize(table.columns()); ++j) {
    if (table.at(j).type() != column_type::number) continue;
    vector<double> values(table.rows());
    for (index_t row = 0; row < table.rows(); ++row)
      values[row] = as_written(table.at(j).number(row));
    table = table.with(j, values);
  }
  return table;
}

session::session(const std::string& command, const table_settings& settings,
                 std::vector<const option*> options, const context& where)
    : settings_{settings},
      options_{std::move(options)},
      where_{where},
      workers_{checked_workers(command)} {}

void session::carry_out(const std::function<void()>& work) {
  const table_store& store = tables_.emplace(settings_, options_, tell);
  try {
    work();
  } catch (const input_error& fault) {
    store.require_unchanged();
    store.report_joins();  // A join that matched nothing may be the cause.
    finding cause = fault.cause();
    const std::string side = store.joined_from(cause.place);
    if (side.empty()) throw;
    cause.message +=
        message(". That column is joined from ", side, ", so look there for this row's key");
    throw input_error{cause};
  } catch (...) {
    store.require_unchanged();
    throw;
  }
  store.require_unchanged();
  store.report_joins();
  store.report_searches();
}

result session::finish() && {
  for (const option* own : options_) {
    if (own->purpose == option_purpose::condition && own->given() && made.fit &&
        std::ranges::count(made.fit->settings, own->name,
                           [](const auto& entry) { return entry.first; }) == 0)
      made.fit->settings.emplace_back(own->name, own->text());
  }
  if (made.fit)
    std::erase_if(made.fit->findings = made.findings,
                  [](const finding& found) { return found.level == severity::note; });
  return std::move(made);
}

std::set<index_t> session::columns_with_roles(const frame& table) const {
  std::set<index_t> found;
  for (const option* own : options_) {
    if (own->role != option_role::column && own->role != option_role::key) continue;
    for (const std::string& name : names_in(*own)) {
      std::vector<std::string> names = split_outside_brackets(name, ':');
      for (const std::string& part : std::vector{names})
        append(names,
               table.has(part) && !is_call(part) ? std::vector<std::string>{} : sources_of(part));
      names.push_back(name);
      for (const std::string& column : names) {
        if (table.has(column)) found.insert(table.position(column));
      }
    }
  }
  for (const std::string& call : tables_.value().computed().names()) {
    if (table.has(call)) found.insert(table.position(call));
  }
  return found;
}

void session::show(const std::string& title, const text_table& rows) {
  std::ostringstream text;
  print_table(text << title << '\n', rows);
  show(text.str());
}

void session::report(fit_summary summary, std::string_view advice) {
  const bool converged = summary.converged;
  report_posterior(std::move(summary));
  if (!converged) throw fit_error{message("the fit did not converge. ", advice)};
}

void session::report_posterior(fit_summary summary) {
  const std::vector<finding> findings = std::exchange(summary.findings, {});
  std::ostringstream text;
  text << summary;
  show(text.str());
  tell_all(findings);
  made.fit = std::move(summary);
}

void session::publish(const estimates<double>& results, bool wide) {
  tell_all(results.findings);
  made.table = wide ? to_wide_frame(results) : to_frame(results);
  made.estimates = results;
}

executor session::checked_workers(const std::string& command) const {
  int threads = 1;
  bool has_census = false;
  for (const option* own : options_) {
    if (own->required && !own->given())
      reject_as("option-needed", command, " needs {", own->name, " = ", own->hint, "}. ",
                own->help);
    if (own->given()) own->check();
    if (own->purpose == option_purpose::threads)
      threads = own->given() ? std::stoi(own->text()) : 0;
    has_census = has_census || (own->purpose == option_purpose::census && own->given());
  }
  executor workers = where_.workers(threads);
  if (workers.ranks() == 1) return workers;
  if (!has_census)
    reject("MPI ranks split a census, and this run of ", command,
           " has none. Run it without mpirun");
  for (const option* own : options_) {
    if (std::ranges::any_of(own->tables(),
                            [](const joined_table& given) { return given.table.piped(); }))
      reject(own->mention(), " is a pipe, which only one rank could read. Save it as a file");
  }
  return workers;
}

}  // namespace smallarea::detail::steps

smallarea::workflow::result smallarea::workflow::request::run(const context& where) const {
  std::ignore =
      kernels::chosen_simd();  // A wrong SMALLAREA_SIMD is reported before the work begins.
  const detail::check_scope scope{&where.check};
  detail::steps::session state{command().name, *this, options(), where};
  run_on_all_ranks(state.workers(),
                   [&] { state.carry_out([&] { app::entry_of(*this).perform(state, *this); }); });
  return std::move(state).finish();
}
