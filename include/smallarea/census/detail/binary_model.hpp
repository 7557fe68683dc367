#pragma once

#include <smallarea/census/detail/sampled_sets.hpp>
#include <smallarea/census/detail/welfare_model.hpp>
#include <unordered_map>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The census engine's model of yes-or-no outcomes. Its indicators are those of the survey's
/// outcome_counting. Expectations sum over every pattern of outcomes, and integrate over what is
/// unknown of the effects; draws need sets whose areas' effects are known.
template <real_scalar Real>
class binary_model final : public welfare_model<Real> {
  using Pack = pack<Real>;
  using Wide = wide<Real>;
  using Terms = std::array<Pack, most_deprivations + 3>;

 public:
  /// If the census has no clusters, each household has a cluster effect of its own.
  binary_model(const binary_survey<Real>& survey, binary_sets<Real> sets, bool census_has_clusters)
      : counting_{survey.counting},
        sets_{std::move(sets)},
        columns_{survey.covariates.cols()},
        two_fold_{!survey.clusters.empty()},
        linked_{two_fold_ && census_has_clusters},
        terms_{counting_.pattern_terms<Wide>()} {
    for (const typename binary_sets<Real>::outcome& own : sets_.outcomes) {
      std::vector<std::vector<Pack>> earlier;
      // Without sets the matrix has no storage, into which a row could point.
      const matrix<Wide> by_set = own.coefficients.transpose();
      for (index_t j = columns_; j < by_set.cols(); ++j) earlier.push_back(packed(by_set.col(j)));
      outcomes_.push_back(
          {packed_coefficients<Real>{own.coefficients.topRows(columns_).template cast<Real>()},
           std::move(earlier), packed(own.cluster_spread)});
    }
    for (index_t size = 1; size <= most_nodes; ++size) rules_.push_back(normal_rule(size));
    for (index_t c = 0; linked_ && sets_.cluster_effects && c < survey.clusters.groups(); ++c)
      known_[survey.cluster_codes[c]] = packed_effects(sets_.cluster_effects(c));
  }

  [[nodiscard]] index_t sets() const override { return sets_.size(); }
  [[nodiscard]] std::vector<double> fingerprint() const override {
    return {checksum(sets_.outcomes.back().coefficients),
            sets_.keys.empty() ? 0 : to_uniform(sets_.keys[0])};
  }
  [[nodiscard]] bool needs_line() const override { return false; }
  void reserve_cells(index_t count) override { cells_.resize(count); }
  void add_cell(index_t cell, const census_cell& place) override {
    cells_[cell] = {hash_text(place.area), packed_effects(sets_.area_effects(place))};
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> /*indicators*/,
              Pack* sums) const override {
    add_expected(tile, false, sums);
  }
  void expect_drawn(const census_tile<Real>& tile, std::span<const indicator> /*indicators*/,
                    Pack* sums) const override {
    add_expected(tile, linked_, sums);
  }

  void realise(const census_tile<Real>& tile, std::span<const indicator> indicators,
               Pack* sums) const override {
    tile_context context{*this, tile};
    for (index_t group = 0; group < this->groups(); ++group) {
      draw_terms(tile, context, group, 0);
      const index_t count = counting_.has_categories() ? terms_.rows() : std::ssize(indicators);
      for (index_t i = 0; i < count; ++i) {
        Pack sum{};
        for (index_t row = 0; row < tile.count; ++row)
          sum += tile.size[row] * context.values[i][row];
        counting_.has_categories() ? add_pattern(i, sum, sums) : void(sums[i] += sum);
      }
      sums += indicators.size();
    }
  }

  /// For a pseudo-census: welfare is below any line for the poor, and above it for the rest.
  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    tile_context context{*this, tile};
    for (index_t group = first; group < last; ++group) {
      draw_terms(tile, context, group, round);
      tile_array<Pack>& poor = context.values[counting_.headcount()];
      for (index_t row = 0; row < tile.count; ++row)
        poor[row] = (Wide(0.5) - poor[row]) * infinity<Wide>();
      consume(group, poor);
    }
  }

  /// A logistic error has the standard deviation 1.8. A bin keeps the variance of one predictor
  /// alone, so the others get finer steps.
  void place(const census_tile<Real>& tile, const vector<Real>& centre,
             tile_places& places) const override {
    for (const packed_outcome& own : outcomes_)
      places.divide(tile.count, own.coefficients.predictors(tile, centre),
                    &own == &outcomes_.back() ? 1.8 : 0.9);
  }

 private:
  using lane_keys = std::array<std::uint64_t, lanes<Pack>>;
  static constexpr index_t most_nodes = 12;

  struct packed_outcome {
    packed_coefficients<Real> coefficients;
    std::vector<std::vector<Pack>> earlier;
    std::vector<Pack> cluster_spread;
  };
  struct packed_effect {
    std::vector<Pack> mean;
    std::vector<Pack> variance;
    double spread;  // Over all the sets, so that no count of nodes depends on the lanes.
    gauss_rule rule;
    std::vector<Pack> shared;
  };
  using effects = std::vector<packed_effect>;
  struct area_effects {
    std::uint64_t key = 0;
    effects own;
  };
  struct node {
    Pack odds;
    Wide weight;
  };

  /// What is the same for all of a tile's groups, and room to work in.
  struct tile_context {
    tile_context(const binary_model& model, const census_tile<Real>& tile)
        : parts{{&model.cells_[tile.cell].own, {}}}, values(model.terms_.cols()) {
      for (index_t row = 0; row < tile.count; ++row) {
        code[row] = cluster_code(model.cells_[tile.cell].key,
                                 model.linked_ ? tile.cluster[row] : tile.unit[row]);
        const auto found = model.known_.find(code[row]);
        const effects* const own = found == model.known_.end() ? parts[0].law : &found->second;
        const auto place = std::ranges::find(parts, own, &part::law);
        (place == parts.end() ? parts.emplace_back(part{own, {}}) : *place).rows.push_back(row);
      }
    }

    struct part {
      const effects* law;
      std::vector<index_t> rows;
    };
    std::vector<part> parts;  // The rows of unknown clusters, and then of each known one.
    tile_array<std::uint64_t> code;
    std::vector<tile_array<Pack>> values;
  };

  static std::vector<Pack> packed(const vector<Wide>& values) {
    return pack_sets<Real>(values.size(), [&](index_t set) { return values[set]; });
  }

  static effects packed_effects(const typename binary_sets<Real>::Effects& all) {
    effects result;
    for (const effect_sets<Wide>& own : all) {
      result.push_back(
          {packed(own.mean), packed(own.variance),
           own.variance.size() > 0 ? sqrt(static_cast<double>(own.variance.mean())) : 0, own.rule,
           packed(own.shared)});
    }
    return result;
  }

  [[nodiscard]] lane_keys keys_of(index_t group, index_t round, index_t k) const {
    lane_keys keys;
    for (index_t i = 0; i < lanes<Pack>; ++i) {
      const std::uint64_t key = sets_.keys[std::min(group * lanes<Pack> + i, sets() - 1)];
      keys[i] = outcome_key(key + static_cast<std::uint64_t>(round), k);
    }
    return keys;
  }

  /// Puts an outcome's log odds in values[k], without the earlier outcomes' part.
  void locate(const census_tile<Real>& tile, tile_context& context, index_t group, index_t k,
              const lane_keys* cluster_keys) const {
    tile_array<Pack>& out = context.values[k];
    const packed_effect& cell = (*context.parts[0].law)[k];
    const Pack area = cell.mean[group];
    outcomes_[k].coefficients.multiply(
        tile, group, cell.shared.empty() ? area : Pack(area + cell.shared[group]), out);
    for (std::size_t p = 1; p < context.parts.size(); ++p) {
      for (const index_t row : context.parts[p].rows)
        out[row] += (*context.parts[p].law)[k].mean[group] - area;
    }
    if (cluster_keys == nullptr) return;
    tile_array<Pack> errors;
    sets_.outcomes[k].cluster_errors.fill(cluster_keys->data(),
                                          std::span{context.code}.first(tile.count), errors.data());
    for (const index_t row : context.parts[0].rows)
      out[row] += outcomes_[k].cluster_spread[group] * errors[row];
  }

  /// Adds the terms of the people who have one pattern of outcomes.
  SMALLAREA_INLINE void add_pattern(index_t pattern, const Pack& people, Pack* sums) const {
    for (index_t j = 0; j < terms_.cols(); ++j) sums[j] += terms_(pattern, j) * people;
  }

  /// Puts each indicator's drawn terms in `values`; or for categories, who is at each place in the
  /// chain.
  void draw_terms(const census_tile<Real>& tile, tile_context& context, index_t group,
                  index_t round) const {
    std::vector<tile_array<Pack>>& values = context.values;
    for (index_t k = 0; k < counting_.size(); ++k) {
      const lane_keys keys = keys_of(group, round, k);
      locate(tile, context, group, k, two_fold_ ? &keys : nullptr);
      for (index_t row = 0; row < tile.count; ++row) {
        Pack log_odds = values[k][row];
        for (index_t j = 0; j < std::ssize(outcomes_[k].earlier); ++j)
          log_odds += values[j][row] * outcomes_[k].earlier[j][group];
        const Pack odds = odds_of(log_odds);
        values[k][row] = if_less<Pack>(uniforms<Pack>(keys, tile.unit[row]) * (Wide(1) + odds),
                                       odds, broadcast<Pack>(1), Pack{});
      }
    }
    for (index_t row = 0; row < tile.count && counting_.has_categories(); ++row) {
      Pack left = broadcast<Pack>(1);
      for (index_t k = 0; k < counting_.size(); ++k) left -= values[k][row] *= left;
      values[counting_.size()][row] = left;
    }
    for (index_t row = 0; row < tile.count && counting_.has_deprivations(); ++row) {
      Terms terms;
      for (index_t k = 0; k < counting_.size(); ++k) terms[k] = values[k][row];
      counting_.complete(terms.data());
      for (index_t i = counting_.size(); i < terms_.cols(); ++i) values[i][row] = terms[i];
    }
  }

  /// The law of what is unknown of an effect, which may take in a cluster's. A normal one gets few
  /// nodes, since their error need only be far below the effect's own.
  void lay_nodes(const packed_effect& effect, index_t group, index_t k, bool with_cluster,
                 std::vector<node>& nodes) const {
    const gauss_rule* rule = &effect.rule;
    Pack spread = broadcast<Pack>(1);
    if (rule->size() == 0) {
      const Pack cluster = with_cluster ? outcomes_[k].cluster_spread[group] : Pack{};
      spread = square_root<Pack>((effect.variance.empty() ? Pack{} : effect.variance[group]) +
                                 cluster * cluster);
      const double reach =
          1.5 * effect.spread +
          (with_cluster ? 3 * static_cast<double>(sets_.outcomes[k].cluster_spread[0]) + 1 : 0);
      rule = &rules_[reach > 0 ? std::min(static_cast<index_t>(reach + 1.5), most_nodes - 1) : 0];
    }
    nodes.clear();
    for (index_t q = 0; q < rule->size(); ++q)
      nodes.push_back({odds_of<Pack>(Wide(rule->nodes[q]) * spread), Wide(rule->weights[q])});
  }

  void add_expected(const census_tile<Real>& tile, bool clusters_drawn, Pack* sums) const {
    const index_t count = counting_.size();
    const index_t patterns = terms_.rows();
    const bool chained = counting_.has_categories();
    tile_context context{*this, tile};
    std::vector<std::vector<node>> nodes(count);
    // What the earlier outcomes do to the k-th one's odds is at 2^k plus their pattern.
    std::vector<Pack> factors(patterns);
    std::vector<Pack> people(patterns);
    std::vector<Pack> own(patterns);
    for (index_t group = 0; group < this->groups(); ++group) {
      for (index_t k = 0; k < count; ++k) {
        const lane_keys keys = clusters_drawn ? keys_of(group, 0, k) : lane_keys{};
        locate(tile, context, group, k, clusters_drawn ? &keys : nullptr);
        const index_t earlier = std::ssize(outcomes_[k].earlier);
        Pack* const first = &factors[index_t{1} << earlier];
        first[0] = broadcast<Pack>(1);
        for (index_t j = 0; j < earlier; ++j) {
          const Pack factor = odds_of(outcomes_[k].earlier[j][group]);
          for (index_t i = 0; i < index_t{1} << j; ++i)
            first[(index_t{1} << j) + i] = first[i] * factor;
        }
        for (index_t row = 0; row < tile.count; ++row)
          context.values[k][row] = odds_of(context.values[k][row]);
      }
      std::ranges::fill(people, Pack{});
      for (const typename tile_context::part& part : context.parts) {
        const bool with_cluster = two_fold_ && !clusters_drawn && &part == context.parts.data();
        for (index_t k = 0; k < count; ++k)
          lay_nodes((*part.law)[k], group, k, with_cluster, nodes[k]);
        for (const index_t row : part.rows) {
          own[0] = broadcast<Pack>(tile.size[row]);
          for (index_t k = 0; k < count; ++k) {
            // A chain splits only those who are left, and keeps them last.
            const index_t known = index_t{1} << outcomes_[k].earlier.size();
            branch(context.values[k][row], std::span{factors}.subspan(known, known), nodes[k],
                   own.data() + (chained ? k : 0));
            if (chained) std::swap(own[k], own[k + 1]);
          }
          for (index_t i = 0; i < patterns; ++i) people[i] += own[i];
        }
      }
      for (index_t i = 0; i < patterns; ++i) add_pattern(i, people[i], sums);
      sums += terms_.cols();
    }
  }

  /// Splits the people of each pattern so far by one more outcome. The outcomes' effects are
  /// independent given the data, so each chance can be averaged by itself.
  SMALLAREA_INLINE static void branch(const Pack& odds, std::span<const Pack> factors,
                                      const std::vector<node>& nodes, Pack* people) {
    for (std::size_t i = 0; i < factors.size(); ++i) {
      const Pack own = odds * factors[i];
      Pack chance{};
      for (const node& at : nodes) chance += at.weight * chance_of<Pack>(own * at.odds);
      people[i + factors.size()] = people[i] * chance;
      people[i] -= people[i + factors.size()];
    }
  }

  const outcome_counting& counting_;
  binary_sets<Real> sets_;
  index_t columns_;
  bool two_fold_;
  bool linked_;
  row_matrix<Wide> terms_;  // Of each pattern of outcomes.
  std::vector<packed_outcome> outcomes_;
  std::vector<gauss_rule> rules_;  // By size.
  std::unordered_map<std::uint64_t, effects> known_;
  std::vector<area_effects> cells_;
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET
