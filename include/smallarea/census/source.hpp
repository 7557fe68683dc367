#pragma once

#include <cstdint>
#include <smallarea/core/executor.hpp>

namespace smallarea {

/// One way of grouping a block's households.
struct block_level {
  std::string name;
  /// The labels met so far. Later blocks may add to them, but must not reorder them.
  std::vector<std::string> labels{};
  /// Each household's label, as a position in `labels`.
  std::vector<int> codes{};
};

/// One poverty line of a block's households. The name labels the indicators at further lines.
template <real_scalar Real>
struct block_line {
  std::string name;
  std::vector<Real> values{};
};

/// Some consecutive households of a census. Blocks of tens of thousands are the most efficient.
template <real_scalar Real>
struct census_block {
  /// The model's areas first, then any other levels to report by.
  std::vector<block_level> levels;
  /// Household after household, with the columns of the survey's design matrix.
  std::vector<Real> covariates;
  /// None, the poverty line, or that and further ones.
  std::vector<block_line<Real>> lines{};
  /// These three are empty in every block, or hold a value for each household.
  std::vector<Real> size{};
  std::vector<Real> error_scale{};
  std::vector<std::uint64_t> clusters{};  ///< As cluster_key() gives them.
  /// What a pseudo-census is classified by, beside the area.
  std::vector<block_level> categories{};
  /// The fraction of the census that has been read, this block included, if that is known.
  double progress = 0;
  /// Each rank of a distributed executor is normally handed every block, and takes them in turn. A
  /// source that instead hands each block to one rank gives here the number of households before
  /// it.
  std::optional<index_t> position{};
  /// Empty, or for each row the number of identical households that it stands for, at least 1.
  std::vector<index_t> count{};

  [[nodiscard]] index_t rows() const { return levels.empty() ? 0 : std::ssize(levels[0].codes); }
  /// Those that a row counts for.
  [[nodiscard]] Real people(index_t row) const {
    return (size.empty() ? Real(1) : size[row]) * Real(count.empty() ? 1 : count[row]);
  }
};

template <real_scalar Real>
using block_consumer = std::function<void(const census_block<Real>&)>;

/// scan(executor, consume) hands the whole census to `consume`, block after block from the calling
/// thread, and returns any warnings. Rows may come in any order. For results to be reproducible the
/// order and the block boundaries must not depend on the executor, which is there to share out the
/// work of filling a block. A source may also have withdrawn(), which is true after a scan that has
/// shown the prediction to be of no use. The prediction then stops, and has no rows.
template <class Source, class Real>
concept census_source = real_scalar<Real> &&
    requires(const Source& source, const executor& workers, const block_consumer<Real>& consume) {
  { source.scan(workers, consume) } -> std::convertible_to<std::vector<std::string>>;
};

/// A census_source in double, with its type hidden.
class any_census {
 public:
  virtual ~any_census() = default;
  [[nodiscard]] virtual std::vector<std::string> scan(
      const executor& workers, const block_consumer<double>& consume) const = 0;
  [[nodiscard]] virtual bool withdrawn() const = 0;
};

/// A census that a model in Real can use. One in double or float is converted block by block.
template <class Source, class Real>
concept census_for =
    census_source<Source, Real> || census_source<Source, double> || census_source<Source, float>;

}  // namespace smallarea
