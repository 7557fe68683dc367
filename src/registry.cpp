#include <smallarea/workflow.hpp>
#include <src/app/command.hpp>
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

using namespace workflow;

template <std::derived_from<request> Request>
void perform_as(detail::steps::session& run, const request& asked) {
  detail::steps::perform(run, static_cast<const Request&>(asked));
}

template <figure_drawer Draw>
std::unique_ptr<command> with_figures(const command_entry& entry) {
  return table_command(entry, entry.blank(), Draw);
}

template <std::derived_from<request> Request>
command_entry with_fit(const char* name, const char* summary, study_facts study = {},
                       decltype(command_entry::make) make = with_figures<nullptr>) {
  return {name,
          summary,
          make,
          &typeid(Request),
          perform_as<Request>,
          []() -> std::unique_ptr<request> { return std::make_unique<Request>(); },
          true,
          study};
}

template <std::derived_from<request> Request>
command_entry without_fit(const char* name, const char* summary,
                          decltype(command_entry::make) make = with_figures<nullptr>) {
  command_entry entry = with_fit<Request>(name, summary, {}, make);
  entry.fits = false;
  return entry;
}

}  // namespace

std::span<const command_entry> registry() {
  using enum modelled;
  using enum weights_taken;
  static const std::vector<command_entry> all{
      with_fit<auto_request>(
          "auto", "The whole job: choose a model, map poverty or a rate, check it and report",
          {welfare_on_any_scale, always, true}, auto_command),
      with_fit<direct_request>("direct", "Design-based estimates by area, from a survey alone",
                               {sample_alone}),
      with_fit<fh_request>("fh", "Improve direct estimates with area covariates (Fay-Herriot)",
                           {direct_estimates}),
      with_fit<hb_fh_request>("hb-fh", "The Fay-Herriot model by hierarchical Bayes"),
      with_fit<eblup_request>("eblup", "Area means from a survey and the areas' covariate means"),
      with_fit<eb_request>("eb",
                           "Poverty indicators by area from a survey and a census (empirical best)",
                           {welfare, on_request, true}),
      with_fit<ell_request>("ell", "The same by the method of Elbers, Lanjouw and Lanjouw",
                            {welfare, on_request}),
      with_fit<hb_request>(
          "hb", "The nested-error model by hierarchical Bayes, from a census or from area means",
          {welfare, on_request, true}),
      with_fit<multilevel_request>(
          "multilevel", "Poverty by area from a survey alone, by a three-level Bayesian model",
          {welfare, always, false, true}),
      with_fit<gb2_request>("gb2",
                            "Poverty indicators from a GB2 model of welfare on its own scale",
                            {welfare, never, true}),
      with_fit<logit_request>("logit",
                              "The rate of a yes-or-no outcome, or the shares of categories, from "
                              "a survey and a census",
                              {rate, on_request, true}),
      with_fit<hb_logit_request>(
          "hb-logit", "The logistic mixed model by hierarchical Bayes, from a survey and a census",
          {rate, on_request, true}),
      with_fit<spree_request>("spree", "Update a census table to newer margins"),
      with_fit<espree_request>("espree",
                               "Update a poverty map with a later survey, with standard errors"),
      without_fit<zonal_request>(
          "zonal", "Summarise satellite rasters by area, by grid cell or around points"),
      without_fit<select_request>("select",
                                  "Choose a model's covariates, and print a formula to paste"),
      without_fit<benchmark_request>(
          "benchmark", "Adjust any estimates to add up to a national or regional figure"),
      without_fit<decide_request>(
          "decide",
          "From posterior draws: which areas exceed a standard, are highest, and their ranks"),
      without_fit<compare_request>("compare",
                                   "Compare any estimates with direct ones or with another map",
                                   with_figures<draw_comparison>),
      without_fit<stability_request>(
          "stability", "Test whether a model's coefficients have changed between two surveys"),
      without_fit<validate_request>(
          "validate", "Try methods on samples from a population whose welfare is known",
          with_figures<draw_study>),
      {"report", "One HTML file with maps, plots and tables", report_command, &typeid(map_request),
       perform_as<map_request>},
      {"simulate", "Make a synthetic country: a survey, a census, the truth and a map",
       simulate_command}};
  return all;
}

const command_entry* find_command(std::string_view name) {
  const auto found = std::ranges::find(registry(), name, &command_entry::name);
  return found == registry().end() ? nullptr : &*found;
}

const command_entry& entry_of(const request& asked) {
  for (const command_entry& entry : registry()) {
    if (entry.request_type != nullptr && *entry.request_type == typeid(asked)) return entry;
  }
  throw std::logic_error{"a request is missing from the registry of commands"};
}

std::string study_methods() {
  std::vector<std::string> names;
  for (const command_entry& entry : registry()) {
    if (entry.study.models != modelled::nothing) names.emplace_back(entry.name);
  }
  return detail::join(std::span{names}.first(names.size() - 1), names.size()) + " and " +
         names.back();
}

}  // namespace smallarea::app

namespace smallarea::workflow {

request::command_facts request::command() const {
  const app::command_entry& entry = app::entry_of(*this);
  return {entry.name, entry.summary, entry.fits};
}

std::vector<std::unique_ptr<request>> commands() {
  std::vector<std::unique_ptr<request>> all;
  for (const app::command_entry& entry : app::registry()) {
    if (entry.blank != nullptr) all.push_back(entry.blank());
  }
  return all;
}

}  // namespace smallarea::workflow
