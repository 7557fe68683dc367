#include <cli/arguments.hpp>
#include <smallarea/core/random.hpp>
#include <smallarea/frames/detail/cell.hpp>

namespace smallarea::cli {

using detail::in_quotes;
using detail::reject;

void arguments::set(const std::string& name, std::vector<std::string> values) {
  for (const std::string& value : values) {
    if (detail::trim(value).empty()) reject("--", name, " is empty; give it a value");
  }
  values_[name] = std::move(values);
}

std::string arguments::text(const std::string& name, const std::string& fallback) const {
  return has(name) ? values_.at(name)[0] : fallback;
}

std::vector<std::string> arguments::texts(const std::string& name) const {
  return has(name) ? values_.at(name) : std::vector<std::string>{};
}

std::vector<std::string> arguments::list(const std::string& name) const {
  std::vector<std::string> items;
  for (const std::string_view value : texts(name)) {
    for (std::size_t first = 0; first <= value.size();) {
      const std::size_t end = std::min(value.find(',', first), value.size());
      items.emplace_back(detail::trim(value.substr(first, end - first)));
      if (items.back().empty())
        reject("--", name, ' ', in_quotes(value), " has an empty item; remove its comma");
      first = end + 1;
    }
  }
  return items;
}

double arguments::number(const std::string& name, double fallback, number_rule rule) const {
  if (!has(name)) return fallback;
  const std::optional<double> value = detail::parse_number(text(name));
  if (!value || !detail::satisfies(*value, rule)) {
    reject("--", name, " is ", in_quotes(text(name)), "; expected ", detail::describe(rule));
  }
  return *value;
}

int arguments::integer(const std::string& name, int fallback, int least, int most) const {
  if (!has(name)) return fallback;
  const std::optional<double> value = detail::parse_number(text(name));
  if (!value || *value != std::floor(*value) || *value < least || *value > most) {
    reject("--", name, " is ", in_quotes(text(name)), "; expected a whole number from ", least,
           " to ", most);
  }
  return static_cast<int>(*value);
}

std::uint64_t arguments::seed() const {
  if (!has("seed")) return default_seed;
  const std::string given = text("seed");
  const char* const end = given.data() + given.size();
  std::uint64_t value = 0;
  const std::from_chars_result read = std::from_chars(given.data(), end, value);
  if (read.ec != std::errc{} || read.ptr != end) {
    reject("--seed is ", in_quotes(given), "; expected a whole number from 0 to 2^64 - 1");
  }
  return value;
}

std::size_t arguments::choice(const std::string& name,
                              const std::vector<std::string>& names) const {
  const auto found = std::ranges::find(names, detail::lower_case(text(name, names[0])));
  if (found == names.end()) {
    reject("--", name, " is ", in_quotes(text(name)), "; expected one of ",
           detail::join(names, names.size()));
  }
  return found - names.begin();
}

void arguments::forbid(const std::vector<std::string>& names, std::string_view circumstance) const {
  for (const std::string& name : names) {
    if (has(name)) reject("--", name, " would be ignored ", circumstance, "; leave it out");
  }
}

}  // namespace smallarea::cli
