#pragma once

#include <smallarea/workflow/model_requests.hpp>
#include <src/workflow/tables/inputs.hpp>
#include <src/workflow/unit/census_pass.hpp>
#include <src/workflow/unit/gap_filler.hpp>

// What the unit-level commands read of a survey.
namespace smallarea::detail::steps {

/// The keys that a survey shares with a census: the area, any levels, and perhaps the cluster.
///
/// The estimators match labels exactly, and report the census's. So the survey is respelt before
/// the fit, if that is needed, which takes a pass over the census of its own.
class census_keys {
 public:
  census_keys(const frame& survey, const std::vector<std::string>& names,
              const std::string& cluster);
  [[nodiscard]] const census_questions& questions() const { return questions_; }
  [[nodiscard]] const std::shared_ptr<const key_matcher>& last() const { return sampled_.back(); }

  /// True if some of a census's values may be the survey's, in another spelling.
  [[nodiscard]] bool suspect(const std::vector<key_set>& census) const;

  /// True if the survey must be respelt for the whole of a census.
  [[nodiscard]] bool differ(const std::vector<key_set>& census) const;

  [[nodiscard]] frame respell(frame survey, const std::vector<key_set>& census,
                              const teller& tell) const;

 private:
  census_questions questions_;
  std::vector<std::shared_ptr<const key_matcher>> sampled_;
};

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
  bool fill_missing = false;
  transformation<double> scale{};  ///< Of the response, with any parameter still to be fitted.
  bool linear = false;             ///< Welfare is not transformed.
  /// The response is the rate of a small place, on the arcsine or the logit scale.
  bool rates = false;
  /// No scale or poverty line was given, so a response that lies in [0, 1] is taken for rates.
  bool may_be_rates = false;
};

unit_columns columns_of(const unit_request& asked, std::string weight, std::string error_scale = {},
                        std::string cluster = {}, std::string alpha = {});

/// Refuses a left side such as log(y) where welfare is compared with a line.
void require_plain_response(const std::string& text,
                            std::string_view advice = ", and use {transform}");

transformation<double> chosen_transformation(const transform_settings& asked,
                                             const flag_setting& textbook);

/// Records the scale that a command was asked for.
void describe_response(unit_columns& names, const transform_settings& scale, const option& line,
                       const flag_setting& textbook);

/// Takes the arcsine scale if the response may be rates, and lies in [0, 1] without being yes or
/// no.
void recognise_rates(session& run, const frame& survey, unit_columns& names);

/// Refuses a line that is far below or far above every household's welfare. A line may be NaN.
void require_line_units(const std::string& survey, const std::string& response,
                        const vector<double>& welfare, const vector<double>& lines);

/// The usable rows of a survey, and its formulas.
struct unit_rows {
  /// `partners` are the tables that must have a column too, for "." to stand for it.
  unit_rows(session& run, const table_setting& table, unit_columns given,
            const std::vector<frame>& partners = {})
      : unit_rows{run, run.tables().read(table), std::move(given), partners} {}

  unit_rows(session& run, frame table, unit_columns given, const std::vector<frame>& partners = {});
  /// A key's values, spelt as the census or the means spell them.
  [[nodiscard]] labels key(const std::string& name) const { return keys.labels(name); }

  /// True if the alpha model uses yhat, and the survey has no such column.
  [[nodiscard]] bool wants_fitted_values() const {
    return alpha && !rows.has("yhat") && std::ranges::count(alpha->covariate_columns(), "yhat") > 0;
  }

  /// The x of each area_mean(x).
  [[nodiscard]] std::vector<std::string> area_means() const;

  /// Adds those columns. A household whose area has no mean is an error, unless it may be dropped.
  void add_area_means(session& run, const std::shared_ptr<const census_answers>& found);

  unit_columns names;
  frame rows;
  formula model;
  std::optional<formula> alpha;
  teller tell;
  gap_filler filler;  ///< It has filled the rows, if that was asked for.
  frame keys;         ///< The rows again. A key that is also a covariate is respelt only here.

 private:
  [[nodiscard]] std::vector<std::string> used() const;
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
    for (index_t row = 0; row < values.size() && names.rates; ++row) {
      if (!(values[row] >= 0 && values[row] <= 1) || !is_finite(scale.forward(values[row])))
        place_of(rows, row, model.response())
            .reject("found ", values[row],
                    "; expected a rate from 0 to 1. If it may be 0 or 1, use {transform = arcsin}");
    }
    if (scale.kind() != transformation<double>::family::none &&
        (values.array() == 0 || values.array() == 1).all()) {
      const finding binary{
          "response-is-binary",
          message(model.response(), " is 0 or 1 in every row of ", rows.name(),
                  ", which no transformation can make normal. For its rate, use "
                  "logit; or without a census, direct and then fh with {transform = arcsin}"),
          {},
          {rows.name(), 0, model.response()}};
      throw input_error{binary};
    }
    if (const auto [row, fault] = domain_fault(scale, values, remedy...); !fault.empty())
      place_of(rows, row, model.response()).reject("found ", values[row], "; ", fault);
    return values;
  }

  model_columns columns;
  std::optional<model_columns> alpha_columns;

 private:
  [[nodiscard]] model_columns design_of(const formula& own) const;
};

}  // namespace smallarea::detail::steps
