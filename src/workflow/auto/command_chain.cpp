#include <src/workflow/auto/command_chain.hpp>

namespace smallarea::detail::steps {

bool set_option(request& asked, const std::string& name, const std::string& value) {
  for (option* own : asked.options()) {
    if (own->name != name ||
        (!own->choices().empty() && std::ranges::count(own->choices(), value) == 0))
      continue;
    own->parse(value);
    return true;
  }
  return false;
}

void command_chain::pass_on(request& asked, const std::vector<std::string>& names) const {
  for (const std::string& name : names) {
    if (const option* const outer = find(name); outer != nullptr && outer->given())
      set_option(asked, name, outer->text());
  }
}

result command_chain::carry_out(const request& asked, bool shown) const {
  context where = run_.surroundings();
  where.tell = {};
  where.show = [&](std::string_view text) {
    if (shown) run_.show(std::string{text});
  };
  if (!has_census(asked)) where.workers = context{}.workers;
  return asked.run(where);
}

void command_chain::record(const request& asked,
                           const std::vector<std::pair<std::string, std::string>>& files,
                           const std::optional<frame>& survey) {
  const std::string command = asked.command().name;
  for (const option* own : asked.options()) {
    const option* const outer = find(own->name);
    if (own->kind() == option_kind::table) {
      for (std::size_t k = 0; outer != nullptr && k < outer->tables().size(); ++k) {
        if (own->role != option_role::join || !survey || joins_of(*survey).contains(k))
          rows_.add(command, own->name, std::to_string(k + 1));
      }
    } else if (own->given()) {
      rows_.add(command, own->name, own->text());
    } else if (outer != nullptr && outer->given()) {
      record_reading(command, *outer, survey);
    }
  }
  for (const auto& [name, file] : files) rows_.add(command, name, file);
}

std::map<std::size_t, frame> command_chain::joins_of(const frame& survey) const {
  const table_setting& join = run_.settings().join;
  std::map<std::size_t, frame> found;
  for (std::size_t k = 0; k < join->size(); ++k) {
    const std::string& key = (*join)[k].key;
    if (has_key(survey, key.empty() ? find("area")->text() : key))
      found.emplace(k, run_.tables().opened(join)[k].rows.head());
  }
  return found;
}

const option* command_chain::find(std::string_view name) const {
  const auto found = std::ranges::find(run_.options(), name, &option::name);
  return found == run_.options().end() ? nullptr : *found;
}

void command_chain::record_reading(const std::string& command, const option& outer,
                                   const std::optional<frame>& survey) {
  const table_settings& settings = run_.settings();
  if (&outer == &settings.decimal || &outer == &settings.value_codes)
    rows_.add(command, outer.name, outer.text());
  if (&outer == &settings.rename) {
    std::vector<std::string> needed = *settings.rename;
    std::erase_if(needed, [&](const std::string& item) {
      const std::string name{trim(item.substr(item.find('=') + 1))};
      return survey && std::ranges::none_of(joins_of(*survey), [&](const auto& own) {
               return run_.tables().renames(own.second, name);
             });
    });
    if (!needed.empty()) rows_.add(command, outer.name, comma_list(needed));
  }
  if (&outer != &settings.missing) return;
  std::vector<std::string> items = *settings.missing;
  std::erase_if(items, [&](const std::string& item) {
    const std::vector<std::string> scope = missing_codes{{item}}.columns();
    return survey && !scope.empty() && !survey->has(scope[0]);
  });
  if (!items.empty() || settings.missing->empty())
    rows_.add(command, outer.name, comma_list(items));
}

}  // namespace smallarea::detail::steps
