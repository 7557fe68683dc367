#include <smallarea/selection/detail/term_geometry.hpp>
#include <src/workflow/tables/outcome_inputs.hpp>
#include <src/workflow/unit/response_rules.hpp>

namespace smallarea::detail::steps {

void add_size_term(session& run, unit_rows& survey) {
  const std::string& size = survey.names.size;
  const auto is_size = [&](const std::string& name) {
    return survey.rows.has(name) && survey.rows.position(name) == survey.rows.position(size);
  };
  if (size.empty() || std::ranges::any_of(survey.model.covariate_columns(), is_size)) return;
  // The census may have households of size 0.
  const std::string term = "log1p(" + formula_name(size) + ')';
  std::string whole = survey.model.response() + (survey.model.has_intercept() ? " ~ 1" : " ~ 0");
  std::string known = "~ 1";
  for (const std::string& own : survey.model.terms()) {
    whole += " + " + own;
    if (formula{"~ " + own}.area_means().empty()) known += " + " + own;
  }
  matrix<double> x = model_columns{known, survey.rows}.covariates(survey.rows);
  x.conservativeResize(Eigen::NoChange, x.cols() + 1);
  x.col(x.cols() - 1) = expression{term}.values(survey.rows);
  if (independent_columns(x).back() != x.cols() - 1) return;
  survey.model = whole + " + " + term;
  run.note("size-term-added",
           message("The estimates count people, so the model also has the term ", term));
}

void describe_rates(session& run, const unit_survey& survey, estimates<double>& table) {
  const vector<double> response = survey.columns.response(survey.rows);
  if (response.minCoeff() < 0 || response.maxCoeff() > 1) return;
  label_index outside;
  for (estimate<double>& row : table.rows) {
    if (row.indicator != "mean") continue;
    if (survey.names.rates) {
      table.described["mean"] = indicator_facts::of_rate(title_of(survey.model.response()));
      for (double* const own :
           {&row.value, row.lower ? &*row.lower : &row.value, row.upper ? &*row.upper : &row.value})
        *own = std::clamp(*own, 0.0, 1.0);
    }
    if (row.value < 0 || row.value > 1) outside.add(row.area);
  }
  if (outside.size() > 0)
    run.tell({"rate-outside-range",
              "the response lies in [0, 1], but these areas' estimates do not: " +
                  join_quoted(outside.names()) +
                  ". For a rate, use eb, ell, hb or multilevel with {transform = arcsin}",
              {{"count", outside.size()}}});
}

}  // namespace smallarea::detail::steps
