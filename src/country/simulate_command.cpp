#include <src/app/messages.hpp>
#include <src/app/session.hpp>
#include <src/country/country.hpp>

namespace smallarea::app {
namespace {

class simulate final : public command {
 public:
  using command::command;

  workflow::option_list options() override {
    return {&households_,   &areas_, &sample_,  &covariates_, &area_sd_, &cluster_sd_,
            &household_sd_, &later_, &rasters_, &seed_,       &out_,     &quiet_};
  }

  workflow::result run(session& state) override {
    for (const workflow::whole_setting* count : {&areas_, &sample_}) {
      if (**count > *households_)
        reject(count->mention(), " is ", **count, "; expected a whole number from 1 to ",
               *households_);
    }
    for (const workflow::number_setting* own : {&area_sd_, &cluster_sd_, &household_sd_}) {
      if (**own > 3)
        reject(own->mention(), " is ", **own, "; it is on the log scale, so give at most 3");
    }
    country_options options{*households_, *areas_,      *sample_,       *covariates_,
                            *area_sd_,    *cluster_sd_, *household_sd_, *seed_};
    const std::filesystem::path folder = *out_;
    output_files::make_folder(folder);
    const auto file = [&](const char* own) -> std::ostream& {
      return state.output_file(folder / own);
    };
    const std::vector<settlement> settlements = write_country(
        options,
        {file("survey.csv"), file("census.csv"), file("population.csv"), file("areas.geojson")},
        state.progress());
    if (*rasters_)
      write_rasters(settlements, *seed_,
                    {file("lights.tif"), file("people.tif"), file("clusters.csv")});
    if (*later_) {
      options.later = true;
      std::ostream nowhere{nullptr};
      write_country(options,
                    {file("later_survey.csv"), nowhere, file("later_population.csv"), nowhere},
                    state.progress());
    }
    state.commit();
    state.tell({.code = "synthetic-data",
                .message = message("Synthetic data in ", folder.string(),
                                   ": survey.csv, census.csv, population.csv and areas.geojson"),
                .level = severity::note});
    return {};
  }

 private:
  static workflow::whole_setting size(const char* option, const char* hint, const char* help,
                                      int most = 2'000'000'000) {
    return {{.name = option, .hint = hint, .help = help, .required = true}, 0, 1, most};
  }
  static workflow::number_setting spread(const char* option, const char* help, double fallback) {
    return workflow::number_setting{{option, "S", help}, number_rule::non_negative, fallback};
  }

  static constexpr country_options usual{};
  workflow::whole_setting households_ = size("households", "N", "Households in the census");
  workflow::whole_setting areas_ = size("areas", "D", "Number of areas", 1'000'000);
  workflow::whole_setting sample_ = size("sample", "N", "Households in the survey");
  workflow::whole_setting covariates_{
      {"covariates", "P", "Number of covariates"}, usual.covariates, 1, 1000};
  workflow::number_setting area_sd_ =
      spread("area_sd", "Standard deviation of the area effects on log welfare", usual.area_sd);
  workflow::number_setting cluster_sd_ =
      spread("cluster_sd", "The same for clusters", usual.cluster_sd);
  workflow::number_setting household_sd_ =
      spread("household_sd", "The same for households", usual.household_sd);
  workflow::flag_setting later_{
      {"later", "", "Also write a survey and the truth of some years later"}};
  workflow::flag_setting rasters_{
      {"rasters", "",
       "Also write rasters of night lights and of people, and the sampled clusters' coordinates"}};
  workflow::seed_setting seed_{{"seed", "N", "The seed of the random numbers"}, usual.seed};
  workflow::text_setting out_{
      {.name = "out", .hint = "DIR", .help = "The folder to write to", .required = true}};
  workflow::flag_setting quiet_ = quiet_setting();
};

}  // namespace

std::unique_ptr<command> simulate_command(const command_entry& entry) {
  return std::make_unique<simulate>(entry);
}

}  // namespace smallarea::app
