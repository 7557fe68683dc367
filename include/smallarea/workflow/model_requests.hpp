#pragma once

#include <smallarea/area_level/area_effects.hpp>
#include <smallarea/area_level/fay_herriot_options.hpp>
#include <smallarea/tables/table_fit_options.hpp>
#include <smallarea/workflow/shared_settings.hpp>

// What the requests of each family of models share.
namespace smallarea::workflow {

/// A model of a survey's households.
struct unit_request : request, run_settings {
  table_setting survey{detail::declared::survey};
  text_setting formula{detail::declared::formula};
  text_setting area{detail::declared::area};
  text_setting where{detail::declared::where};
  flag_setting wide{detail::declared::wide};

 protected:
  option_list listing(const option_list& own, const option_list& tables = {}) {
    return listed(
        {{&survey}, tables, {&formula, &area, &where}, own, run_settings::listing(), {&wide}});
  }
};

/// The same, with a census to predict.
struct census_request : unit_request, indicator_settings {
  table_setting census{detail::declared::census};
  text_setting count{detail::declared::count};
  /// Only the commands whose models take weights and shared effects list it.
  text_setting people{detail::declared::people};
  flag_setting census_excludes_sample{detail::declared::census_excludes_sample};
  flag_setting fill_missing{
      {"fill_missing", "",
       "Give a blank, a code such as 99 or an unknown category a covariate's usual value"}};
  flag_setting textbook{detail::declared::textbook};
  flag_setting calibrate{detail::declared::calibrate};
  output_setting pseudo_census{{"pseudo_census", "FILE", "The table that espree updates"}};
  list_setting categories{{"categories", "LIST",
                           "The census columns that classify that table, beside area and poor",
                           option_role::key}};
  whole_setting pseudo_replicates{
      {"pseudo_replicates", "R", "Its number of replicates"}, 100, 1, 100'000};

 protected:
  census_request() { line = detail::declared::line(". Further ones follow commas"); }

  option_list listing(const option_list& own) {
    return unit_request::listing(
        listed({indicator_settings::listing(),
                {&count, &census_excludes_sample, &fill_missing, &textbook, &calibrate},
                own,
                {&pseudo_census, &categories, &pseudo_replicates}}),
        {&census});
  }
};

/// The same, for yes-or-no outcomes and for categories.
struct binary_request : census_request, effect_settings, outcome_settings, deprivation_settings {
  text_setting weight{detail::declared::weight};
  choice_setting<weight_scaling> weight_scale{
      {"weight_scale", "NAME", "The sample size that the weights add up to in each area"},
      {weight_scaling::effective, weight_scaling::size}};
  text_setting cluster{detail::declared::cluster};
  text_setting trials{{"trials", "COL",
                       "Each survey row is this many households, of which the response is a count",
                       option_role::column}};

 protected:
  binary_request() {
    formula.help =
        "The model in R's notation, such as 'ill ~ a + b', or 'factor(status) ~ a + b' for the "
        "shares of categories";
    line.help = "Makes the outcome welfare below this: a number, or a column of the survey";
    indicators.help = "There is just one: rate, or with a line fgt0";
  }

  option_list listing(const option_list& own) {
    return census_request::listing(listed({{&people, &weight, &weight_scale, &cluster, &trials},
                                           effect_settings::listing(),
                                           outcome_settings::listing(),
                                           deprivation_settings::listing(),
                                           own}));
  }
};

/// A model of the areas' direct estimates.
struct area_request : request, run_settings {
  table_setting data{{"data", "FILE", "A row for each area, or the output of direct",
                      option_role::main_table, true}};
  text_setting formula{detail::declared::formula};
  text_setting area{detail::declared::area};
  text_setting variance{
      {"variance", "COL", "The sampling variances of the direct estimates", option_role::column}};
  text_setting se{{"se", "COL", "Or their standard errors; the default for a table of estimates",
                   option_role::column}};
  table_setting covariates{
      {"covariates", "FILE",
       "A row for each area, if the data lack the covariates; it may be repeated",
       option_role::side_table, false, true}};
  text_setting indicator{{"indicator", "NAME", "What the direct estimates are of"}, "mean"};
  text_setting level{detail::declared::level};
  choice_setting<area_transformation> transform{
      {"transform", "NAME",
       "The scale of the model; fh and hb-fh take arcsin for rates with sample sizes"},
      {area_transformation::none, area_transformation::log, area_transformation::arcsin,
       area_transformation::logit}};
  flag_setting smooth{{"smooth", "",
                       "Smooth the sampling variances by sample size, and fill in missing ones; "
                       "fh and hb-fh do so if sizes are known"}};
  text_setting sample_size{{"sample_size", "COL", "The areas' sample sizes", option_role::column},
                           "n"};
  text_setting effective_size{
      {"effective_size", "COL",
       "Effective sample sizes, which give the variances on the arcsine scale",
       option_role::column}};

 protected:
  option_list listing(const option_list& own) {
    return listed({{&data, &formula, &area, &variance, &se, &covariates, &indicator, &level,
                    &transform, &smooth, &sample_size, &effective_size},
                   own,
                   run_settings::listing()});
  }
};

/// The same, for a table of estimates.
struct area_estimates_request : area_request, outcome_settings {
  table_setting neighbours{detail::declared::neighbours};
  text_setting map_key{
      {"map_key", "NAME", "The property that labels that map's areas (default: the area's name)"}};
  output_setting neighbour_pairs{detail::declared::neighbour_pairs};
  choice_setting<spatial_effects> spatial{{"spatial", "NAME", "How neighbours' effects are alike"},
                                          {spatial_effects::sar, spatial_effects::bym2}};
  text_setting time{
      {"time", "COL", "The periods, if an area has a row for each of several", option_role::key}};
  choice_setting<smallarea::time_effects> time_effects{
      {"time_effects", "NAME", "How an area's effects in different periods are related"},
      {smallarea::time_effects::ar1, smallarea::time_effects::independent,
       smallarea::time_effects::unstructured}};
  table_setting covariances{
      {"covariances", "FILE",
       "The sampling covariances between each area's periods or categories, as direct writes them",
       option_role::stored_table}};
  number_setting sampling_correlation{
      {"sampling_correlation", "R",
       "Or the correlation of sampling errors in successive periods; by default it is estimated"}};
  text_setting base_period{
      {"base_period", "PERIOD", "Measure changes from this period (default: the one before)"}};
  text_setting within{{"within", "COL",
                       "The larger areas that the areas lie in, each with an effect of its own",
                       option_role::key}};
  list_setting covariate_variance{
      {"covariate_variance", "X=COL",
       "The covariate X is an estimate, with the variances in COL; it may be repeated",
       option_role::none, false, true}};
  text_setting population{
      {"population", "COL",
       "The areas' populations, to carry into the estimates (default: the direct estimates' own)",
       option_role::column}};
  flag_setting constrained{detail::declared::constrained};
  flag_setting textbook{detail::declared::textbook};
  flag_setting wide{detail::declared::wide};

 protected:
  option_list listing(const option_list& own) {
    return area_request::listing(
        listed({{&neighbours, &map_key, &neighbour_pairs, &spatial, &time, &time_effects,
                 &covariances, &sampling_correlation, &base_period, &within, &covariate_variance},
                outcome_settings::listing(),
                own,
                {&population, &constrained, &textbook, &wide}}));
  }
};

/// The update of a census table.
struct table_request : request {
  table_setting table;
  text_setting area{detail::declared::area};
  text_setting outcome{{"outcome", "COL", "The column whose categories' shares are estimated",
                        option_role::column, true}};
  choice_setting<table_method> method{
      {"method", "NAME", "How to fit; log-linear gives coefficients too"},
      {table_method::ipf, table_method::log_linear}};
  number_setting empty;
  table_setting structural_zeros{{"structural_zeros", "FILE",
                                  "Combinations that stay zero, a row for each",
                                  option_role::form_table}};
  list_setting levels{detail::declared::levels};
  flag_setting wide{detail::declared::wide};

 protected:
  table_request(std::string_view table_help, double default_empty)
      : table{{"table", "FILE", table_help, option_role::side_table, true}},
        empty{{"empty", "X", "What an empty cell counts as"},
              number_rule::non_negative,
              default_empty} {}

  option_list listing(const option_list& own) {
    return listed(
        {{&table, &area, &outcome}, own, {&method, &empty, &structural_zeros, &levels, &wide}});
  }
};

}  // namespace smallarea::workflow
