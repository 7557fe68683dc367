#pragma once

#include <smallarea/workflow/detail/stored_levels.hpp>

// Which of a map's properties hold its areas' names and regions, when the user has not said.
namespace smallarea::detail::steps {

/// True of names, and not of codes or dates, which have digits.
inline bool are_names(const key_set& values) {
  return 10 * std::ranges::count_if(
                  values.labels(),
                  [](const std::string& label) { return std::ranges::any_of(label, is_digit); }) <
         values.size();
}

/// The property called name, or else the one whose names tell most areas apart; but none if the
/// key is a name itself.
inline std::string guess_names(const frame& features, const key_set& areas) {
  if (features.has("name") && keys_of(features, "name").labels() != areas.labels())
    return features.columns()[features.position("name")];
  std::string best;
  int most = areas.size() / 3;
  for (const std::string& name : features.columns()) {
    if (name.empty() || are_names(areas)) continue;
    const key_set own = keys_of(features, name);
    if (own.size() <= std::max(most, 1) || !are_names(own)) continue;
    best = name;
    most = own.size();
  }
  return best;
}

/// The property that is called region, or as another level of the estimates is. Failing that, one
/// that splits the areas' codes, in their order, into a few unbroken runs, as a region's code or
/// name does.
inline std::string guess_regions(const frame& features, const std::string& key,
                                 const stored_levels& levels, const std::string& level) {
  const column codes = key_column(features, key);
  std::vector<std::string> labels(features.rows());
  for (index_t row = 0; row < features.rows(); ++row) labels[row] = codes.label(row);
  const std::vector<int> order = natural_order(labels);
  const int areas = keys_of(features, key).size();
  std::string best;
  for (const std::string& name : features.columns()) {
    if (name.empty() || name == key) continue;
    key_set own;
    const std::vector<int> positions = own.add_rows(features.at(name));
    if (own.size() < 2 || own.size() >= areas) continue;
    if (const std::optional<std::string> same = levels.find(name);
        same ? *same != level : loose_name(name) == "region")
      return name;
    if (parse_logical(own.labels()[0]) && own.size() == 2) continue;
    int runs = 1;
    for (std::size_t k = 1; k < order.size(); ++k)
      runs += positions[order[k]] != positions[order[k - 1]] ? 1 : 0;
    if (runs == own.size() && 4 * runs <= areas && (best.empty() || are_names(own))) best = name;
  }
  return best;
}

}  // namespace smallarea::detail::steps
