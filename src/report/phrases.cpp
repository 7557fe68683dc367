#include <src/report/phrases.hpp>

namespace smallarea::app {
namespace {

std::string with_decimals(double value, int decimals) {
  std::array<char, 400> digits{};
  char* const end = std::to_chars(digits.data(), digits.data() + digits.size(), value,
                                  std::chars_format::fixed, decimals)
                        .ptr;
  return {digits.data(), end};
}

}  // namespace

phrasebook::phrasebook() : texts_{english_phrases().begin(), english_phrases().end()} {}

void phrasebook::translate(const frame& table) {
  const labels keys = table.labels("key");
  for (index_t row = 0; row < table.rows(); ++row) {
    const std::string& key = keys[row];
    const std::string place =
        message(table.name(), ", ", table.line_noun(), ' ', table.line(row), ": ");
    if (!has(key) && !key.starts_with("indicator:") && !key.starts_with("level:") &&
        !key.starts_with("figure:"))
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
  return has(key) && std::ranges::count(english_phrases(), std::pair{key, texts_.at(key)}) == 0;
}

frame phrasebook::table() const {
  std::array<std::vector<std::string>, 2> columns;
  for (const auto& entry : english_phrases()) {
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
