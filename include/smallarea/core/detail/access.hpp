#pragma once

#include <smallarea/core/scalar.hpp>
#include <utility>

namespace smallarea::detail {

template <class Object>
concept public_class = std::is_class_v<Object>;

/// The friend through which the library's algorithms reach what its public classes keep private.
struct access {
  /// The data behind a model, a design or a column.
  template <public_class Model>
  static const auto& data(const Model& model) {
    if constexpr (requires { *model.data_; }) {
      return *model.data_;
    } else {
      return model.data_;
    }
  }

  template <public_class Fit>
  static const auto& parameters(const Fit& fit) {
    return fit.parameters_;
  }

  template <public_class TableFit>
  static const auto& model(const TableFit& fit) {
    return fit.model_;
  }

  template <public_class TableFit>
  static const auto& factors(const TableFit& fit) {
    return fit.fit_.factors;
  }

  template <public_class TableFit>
  static const auto& targets(const TableFit& fit) {
    return fit.targets_;
  }

  /// Calls a private constructor.
  template <public_class Object, std::move_constructible... Arguments>
  static Object make(Arguments... arguments) {
    return Object(std::move(arguments)...);
  }
};

}  // namespace smallarea::detail
