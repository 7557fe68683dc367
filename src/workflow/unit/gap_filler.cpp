#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/core/detail/usual_range.hpp>
#include <src/workflow/unit/gap_filler.hpp>

namespace smallarea::detail::steps {
namespace {

/// NaN for a missing cell, and for a code that is labelled as no answer.
vector<double> amounts_in(const frame& rows, const std::string& name) {
  if (!rows.at(name).labels()) return rows.numbers_or_nan(name);
  vector<double> values(rows.rows());
  copy_numbers(rows.at(name), values.data(), 1);
  return values;
}

}  // namespace

gap_filler::gap_filler(const frame& survey, const formula& model,
                       const std::vector<std::string>& kept, bool linear) {
  const parsed_formula& spec = access::data(model);
  for (const std::string& name : model.covariate_columns()) {
    if (!survey.has(name) || std::ranges::count(kept, name) > 0) continue;
    const frame complete = survey.select(survey.complete_rows({name}));
    if (complete.rows() == 0) continue;
    const auto of_it = [&](const instruction& step) {
      return step.column >= 0 && spec.columns[step.column] == name;
    };
    const bool declared =
        std::ranges::any_of(spec.variables, [&](const formula_variable& variable) {
          return std::ranges::any_of(variable.program, [&](const instruction& step) {
            return of_it(step) && (variable.factor || step.text);
          });
        });
    std::optional<categories> known = find_categories(complete, name, declared);
    columns_.push_back(known ? for_categories(survey, name, std::move(*known))
                             : for_numbers(survey, name, linear));
  }
}

gap_filler::filling gap_filler::for_categories(const frame& survey, const std::string& name,
                                               categories known) {
  const std::vector<int> levels = known.of(survey.at(name));
  std::vector<index_t> counts(known.levels.size());
  for (const int level : levels) {
    if (level >= 0) ++counts[level];
  }
  const auto usual = static_cast<int>(std::ranges::max_element(counts) - counts.begin());
  return {name, std::ranges::find(levels, usual) - levels.begin(), std::move(known), usual};
}

gap_filler::filling gap_filler::for_numbers(const frame& survey, const std::string& name,
                                            bool linear) {
  constexpr double most_coded = 0.1;
  constexpr std::size_t least_values = 3;
  const vector<double> all = amounts_in(survey, name);
  std::vector<double> values(all.begin(), all.end());
  std::erase_if(values, [](double value) { return std::isnan(value); });
  // Codes are too many to count as wild. They are further from the rest than those are wide.
  std::set<double> plain(values.begin(), values.end());
  std::erase_if(plain, [](double value) { return abs(value) > 9 && looks_like_no_answer(value); });
  if (plain.size() >= least_values) {
    const double width = *plain.rbegin() - *plain.begin();
    const auto is_code = [&](double value) {
      return std::max(value - *plain.rbegin(), *plain.begin() - value) > width;
    };
    if (static_cast<double>(std::ranges::count_if(values, is_code)) <
        most_coded * static_cast<double>(values.size()))
      std::erase_if(values, is_code);
  }
  const double usual = median_of(values);
  return {.name = name,
          .usual_row = std::find(all.begin(), all.end(), usual) - all.begin(),
          .usual = usual,
          .range = usual_range<double>(to_vector<double>(values), linear)};
}

bool gap_filler::filling::is_gap(double value) const {
  return std::isnan(value) ||
         ((value < range[0] || value > range[1]) && abs(value) > 9 && looks_like_no_answer(value));
}

std::vector<index_t> gap_filler::filling::gaps(const frame& rows) const {
  std::vector<index_t> found;
  const std::vector<int> levels = known ? known->of(rows.at(name)) : std::vector<int>{};
  const vector<double> values = known ? vector<double>{} : amounts_in(rows, name);
  for (index_t row = 0; row < rows.rows(); ++row) {
    if (known ? levels[row] < 0 : is_gap(values[row])) found.push_back(row);
  }
  return found;
}

vector<double> gap_filler::filling::filled(const frame& rows, bool cut) const {
  return amounts_in(rows, name).unaryExpr([&](double value) {
    return is_gap(value) ? usual : cut ? std::clamp(value, range[0], range[1]) : value;
  });
}

std::array<index_t, 2> gap_filler::count(const frame& rows, const std::string& name) const {
  const auto own = std::ranges::find(columns_, name, &filling::name);
  if (own == columns_.end()) return {};
  const index_t gaps = std::ssize(own->gaps(rows));
  return {gaps, own->known
                    ? gaps
                    : (own->filled(rows, true).array() != amounts_in(rows, name).array()).count()};
}

frame gap_filler::survey(frame rows, const teller& tell) const {
  for (const filling& own : columns_) {
    const auto [gaps, changed] = count(rows, own.name);
    if (changed == 0) continue;
    const auto positions = std::make_shared<std::vector<index_t>>(all_rows(rows.rows()));
    for (const index_t row : own.gaps(rows)) (*positions)[row] = own.usual_row;
    tell({"cells-filled",
          message("In the column ", in_quotes(own.name), " of ", rows.name(), ", ",
                  counted(changed, "cell"), changed == 1 ? " is " : " are ",
                  gaps == 0 ? "cut to the usual range"
                            : message(gaps < changed ? "cut to the usual range or " : "",
                                      "given the usual value, ",
                                      in_quotes(rows.at(own.name).label(own.usual_row)))),
          {{"rows", changed}},
          {rows.name(), 0, own.name},
          severity::note});
    rows = rows.with(
        own.name, own.known ? rows.at(own.name).take(positions) : column{own.filled(rows, true)});
  }
  return rows;
}

std::vector<index_t> gap_filler::gaps(const frame& rows,
                                      const std::vector<std::string>& names) const {
  std::vector<index_t> all;
  for (const filling& own : columns_) {
    if (std::ranges::count(names, own.name) > 0)
      std::ranges::copy(own.gaps(rows), std::back_inserter(all));
  }
  return all;
}

frame gap_filler::operator()(frame rows, const std::vector<std::string>& only) const {
  for (const filling& own : columns_) {
    if (!only.empty() && std::ranges::count(only, own.name) == 0) continue;
    if (!rows.has(own.name) || own.gaps(rows).empty()) continue;
    if (!own.known) {
      rows = rows.with(own.name, own.filled(rows, false));
      continue;
    }
    std::vector<int> levels = own.known->of(rows.at(own.name));
    std::ranges::replace(levels, -1, own.usual_level);
    std::vector<double> codes(own.known->levels.size());
    for (const auto& [code, level] : own.known->by_number) codes[level] = code;
    const column all = own.known->by_number.empty() ? column{own.known->levels.names()}
                                                    : column{codes}.labelled(own.known->labels);
    rows = rows.with(own.name, all.take(std::make_shared<const std::vector<index_t>>(
                                   levels.begin(), levels.end())));
  }
  return rows;
}

}  // namespace smallarea::detail::steps
