#include <src/workflow/tables/shared_labels.hpp>

namespace smallarea::detail::steps {
namespace {

/// One set of value labels for a column of several parts, or null if they contradict each other.
std::shared_ptr<const value_labels> common_labels(const std::vector<table_source>& parts,
                                                  const std::string& name, const teller& tell) {
  std::map<double, std::string> merged;
  std::string first;
  for (const table_source& part : parts) {
    const std::shared_ptr<const value_labels> own =
        part.head().has(name) ? part.head().at(name).labels() : nullptr;
    if (!own) continue;
    if (first.empty()) first = part.name();
    const key_matcher so_far{{first, value_labels{merged}}};
    const key_set values{part.name(), *own};
    if (so_far.contradicts(values)) {
      tell({"codes-differ",
            message("in ", part.name(), " and ", first, ", column ", in_quotes(name),
                    ", the same labels have different codes, and are matched by label"),
            {},
            {part.name(), 0, name}});
      return nullptr;
    }
    for (const finding& found : so_far.match(values, {true, true}).findings) {
      if (found.code == "labels-differ") tell(found);
    }
    merged.insert(own->given().begin(), own->given().end());
  }
  return merged.empty() ? nullptr : std::make_shared<const value_labels>(std::move(merged));
}

}  // namespace

void share_labels(std::vector<table_source>& parts, const std::vector<std::string>& names,
                  const teller& tell) {
  for (const std::string& name : names) {
    const std::shared_ptr<const value_labels> shared = common_labels(parts, name, tell);
    if (!shared) continue;
    const auto known =
        std::make_shared<const key_matcher>(key_set{"the census's value labels", *shared});
    for (table_source& part : parts) {
      if (!part.head().has(name)) continue;
      part = part.transformed([=](const frame& rows) {
        const column& cells = rows.at(name);
        if (cells.type() != column_type::text) return replaced(rows, name, cells.labelled(shared));
        key_set own{rows.name()};
        const std::vector<int> positions = own.add_rows(cells);
        const key_match match = known->match(own, {.many_to_one = true});
        std::vector<std::string> codes = own.labels();
        for (int k = 0; k < own.size(); ++k)
          codes[k] = match.positions[k] < 0 ? codes[k] : known->known().codes()[match.positions[k]];
        return replaced(
            rows, name,
            access::make<column>(access::data(spelt_column(match.spellings, positions)),
                                 std::make_shared<const column>(spelt_column(codes, positions))));
      });
    }
  }
}

}  // namespace smallarea::detail::steps
