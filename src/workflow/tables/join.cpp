#include <src/workflow/tables/table_store.hpp>

namespace smallarea::detail::steps {

table_join::table_join(frame side, std::string key, const frame& head)
    : side_{std::move(side)}, key_{std::move(key)}, target_{head.name()}, matcher_{unique_keys()} {
  const std::vector<std::string> parts = key_sources(side_, key_);
  for (index_t j = 0; j < std::ssize(side_.columns()); ++j) {
    const std::string& name = side_.columns()[j];
    const auto is_this = [&](const std::string& part) { return side_.position(part) == j; };
    if (!name.empty() && std::ranges::none_of(parts, is_this))
      (head.has(name) ? shared_ : added_).push_back(j);
  }
  if (const column own = key_column(head, key_); own.labels())
    by_code_ = matcher_.trusts_codes({target_, *own.labels()});
}

frame table_join::operator()(frame block) const {
  key_set keys{target_};
  const std::vector<int> positions = keys.add_rows(key_column(block, key_));
  const key_match match = matcher_.match(keys, {true, by_code_});
  const auto rows = std::make_shared<std::vector<index_t>>();
  for (const int position : positions)
    rows->push_back(
        position < 0 || match.positions[position] < 0 ? -1 : row_of_[match.positions[position]]);
  for (const index_t j : added_) block = block.with(side_.columns()[j], side_.at(j).take(rows));
  std::vector<std::string> differing;
  for (const index_t j : shared_) {
    if (differ(block.at(side_.columns()[j]), side_.at(j).take(rows)))
      differing.push_back(side_.columns()[j]);
  }
  const std::lock_guard lock{mutex_};
  unmatched_.insert(match.unmatched.begin(), match.unmatched.end());
  differing_.insert(differing.begin(), differing.end());
  for (const finding& found : match.findings) {
    const auto entry = matching_.try_emplace(found.code, found).first;
    if (found.message < entry->second.message) entry->second = found;  // Whichever thread is first.
  }
  return block;
}

std::vector<finding> table_join::findings() const {
  const std::lock_guard lock{mutex_};
  const auto listed = [](const std::set<std::string>& names) {
    return join_quoted(std::vector<std::string>(names.begin(), names.end()));
  };
  std::vector<finding> found;
  for (const auto& entry : matching_) found.push_back(entry.second);
  if (!unmatched_.empty() && !added_.empty()) {
    found.push_back({"join-unmatched",
                     message(side_.name(), " has no row for these values of ", key_, " in ",
                             target_, ", so their joined cells are missing: ", listed(unmatched_)),
                     {{"count", unmatched_.size()}},
                     {target_, 0, key_}});
    // The key may be that of households.
    found.back().summary =
        message(side_.name(), " has no row for ", counted(std::ssize(unmatched_), "value"), " of ",
                key_, " in ", target_, ", so their joined cells are missing");
  }
  if (!differing_.empty()) {
    found.push_back(
        {"join-columns-differ",
         message(target_, " keeps its own ", listed(differing_), ", although ", side_.name(),
                 " has other values. To use those, give them another name with {rename}"),
         {},
         {target_}});
  }
  return found;
}

key_set table_join::unique_keys() {
  key_set keys{side_.name()};
  const std::vector<int> positions = keys.add_rows(key_column(side_, key_));
  for (index_t row = 0; row < side_.rows(); ++row) {
    if (positions[row] == std::ssize(row_of_)) row_of_.push_back(row);
    if (positions[row] < 0 || row_of_[positions[row]] == row) continue;
    place_of(side_, row, key_)
        .reject(in_quotes(keys.labels()[positions[row]]), " is already on ", side_.line_noun(), ' ',
                side_.line(row_of_[positions[row]]), ". A joined table needs one row for each key");
  }
  return keys;
}

bool table_join::differ(const column& own, const column& other) {
  for (index_t row = 0; row < own.size(); ++row) {
    if (own.missing(row) || other.missing(row)) continue;
    const double value = own.number(row);
    if (!(std::abs(value - other.number(row)) <= 1e-6 * std::abs(value)) &&
        own.label(row) != other.label(row))
      return true;
  }
  return false;
}

}  // namespace smallarea::detail::steps
