#pragma once

#include <smallarea/core/matrix.hpp>

namespace smallarea {

/// Posterior draws: a column for each variable, and a row for each draw, chain after chain.
template <real_scalar Real>
struct draws {
  matrix<Real> values;
  std::vector<std::string> names;
  index_t chains = 1;

  [[nodiscard]] index_t count() const { return values.rows(); }
  [[nodiscard]] index_t iterations() const { return count() / chains; }

  [[nodiscard]] index_t position(std::string_view name) const {
    const auto found = std::ranges::find(names, name);
    if (found == names.end()) {
      detail::reject("there are no draws of ", detail::in_quotes(name), "; there are of ",
                     detail::join_quoted(names, 5));
    }
    return found - names.begin();
  }

  /// One variable with a column for each chain, as the convergence diagnostics take it.
  [[nodiscard]] Eigen::Map<const matrix<Real>> by_chain(index_t variable) const& {
    return {values.col(variable).data(), iterations(), chains};
  }
  [[nodiscard]] matrix<Real> by_chain(index_t variable) const&& { return by_chain(variable); }

  /// The variables called indicator[area], under their areas' labels.
  [[nodiscard]] draws of(const std::string& indicator) const {
    draws result{{}, {}, chains};
    std::vector<index_t> columns;
    for (index_t j = 0; j < std::ssize(names); ++j) {
      if (!names[j].starts_with(indicator + '[') || !names[j].ends_with(']')) continue;
      result.names.push_back(
          names[j].substr(indicator.size() + 1, names[j].size() - indicator.size() - 2));
      columns.push_back(j);
    }
    if (columns.empty())
      detail::reject("there are no draws of the indicator ", detail::in_quotes(indicator));
    result.values = values(Eigen::indexing::all, columns);
    return result;
  }
};

}  // namespace smallarea
