#pragma once

#include <map>
#include <smallarea/results/estimates.hpp>
#include <smallarea/survey/detail/total_variance.hpp>

namespace smallarea::detail {

/// A direct estimate's sampling error over its standard error, by linearisation or in each
/// replicate. Both are empty if it has no variance.
template <real_scalar Real>
struct standard_error_terms {
  standard_error_terms() = default;

  standard_error_terms(std::vector<row_term<Real>> own, const Real& variance) {
    if (!(variance > 0)) return;
    terms = std::move(own);
    std::ranges::sort(terms, {}, &row_term<Real>::row);
    for (row_term<Real>& term : terms) term.value /= sqrt(variance);
  }

  explicit standard_error_terms(const vector<Real>& deviations) {
    if (deviations.norm() > 0) replicates = deviations.normalized();
  }

  [[nodiscard]] bool empty() const { return terms.empty() && replicates.size() == 0; }

  /// The variance of the sum of two such errors, less that of their difference, is four times this.
  [[nodiscard]] Real correlation(const standard_error_terms& other,
                                 const total_variance<Real>& variance) const {
    if (replicates.size() > 0 && other.replicates.size() > 0)
      return replicates.dot(other.replicates);

    return std::clamp<Real>((variance(plus(other, 1)) - variance(plus(other, -1))) / 4, -1, 1);
  }

  std::vector<row_term<Real>> terms;  ///< In the order of the rows.
  vector<Real> replicates;

 private:
  [[nodiscard]] std::vector<row_term<Real>> plus(const standard_error_terms& other,
                                                 int sign) const {
    std::vector<row_term<Real>> sum;
    auto own = terms.begin();
    for (const auto& [row, value] : other.terms) {
      while (own != terms.end() && own->row < row) sum.push_back(*own++);
      sum.push_back({row, Real(sign) * value});
      if (own != terms.end() && own->row == row) sum.back().value += (own++)->value;
    }
    sum.insert(sum.end(), own, terms.end());
    return sum;
  }
};

/// Direct estimates and, if their covariances are wanted, each row's error.
template <real_scalar Real>
struct direct_table : estimates<Real> {
  std::vector<standard_error_terms<Real>> errors{};
};

/// The covariances of each area's rows that share their indicator or their period. An area with one
/// PSU has its level's pooled variances, and so gets that level's correlations too.
template <real_scalar Real>
std::vector<sampling_covariance<Real>> covariances_of(const direct_table<Real>& table,
                                                      const total_variance<Real>& variance) {
  std::vector<sampling_covariance<Real>> all;
  // By level and pair of estimates: the sums of the covariance and of both variances, weighted by
  // sample size.
  std::map<std::array<std::string, 5>, std::array<Real, 3>> pooled;
  std::vector<std::pair<std::size_t, const std::array<Real, 3>*>> unknown;
  for (std::size_t i = 0; i < table.errors.size(); ++i) {
    checkpoint();
    const estimate<Real>& own = table.rows[i];
    for (std::size_t j = i + 1; j < table.rows.size() && table.rows[j].area == own.area &&
                                table.rows[j].level == own.level;
         ++j) {
      const estimate<Real>& other = table.rows[j];
      if (!own.se || !other.se || (other.indicator != own.indicator && other.period != own.period))
        continue;
      all.push_back({own.level, own.area, own.indicator, own.period, other.indicator, other.period,
                     *own.se * *other.se});
      std::array<Real, 3>& sums =
          pooled
              .try_emplace({own.level, own.indicator, own.period, other.indicator, other.period},
                           std::array<Real, 3>{0, 0, 0})
              .first->second;
      if (table.errors[i].empty() || table.errors[j].empty()) {
        unknown.emplace_back(all.size() - 1, &sums);
        continue;
      }
      all.back().value *= table.errors[i].correlation(table.errors[j], variance);
      const Real weight = square(static_cast<Real>(own.n.value_or(1)));
      sums = {sums[0] + weight * all.back().value, sums[1] + weight * square(*own.se),
              sums[2] + weight * square(*other.se)};
    }
  }
  for (const auto& [position, sums] : unknown)
    all[position].value *=
        (*sums)[1] > 0 ? Real((*sums)[0] / sqrt((*sums)[1] * (*sums)[2])) : Real(0);
  return all;
}

}  // namespace smallarea::detail
