#pragma once

#include <smallarea/core/matrix.hpp>
#include <smallarea/core/random.hpp>

namespace smallarea {

/// What a chain runs on. start() gives a dispersed starting state. record() writes one value for
/// each of names(); it may draw, from their conditional law, quantities that the state leaves out.
/// All chains share the model, so its functions must be safe to call from many threads.
template <class Model>
concept mcmc_model = std::floating_point<typename Model::scalar> &&
    std::copyable<typename Model::state> &&
    requires(const Model& model, const typename Model::state& state, random_stream& random,
             std::span<typename Model::scalar> out) {
  { model.names() } -> std::convertible_to<std::vector<std::string>>;
  { model.start(random) } -> std::same_as<typename Model::state>;
  model.record(state, random, out);
};

/// A model with a log density on a real vector, up to a constant and -infinity outside its support.
/// at() makes the state at a position, which may hold on to work that record() needs.
template <class Model>
concept density_model = mcmc_model<Model> &&
    requires(const Model& model, const typename Model::state& state,
             const vector<typename Model::scalar>& position) {
  { model.at(position) } -> std::same_as<typename Model::state>;
  { state.position } -> std::convertible_to<vector<typename Model::scalar>>;
  { state.log_density } -> std::convertible_to<typename Model::scalar>;
};

/// A density_model that also gives the gradient of its log density, wherever that is finite.
template <class Model>
concept gradient_model = density_model<Model> &&
    requires(const Model& model, const typename Model::state& state) {
  { model.gradient(state) } -> std::convertible_to<vector<typename Model::scalar>>;
};

/// Counts the Metropolis proposals in a step. A step that cannot reject reports none.
struct step_report {
  index_t proposed = 0;
  index_t accepted = 0;
  index_t divergent = 0;  ///< Hamiltonian paths whose energy ran away.

  step_report& operator+=(const step_report& more) {
    proposed += more.proposed;
    accepted += more.accepted;
    divergent += more.divergent;
    return *this;
  }
};

/// A model that can draw each of its blocks given the rest.
template <class Model>
concept gibbs_model = mcmc_model<Model> &&
    requires(const Model& model, typename Model::state& state, random_stream& random, int block) {
  { model.gibbs_blocks() } -> std::convertible_to<int>;
  { model.gibbs_step(block, state, random) } -> std::same_as<step_report>;
};

/// One step of a Markov chain. Each chain has its own copy of the kernel.
///
/// Three members are optional. prepare(model) is called once, before the copies are made. freeze()
/// is called when warm-up ends; from then on, advance() must leave the posterior invariant. If
/// independent() is true after prepare(), the draws need no warm-up and no checks of convergence.
template <class Kernel, class Model>
concept mcmc_kernel = mcmc_model<Model> && std::copy_constructible<Kernel> &&
    requires(Kernel& kernel, const Model& model, typename Model::state& state,
             random_stream& random) {
  { kernel.advance(model, state, random) } -> std::same_as<step_report>;
};

namespace detail {

// An optional member that cannot be called must not be passed over in silence.

template <mcmc_model Model, mcmc_kernel<Model> Kernel>
void prepare_kernel(Kernel& kernel, const Model& model) {
  if constexpr (requires { kernel.prepare(model); }) {
    kernel.prepare(model);
  } else {
    static_assert(
        !requires { &Kernel::prepare; },
        "a kernel's prepare() takes the model, as a const reference");
  }
}

template <std::copy_constructible Kernel>
void freeze_kernel(Kernel& kernel) {
  if constexpr (requires { kernel.freeze(); }) {
    kernel.freeze();
  } else {
    static_assert(
        !requires { &Kernel::freeze; }, "a kernel's freeze() takes no arguments");
  }
}

template <std::copy_constructible Kernel>
bool draws_independently(Kernel& kernel) {
  if constexpr (requires { kernel.independent(); }) {
    return kernel.independent();
  } else {
    static_assert(
        !requires { &Kernel::independent; }, "a kernel's independent() takes no arguments");
    return false;
  }
}

template <real_scalar Real>
vector<Real> normal_vector(index_t size, random_stream& random) {
  vector<Real> draws(size);
  random.fill_normal(std::span<Real>{draws.data(), static_cast<std::size_t>(size)});
  return draws;
}

/// A random state with a finite density, up to 2 * spread from the centre in each coordinate.
template <density_model Model>
typename Model::state dispersed_start(const Model& model,
                                      const vector<typename Model::scalar>& centre, double spread,
                                      random_stream& random) {
  for (int attempt = 0; attempt < 100; ++attempt, spread *= 0.9) {
    vector<typename Model::scalar> position = centre;
    for (typename Model::scalar& value : position)
      value += static_cast<typename Model::scalar>(spread * (4 * random.uniform() - 2));
    typename Model::state state = model.at(position);
    if (is_finite(state.log_density)) return state;
  }
  throw fit_error{"no starting point near the centre has a finite log density"};
}

/// The Metropolis test, which rejects NaN.
inline bool accept(double log_ratio, random_stream& random) {
  return log_ratio >= 0 || log(random.uniform()) < log_ratio;
}

}  // namespace detail
}  // namespace smallarea
