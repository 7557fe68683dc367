#pragma once

#include <smallarea/mcmc/detail/collapsed.hpp>
#include <smallarea/mcmc/nuts_kernel.hpp>
#include <smallarea/unit_level/detail/logistic_steps.hpp>

namespace smallarea::detail {

/// A model that proposes from its own Laplace approximation.
template <class Model>
concept laplace_model = gradient_model<Model> &&
    requires(const Model& model, typename Model::state& state, random_stream& random) {
  { model.laplace_step(state, random) } -> std::same_as<step_report>;
};

/// Those proposals, and now and then a No-U-Turn path, which reaches any tail that they miss. The
/// more of them warm-up sees rejected, the more often it takes a path.
class laplace_kernel {
 public:
  /// `interval` is the number of steps for each path, if the proposals fit well.
  explicit laplace_kernel(index_t interval) : interval_{interval} {}

  template <laplace_model Model>
  step_report advance(const Model& model, typename Model::state& state, random_stream& random) {
    step_report report = model.laplace_step(state, random);
    if (!frozen_) seen_ += report;
    const double share =
        (static_cast<double>(seen_.accepted) + 9) / (static_cast<double>(seen_.proposed) + 10);
    if (++steps_ >= std::min<index_t>(interval_, share > 0.75 ? 50 : share > 0.5 ? 10 : 1)) {
      steps_ = 0;
      report += paths_.advance(model, state, random);
    }
    return report;
  }

  void freeze() {
    frozen_ = true;
    paths_.freeze();
  }

 private:
  index_t interval_;
  nuts_kernel paths_{{.acceptance = 0.9}};
  step_report seen_;
  index_t steps_ = 0;
  bool frozen_ = false;
};

}  // namespace smallarea::detail

namespace smallarea::inline SMALLAREA_TARGET {

/// The posterior of a logistic mixed model, as a gradient_model and a gibbs_model. The one Gibbs
/// block is a sweep by Polya-Gamma augmentation.
///
/// The draws are of area_variance, any cluster_variance, the coefficients, effect[area] and any
/// cluster_effect[area:cluster].
template <std::floating_point Real>
class logistic_target {
  using Wide = detail::wide<Real>;
  using Point = typename detail::logistic_posterior<Wide>::point;

 public:
  using scalar = Real;

  struct state {
    vector<Real> position;  ///< In coordinates that make the posterior nearly standard normal.
    Real log_density;
    Point point;
  };

  explicit logistic_target(logistic_mixed<Real> model, const logistic_prior& prior = {})
      : model_{std::move(model)},
        parameters_{detail::check_separation(detail::access::data(model_)).separated},
        posterior_{std::make_shared<const detail::logistic_posterior<Wide>>(
            detail::access::data(model_).cells, prior)} {}

  [[nodiscard]] const logistic_mixed<Real>& model() const { return model_; }
  [[nodiscard]] const detail::logistic_penalty<Wide>& prior() const { return posterior_->prior; }

  [[nodiscard]] std::vector<std::string> names() const {
    std::vector<std::string> all{"area_variance"};
    if (posterior_->layout.two_fold) all.emplace_back("cluster_variance");
    all.insert(all.end(), model_.names().begin(), model_.names().end());
    detail::append_indexed(all, "effect", model_.areas().names());
    detail::append_indexed(all, "cluster_effect",
                           detail::access::data(model_).survey->cluster_names);
    return all;
  }

  [[nodiscard]] state at(const vector<Real>& position) const {
    const vector<Wide>& all = position.template cast<Wide>();
    detail::require_length("logistic_target", "the position", all.size(), size());
    return state_of(
        posterior_->at(posterior_->given(all.head(posterior_->parameters())),
                       detail::standard_effects<Wide>::in(all.tail(posterior_->layout.effects()),
                                                          posterior_->layout)));
  }

  [[nodiscard]] vector<Real> gradient(const state& current) const {
    return posterior_->gradient(current.point).template cast<Real>();
  }

  [[nodiscard]] state start(random_stream& random) const {
    return detail::dispersed_start(*this, vector<Real>::Zero(size()), 1, random);
  }

  void record(const state& current, random_stream& /*random*/, std::span<Real> out) const {
    const detail::effect_groups& layout = posterior_->layout;
    const vector<Wide>& parameters = current.point.given->parameters;
    const detail::effect_spreads<Wide>& spreads = current.point.given->map.spreads;
    const detail::standard_effects<Wide> effects{spreads.area * current.point.effects.area,
                                                 spreads.cluster * current.point.effects.group};
    vector<Wide> all(size());
    all << parameters.tail(layout.spreads()).cwiseAbs2(),
        posterior_->cells.design.transform() * parameters.head(posterior_->cells.columns()),
        effects.joined(layout);
    std::copy(all.begin(), all.end(), out.begin());
  }

  [[nodiscard]] int gibbs_blocks() const { return 1; }

  step_report gibbs_step(int /*block*/, state& current, random_stream& random) const {
    detail::logistic_steps<Wide>{*posterior_, current.point, random}.augment();
    current = state_of(std::move(current.point));
    return {};
  }

  /// Independence Metropolis from Laplace's approximation: for the parameters together, which is
  /// what the report counts, and then for each effect.
  step_report laplace_step(state& current, random_stream& random) const {
    detail::logistic_steps<Wide> steps{*posterior_, current.point, random};
    const step_report report = steps.propose_parameters();
    steps.propose_effects();
    current = state_of(std::move(current.point));
    return report;
  }

  /// A small survey's posterior is furthest from normal, and its paths cost least.
  [[nodiscard]] detail::laplace_kernel default_kernel() const {
    return detail::laplace_kernel{posterior_->cells.size() / 250};
  }

 private:
  friend struct detail::access;

  [[nodiscard]] index_t size() const {
    return posterior_->parameters() + posterior_->layout.effects();
  }

  [[nodiscard]] state state_of(Point point) const {
    vector<Wide> position(size());
    position << point.given->scores, point.scores.joined(posterior_->layout);
    const auto log_density = static_cast<Real>(point.log_density());
    return {position.template cast<Real>(), log_density, std::move(point)};
  }

  logistic_mixed<Real> model_;
  detail::separation parameters_;  // Those that only the prior bounds.
  std::shared_ptr<const detail::logistic_posterior<Wide>> posterior_;
};

}  // namespace smallarea::inline SMALLAREA_TARGET
