#include <src/report/phrases.hpp>

namespace smallarea::app {
namespace {

const std::vector<std::pair<std::string, std::string>>& english() {
  static const std::vector<std::pair<std::string, std::string>> all{
      {"language", "en"},
      {"title", "Small area estimates"},
      {"number", "1,234.5"},
      {"percent", "{1}%"},
      {"points", "{1} points"},
      {"range", "{1} to {2}"},
      {"indicator", "Indicator"},
      {"indicator:mean", "Mean welfare"},
      {"indicator:total", "Total welfare"},
      {"indicator:median", "Median welfare"},
      {"indicator:rate", "Rate"},
      {"indicator:fgt0", "Poverty rate"},
      {"indicator:fgt1", "Poverty gap"},
      {"indicator:fgt2", "Poverty severity"},
      {"indicator:gini", "Gini coefficient"},
      {"indicator:af_headcount", "Multidimensional poverty rate"},
      {"indicator:af_intensity", "Intensity of multidimensional poverty"},
      {"indicator:af_index", "Multidimensional poverty index"},
      {"variant", "{1} ({2})"},
      {"in_period", "{1}, {2}"},
      {"overall", "Overall"},
      {"overall_interval", "95% interval: {1}"},
      {"overall_weighted", "The areas' mean, weighted by their populations"},
      {"middle_area", "In the middle area"},
      {"areas_range", "The {1} areas range from {2} to {3}."},
      {"survey_agrees", "The survey itself gives {1}."},
      {"survey_differs", "The survey itself gives {1}: more than a point away."},
      {"sampled_agree", "In the areas that it reaches, the survey gives {1} and the model {2}."},
      {"sampled_differ",
       "In the areas that it reaches, the survey gives {1} and the model {2}: more than a point "
       "apart."},
      {"model_biased",
       "The fit failed its own check against the survey, so the map may be biased. See the "
       "warnings."},
      {"poorest", "Where poverty is highest"},
      {"highest", "The highest areas"},
      {"lowest", "The lowest areas"},
      {"trust", "How far to trust it"},
      {"margin", "A typical area's estimate is good to within {1}, 19 times in 20."},
      {"direct_margin",
       "In the areas that the survey reaches it is {1}, against {2} from the survey alone."},
      {"reliable",
       "{1} of the {2} estimates are precise enough: their standard error is at most {3} of their "
       "size."},
      {"no_errors", "These estimates have no standard errors, so their precision is unknown."},
      {"withheld", "Figures that are withheld, since they rest on fewer than {2} households: {1}."},
      {"unsampled", "Areas with no sample, which rest on the model alone: {1}."},
      {"unsampled_margin",
       "A typical one of them is good only to within {1}, against {2} where there is a sample."},
      {"warnings", "Warnings to read before publishing: {1}."},
      {"no_warnings", "The fit gave no warning."},
      {"map_of", "Map of"},
      {"layer_estimate", "Estimate"},
      {"layer_poor", "Number of poor"},
      {"layer_count", "Number"},
      {"out_of", "{1}, out of a population of {2}"},
      {"layer_cv", "Precision (CV)"},
      {"layer_se", "Standard error"},
      {"layer_direct", "Survey alone"},
      {"layer_chance", "Chance of being above {1}"},
      {"layer_change", "Change to {1}"},
      {"layer_title", "{1}: {2}"},
      {"no_estimate", "No estimate"},
      {"search", "Find an area"},
      {"no_match", "No area matches"},
      {"zoom_in", "Zoom in"},
      {"zoom_out", "Zoom out"},
      {"zoom_reset", "Whole map"},
      {"map_help",
       "Point at an area, or search for it. On the map, the arrow keys move and + and - zoom."},
      {"save", "Save as SVG"},
      {"all_areas", "Every area"},
      {"table_note",
       "Intervals are at 95%. An estimate is flagged if its standard error is zero, or over {1} of "
       "it."},
      {"show_all", "Show all {1}"},
      {"name", "Name"},
      {"region", "Region"},
      {"estimate", "Estimate"},
      {"se", "Standard error"},
      {"cv", "CV"},
      {"lower", "Lower"},
      {"upper", "Upper"},
      {"sample", "Sample"},
      {"population", "Population"},
      {"change", "Change"},
      {"change_se", "Its standard error"},
      {"flag", "Flag"},
      {"flag_unreliable", "unreliable"},
      {"flag_withheld", "withheld"},
      {"flag_no_se", "no standard error"},
      {"ranking", "{1} in order, with 95% intervals"},
      {"ranking_axis", "Areas, from the lowest"},
      {"against_direct", "{1}: model against direct estimates"},
      {"model", "Model"},
      {"estimates_in_turn", "{1}: both estimates of each area"},
      {"errors_in_turn", "{1}: both standard errors"},
      {"by_variance", "Areas, from the lowest sampling variance"},
      {"z_scores", "{1}: z-scores of the differences"},
      {"regions", "{1} by region"},
      {"regions_axis", "The areas' range, quartiles and median"},
      {"account", "How the model was chosen"},
      {"findings", "Warnings"},
      {"fit", "The model"},
      {"diagnostic", "Diagnostic"},
      {"value", "Value"},
      {"qq", "Q-Q plot of {1}"},
      {"qq_x", "Normal quantile"},
      {"qq_y", "Standardised value"},
      {"histogram", "Histogram of {1}"},
      {"density", "Density, and the normal law's"},
      {"trace", "Trace of {1}"},
      {"trace_x", "Per cent of the chain"},
      {"autocorrelation", "Autocorrelation of {1}"},
      {"lag", "Lag"}};
  return all;
}

std::string with_decimals(double value, int decimals) {
  std::array<char, 400> digits{};
  char* const end = std::to_chars(digits.data(), digits.data() + digits.size(), value,
                                  std::chars_format::fixed, decimals)
                        .ptr;
  return {digits.data(), end};
}

}  // namespace

phrasebook::phrasebook() : texts_{english().begin(), english().end()} {}

void phrasebook::translate(const frame& table) {
  const labels keys = table.labels("key");
  for (index_t row = 0; row < table.rows(); ++row) {
    const std::string& key = keys[row];
    const std::string place =
        message(table.name(), ", ", table.line_noun(), ' ', table.line(row), ": ");
    if (!has(key) && !key.starts_with("indicator:"))
      reject(place, "the report has no phrase ", in_quotes(key),
             ". {label_template} writes them all");
    if (table.at("text").missing(row)) continue;
    const std::string words = table.at("text").label(row);
    if (key == "number") {
      const std::size_t middle = words.find("234");
      if (!words.starts_with('1') || !words.ends_with('5') || middle == std::string::npos ||
          middle + 4 >= words.size())
        reject(place, in_quotes(words),
               " should be the number 1,234.5 as you write it, such as 1.234,5");
      thousands_mark_ = words.substr(1, middle - 1);
      decimal_mark_ = words.substr(middle + 3, words.size() - middle - 4);
    }
    for (const char* const slot : {"{1}", "{2}", "{3}"}) {
      if ((texts_[key].find(slot) == std::string::npos) != (words.find(slot) == std::string::npos))
        reject(place, in_quotes(words), " must have the same numbers in braces as ",
               in_quotes(texts_[key]));
    }
    texts_[key] = words;
  }
}

bool phrasebook::translates(const std::string& key) const {
  return has(key) && std::ranges::count(english(), std::pair{key, texts_.at(key)}) == 0;
}

frame phrasebook::table() const {
  std::array<std::vector<std::string>, 2> columns;
  for (const auto& entry : english()) {
    columns[0].push_back(entry.first);
    columns[1].push_back(texts_.at(entry.first));
  }
  return {"the phrases", {{"key", columns[0]}, {"text", columns[1]}}};
}

std::string phrasebook::operator()(const std::string& key,
                                   const std::vector<std::string>& values) const {
  const std::string& form = texts_.at(key);
  std::string words;
  for (std::size_t at = 0; at < form.size(); ++at) {
    const bool slot = form[at] == '{' && at + 2 < form.size() && form[at + 2] == '}' &&
                      form[at + 1] > '0' && form[at + 1] - '1' < std::ssize(values);
    slot ? words += values[form[(at += 2) - 1] - '1'] : words += form[at];
  }
  return words;
}

std::string phrasebook::localised(const std::string& digits) const {
  const std::size_t first = digits.starts_with('-') ? 1 : 0;
  const std::size_t whole = std::min(digits.find_first_not_of("0123456789", first), digits.size());
  std::string words;
  for (std::size_t at = 0; at < digits.size(); ++at) {
    if (at > first && at < whole && (whole - at) % 3 == 0) words += thousands_mark_;
    digits[at] == '.' ? words += decimal_mark_ : words += digits[at];
  }
  return words;
}

std::string phrasebook::number(double value, int digits) const {
  if (!std::isfinite(value)) return "";
  const bool whole = std::abs(value) >= std::pow(10, digits - 1) && std::abs(value) < 1e15;
  return localised(whole ? with_decimals(value, 0) : format_number(value + 0.0, digits));
}

std::string phrasebook::points(double value) const {
  if (!std::isfinite(value)) return "";
  const double size = std::abs(value);
  if (size < 5e-8) return "0";
  const int decimals = size < 0.01 ? static_cast<int>(-std::floor(std::log10(size))) - 1 : 1;
  return localised(with_decimals(100 * value, decimals));
}

std::string phrasebook::percent(double value) const {
  return std::isfinite(value) ? (*this)("percent", {points(value)}) : "";
}

}  // namespace smallarea::app
