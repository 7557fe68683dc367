#include <algorithm>
#include <cli/command.hpp>
#include <stdexcept>

namespace smallarea::cli {

option shared(const std::string& name) {
  static const std::vector<option> all{
      {"survey", "FILE", "The survey, a row for each household"},
      {.name = "census",
       .value = "FILE",
       .help = "The census, a row for each household; repeat it for each part",
       .repeats = true},
      {"encoding", "NAME", "Of files that are not UTF-8, UTF-16 or Windows-1252, such as TIS-620"},
      {"decimal", "NAME", "The decimal mark, point or comma, if the files do not show it"},
      {"value-codes", "", "Read Stata's and SPSS's codes instead of their value labels"},
      {"means", "FILE", "A row for each area, with the population means of the covariates"},
      {"data", "FILE", "A row for each area, or the output of direct"},
      {"estimates", "FILE", "A table of estimates, as the other commands write"},
      {"weight", "COL", "The sampling weights"},
      {"constrained", "", "Spread the estimates out to the variation of the true values"},
      {"formula", "TEXT", "The model in R's notation, such as 'welfare ~ a + factor(b)'"},
      {"area", "COL", "The column of area labels"},
      {"line", "Z", "The poverty line: a number, or the column of each household's"},
      {"indicators", "LIST",
       "Such as mean,fgt0,fgt1,fgt2 (the default; mean alone without a line)"},
      {"transform", "NAME",
       "The scale of the model: log (default), none, box-cox, dual or log-shift"},
      {"lambda", "X", "The transformation's parameter; by default it is fitted"},
      {"method", "NAME", "reml (default), ml, henderson, henderson-weighted, iwee, ell or gsr"},
      {"alpha", "TEXT", "A formula such as '~ a + b' for the households' error variances"},
      {"simulations", "L", "Censuses to average for Gini, quantiles and the like (default 50)"},
      {.name = "draws",
       .value = "FILE",
       .help = "Write the draws here, for decide or R's posterior",
       .output = true},
      {"shift", "C", "Added to welfare before it is transformed"},
      {"size", "COL", "Household size, to count people instead of households"},
      {"error-scale", "COL", "Known factors on the households' error standard deviations"},
      {"population", "COL", "The column of area populations, for finite population corrections"},
      {"levels", "LIST", "Also report by these columns; 'all' is the whole population"},
      {"census-excludes-sample", "", "The census lists only unsampled households"},
      {.name = "rename",
       .value = "LIST",
       .help = "OLD=NEW,...: rename columns of the census or a side file",
       .repeats = true},
      {"drop-missing", "", "Drop rows with a missing cell instead of stopping"},
      {"bootstrap", "B", "Bootstrap replicates for the MSE (default 200); 0 for estimates only"},
      {"kernel", "NAME", "The bootstrap's errors: parametric (default), residual or wild"},
      {"seed", "N", "The seed of the random numbers (default 1)"},
      {"threads", "N", "Default: all cores. Results do not depend on it"},
      {.name = "out",
       .value = "FILE",
       .help = "Write the results here instead of to standard output",
       .output = true},
      {.name = "fit", .value = "FILE", .help = "Write the fit here, as JSON", .output = true},
      {"wide", "", "A row for each area, to join to a map"},
      {"quiet", "", "Show only warnings and errors"}};
  const auto found = std::ranges::find(all, name, &option::name);
  if (found == all.end()) throw std::logic_error{"no shared option is called " + name};
  return *found;
}

}  // namespace smallarea::cli
