#include <src/workflow/unit/census_of_people.hpp>

namespace smallarea::detail::steps {
namespace {

constexpr const char* people_households = ".households";
constexpr const char* people_size = ".people_in_each";

/// Each row's people.
using people_rule = std::function<vector<double>(const frame&)>;

/// A sampled area has the people that its weights add up to. One that the survey missed is probably
/// smaller than what one PSU stands for. It gets a third of that, since its error depends on the
/// harmonic mean of the sizes that it may have.
people_rule estimated_people(const unit_rows& survey, vector<double> people,
                             double household_size) {
  // Weights that do not count the population are taken for those of a sample of one in a hundred.
  if (const double each = people.mean() / household_size; each < 2) people *= 100 / each;
  const std::string& area = survey.names.area;
  key_set areas{survey.rows.name()};
  const std::vector<int> positions = areas.add_rows(survey.rows.at(area));
  std::vector<double> totals(areas.size());
  for (index_t row = 0; row < people.size(); ++row) totals[positions[row]] += people[row];
  const index_t psus =
      survey.names.cluster.empty()
          ? areas.size()
          : nest_labels(survey.key(area), survey.key(survey.names.cluster)).groups();
  return [area, totals, sampled = std::make_shared<const key_matcher>(areas),
          missed = people.sum() / static_cast<double>(3 * psus)](const frame& rows) {
    const column& cells = rows.at(area);
    return vector<double>{vector<double>::NullaryExpr(rows.rows(), [&](index_t row) {
      const int same = sampled->known().find(cells.label(row));
      const std::vector<int> found =
          same >= 0
              ? std::vector{same}
              : sampled->candidates(cells.label(row), cells.has_codes() ? cells.code(row) : "");
      return found.size() == 1 ? totals[found[0]] : missed;
    })};
  };
}

}  // namespace

std::string count_column(const census_request& asked) {
  return asked.people.given() ? people_households : *asked.count;
}

std::string size_column(const census_request& asked) {
  return asked.people.given() ? people_size : *asked.size;
}

bool lacks_populations(const census_request& asked, const frame& census) {
  return *asked.people == "unknown" && !census.has("unknown");
}

frame weighted_by_size(session& run, const census_request& asked, frame survey,
                       unit_columns& names) {
  forbid({&asked.count, &asked.census_excludes_sample, &asked.pseudo_census}, "with {people}");
  names.size.clear();
  if (!asked.size.given()) {
    if (!names.rates && names.trials.empty())
      run.tell({"rows-count-as-people",
                message("each row of ", survey.name(),
                        " counts as one person. If its rows are households, give {size}; otherwise "
                        "the rates are those of households")});
    return survey;
  }
  if (names.weight.empty()) {
    names.weight = *asked.size;
    return survey;
  }
  const vector<double> product =
      survey.numbers_or_nan(names.weight, number_rule::non_negative)
          .cwiseProduct(survey.numbers_or_nan(*asked.size, number_rule::non_negative));
  names.weight = message("I(", names.weight, " * ", *asked.size, ')');
  return survey.with(names.weight, product);
}

void count_people(const census_request& asked, const unit_rows& survey,
                  std::vector<table_source>& census) {
  const vector<double> weights = survey.names.weight.empty()
                                     ? vector<double>::Ones(survey.rows.rows()).eval()
                                     : survey.rows.numbers(survey.names.weight);
  const double household_size =
      asked.size.given()
          ? weights.sum() / weights.cwiseQuotient(survey.rows.numbers(*asked.size)).sum()
          : 1;
  const people_rule people_in = lacks_populations(asked, census[0].head())
                                    ? estimated_people(survey, weights, household_size)
                                    : [name = *asked.people](const frame& rows) {
                                        return rows.numbers_or_nan(name, number_rule::non_negative);
                                      };
  // A model of cells' rates has one error for each cell, however many live there.
  const double each = survey.names.rates ? infinity<double>() : household_size;
  for (table_source& part : census) {
    part = part.transformed([people_in, each](const frame& rows) {
      const vector<double> people = people_in(rows);
      const vector<double> households = people.unaryExpr(
          [&](double own) { return own > 0 ? std::max(std::round(own / each), 1.0) : own; });
      const vector<double> sizes = people.binaryExpr(
          households, [](double own, double count) { return count > 0 ? own / count : 0; });
      return rows.with(people_households, households).with(people_size, sizes);
    });
  }
}

}  // namespace smallarea::detail::steps
