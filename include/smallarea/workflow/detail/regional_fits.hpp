#pragma once

#include <smallarea/census/ell.hpp>
#include <smallarea/selection/detail/independent_columns.hpp>
#include <smallarea/workflow/detail/census_run.hpp>
#include <smallarea/workflow/detail/nested_inputs.hpp>

// ELL with a separate model in each region.
namespace smallarea::detail::steps {

struct regional_fits : ell_regions<double> {
  std::vector<std::string> names{};
  std::vector<std::vector<index_t>> members{};  ///< Each one's rows of the survey.
};

/// Each census area's position among the survey's regions, from a pass of its own.
inline std::function<index_t(const std::string&)> find_regions(session& run, const census_run& job,
                                                               const std::string& group,
                                                               const key_set& known) {
  const key_matcher matcher{known};
  const auto positions = [&](const frame& rows) {
    key_set own{rows.name()};
    const std::vector<int> codes = own.add_rows(rows.at(group));
    const key_match match = matcher.match(own, {.many_to_one = true});
    if (!match.unmatched.empty())
      reject(rows.name(), " has values of ", in_quotes(group),
             " that the survey lacks: ", join_quoted(match.unmatched),
             ". Each needs a sample for its own model");
    matrix<double> values(rows.rows(), 1);
    for (index_t row = 0; row < rows.rows(); ++row)
      values(row) = codes[row] < 0 ? not_a_number<double>()
                                   : static_cast<double>(match.positions[codes[row]]);
    return values;
  };
  const auto found = std::make_shared<const census_answers>(ask_census(
      job.parts(), {.keys = {job.survey().names.area}, .further = 1, .values = positions},
      run.workers()));
  for (int d = 0; d < found->keys[0].size(); ++d) {
    if (!(found->further[0].variance[d] < 1e-9))
      reject("the area ", in_quotes(found->keys[0].labels()[d]), " does not lie in one ",
             in_quotes(group), " in the census. {group} must be made of whole areas");
  }
  return [found](const std::string& area) {
    return static_cast<index_t>(found->further[0].mean[found->keys[0].find(area)]);
  };
}

/// All have the scale of the `whole` survey's fit. Each leaves out the covariates that its own
/// sample cannot tell from others.
inline regional_fits fit_regions(session& run, const census_run& job, const std::string& group,
                                 const nested_error_fit<double>& whole) {
  const unit_survey& survey = job.survey();
  if (!survey.model.has_intercept()) reject("{group} needs a {formula} with an intercept");
  const labels regions = checked_labels(survey.rows, group, run.tell);
  regional_fits made{{{}, find_regions(run, job, group, keys_of(survey.rows, group))}};
  std::vector<std::vector<index_t>> members = regions.members();
  std::ranges::sort(members);  // As the key's values are numbered: by their first rows.
  for (const std::vector<index_t>& rows : members) {
    const std::string& name = regions[rows[0]];
    unit_survey part = survey;
    part.rows = survey.rows.select(rows);
    part.keys = survey.keys.select(rows);
    const std::vector<index_t> columns = independent_columns(part.columns.covariates(part.rows));
    try {
      made.fits.push_back(
          {fit(nested_model(part, whole.model().transformation(), true, columns), whole.options()),
           columns});
    } catch (const input_error& failure) {
      reject("in the group ", in_quotes(name), ": ", failure.what());
    }
    const std::vector<std::string> lost =
        labels_missing(survey.columns.names(), made.fits.back().fitted.model().names());
    if (!lost.empty())
      run.tell({"group-lacks-covariates",
                message("the sample of the group ", in_quotes(name), " cannot estimate ",
                        join_quoted(lost),
                        ", so there they have no effect. If they vary in its "
                        "census, merge groups or categories"),
                {{"count", lost.size()}}});
    made.names.push_back(name);
    made.members.push_back(rows);
  }
  return made;
}

}  // namespace smallarea::detail::steps
