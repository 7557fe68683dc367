#pragma once

#include <smallarea/results/intervals.hpp>
#include <smallarea/survey/direct_options.hpp>
#include <smallarea/unit_level/logistic_options.hpp>
#include <smallarea/unit_level/nested_error_options.hpp>
#include <smallarea/workflow/methods.hpp>
#include <smallarea/workflow/request.hpp>

// Options and groups of options that several commands have. Each group lists its own in listing().

namespace smallarea::detail::declared {

using namespace workflow;
using enum option_role;

inline constexpr option_facts survey{"survey", "FILE", "The survey, a row for each household",
                                     main_table, true};
inline constexpr option_facts census{
    "census",
    "FILE",
    "The census, a row for each household; repeat it for each part",
    side_table,
    true,
    true,
    option_purpose::census};
inline constexpr option_facts means{
    "means", "FILE", "A row for each area, with the population means of the covariates", side_table,
    true};
inline constexpr option_facts estimates{
    "estimates", "FILE", "A table of estimates, as the other commands write", stored_table, true};
inline constexpr option_facts formula{
    "formula",
    "TEXT",
    "The model in R's notation, such as 'welfare ~ a + factor(b)'",
    none,
    true,
    false,
    option_purpose::formula};
inline constexpr option_facts where{
    .name = "where",
    .hint = "EXPR",
    .help = "Estimate for the subpopulation that meets this condition, such as 'age >= 15'",
    .purpose = option_purpose::condition};
inline constexpr option_facts area{"area",
                                   "COL",
                                   "The column of area labels; a:b is made of two",
                                   key,
                                   true,
                                   false,
                                   option_purpose::area};
inline constexpr option_facts level{"level", "NAME",
                                    "Which level of a table of estimates is meant"};
inline text_setting period(const std::string& more = {}) {
  return text_setting{{"period", "PERIOD", "Which period is meant, if there are several" + more}};
}
inline constexpr option_facts weight{.name = "weight",
                                     .hint = "COL",
                                     .help = "The sampling weights",
                                     .role = column,
                                     .purpose = option_purpose::weight};
inline constexpr option_facts neighbour_pairs{"neighbour_pairs", "FILE",
                                              "The pairs of neighbours that were used"};
inline whole_setting min_sample() {
  return {{"min_sample", "N",
           "Show no direct figure that rests on fewer households, and no estimate for a smaller "
           "census unit"},
          5,
          0};
}
inline constexpr option_facts strata{"strata", "COL", "The strata", key};
inline constexpr option_facts census_excludes_sample{"census_excludes_sample", "",
                                                     "The census lists only unsampled households"};
inline table_setting map(option_role role) {
  return table_setting{{"map", "FILE",
                        "The areas' boundaries: GeoJSON, a shapefile or a GeoPackage", role, false,
                        false, option_purpose::map}};
}
inline text_setting map_key(option_role role) {
  return text_setting{
      {"map_key", "NAME", "The map's property that labels them (default: the level's name)", role}};
}
inline constexpr option_facts report_labels{
    "labels", "FILE", "The page's words in another language: the columns key and text",
    stored_table};

inline constexpr option_facts size{"size", "COL",
                                   "Household size, to count people instead of households", column};
inline constexpr option_facts count{
    "count", "COL", "Each census row stands for this many identical households", column};
inline constexpr option_facts people{"people", "COL",
                                     "Each census row, such as a grid cell, has this many people; "
                                     "'unknown' for a row of each whole area",
                                     column};
inline constexpr option_facts error_scale{
    "error_scale", "COL", "Known factors on the households' error standard deviations", column};
inline constexpr option_facts population{
    "population", "COL", "The column of area populations, for finite population corrections",
    column};
inline constexpr option_facts alpha{.name = "alpha",
                                    .hint = "TEXT",
                                    .help =
                                        "A formula such as '~ a + yhat' for the households' error "
                                        "variances; yhat is the fitted value",
                                    .purpose = option_purpose::formula};
inline choice_setting<variance_form> alpha_form() {
  return {{"alpha_form", "NAME", "How the variances depend on that formula"},
          {variance_form::logit, variance_form::log_linear, variance_form::ell}};
}
inline constexpr option_facts robust{
    "robust", "",
    "Bound the influence of outliers, and predict with the residuals' own distribution"};
inline constexpr option_facts textbook{
    "textbook", "", "The published method with nothing added; options that are given still apply"};
inline constexpr option_facts calibrate{
    "calibrate", "", "With textbook: add the misfit that the survey shows to the standard errors"};
inline constexpr option_facts effects{
    "effects", "LIST",
    "Columns that get a random effect, such as regions (default: the levels); or none", key};
inline constexpr option_facts shrunk{
    .name = "shrunk",
    .hint = "TEXT",
    .help = "A formula such as '~ a + b', whose terms' area means get shrunken coefficients",
    .purpose = option_purpose::formula};
inline constexpr option_facts neighbours{
    "neighbours", "FILE", "For a spatial model: a map, a square matrix, or pairs from,to[,weight]",
    form_table};
inline number_setting cluster_size() {
  return number_setting{
      {"cluster_size", "N", "The households in a PSU, for a census without PSU codes"},
      number_rule::positive,
      100};
}
inline constexpr option_facts cluster{
    "cluster", "COL",
    "Adds an effect for these clusters within the areas; the census need not have them", key};
inline constexpr option_facts unsampled_psus{
    "unsampled_psus", "", "With textbook: estimate whole areas, and not only their sampled PSUs"};
inline lines_setting line(std::string_view more = "") {
  return lines_setting{
      {"line", "Z", message("The poverty line: a number, or the column of each household's", more),
       column}};
}
inline constexpr option_facts indicators{
    "indicators", "LIST", "Such as mean,fgt0,fgt1,fgt2 (the default; mean alone without a line)"};
inline constexpr option_facts levels{
    "levels", "LIST", "Also report by these columns; 'all' is the whole population", key};
inline number_setting shift() {
  return number_setting{
      {"shift", "C", "Added to welfare before it is transformed"}, number_rule::finite, 0};
}
inline whole_setting bootstrap(std::string_view help, int fallback) {
  return {{"bootstrap", "B", help}, fallback, 0, 1'000'000};
}
inline whole_setting simulations() {
  return {{"simulations", "L", "Censuses to average for Gini, quantiles and the like"},
          50,
          1,
          1'000'000};
}
inline choice_setting<bootstrap_errors> bootstrap_kernel(
    std::string_view help = "The bootstrap's errors") {
  using enum bootstrap_errors;
  return {{"kernel", "NAME", help},
          {{"parametric", parametric}, {"residual", residual}, {"wild", wild}}};
}
inline choice_setting<sampler> sampling_kernel(bool exact_first) {
  using enum sampler;
  return {{"kernel", "NAME", "How to draw"},
          {exact_first ? exact : independence, gibbs, metropolis,
           exact_first ? independence : exact, slice, grid}};
}
inline choice_setting<nested_error_method> nested_method(bool ell_first = false) {
  using enum nested_error_method;
  return {{"method", "NAME", "How to fit the model"},
          {ell_first ? ell : reml, ml, henderson, henderson_weighted, iwee, ell_first ? reml : ell,
           gsr}};
}
inline constexpr option_facts draws{"draws", "FILE", "The draws, for decide or R's posterior"};
inline constexpr option_facts constrained{
    "constrained", "", "Spread the estimates out to the variation of the true values"};
inline constexpr option_facts wide{"wide", "", "A row for each area, to join to a map"};
inline seed_setting seed() {
  return seed_setting{{"seed", "N", "The seed of the random numbers"}, default_seed};
}

}  // namespace smallarea::detail::declared

namespace smallarea::workflow {

struct run_settings {
  flag_setting drop_missing{
      {"drop_missing", "", "Drop rows with a missing cell instead of stopping"}};
  seed_setting seed = detail::declared::seed();
  whole_setting threads{{.name = "threads",
                         .hint = "N",
                         .help = "Default: all cores. Results do not depend on it",
                         .purpose = option_purpose::threads},
                        0,
                        1,
                        4096};

 protected:
  option_list listing() { return {&drop_missing, &seed, &threads}; }
};

struct indicator_settings {
  lines_setting line = detail::declared::line();
  list_setting indicators{detail::declared::indicators};
  text_setting size{detail::declared::size};
  list_setting levels{detail::declared::levels};

 protected:
  option_list listing() { return {&line, &indicators, &size, &levels}; }
};

/// What is reported of an outcome other than welfare.
struct outcome_settings {
  list_setting ratios{{.name = "ratios",
                       .hint = "LIST",
                       .help = "Rates among some of the categories, such as "
                               "unemployment=unemployed/(employed+unemployed)",
                       .repeats = true}};
  choice_setting<worse_end> worse{
      {"worse", "NAME", "Which of an outcome's rates are bad, so that a report lists them first"},
      {worse_end::high, worse_end::low}};

 protected:
  option_list listing() { return {&ratios, &worse}; }
};

struct transform_settings {
  choice_setting<welfare_scale> transform{
      {"transform", "NAME", "The scale of the model; log with textbook or a shift"},
      {{"log-shift", welfare_scale::log_shift},
       {"log", welfare_scale::log},
       {"none", welfare_scale::none},
       {"box-cox", welfare_scale::box_cox},
       {"dual", welfare_scale::dual}}};
  number_setting shift = detail::declared::shift();
  number_setting lambda{{"lambda", "X", "The transformation's parameter; by default it is fitted"}};

 protected:
  /// For a command whose response may also be the rates of small places.
  void allow_rates() {
    transform.allow({{"arcsin", welfare_scale::arcsin}, {"logit", welfare_scale::logit}});
  }

  option_list listing() { return {&transform, &shift, &lambda}; }
};

/// What the areas' effects in a unit-level model share.
struct effect_settings {
  list_setting effects{detail::declared::effects};
  text_setting shrunk{detail::declared::shrunk};
  table_setting neighbours{detail::declared::neighbours};
  text_setting map_key{
      {"map_key", "NAME", "The property that labels that map's areas (default: the area's name)"}};
  output_setting neighbour_pairs{detail::declared::neighbour_pairs};
  number_setting cluster_size = detail::declared::cluster_size();

 protected:
  option_list listing() {
    return {&effects, &shrunk, &neighbours, &map_key, &neighbour_pairs, &cluster_size};
  }
};

struct deprivation_settings {
  list_setting deprivations{
      {"deprivations", "LIST",
       "Several 0/1 columns, for Alkire and Foster's measures; the formula then has no left side",
       option_role::column}};
  numbers_setting deprivation_weights{
      {"deprivation_weights", "LIST", "One for each, in any units; by default they are equal"}};
  number_setting cutoff{{"cutoff", "K", "The share of those weights that makes a household poor"},
                        number_rule::positive,
                        alkire_foster{}.cutoff};

 protected:
  option_list listing() { return {&deprivations, &deprivation_weights, &cutoff}; }
};

/// Rasters, and how places are found on them.
struct place_settings {
  file_setting raster{{.name = "raster",
                       .hint = "NAME=FILE",
                       .help = "A column with a GeoTIFF's mean; FILE:sum, sd, min, max or shares "
                               "for another statistic, and FILE:2 for one band; it may be repeated",
                       .repeats = true,
                       .purpose = option_purpose::raster}};
  number_setting grid{{"grid", "METRES", "Cut the map's areas into cells of this width"},
                      number_rule::positive};
  list_setting coordinates{{"coordinates", "LON,LAT",
                            "The columns of longitude and latitude, in degrees",
                            option_role::column}};
  number_setting max_distance{
      {"max_distance", "METRES",
       "A point outside the map goes to the nearest area within this distance"},
      number_rule::non_negative,
      10'000};

 protected:
  option_list listing() { return {&raster, &grid, &coordinates, &max_distance}; }
};

struct chain_settings {
  whole_setting chains{{"chains", "N", "Markov chains"}, 4, 1, 1000};
  whole_setting iterations{{"iterations", "N", "Draws kept in each chain"}, 1000, 6};
  whole_setting warmup{
      {"warmup", "N", "Steps thrown away first (default 1000, or none for exact draws)"}, -1, 0};
  whole_setting thin{{"thin", "N", "Steps for each draw that is kept"}, 1, 1, 1'000'000};
  choice_setting<interval_kind> interval{{"interval", "NAME", "The kind of interval"},
                                         {interval_kind::equal_tailed, interval_kind::hpd}};
  output_setting draws{detail::declared::draws};

 protected:
  option_list listing() { return {&chains, &iterations, &warmup, &thin, &interval, &draws}; }
};

/// A survey's design, and how its variance is estimated.
struct design_settings {
  text_setting weight{detail::declared::weight};
  text_setting strata{detail::declared::strata};
  list_setting psu{{"psu", "LIST", "The sampling units of up to three stages", option_role::key}};
  list_setting fpc{{"fpc", "LIST", "For each stage, its population size or sampling fraction",
                    option_role::column}};
  choice_setting<smallarea::lonely_psu> lonely_psu{
      {"lonely_psu", "NAME", "For a stratum with one PSU"},
      {smallarea::lonely_psu::fail, smallarea::lonely_psu::certainty, smallarea::lonely_psu::adjust,
       smallarea::lonely_psu::average}};
  text_setting weights_fit{{.name = "weights_fit",
                            .hint = "TEXT",
                            .help = "What the weights were calibrated or post-stratified to, as a "
                                    "formula such as '~ sex * age_group'",
                            .purpose = option_purpose::formula}};
  text_setting design_weight{{"design_weight", "COL",
                              "The weights before that calibration, if they are known",
                              option_role::column}};
  choice_setting<design_variance> variance_method{
      {"variance_method", "NAME", "How to estimate the variance"},
      {design_variance::linearisation, design_variance::poisson, design_variance::brr,
       design_variance::jackknife, design_variance::jk1, design_variance::jkn,
       design_variance::delete_a_group, design_variance::bootstrap, design_variance::supplied}};
  whole_setting replicates{
      {"replicates", "R",
       "For bootstrap (default 200), delete-a-group (30), or partly balanced brr"},
      0,
      2,
      1'000'000};
  number_setting fay{{"fay", "X", "Fay's factor for brr"}, number_rule::finite, 0};
  whole_setting sampled_strata{
      {"sampled_strata", "N", "Use this many random strata in the jackknife"}, 0, 1};
  whole_setting sampled_psus{
      {"sampled_psus", "N", "Drop only this many random PSUs of each stratum in the jackknife"},
      0,
      1};
  list_setting replicate_weights{
      {"replicate_weights", "LIST",
       "Columns of supplied weights: names, a range such as rep1-rep80, or 'rep*'"}};
  numbers_setting replicate_scale{
      {"replicate_scale", "LIST",
       "The factor on the supplied replicates' squared deviations, or one for each"}};
  flag_setting replicate_multipliers{
      {"replicate_multipliers", "",
       "The supplied columns are factors on the weight, not whole weights"}};
  flag_setting centre_on_estimate{
      {"centre_on_estimate", "", "Centre the replicates on the estimate instead of on their mean"}};

 protected:
  option_list listing() {
    return {&weight,
            &strata,
            &psu,
            &fpc,
            &lonely_psu,
            &weights_fit,
            &design_weight,
            &variance_method,
            &replicates,
            &fay,
            &sampled_strata,
            &sampled_psus,
            &replicate_weights,
            &replicate_scale,
            &replicate_multipliers,
            &centre_on_estimate};
  }
};

}  // namespace smallarea::workflow
