#include <smallarea/core/detail/sample_statistics.hpp>
#include <smallarea/frames/adjacency.hpp>
#include <src/workflow/tables/map_features.hpp>

namespace smallarea::detail::steps {
namespace {

/// Features of one area that touch each other.
struct map_piece {
  std::vector<index_t> rows{};
  bounding_box box{};
  bool has_neighbours = false;
};

/// For each area, those of its pieces that are no islands.
std::map<int, std::vector<map_piece>> mainland_pieces(std::span<const outline> outlines,
                                                      const std::vector<int>& area_of) {
  std::vector<index_t> parent = all_rows(std::ssize(outlines));
  const auto root = [&](index_t row) {
    while (parent[row] != row) row = parent[row] = parent[parent[row]];
    return row;
  };
  std::vector<char> borders(outlines.size());
  for (const auto& [one, other] : touching_pairs(outlines)) {
    if (area_of[one] != area_of[other]) borders[one] = borders[other] = 1;
    if (const index_t own = root(one); area_of[one] == area_of[other]) parent[root(other)] = own;
  }
  std::map<index_t, map_piece> pieces;
  for (index_t row = 0; row < std::ssize(outlines); ++row) {
    map_piece& own = pieces[root(row)];
    own.rows.push_back(row);
    own.has_neighbours = own.has_neighbours || borders[row] != 0;
    for (const polygon& part : outlines[row]) own.box.add(part.at(0));
  }
  std::map<int, std::vector<map_piece>> by_area;
  for (auto& [row, own] : pieces) {
    if (own.has_neighbours && area_of[row] >= 0) by_area[area_of[row]].push_back(std::move(own));
  }
  return by_area;
}

/// True of a property such as the province: it has fewer values than there are areas, and nearly
/// every area has just one.
bool groups_areas(const column& cells, const std::vector<int>& area_of, index_t areas) {
  label_index values;
  std::set<std::pair<int, int>> pairs;
  for (index_t row = 0; row < cells.size(); ++row)
    pairs.emplace(area_of[row], values.add(cells.label(row)));
  return 2 * values.size() <= areas && 4 * std::ssize(pairs) <= 5 * areas;
}

}  // namespace

void reject_namesakes(const frame& features, std::span<const outline> outlines,
                      const std::string& key, const key_matcher& wanted) {
  // An exclave lies within a few widths of the rest of its area.
  constexpr double widths_apart = 2;
  key_set areas;
  const std::vector<int> area_of = areas.add_rows(key_column(features, key));
  if (areas.size() + std::ranges::count(area_of, -1) == features.rows()) return;
  for (const auto& [area, pieces] : mainland_pieces(outlines, area_of)) {
    if (pieces.size() < 2 || wanted.candidates(areas.labels()[area], "").empty()) continue;
    const map_piece& largest = *std::ranges::max_element(
        pieces, {}, [](const map_piece& own) { return own.box.diagonal(); });
    for (const map_piece& other : pieces) {
      const bool distant = largest.box.distance(other.box) > widths_apart * largest.box.diagonal();
      std::string difference;
      for (index_t j = 0; j < std::ssize(features.columns()) && difference.empty(); ++j) {
        const column& cells = features.at(j);
        const std::string value = cells.label(other.rows[0]);
        const auto agrees = [&](index_t row) { return cells.label(row) == value; };
        if (std::ranges::none_of(largest.rows, agrees) &&
            groups_areas(cells, area_of, areas.size()))
          difference =
              message(": one has ", in_quotes(features.columns()[j]), ' ',
                      in_quotes(cells.label(largest.rows[0])), " and the other ", in_quotes(value));
      }
      if (distant || !difference.empty())
        reject_as("keys-ambiguous", features.name(), " has two places called ",
                  in_quotes(areas.labels()[area]), ", which lie apart", difference,
                  ". Rename one, or use a code that tells them apart, or two columns as in "
                  "{map_key = region:district}. If they are one area, merge the features");
    }
  }
}

}  // namespace smallarea::detail::steps
