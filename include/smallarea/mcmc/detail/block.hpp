#pragma once

#include <smallarea/mcmc/concepts.hpp>

namespace smallarea::detail {

/// Fills in an empty list of coordinates with all of them, and checks a given one.
inline void resolve_block(std::vector<index_t>& block, index_t dimension) {
  if (block.empty()) {
    block.resize(dimension);
    std::iota(block.begin(), block.end(), 0);
  }
  for (const index_t j : block) {
    if (j < 0 || j >= dimension)
      reject("a kernel's block has the coordinate ", j, ", but the model has ", dimension);
  }
}

template <density_model Model>
vector<double> block_of(const Model& /*model*/, const typename Model::state& state,
                        const std::vector<index_t>& block) {
  return state.position(block).template cast<double>();
}

/// The state in which a block has new values.
template <density_model Model>
typename Model::state with_block(const Model& model, const typename Model::state& state,
                                 const std::vector<index_t>& block, const vector<double>& values) {
  vector<typename Model::scalar> position = state.position;
  position(block) = values.cast<typename Model::scalar>();
  return model.at(position);
}

template <density_model Model>
typename Model::state with_coordinate(const Model& model, const typename Model::state& state,
                                      index_t j, double value) {
  vector<typename Model::scalar> position = state.position;
  position[j] = static_cast<typename Model::scalar>(value);
  return model.at(position);
}

/// Tunes a width for each coordinate to a multiple of its typical move, until it is frozen.
class width_tuner {
 public:
  [[nodiscard]] double width(std::size_t position, double first) {
    if (position >= widths_.size()) widths_.resize(position + 1, first);
    return widths_[position];
  }

  void learn(std::size_t position, double wanted) {
    if (!frozen_)
      widths_[position] += (wanted - widths_[position]) /
                           std::min(++lessons_ / static_cast<double>(widths_.size()) + 2, 50.0);
  }

  void freeze() { frozen_ = true; }

 private:
  std::vector<double> widths_;
  double lessons_ = 0;
  bool frozen_ = false;
};

}  // namespace smallarea::detail
