#include <src/workflow/unit/census_categories.hpp>

namespace smallarea::detail::steps {
namespace {

/// Codes are trusted where the labels differ altogether, as in two languages. But not if a label is
/// more like that of another code, as 'Rural area' is like 'rural'.
void reject_crossed_labels(const key_set& survey, const key_set& census, const std::string& name) {
  for (int i = 0; i < census.size(); ++i) {
    const std::string own = loose_name(census.labels()[i]);
    const auto alike = [&](const std::string& label) {
      const std::string theirs = loose_name(label);
      return own.starts_with(theirs) || theirs.starts_with(own) ||
             (std::min(own.size(), theirs.size()) > 3 &&
              (own.find(theirs) != std::string::npos || theirs.find(own) != std::string::npos ||
               closest_name(own, std::array{theirs})));
    };
    const auto same_code = std::ranges::find(survey.codes(), census.codes()[i]);
    if (same_code == survey.codes().end()) continue;
    const std::string& expected = survey.labels()[same_code - survey.codes().begin()];
    if (loose_name(expected) == own || alike(expected) ||
        std::ranges::none_of(survey.labels(), alike))
      continue;
    reject_as(
        "labels-differ", "the code ", census.codes()[i], " of ", in_quotes(name), " is ",
        in_quotes(expected), " in ", survey.source(), " but ", in_quotes(census.labels()[i]),
        " in ", census.source(),
        ", which is more like another of the survey's labels. Give both files the same labels");
  }
}

/// False if a label has another code in the survey, even one that the census does not use.
bool keeps_codes(const key_matcher& survey, const key_set& census) {
  for (int i = 0; i < census.size(); ++i) {
    const std::vector<int> alike = survey.candidates(census.labels()[i], "");
    if (alike.size() == 1 && survey.known().codes()[alike[0]] != census.codes()[i] &&
        fold_label(survey.known().labels()[alike[0]]) == fold_label(census.labels()[i]))
      return false;
  }
  return true;
}

/// The part with the survey's codes. A label that the survey lacks gets a code that it lacks too.
table_source recoded_part(const table_source& part, const std::string& name,
                          const value_labels& survey, const key_match& match) {
  std::map<double, std::string> all = survey.given();
  const std::vector<std::pair<double, std::string>> known(all.begin(), all.end());
  std::map<double, double> codes;
  for (int i = 0; const auto& [code, label] : part.head().at(name).labels()->given()) {
    const int k = match.positions[i++];
    all.try_emplace(codes[code] = k >= 0 ? known[k].first : all.rbegin()->first + 1, label);
  }
  return part.transformed(
      [name, codes, shared = std::make_shared<const value_labels>(all)](const frame& rows) {
        const column& cells = rows.at(name);
        vector<double> values(rows.rows());
        for (index_t row = 0; row < rows.rows(); ++row) {
          const double code = values[row] = cells.number(row);
          if (cells.missing(row)) continue;
          if (codes.contains(code)) {
            values[row] = codes.at(code);
          } else if (shared->name(code) != nullptr) {
            place_of(rows, row, name)
                .reject("the code ", code,
                        " has no label, and the survey numbers this column differently. Label it");
          }
        }
        return replaced(rows, name, column{values}.labelled(shared));
      });
}

}  // namespace

void share_codes(std::vector<table_source>& census, const frame& survey,
                 const std::vector<formula>& models, const teller& tell) {
  std::vector<std::string> names;
  for (const formula& model : models) {
    append(names, model.covariate_columns());
    for (const std::string& x : model.area_means()) append(names, expression{x}.columns);
  }
  for (const std::string& name : std::set(names.begin(), names.end())) {
    if (!survey.has(name) || !survey.at(name).labels() ||
        !cell_census{survey.at(name)}.mostly_labelled)
      continue;
    const value_labels& theirs = *survey.at(name).labels();
    const key_matcher known{{survey.name(), theirs}};
    for (table_source& part : census) {
      if (!part.head().has(name) || !part.head().at(name).labels()) continue;
      const key_set own{part.name(), *part.head().at(name).labels()};
      const bool by_code = known.trusts_codes(own) && keeps_codes(known, own);
      if (by_code) reject_crossed_labels(known.known(), own, name);
      const key_match match = known.match(own, {true, by_code});
      for (finding found : match.findings) {
        found.message = message("for ", in_quotes(name), ' ', found.message);
        found.place.column = name;
        if (found.level != severity::note) tell(found);
      }
      if (!by_code) part = recoded_part(part, name, theirs, match);
    }
  }
}

void require_known_categories(const std::vector<table_source>& census,
                              const census_columns& columns, const model_columns& model,
                              const executor& workers, bool whole) {
  std::map<std::string, const categories*> known;
  for (const model_columns* const own : {&model, columns.alpha ? &*columns.alpha : &model}) {
    const design_layout& layout = access::data(*own);
    for (std::size_t v = 0; v < layout.levels.size(); ++v) {
      if (const std::optional<categories>& levels = layout.levels[v])
        known[layout.spec().columns[layout.spec().variables[v].program[0].column]] = &*levels;
    }
  }
  if (known.empty()) return;
  constexpr std::size_t most_listed = 30;
  const std::vector<std::string> used = census_parser{model, columns}.used();
  std::mutex mutex;
  // By column, the first line of each unknown category, whichever thread meets it.
  std::map<std::string, std::map<std::string, index_t>> unknown;
  census_questions asked{.keys = {columns.area}, .count = columns.count};
  asked.values = [&](const frame& block) {
    for (const auto& [name, levels] : known) {
      if (std::ranges::count(levels->of(block.at(name)), -1) == 0) continue;
      const frame rows = block.select(block.complete_rows(used));
      const std::vector<int> found = levels->of(rows.at(name));
      const std::lock_guard lock{mutex};
      for (index_t row = 0; row < rows.rows(); ++row) {
        if (found[row] >= 0) continue;
        std::map<std::string, index_t>& lines = unknown[name];
        index_t& line = lines.try_emplace(rows.at(name).label(row), rows.line(row)).first->second;
        line = std::min(line, rows.line(row));
        if (lines.size() > most_listed) lines.erase(std::prev(lines.end()));
      }
    }
    return matrix<double>{};
  };
  std::vector<std::string> faults;
  data_place place;
  for (const table_source& part : census) {
    std::ignore = ask_census({part}, asked, workers, whole);
    for (const auto& [name, lines] : std::exchange(unknown, {})) {
      std::vector<std::string> items;
      for (const auto& [label, line] : lines)
        items.push_back(message(in_quotes(label), " (", part.head().line_noun(), ' ', line, ')'));
      if (faults.empty()) place = {part.name(), lines.begin()->second, name};
      faults.push_back(
          message(part.name(), ", column ", in_quotes(name), " has ", join(items, most_listed),
                  lines.size() == most_listed ? " and perhaps more" : "", ", where the survey has ",
                  join_quoted(known.at(name)->levels.names()), ". "));
    }
  }
  if (faults.empty()) return;
  throw input_error{
      finding{"unknown-category",
              message("the census has categories that are not in ", access::data(model).source,
                      ", and so have no coefficients. ", std::reduce(faults.begin(), faults.end()),
                      "Merge them with others by recode() in {formula}, or give {fill_missing}"),
              {},
              place}};
}

}  // namespace smallarea::detail::steps
