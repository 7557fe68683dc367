#pragma once

#include <smallarea/census/detail/sampled_sets.hpp>
#include <smallarea/unit_level/detail/logistic_bootstrap.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Makes the census engine's parameter sets from logistic fits. They refer to this object.
template <real_scalar Real>
class fitted_sets {
  using Wide = wide<Real>;
  using Effects = typename binary_sets<Real>::Effects;
  using Outcomes = std::vector<logistic_parameters<Wide>>;

 public:
  /// For each set, each outcome's parameters.
  using Fits = std::vector<const Outcomes*>;

  explicit fitted_sets(const logistic_bootstrap<Real>& bootstrap)
      : bootstrap_{bootstrap},
        areas_{bootstrap.fits[0].model().areas()},
        layout_{cells(0).layout},
        count_{std::ssize(bootstrap.fits)} {
    double reach = 0;
    for (index_t k = 0; k < count_; ++k) {
      const Wide spread = spreads(own_.emplace_back(access::parameters(bootstrap.fits[k]))).area;
      reach = std::max(reach, abs(static_cast<double>(spread * bootstrap.linked.loadings[k])));
    }
    factor = normal_rule(reach > 1 ? 16 : reach > 0 ? 8 : 1);
  }

  [[nodiscard]] Fits copies(index_t count) const { return Fits(count, &own_); }

  /// A set for each of the factor's nodes, with the effects' laws as the quadrature has them.
  [[nodiscard]] binary_sets<Real> exact() const {
    const auto areas = std::make_shared<std::vector<Effects>>(areas_.groups() + 1, Effects(count_));
    const auto clusters =
        std::make_shared<std::vector<Effects>>(layout_.groups.size(), Effects(count_));
    bootstrap_.options.executor.for_each(count_, [&](index_t k) {
      const gauss_rule rule =
          normal_rule(bootstrap_.fits[k].options().nodes * (layout_.two_fold ? 1 : 2));
      const effect_moments<Wide>& own = own_[k].effects;
      linked_law<Wide> linked;
      const auto area = [&](std::optional<index_t> d, gauss_rule law) {
        linked = laws_of(own_, d)[k];
        law.nodes = static_cast<double>(linked.shrink) *
                    (law.nodes.array() - static_cast<double>(linked.own_mean));
        (*areas)[d.value_or(areas_.groups())][k] =
            exact_effect(linked.mean, linked.load,
                         plus(law, static_cast<double>(spreads(own_[k]).cluster), rule));
      };
      const auto cluster = [&](index_t c, gauss_rule law) {
        const Wide& slope = own.total_slope[c];
        const auto lost =
            static_cast<double>(square(slope) * (1 - square(linked.shrink)) * linked.own_variance);
        law.nodes.array() -= static_cast<double>(own.total_mean[c]);
        if (lost > 0) law.nodes *= sqrt(std::max(1 - lost / square(law.spread()), 0.0));
        (*clusters)[c][k] = exact_effect(
            own.total_mean[c] + slope * (linked.mean - linked.own_mean), slope * linked.load, law);
      };
      area(std::nullopt, {static_cast<double>(spreads(own_[k]).area) * rule.nodes, rule.weights});
      logistic_likelihood<Wide>{cells(k), cells(k).successes, rule}.visit_laws(own_[k].values, area,
                                                                               cluster);
    });
    binary_sets<Real> sets = outline(copies(factor.size()), parameter_stream);
    sets.area_effects = [this, areas](const census_cell& cell) {
      return (*areas)[areas_.find(cell.area).value_or(areas_.groups())];
    };
    sets.cluster_effects = [clusters](index_t c) { return (*clusters)[c]; };
    return sets;
  }

  /// With independent normal laws that have the effects' means and variances.
  [[nodiscard]] binary_sets<Real> expected(const Fits& fits) const {
    const auto gather = [this, fits](std::optional<index_t> d, std::optional<index_t> c) {
      Effects all(count_, {vector<Wide>(std::ssize(fits)), vector<Wide>(std::ssize(fits))});
      for (index_t set = 0; set < std::ssize(fits); ++set) {
        const std::vector<linked_law<Wide>> laws = laws_of(*fits[set], d);
        for (index_t k = 0; k < count_; ++k) {
          const linked_law<Wide>& law = laws[k];
          Wide& mean = all[k].mean[set] = law.mean;
          Wide& variance = all[k].variance[set] = law.variance();
          if (!c) continue;
          const effect_moments<Wide>& own = (*fits[set])[k].effects;
          mean = own.total_mean[*c] + own.total_slope[*c] * (mean - law.own_mean);
          variance = left_in(own, *c, law) + square(own.total_slope[*c]) * variance;
        }
      }
      return all;
    };
    binary_sets<Real> sets = outline(fits, parameter_stream);
    sets.area_effects = [this, gather](const census_cell& cell) {
      return gather(areas_.find(cell.area), std::nullopt);
    };
    sets.cluster_effects = [this, gather](index_t c) {
      return gather(layout_.areas.of_item[c], c);
    };
    return sets;
  }

  /// With effects that are drawn given the data. An area's has its law's skewness.
  [[nodiscard]] binary_sets<Real> drawn(const Fits& fits, stream_purpose purpose) const {
    binary_sets<Real> sets = outline(fits, purpose);
    const auto draw = [this, fits, keys = sets.keys](const std::string& area,
                                                     std::optional<index_t> c) {
      const std::optional<index_t> d = areas_.find(area);
      Effects all(count_, {vector<Wide>(std::ssize(fits))});
      for (index_t set = 0; set < std::ssize(fits); ++set) {
        random_stream random{keys[set], {area_effect_stream, hash_text(area)}};
        random_stream within{keys[set],
                             {cluster_effect_stream, static_cast<std::uint64_t>(c.value_or(0))}};
        const std::vector<linked_law<Wide>> laws = laws_of(*fits[set], d);
        const Wide common(random.normal());
        for (index_t k = 0; k < count_; ++k) {
          const effect_moments<Wide>& own = (*fits[set])[k].effects;
          const linked_law<Wide>& law = laws[k];
          const Wide score(random.normal());
          const Wide bend = d ? Wide(own.area_skewness[*d] / 6) : Wide(0);
          Wide& effect = all[k].mean[set] =
              law.moved(law.own_mean + sqrt(law.own_variance / (1 + 2 * bend * bend)) *
                                           (score + bend * (score * score - 1)),
                        common);
          if (!c) continue;
          effect = own.total_mean[*c] + own.total_slope[*c] * (effect - law.own_mean) +
                   sqrt(left_in(own, *c, law)) * Wide(within.normal());
        }
      }
      return all;
    };
    sets.area_effects = [draw](const census_cell& cell) { return draw(cell.area, std::nullopt); };
    sets.cluster_effects = [this, draw](index_t c) {
      return draw(areas_.names()[layout_.areas.of_item[c]], c);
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
    sets.area_effects = [this, replicates](const census_cell& cell) {
      Effects all(count_, {vector<Wide>(std::ssize(replicates))});
      for (index_t set = 0; set < std::ssize(replicates); ++set) {
        const vector<Wide> effects = bootstrap_.true_effects(cell.area, replicates[set]);
        for (index_t k = 0; k < count_; ++k) all[k].mean[set] = effects[k];
      }
      return all;
    };
    return sets;
  }

  /// For the outcomes' common factor.
  gauss_rule factor;

 private:
  [[nodiscard]] const logistic_cells<Wide>& cells(index_t k) const {
    return access::data(bootstrap_.fits[k].model()).cells;
  }
  [[nodiscard]] effect_spreads<Wide> spreads(const logistic_parameters<Wide>& own) const {
    return effect_spreads<Wide>::in(own.values, layout_);
  }

  /// Of a sampled area, or of any other.
  [[nodiscard]] std::vector<linked_law<Wide>> laws_of(const Outcomes& fits,
                                                      std::optional<index_t> d) const {
    std::vector<linked_law<Wide>> laws;
    for (const logistic_parameters<Wide>& own : fits) {
      const Wide spread = spreads(own).area;
      laws.push_back({spread, d ? own.effects.area_mean[*d] : Wide(0),
                      d ? own.effects.area_variance[*d] : square(spread)});
    }
    return bootstrap_.linked.link(std::move(laws));
  }

  /// The variance of a cluster's total, given its area's effect.
  static Wide left_in(const effect_moments<Wide>& own, index_t c, const linked_law<Wide>& area) {
    return std::max<Wide>(own.total_variance[c] - square(own.total_slope[c]) * area.own_variance,
                          0);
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

  /// A law with a normal variable added.
  static gauss_rule plus(const gauss_rule& law, double spread, const gauss_rule& normal) {
    if (spread == 0) return law;
    const matrix<double> nodes =
        law.nodes.replicate(1, normal.size()).rowwise() + spread * normal.nodes.transpose();
    const matrix<double> weights = law.weights * normal.weights.transpose();
    return {nodes.reshaped(), weights.reshaped()};
  }

  /// A wider law needs more nodes. These keep a chance right to 1e-9 up to a spread of 1.5.
  [[nodiscard]] effect_sets<Wide> exact_effect(const Wide& mean, const Wide& load,
                                               const gauss_rule& law) const {
    return {mean + load * factor.nodes.cast<Wide>().array(),
            {},
            condensed(law, std::min(static_cast<index_t>(6 + 14 * law.spread()), index_t{50}))};
  }

  const logistic_bootstrap<Real>& bootstrap_;
  const labels& areas_;
  const effect_groups& layout_;
  index_t count_;
  Outcomes own_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
