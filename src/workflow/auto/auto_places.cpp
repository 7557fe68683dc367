#include <src/geo/raster_summary.hpp>
#include <src/workflow/auto/auto_places.hpp>
#include <src/workflow/places/places.hpp>

namespace smallarea::detail::steps {
namespace {

class place_reader {
 public:
  place_reader(session& run, const auto_request& asked, const command_chain& chain)
      : run_{run}, asked_{asked}, chain_{chain} {
    if (!asked.covariates.given() && !(asked.raster.given() && asked.map.given()))
      reject_as("option-needed",
                "auto needs {census = FILE}. Without one it needs {covariates = FILE}, or {raster "
                "= NAME=FILE} and {map = FILE}");
    if (!asked.coordinates.given()) forbid({&asked.max_distance}, "without {coordinates}");
    if (!asked.raster.given()) forbid({&asked.grid}, "without {raster}");
    for (const std::string& text : *asked.raster) {
      const app::raster_request own{text};
      const bool of_people =
          asked.people.given() && loose_name(own.name) == loose_name(*asked.people);
      counts_people_ = counts_people_ || of_people;
      if (!of_people) covariates_.push_back(text);
      if (of_people) people_ = own.statistic == app::zonal_statistic::sum ? text : text + ":sum";
    }
    if (counts_people_ && asked.covariates.given())
      reject("with {covariates}, {people} names one of that table's columns, and not a raster");
  }

  place_tables read(const frame& survey) && {
    place_tables made{asked_.covariates.given() ? given_cells() : mapped_cells(),
                      asked_.people.optional().value_or("unknown")};
    const bool has_people = made.people != "unknown" || made.cells.has(made.people);
    if (!has_people)
      unique_labels(made.cells, *asked_.area, run_.tell,
                    ". If the rows are parts of the areas, name their populations in {people}");
    if (has_people)
      made.cells = without_zeros(
          run_,
          complete_rows(run_, made.cells, {made.people}, *asked_.drop_missing || counts_people_),
          made.people);
    const std::set<index_t> taken = run_.columns_with_roles(made.cells);
    for (index_t j = first_offered_; j < std::ssize(made.cells.columns()); ++j) {
      const std::string& name = made.cells.columns()[j];
      if (taken.contains(j) || name.empty() || name == *asked_.map_key) continue;
      // A stray word among numbers is reported if the formula comes to use them.
      vector<double> values(made.cells.rows());
      copy_numbers(made.cells.at(j), values.data(), 1);
      if (2 * values.array().isFinite().count() > std::ssize(made.cells.complete_rows({name})))
        made.offered.push_back(name);
    }
    add_map_columns(made.cells);
    made.area = *asked_.area;
    if (asked_.coordinates.given()) locate_psus(survey, made);
    return made;
  }

 private:
  [[nodiscard]] double width() const { return asked_.grid.optional().value_or(5000); }

  [[nodiscard]] frame summarised(zonal_request& own,
                                 const std::vector<std::string>& rasters) const {
    for (const std::string& text : rasters) own.raster.add(text);
    if (asked_.map.given()) {
      own.map = run_.tables().opened(asked_.map).at(0);
      chain_.pass_on(own, {"map_key", "area"});
    }
    if (own.points.given()) chain_.pass_on(own, {"coordinates", "drop_missing"});
    if (own.psu.given() || (own.points.given() && own.map.given()))
      chain_.pass_on(own, {"max_distance"});
    chain_.pass_on(own, {"threads"});
    const result made = chain_.carry_out(own, false);
    run_.tell_all(made.findings);
    return made.table;
  }

  /// Without their people, cells could not be added up, so the areas are then left whole.
  frame mapped_cells() {
    zonal_request own;
    if (!counts_people_) forbid({&asked_.grid}, "unless {people} names one of the rasters");
    if (counts_people_) own.grid = width();
    std::vector<std::string> rasters = covariates_;
    append(rasters, named({people_}));
    first_offered_ = counts_people_ ? 2 : 1;
    frame cells = summarised(own, rasters);
    if (!counts_people_) return cells;
    // A raster of people has no value where nobody lives.
    const vector<double> people = cells.numbers_or_nan(*asked_.people, number_rule::non_negative);
    return rows_where(cells, [&](index_t row) { return people[row] > 0; });
  }

  frame given_cells() {
    const std::string& area = *asked_.area;
    frame cells = run_.tables().read(asked_.covariates);
    if (!cells.has(area) && asked_.map_key.given() && has_key(cells, *asked_.map_key))
      cells = cells.with(area, key_column(cells, *asked_.map_key));
    in_circles_ = asked_.coordinates.given() &&
                  std::ranges::all_of(*asked_.coordinates,
                                      [&](const std::string& name) { return cells.has(name); });
    zonal_request own;
    if (in_circles_ && (!covariates_.empty() || !cells.has(area))) {
      own.points = cells;
      if (!covariates_.empty()) own.radius = width() / 2;
      const std::vector<std::string> before = cells.columns();
      cells = summarised(own, covariates_);
      if (!covariates_.empty())
        first_offered_ = std::ranges::count_if(cells.columns(), [&](const std::string& name) {
          return name == area || std::ranges::count(before, name) > 0;
        });
    } else if (!covariates_.empty()) {
      if (!asked_.map.given())
        reject_as("option-needed", "{raster} needs {map}, or {coordinates} that ", cells.name(),
                  " has too");
      first_offered_ = std::ssize(cells.columns());
      cells = joined(cells, summarised(own, covariates_));
    }
    return complete_rows(run_, cells, {area}, *asked_.drop_missing);
  }

  [[nodiscard]] frame joined(const frame& cells, const frame& by_area) const {
    const table_join add{by_area, *asked_.area, cells};
    frame all = add(cells);
    run_.tell_all(add.findings());
    return all;
  }

  /// The levels and the effects that only the map has.
  void add_map_columns(frame& cells) const {
    std::vector<std::string> names = further_levels(asked_.levels, *asked_.area);
    if (asked_.effects.text() != "none") append(names, labels_missing(*asked_.effects, names));
    cells = with_keys(cells, names);
    std::erase_if(names, [&](const std::string& name) { return cells.has(name); });
    if (names.empty()) return;
    const std::optional<area_zones> map =
        asked_.map.given()
            ? std::optional{read_area_zones(run_, asked_.map,
                                            asked_.map_key.optional().value_or(*asked_.area))}
            : std::nullopt;
    std::vector<named_column> columns;
    for (const std::string& name : names) {
      if (!map || !has_key(map->features, name))
        reject_as("no-column", "neither the covariates nor the map has ", in_quotes(name),
                  ", which every area needs. Add a table of it with {join} and {covariates}");
      if (columns.empty()) columns.push_back({*asked_.area, map->features.at(map->key)});
      columns.push_back({name, key_column(map->features, name)});
    }
    cells = joined(cells, {map.value().name, std::move(columns)});
  }

  /// The PSUs get the rasters' figures only if the cells have their own, and in the same way.
  void locate_psus(const frame& survey, place_tables& made) const {
    const bool by_cell = !covariates_.empty() && (in_circles_ || counts_people_);
    if (!by_cell && !asked_.map.given()) {
      if (!in_circles_) forbid({&asked_.coordinates}, "without {map} or {raster}");
      return;
    }
    if (!asked_.psu.given())
      reject_as("option-needed",
                "{coordinates} needs {psu = COL}, the survey's clusters. If each household has a "
                "place of its own, name its identifier");
    // PSUs may be numbered afresh in each stratum or area.
    made.psu_key = *asked_.psu;
    for (const std::string& outer :
         named({*asked_.strata, survey.has(*asked_.area) ? *asked_.area : ""})) {
      if (const std::string both = message(outer, ':', made.psu_key);
          keys_of(survey, both).size() > keys_of(survey, made.psu_key).size())
        made.psu_key = both;
    }
    for (const std::string& text : by_cell ? covariates_ : std::vector<std::string>{}) {
      if (const std::string name = app::raster_request{text}.name; survey.has(name))
        reject(survey.name(), " has a column ", in_quotes(name),
               " of its own. Give {raster} another name");
    }
    zonal_request own;
    own.points = survey;
    own.psu = made.psu_key;
    if (by_cell) (in_circles_ ? own.radius : own.grid) = in_circles_ ? width() / 2 : width();
    made.psus = summarised(own, by_cell ? covariates_ : std::vector<std::string>{});
    const std::string& area = *asked_.area;
    if (!survey.has(area) || !asked_.map.given()) return;
    const std::vector<std::string> given = keys_of(survey, area).labels();
    if (is_complete(survey.at(area)) &&
        labels_missing(given, keys_of(*made.psus, area).labels()).empty())
      return;
    made.area =
        asked_.map_key.given() && !survey.has(*asked_.map_key) ? *asked_.map_key : area + "_on_map";
    made.psus = made.psus->with(made.area, made.psus->at(area));
    made.cells = made.cells.with(made.area, made.cells.at(area));
  }

  session& run_;
  const auto_request& asked_;
  const command_chain& chain_;
  std::vector<std::string> covariates_;  // The rasters, but for that of people.
  std::string people_;
  bool counts_people_ = false;
  bool in_circles_ = false;  // The cells are points.
  index_t first_offered_ = 0;
};

}  // namespace

place_tables read_places(session& run, const auto_request& asked, const command_chain& chain,
                         const frame& survey) {
  return place_reader{run, asked, chain}.read(survey);
}

}  // namespace smallarea::detail::steps
