#pragma once

#include <smallarea/workflow/detail/unit_inputs.hpp>

// How a survey codes its answers, where a slip would turn into a wrong rate.
namespace smallarea::detail::steps {

/// The first row that has each of a column's values; nothing if it has more than a few.
inline std::vector<index_t> few_values(const column& cells) {
  label_index seen;
  std::vector<index_t> firsts;
  std::string buffer;
  for (index_t row = 0; row < cells.size(); ++row) {
    if (seen.add(cells.label(row, buffer)) == std::ssize(firsts)) firsts.push_back(row);
    if (firsts.size() > 8) return {};
  }
  std::ranges::sort(firsts, natural_less, [&](index_t row) { return cells.code(row); });
  return firsts;
}

/// A value as a message gives it, with its label if it has one.
inline std::string value_at(const column& cells, index_t row) {
  if (std::isnan(cells.number(row))) return in_quotes(cells.label(row));
  return cells.code(row) == cells.label(row)
             ? cells.code(row)
             : message(cells.code(row), " (", in_quotes(cells.label(row)), ')');
}

/// Such as -1, 9, 98 and 999999.
inline bool looks_like_no_answer(double value) {
  const std::string digits = number_label(value);
  return value == floor(value) &&
         (value < 0 || value == 8 || value == 9 || value == 88 ||
          (value > 95 && digits.find_first_not_of('9') >= digits.size() - 1 &&
           digits.back() > '5'));
}

/// Says which of a column's few values a comparison counts as the outcome. It warns if one of them
/// is probably no answer, or the same answer as another.
inline void check_comparison(const frame& rows, const formula& model, const vector<double>& outcome,
                             const teller& tell) {
  const std::vector<std::string> names = model.response_columns();
  if (names.size() != 1) return;
  const column& cells = rows.at(names[0]);
  const std::vector<index_t> firsts = few_values(cells);
  if (firsts.empty()) return;
  std::array<std::vector<std::string>, 2> sides;
  std::map<std::string, double> answers;
  std::string advice;
  const bool has_seven =
      std::ranges::any_of(firsts, [&](index_t row) { return cells.number(row) == 7; });
  for (const index_t row : firsts) {
    sides[outcome[row] == 0 ? 0 : 1].push_back(value_at(cells, row));
    const double number = cells.number(row);
    if (firsts.size() > 2 && looks_like_no_answer(number) &&
        !(has_seven && number > 0 && number < 10))
      advice = message(". If ", cells.code(row), " stands for no answer, list it in {missing}");
    if (answers.try_emplace(lower_case(cells.label(row)), outcome[row]).first->second !=
        outcome[row])
      advice = ". Spell each answer in one way";
    if (const double label = parse_number(cells.label(row)).value_or(number);
        label != number && cells.has_codes() && !access::data(model).response->program[0].text)
      advice = ". A bare number means the code; put it in double quotes to mean the label";
  }
  tell({"outcome-coding",
        message(model.response(), " is 1 where ", in_quotes(names[0]), " is ",
                sides[1].empty() ? "nothing" : join(sides[1]), ", and 0 where it is ",
                sides[0].empty() ? "nothing" : join(sides[0]), advice),
        {},
        {rows.name(), 0, names[0]},
        advice.empty() ? severity::note : severity::warning});
}

/// Only the side of the line matters to the model, so no residual could show such a code.
inline void check_welfare_codes(const unit_survey& survey, const vector<double>& welfare) {
  for (const double end : {welfare.minCoeff(), welfare.maxCoeff()}) {
    const index_t count = (welfare.array() == end).count();
    if (!looks_like_no_answer(end) || (end > 0 && end < 900) || count < 3 ||
        500 * count < welfare.size())
      continue;
    survey.tell({"outcome-coding",
                 message(in_quotes(survey.model.response()), " is ", number_label(end), " in ",
                         counted(count, "row"), " of ", survey.rows.name(), ", which count as ",
                         end < 0 ? "poor" : "not poor",
                         ". If that stands for no answer, list it in {missing}"),
                 {{"value", end}, {"rows", count}},
                 {survey.rows.name(), 0, survey.model.response()}});
  }
}

}  // namespace smallarea::detail::steps
