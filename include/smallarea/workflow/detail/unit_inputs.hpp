#pragma once

#include <smallarea/frames/model_columns.hpp>
#include <smallarea/indicators/transformation.hpp>
#include <smallarea/workflow/detail/candidate_terms.hpp>
#include <smallarea/workflow/detail/census_pass.hpp>
#include <smallarea/workflow/detail/rows.hpp>
#include <smallarea/workflow/model_requests.hpp>

// What the unit-level commands read of a survey.
namespace smallarea::detail::steps {

/// What a survey's columns mean to a command. Any of the names may be empty.
struct unit_columns {
  std::string formula;
  std::string area{};
  bool drop_missing = false;
  std::string weight{};
  std::string error_scale{};
  std::string cluster{};
  std::string alpha{};
  std::string size{};                     ///< The survey need not have it.
  std::vector<std::string> others{};      ///< Further columns that must be complete.
  std::vector<std::string> if_present{};  ///< The same, but the survey need not have them.
  variance_form alpha_form = variance_form::logit;
  bool binary = false;  ///< The outcomes are yes or no, and the census needs no line.
  std::string trials{};
};

inline unit_columns columns_of(const unit_request& asked, std::string weight,
                               std::string error_scale = {}, std::string cluster = {},
                               std::string alpha = {}) {
  return {*asked.formula,         *asked.area,        *asked.drop_missing, std::move(weight),
          std::move(error_scale), std::move(cluster), std::move(alpha)};
}

/// Refuses a left side such as log(y) where welfare is compared with a line.
inline void require_plain_response(const std::string& text,
                                   std::string_view advice = ", and use {transform}") {
  const formula model{text, {}};
  const std::optional<formula_variable>& left = access::data(model).response;
  if (!left || left->plain) return;
  reject("the formula's left side is ", left->name,
         ", but it must be welfare on its own scale, like the poverty line. Name the column",
         advice);
}

inline transformation<double> chosen_transformation(const transform_settings& asked) {
  const welfare_scale scale = *asked.transform;
  if (scale == welfare_scale::box_cox)
    return box_cox_transformation{asked.lambda.optional(), *asked.shift};
  if (scale == welfare_scale::dual)
    return dual_transformation{asked.lambda.optional(), *asked.shift};
  if (scale == welfare_scale::log_shift)
    return log_shift_transformation{asked.lambda.optional(), *asked.shift};
  forbid({&asked.lambda}, "with " + as_given(asked.transform));
  if (scale == welfare_scale::log) return log_transformation{*asked.shift};
  forbid({&asked.shift}, "with {transform = none}");
  return no_transformation{};
}

/// The usable rows of a survey, and its formulas.
struct unit_rows {
  /// `partners` are the tables that must have a column too, for "." to stand for it.
  unit_rows(session& run, const table_setting& table, unit_columns given,
            const std::vector<frame>& partners = {})
      : unit_rows{run, run.tables().read(table), std::move(given), partners} {}

  unit_rows(session& run, frame table, unit_columns given, const std::vector<frame>& partners = {})
      : names{std::move(given)},
        rows{std::move(table)},
        model{formula_for(run, names.formula, rows, partners)},
        tell{run.tell} {
    if (!names.alpha.empty())
      alpha = formula_for(run, names.alpha, rows, partners, model.response_columns());
    if (alpha && (!alpha->response().empty() || !alpha->has_intercept()))
      reject("{alpha} needs an intercept and no left side, as in '~ a + b'");
    reject_total_row(rows, names.area, model.response());
    if (!rows.has(names.size)) names.size.clear();
    rows = complete_rows(run, rows, used(), names.drop_missing);
    for (const std::string* name : {&names.size, &names.weight, &names.trials})
      rows = without_zeros(run, rows, *name);
    keys = rows;
    for (const std::string& key : named({names.area, names.cluster}))
      checked_labels(rows, key, run.tell);
  }

  /// A key's values, spelt as the census or the means spell them.
  [[nodiscard]] labels key(const std::string& name) const { return keys.labels(name); }

  /// True if the alpha model uses yhat, and the survey has no such column.
  [[nodiscard]] bool wants_fitted_values() const {
    return alpha && !rows.has("yhat") && std::ranges::count(alpha->covariate_columns(), "yhat") > 0;
  }

  /// The x of each area_mean(x).
  [[nodiscard]] std::vector<std::string> area_means() const {
    std::vector<std::string> all = model.area_means();
    if (alpha) append(all, labels_missing(alpha->area_means(), all));
    return all;
  }

  /// Adds those columns. A household whose area has no mean is an error, unless it may be dropped.
  void add_area_means(session& run, const std::shared_ptr<const census_answers>& found) {
    std::vector<std::string> added = area_means();
    rows = with_area_means(rows, keys.at(names.area), added, found);
    for (std::string& x : added) x = message("area_mean(", x, ')');
    const missing_cells lost = missing_rows(rows, added);
    if (lost.rows == 0) return;
    if (!names.drop_missing || lost.rows == rows.rows())
      lost.reject_any(rows.name(),
                      message("Their areas have no such mean in ", found->keys[0].source(),
                              ". Correct the areas' codes, or drop such rows ({drop_missing})"));
    keys = keys.select(rows.complete_rows(added));
    rows = complete_rows(run, rows, added, true);
  }

  unit_columns names;
  frame rows;
  formula model;
  std::optional<formula> alpha;
  teller tell;
  frame keys;  ///< The rows again. A key that is also a covariate is respelt only here.

 private:
  [[nodiscard]] std::vector<std::string> used() const {
    std::vector<std::string> all = model.response_columns();
    append(all, model.covariate_columns());
    append(all, named({names.area, names.error_scale, names.weight, names.cluster, names.trials}));
    append(all, named(names.others));
    if (alpha) append(all, alpha->covariate_columns());
    for (const std::string& x : area_means()) std::erase(all, "area_mean(" + x + ')');
    if (wants_fitted_values()) std::erase(all, "yhat");
    for (const std::string& name : names.if_present) {
      if (rows.has(name)) all.push_back(name);
    }
    append(all, named({names.size}));
    return all;
  }
};

/// The same, with the columns of the formulas.
struct unit_survey : unit_rows {
  explicit unit_survey(unit_rows usable) : unit_rows{std::move(usable)}, columns{design_of(model)} {
    if (alpha) alpha_columns = design_of(*alpha);
  }

  /// The formula's left side, once it is known to be in the transformation's domain.
  template <std::convertible_to<std::string_view>... Remedy>
  [[nodiscard]] vector<double> welfare(const transformation<double>& scale,
                                       const Remedy&... remedy) const {
    vector<double> values = columns.response(rows);
    if (scale.kind() != transformation<double>::family::none &&
        (values.array() == 0 || values.array() == 1).all()) {
      const finding binary{
          "response-is-binary",
          message(model.response(), " is 0 or 1 in every row of ", rows.name(),
                  ", which no transformation can make normal. For its rate, use "
                  "logit; or without a census, direct and then fh with {transform = arcsin}"),
          {},
          {rows.name(), 0, model.response()}};
      if (scale.lowest_welfare() >= 0 && scale.kind() != transformation<double>::family::log_shift)
        throw input_error{binary};
      tell(binary);
    }
    if (const auto [row, fault] = domain_fault(scale, values, remedy...); !fault.empty())
      place_of(rows, row, model.response()).reject("found ", values[row], "; ", fault);
    return values;
  }

  model_columns columns;
  std::optional<model_columns> alpha_columns;

 private:
  [[nodiscard]] model_columns design_of(const formula& own) const {
    require_area_means(own, rows);
    return {own, rows};
  }
};

}  // namespace smallarea::detail::steps
