#pragma once

#include <map>
#include <smallarea/indicators/facts.hpp>

namespace smallarea {

/// The share of some categories among more of them, such as the unemployed among the employed and
/// the unemployed.
struct category_ratio {
  std::string name;
  std::vector<std::string> numerator;
  std::vector<std::string> denominator;  ///< It includes the numerator's categories.
};

/// What to report of a categorical variable beside its shares.
struct category_options {
  std::string title{};  ///< Of the variable, such as "labour status".
  std::vector<category_ratio> ratios{};
};

namespace detail {

inline constexpr index_t most_categories = 20;

/// An indicator that is one sum of indicators over another. All are given by their positions.
struct indicator_quotient {
  index_t position;
  std::vector<index_t> numerator;
  std::vector<index_t> denominator;
};

/// The indicators of a categorical variable: each category's share, and then the ratios.
struct category_indicators {
  category_indicators(std::vector<std::string> own, const category_options& options)
      : categories{std::move(own)} {
    if (size() < 2 || size() > most_categories)
      reject(options.title.empty() ? "the variable" : in_quotes(options.title), " has ", size(),
             size() == 1 ? " category" : " categories", " (", join_quoted(categories, 5),
             "); expected from 2 to ", most_categories,
             size() < 2 ? "" : ". Merge some with recode()");
    for (const std::string& name : categories) {
      names.push_back(message(share_prefix, name));
      facts[names.back()] = indicator_facts::of_rate(
          options.title.empty() ? name : message(options.title, ": ", name));
    }
    for (const category_ratio& ratio : options.ratios) add(ratio);
  }

  [[nodiscard]] index_t size() const { return std::ssize(categories); }

  std::vector<std::string> categories;
  std::vector<std::string> names;
  std::vector<indicator_quotient> ratios;
  std::map<std::string, indicator_facts> facts;

 private:
  void add(const category_ratio& ratio) {
    // Those marks have meanings in the names of draws.
    if (ratio.name.empty() || ratio.name.find_first_of(":@[].") != std::string::npos ||
        facts.contains(ratio.name) ||
        built_in_facts(ratio.name).value_or(indicator_facts{}).range != indicator_range::any)
      reject("a ratio cannot be called ", in_quotes(ratio.name),
             ". Give each a name of its own, such as 'unemployment'");
    const indicator_quotient own{std::ssize(names), positions(ratio, ratio.numerator),
                                 positions(ratio, ratio.denominator)};
    if (own.numerator.empty() || own.numerator.size() >= own.denominator.size() ||
        !std::ranges::includes(own.denominator, own.numerator))
      reject("the denominator of ", in_quotes(ratio.name), " has ", join_quoted(ratio.denominator),
             ". It must have the numerator's ", join_quoted(ratio.numerator),
             " and at least one more category");
    ratios.push_back(own);
    names.push_back(ratio.name);
    // Areas would have to be weighted by their denominators, and not by their populations.
    facts[ratio.name] = {ratio.name, indicator_range::share, aggregation::none};
  }

  [[nodiscard]] std::vector<index_t> positions(const category_ratio& ratio,
                                               const std::vector<std::string>& listed) const {
    std::vector<index_t> found;
    for (index_t k = 0; k < size(); ++k) {
      if (std::ranges::count(listed, categories[k]) > 0) found.push_back(k);
    }
    if (found.size() != listed.size())
      reject("the ratio ", in_quotes(ratio.name), " has the sum of ", join_quoted(listed),
             "; expected different ones of the categories ",
             join_quoted(categories, most_categories));
    return found;
  }
};

}  // namespace detail
}  // namespace smallarea
