#include <src/workflow/area/area_inputs.hpp>
#include <src/workflow/tables/map_features.hpp>

namespace smallarea::detail::steps {
namespace {

/// Pairs of positions among some `names`.
struct named_pairs {
  key_set names;
  std::vector<std::pair<index_t, index_t>> pairs{};
  std::vector<double> weights{};  ///< Empty if there are none.
};

named_pairs listed_pairs(session& run, const frame& table) {
  table.require_complete({"from", "to"});
  named_pairs found{key_set{table.name()}};
  const std::vector<int> from = found.names.add_rows(table.at("from"));
  const std::vector<int> to = found.names.add_rows(table.at("to"));
  for (std::size_t row = 0; row < from.size(); ++row) found.pairs.emplace_back(from[row], to[row]);
  if (table.has("weight")) {
    const vector<double> weights = table.numbers("weight", number_rule::non_negative);
    found.weights.assign(weights.begin(), weights.end());
    return found;
  }
  for (index_t j = 0; j < std::ssize(table.columns()); ++j) {
    const std::string& name = table.columns()[j];
    if (name.empty() || j == table.position("from") || j == table.position("to") ||
        std::isnan(table.at(j).number(0)))
      continue;
    run.tell({"column-ignored",
              message(table.name(), " has the column ", in_quotes(name),
                      ", which is not used, so all neighbours count alike. If it holds their "
                      "weights, add {rename = ",
                      name, "=weight}"),
              {},
              {table.name(), 0, name}});
  }
  return found;
}

/// The columns are named for the areas, and so may the rows be, in a first column. R writes X or V
/// before names that are numbers.
named_pairs matrix_pairs(const frame& table, const key_matcher& areas) {
  const index_t first = std::ssize(table.columns()) - table.rows();
  if (first != 0 && first != 1) {
    reject(table.name(), " has ", counted(table.rows(), "row"), " and the columns ",
           join_quoted(table.columns(), 4),
           ". Neighbours are pairs in the columns 'from' and 'to', a square matrix with the areas' "
           "labels above it, or a map");
  }
  key_set rows{table.name()};
  if (first == 1) rows.add_rows(table.at(0));
  const key_matcher row_names{rows};
  named_pairs found{key_set{table.name()}};
  for (index_t j = first; j < std::ssize(table.columns()); ++j) {
    const std::string& name = table.columns()[j];
    const bool prefixed = name.size() > 1 && (name[0] == 'X' || name[0] == 'V') &&
                          is_digit(name[1]) && areas.candidates(name, "").empty() &&
                          rows.find(name) < 0;
    if (found.names.add(prefixed ? name.substr(1) : name) != j - first)
      reject(table.name(), " has two columns named ", in_quotes(name), "; rename or remove one");
  }
  std::vector<int> area_of(table.rows());
  std::iota(area_of.begin(), area_of.end(), 0);
  if (first == 1) {
    const key_match match = key_matcher{found.names}.match(rows);
    const bool numbered =
        std::ranges::all_of(area_of, [&](int row) { return table.at(0).number(row) == row + 1; });
    const bool named = rows.size() == table.rows() && match.unmatched.empty();
    if (named) area_of = match.positions;
    if (!named && !numbered)
      reject("the rows of ", table.name(), " are not labelled as its columns are: ",
             join_quoted(match.unmatched.empty() ? rows.labels() : match.unmatched, 5),
             ". Give each area one row and one column");
  }
  for (index_t j = first; j < std::ssize(table.columns()); ++j) {
    const vector<double> weights = table.numbers(table.columns()[j], number_rule::non_negative);
    for (index_t row = 0; row < table.rows(); ++row) {
      if (weights[row] == 0) continue;
      found.pairs.emplace_back(area_of[row], j - first);
      found.weights.push_back(weights[row]);
    }
  }
  return found;
}

/// Features that share a label are one area.
named_pairs mapped_pairs(const frame& table, std::span<const outline> outlines,
                         const std::string& key, const key_matcher& areas) {
  if (!has_key(table, key)) {
    reject(table.name(), " has no property ", in_quotes(key), "; it has ",
           join_quoted(table.columns(), 30), ". Give one as {map_key}");
  }
  named_pairs found{key_set{table.name()}};
  reject_namesakes(table, outlines, key, areas);
  const std::vector<int> area_of = found.names.add_rows(key_column(table, key));
  std::vector<outline> wanted(outlines.size());
  for (std::size_t row = 0; row < wanted.size(); ++row) {
    if (area_of[row] >= 0 && !areas.candidates(found.names.labels()[area_of[row]], "").empty())
      wanted[row] = outlines[row];
  }
  for (const auto& [one, other] : touching_pairs(wanted)) {
    if (area_of[one] != area_of[other]) found.pairs.emplace_back(area_of[one], area_of[other]);
  }
  return found;
}

void tell_of_areas(session& run, std::string code, const std::vector<std::string>& areas,
                   const std::string& what, severity level = severity::warning) {
  if (!areas.empty())
    run.tell(
        {std::move(code), what + ": " + join_quoted(areas), {{"count", areas.size()}}, {}, level});
}

/// Tells of separate parts of the map, and of pairs that are listed one way only. `listed` has an
/// entry for each pair, in the row of its first area.
void check_links(session& run, const sparse_matrix<double>& listed, const key_set& areas,
                 bool weighted, spatial_effects kind) {
  const sparse_matrix<double> turned = listed.transpose();
  std::vector<std::vector<int>> parts = connected_parts<double>(listed + turned);
  std::erase_if(parts, [](const std::vector<int>& part) { return part.size() == 1; });
  if (parts.size() > 1) {
    parts.erase(std::ranges::max_element(parts, {}, [](const auto& part) { return part.size(); }));
    std::vector<std::string> apart;
    for (const std::vector<int>& part : parts) {
      for (const int area : part) apart.push_back(areas.labels()[area]);
    }
    tell_of_areas(run, "separate-parts", apart,
                  message("the neighbours fall into ", parts.size() + 1,
                          " parts that borrow nothing from each other. Outside the largest are"));
  }
  std::vector<std::string> one_way;
  for (index_t to = 0; to < listed.cols(); ++to) {
    for (sparse_matrix<double>::InnerIterator entry{listed, to}; entry; ++entry) {
      if (turned.coeff(entry.row(), to) == 0)
        one_way.push_back(message(areas.labels()[entry.row()], " to ", areas.labels()[to]));
    }
  }
  const bool directed = weighted && kind == spatial_effects::sar;
  // A plain list may well give each pair once.
  if (weighted || std::ssize(one_way) < listed.nonZeros())
    tell_of_areas(run, "one-way-pairs", one_way,
                  message("these pairs of neighbours are listed one way only, and count ",
                          directed ? "only that way" : "both ways"),
                  directed ? severity::warning : severity::note);
  if (weighted && !directed && listed.nonZeros() > 0 &&
      listed.coeffs().minCoeff() < listed.coeffs().maxCoeff())
    run.note("neighbour-weights-ignored",
             "In BYM2 all neighbours count alike, so their weights are not used");
}

}  // namespace

neighbours<double> read_neighbours(session& run, const table_setting& from,
                                   const text_setting& map_key, const output_setting& pairs,
                                   const std::string& area, const key_set& areas,
                                   spatial_effects kind) {
  const opened_table file = run.tables().opened(from).at(0);
  const frame table = file.rows.read();
  const key_matcher known{areas};
  if (!file.outlines) forbid({&map_key}, "unless the neighbours come from a map");
  const bool listed = !file.outlines && (table.has("from") || table.has("to"));
  const named_pairs given =
      file.outlines ? mapped_pairs(table, *file.outlines, map_key.optional().value_or(area), known)
      : listed      ? listed_pairs(run, table)
                    : matrix_pairs(table, known);
  const key_match match = known.match(given.names, {.many_to_one = listed});
  run.tell_all(match.findings);
  if ((listed && !match.unmatched.empty()) || match.unmatched.size() == match.positions.size()) {
    reject_as("neighbours-unmatched",
              "the neighbours name areas that are not in the data: ", join_quoted(match.unmatched),
              ". Use the areas' own labels, such as ", in_quotes(areas.labels()[0]),
              file.outlines ? ", and check {map_key}" : "");
  }
  tell_of_areas(run, "neighbours-unmatched", match.unmatched,
                "Areas of " + table.name() + " that are not in the data are passed over",
                severity::note);

  std::array<std::vector<std::string_view>, 2> sides;
  std::vector<double> weights;
  std::vector<char> joined(areas.size());
  std::vector<Eigen::Triplet<double>> links;
  for (std::size_t k = 0; k < given.pairs.size(); ++k) {
    const int one = match.positions[given.pairs[k].first];
    const int other = match.positions[given.pairs[k].second];
    if (one < 0 || other < 0) continue;
    sides[0].emplace_back(areas.labels()[one]);
    sides[1].emplace_back(areas.labels()[other]);
    if (!given.weights.empty()) weights.push_back(given.weights[k]);
    const double weight = given.weights.empty() ? 1 : given.weights[k];
    if (weight == 0) continue;
    links.emplace_back(one, other, weight);
    joined[one] = 1;
    if (given.weights.empty() || kind == spatial_effects::bym2) joined[other] = 1;
    if (file.outlines) links.emplace_back(other, one, weight);
  }
  sparse_matrix<double> linked(areas.size(), areas.size());
  linked.setFromTriplets(links.begin(), links.end());
  check_links(run, linked, areas, !given.weights.empty(), kind);
  const std::vector<std::string> absent =
      listed ? std::vector<std::string>{} : labels_missing(areas.labels(), match.spellings);
  std::vector<std::string> islands;
  for (int k = 0; k < areas.size(); ++k) {
    if (joined[k] == 0) islands.push_back(areas.labels()[k]);
  }
  tell_of_areas(run, "areas-not-on-map", absent,
                "these areas are not in " + table.name() + ", so they have no neighbours");
  tell_of_areas(run, "islands", labels_missing(islands, absent),
                "these areas are islands, and borrow nothing from neighbours");
  if (*pairs) {
    frame used{"the neighbours", {{"from", sides[0]}, {"to", sides[1]}}};
    run.made.tables.insert_or_assign(pairs.name,
                                     weights.empty() ? used : used.with("weight", weights));
  }
  return {sides[0], sides[1], weights.empty() ? per_row<double>{} : per_row<double>{weights}};
}

}  // namespace smallarea::detail::steps
