#pragma once

#include <smallarea/census/detail/binary_sets.hpp>
#include <smallarea/unit_level/detail/logistic_bootstrap.hpp>
#include <smallarea/unit_level/hb_logistic.hpp>

// The parameter sets that logistic fits and posteriors give the census engine.
namespace smallarea::detail::inline SMALLAREA_TARGET {

inline std::vector<std::uint64_t> set_keys(index_t count, std::uint64_t seed,
                                           stream_purpose purpose) {
  std::vector<std::uint64_t> keys(count);
  for (std::uint64_t set = 0; set < keys.size(); ++set)
    keys[set] = stream_key(seed, {purpose, set});
  return keys;
}

/// Makes sets from fits. They refer to this object.
template <real_scalar Real>
class fitted_sets {
  using Wide = wide<Real>;
  using Effects = typename binary_sets<Real>::Effects;

 public:
  /// For each set, each outcome's parameters.
  using Fits = std::vector<const std::vector<logistic_parameters<Wide>>*>;

  explicit fitted_sets(const logistic_bootstrap<Real>& bootstrap)
      : bootstrap_{bootstrap},
        areas_{bootstrap.fits[0].model().areas()},
        layout_{cells(0).layout},
        count_{std::ssize(bootstrap.fits)} {
    for (const logistic_fit<Real>& fitted : bootstrap.fits)
      own_.push_back(access::parameters(fitted));
  }

  [[nodiscard]] Fits copies(index_t count) const { return Fits(count, &own_); }

  /// One set, with the effects' laws as the quadrature has them.
  [[nodiscard]] binary_sets<Real> exact() const {
    const auto areas = std::make_shared<std::vector<Effects>>(areas_.groups() + 1, Effects(count_));
    const auto clusters =
        std::make_shared<std::vector<Effects>>(layout_.groups.size(), Effects(count_));
    bootstrap_.options.executor.for_each(count_, [&](index_t k) {
      const gauss_rule rule =
          normal_rule(bootstrap_.fits[k].options().nodes * (layout_.two_fold ? 1 : 2));
      const effect_spreads<Wide> spreads = effect_spreads<Wide>::in(own_[k].values, layout_);
      const auto area = [&](index_t d, const gauss_rule& law) {
        (*areas)[d][k] = exact_effect(plus(law, static_cast<double>(spreads.cluster), rule));
      };
      area(areas_.groups(), {static_cast<double>(spreads.area) * rule.nodes, rule.weights});
      logistic_likelihood<Wide>{cells(k), cells(k).successes, rule}.visit_laws(
          own_[k].values, area,
          [&](index_t c, const gauss_rule& law) { (*clusters)[c][k] = exact_effect(law); });
    });
    binary_sets<Real> sets = outline(copies(1), parameter_stream);
    sets.area_effects = [this, areas](const std::string& area) {
      return (*areas)[areas_.find(area).value_or(areas_.groups())];
    };
    sets.cluster_effects = [clusters](index_t c) { return (*clusters)[c]; };
    return sets;
  }

  /// With normal laws that have the effects' means and variances.
  [[nodiscard]] binary_sets<Real> expected(const Fits& fits) const {
    binary_sets<Real> sets = outline(fits, parameter_stream);
    sets.area_effects = [this, fits](const std::string& area) {
      const std::optional<index_t> d = areas_.find(area);
      return gather(fits, [&](const logistic_parameters<Wide>& own) -> std::array<Wide, 2> {
        if (d) return {own.effects.area_mean[*d], own.effects.area_variance[*d]};
        return {0, square(effect_spreads<Wide>::in(own.values, layout_).area)};
      });
    };
    sets.cluster_effects = [this, fits](index_t c) {
      return gather(fits, [&](const logistic_parameters<Wide>& own) -> std::array<Wide, 2> {
        return {own.effects.total_mean[c], own.effects.total_variance[c]};
      });
    };
    return sets;
  }

  /// With effects that are drawn given the data.
  [[nodiscard]] binary_sets<Real> drawn(const Fits& fits, stream_purpose purpose) const {
    binary_sets<Real> sets = outline(fits, purpose);
    sets.area_effects = [this, fits, keys = sets.keys](const std::string& area) {
      return draw_area(fits, keys, area);
    };
    sets.cluster_effects = [this, fits, keys = sets.keys](index_t c) {
      const index_t d = layout_.areas.of_item[c];
      Effects all = draw_area(fits, keys, areas_.names()[d]);
      for (index_t set = 0; set < std::ssize(fits); ++set) {
        random_stream random{keys[set], {cluster_effect_stream, static_cast<std::uint64_t>(c)}};
        for (index_t k = 0; k < count_; ++k) {
          const effect_moments<Wide>& own = (*fits[set])[k].effects;
          const Wide rest =
              own.total_variance[c] - square(own.total_slope[c]) * own.area_variance[d];
          all[k].mean[set] = own.total_mean[c] +
                             own.total_slope[c] * (all[k].mean[set] - own.area_mean[d]) +
                             sqrt(std::max<Wide>(rest, 0)) * Wide(random.normal());
        }
      }
      return all;
    };
    return sets;
  }

  /// The bootstrap populations, which share their effects with the bootstrap surveys.
  [[nodiscard]] binary_sets<Real> populations(const std::vector<index_t>& replicates) const {
    binary_sets<Real> sets = outline(copies(std::ssize(replicates)), census_error_stream);
    for (index_t k = 0; k < count_; ++k)
      sets.outcomes[k].cluster_errors = bootstrap_.cluster_errors[k];
    for (index_t set = 0; set < sets.size(); ++set)
      sets.keys[set] = bootstrap_.population_key(replicates[set]);
    sets.area_effects = [this, replicates](const std::string& area) {
      Effects all(count_, {vector<Wide>(std::ssize(replicates))});
      for (index_t set = 0; set < std::ssize(replicates); ++set) {
        const vector<Wide> effects = bootstrap_.true_effects(area, replicates[set]);
        for (index_t k = 0; k < count_; ++k) all[k].mean[set] = effects[k];
      }
      return all;
    };
    return sets;
  }

 private:
  [[nodiscard]] const logistic_cells<Wide>& cells(index_t k) const {
    return access::data(bootstrap_.fits[k].model()).cells;
  }

  [[nodiscard]] binary_sets<Real> outline(const Fits& fits, stream_purpose purpose) const {
    binary_sets<Real> sets{{}, set_keys(std::ssize(fits), bootstrap_.options.seed, purpose)};
    for (index_t k = 0; k < count_; ++k) {
      sets.outcomes.push_back(
          {matrix<Wide>(cells(k).columns(), sets.size()), vector<Wide>(sets.size())});
      for (index_t set = 0; set < sets.size(); ++set) {
        const vector<Wide>& values = (*fits[set])[k].values;
        sets.outcomes[k].coefficients.col(set) =
            cells(k).design.transform() * values.head(cells(k).columns());
        sets.outcomes[k].cluster_spread[set] = effect_spreads<Wide>::in(values, layout_).cluster;
      }
    }
    return sets;
  }

  [[nodiscard]] Effects gather(
      const Fits& fits,
      const std::function<std::array<Wide, 2>(const logistic_parameters<Wide>&)>& moments) const {
    Effects all(count_, {vector<Wide>(std::ssize(fits)), vector<Wide>(std::ssize(fits))});
    for (index_t set = 0; set < std::ssize(fits); ++set) {
      for (index_t k = 0; k < count_; ++k)
        std::tie(all[k].mean[set], all[k].variance[set]) = std::tuple_cat(moments((*fits[set])[k]));
    }
    return all;
  }

  /// Each has the mean, the variance and the skewness of its law. The outcomes' errors are linked
  /// as far as they come from the prior, and not from the sample.
  [[nodiscard]] Effects draw_area(const Fits& fits, const std::vector<std::uint64_t>& keys,
                                  const std::string& area) const {
    const std::optional<index_t> d = areas_.find(area);
    Effects all(count_, {vector<Wide>(std::ssize(fits))});
    for (index_t set = 0; set < std::ssize(fits); ++set) {
      random_stream random{keys[set], {area_effect_stream, hash_text(area)}};
      const vector<Wide> shared = bootstrap_.linked.link([&](index_t) { return random.normal(); });
      for (index_t k = 0; k < count_; ++k) {
        const logistic_parameters<Wide>& own = (*fits[set])[k];
        const Wide spread = effect_spreads<Wide>::in(own.values, layout_).area;
        const Wide noise(random.normal());
        all[k].mean[set] = spread * shared[k];
        if (!d || spread == 0) continue;
        const Wide left = std::min<Wide>(own.effects.area_variance[*d] / square(spread), 1);
        const Wide score = sqrt(left) * shared[k] + sqrt(1 - left) * noise;
        const Wide bend = own.effects.area_skewness[*d] / 6;
        all[k].mean[set] = own.effects.area_mean[*d] +
                           sqrt(own.effects.area_variance[*d] / (1 + 2 * bend * bend)) *
                               (score + bend * (score * score - 1));
      }
    }
    return all;
  }

  /// A law with a normal variable added.
  static gauss_rule plus(const gauss_rule& law, double spread, const gauss_rule& normal) {
    if (spread == 0) return law;
    const matrix<double> nodes =
        law.nodes.replicate(1, normal.size()).rowwise() + spread * normal.nodes.transpose();
    const matrix<double> weights = law.weights * normal.weights.transpose();
    return {nodes.reshaped(), weights.reshaped()};
  }

  /// A wider law needs more nodes. These keep a chance right to 1e-9 up to a spread of 1.5.
  static effect_sets<Wide> exact_effect(const gauss_rule& law) {
    return {vector<Wide>::Zero(1),
            {},
            condensed(law, std::min(static_cast<index_t>(6 + 14 * law.spread()), index_t{50}))};
  }

  const logistic_bootstrap<Real>& bootstrap_;
  const labels& areas_;
  const effect_groups& layout_;
  index_t count_;
  std::vector<logistic_parameters<Wide>> own_;
};

/// Some of the posterior's draws. An unsampled area's effects are drawn afresh.
template <std::floating_point Real>
binary_sets<Real> posterior_sets(std::span<const posterior<logistic_target<Real>>> sampled,
                                 index_t count, std::uint64_t seed, stream_purpose purpose) {
  using Wide = wide<Real>;
  using Effects = typename binary_sets<Real>::Effects;
  binary_sets<Real> sets{{}, set_keys(count, seed, purpose)};
  const auto parts = std::make_shared<std::vector<logistic_draws<Wide>>>();
  std::vector<Wide> variances;
  std::vector<effect_moments<Wide>> moments(sampled.size());
  std::vector<const effect_moments<Wide>*> effects;
  for (const posterior<logistic_target<Real>>& own : sampled) {
    const logistic_draws<Wide>& part = parts->emplace_back(
        access::data(own.target.model()).cells,
        own.draws.values(spaced_sets(own.draws.count(), count), Eigen::all).template cast<Wide>());
    sets.outcomes.push_back({part.coefficients.transpose(), vector<Wide>::Zero(count)});
    if (part.spreads.cols() > 1) sets.outcomes.back().cluster_spread = part.spreads.col(1);
    const auto draws = static_cast<Wide>(std::max<index_t>(count, 1));
    effect_moments<Wide>& areas = moments[effects.size()];
    areas.area_mean = part.areas.colwise().sum() / draws;
    areas.area_variance =
        (part.areas.rowwise() - areas.area_mean.transpose()).colwise().squaredNorm() / draws;
    variances.push_back(part.spreads.col(0).squaredNorm() / draws);
    effects.push_back(&areas);
  }
  sets.area_effects = [parts, &areas = sampled[0].target.model().areas(), keys = sets.keys,
                       linked = linked_effects<Wide>{variances, effects}](const std::string& area) {
    const std::optional<index_t> d = areas.find(area);
    Effects all;
    for (const logistic_draws<Wide>& part : *parts)
      all.push_back({d ? part.areas.col(*d) : part.spreads.col(0)});
    for (index_t set = 0; set < std::ssize(keys) && !d; ++set) {
      random_stream random{keys[set], {area_effect_stream, hash_text(area)}};
      const vector<Wide> scores = linked.link([&](index_t) { return random.normal(); });
      for (index_t k = 0; k < scores.size(); ++k) all[k].mean[set] *= scores[k];
    }
    return all;
  };
  sets.cluster_effects = [parts](index_t c) {
    Effects all;
    for (const logistic_draws<Wide>& part : *parts) all.push_back({part.totals.col(c)});
    return all;
  };
  return sets;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
