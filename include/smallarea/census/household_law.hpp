#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>

namespace smallarea {

/// The law of a household's welfare in each of several parameter sets, such as posterior draws. It
/// is all that the census engine needs of a unit-level model.
///
///   - sets() is the number of parameter sets.
///   - area_effect(set, area, random) is the effect of the area with that label. It may be drawn,
///     as it must be for an area without a sample.
///   - draw(set, covariates, effect, random) is the welfare of one household.
///
/// They are called from many threads, and must take all their randomness from `random`.
template <class Law, class Real>
concept household_law = real_scalar<Real> &&
    requires(const Law& law, index_t set, const std::string& area, std::span<const Real> covariates,
             const Real& effect, random_stream& random) {
  { law.sets() } -> std::convertible_to<index_t>;
  { law.area_effect(set, area, random) } -> std::convertible_to<Real>;
  { law.draw(set, covariates, effect, random) } -> std::convertible_to<Real>;
};

/// A law that also has expect(set, covariates, effect, which, line): a household's expected welfare
/// if `which` is the mean, and else its expected FGT term with alpha = which.parameter(). That
/// takes the households' simulation noise out of the estimates.
template <class Law, class Real>
concept integrable_household_law = household_law<Law, Real> &&
    requires(const Law& law, index_t set, std::span<const Real> covariates, const Real& value,
             const indicator& which) {
  { law.expect(set, covariates, value, which, value) } -> std::convertible_to<Real>;
};

/// The survey that a law was fitted to. It gives the sample sizes and the comparison of covariates.
template <real_scalar Real = double>
struct law_survey {
  vector<Real> welfare;
  matrix<Real> covariates;
  labels areas;
  std::vector<std::string> names{};                 ///< Of the covariates.
  Real lowest_welfare = -detail::infinity<Real>();  ///< That the law allows.
};

}  // namespace smallarea

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// The welfare model of a household_law, which is called lane by lane.
template <real_scalar Real, household_law<Real> Law>
class law_model final : public welfare_model<Real> {
  using Pack = pack<Real>;

 public:
  /// Uses `count` of the law's sets, evenly spaced.
  law_model(const Law& law, index_t count, std::uint64_t seed, stream_purpose purpose)
      : law_{law}, chosen_{spaced_sets(law.sets(), count)}, seed_{seed}, purpose_{purpose} {}

  [[nodiscard]] index_t sets() const override { return std::ssize(chosen_); }
  [[nodiscard]] std::vector<double> fingerprint() const override {
    random_stream random{seed_};
    return {random.uniform(),
            sets() > 0 ? static_cast<double>(law_.area_effect(0, "", random)) : 0};
  }
  [[nodiscard]] bool pools_cells() const override { return integrable_household_law<Law, Real>; }
  /// Nothing is known of how a user's law depends on the covariates.
  [[nodiscard]] bool bins_households() const override { return false; }
  void place(const census_tile<Real>& /*tile*/, const vector<Real>& /*centre*/,
             tile_places& /*places*/) const override {}
  void reserve_cells(index_t count) override { effects_.resize(count); }

  void add_cell(index_t cell, const census_cell& place) override {
    effects_[cell].clear();
    for (const index_t set : chosen_) {
      random_stream random{
          seed_, {area_effect_stream, hash_text(place.area), static_cast<std::uint64_t>(set)}};
      effects_[cell].push_back(law_.area_effect(set, place.area, random));
    }
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    if constexpr (integrable_household_law<Law, Real>) {
      const std::vector<Real> x(tile.covariates.begin(), tile.covariates.end());
      for (index_t group = 0; group < this->groups(); ++group) {
        for (const indicator& which : indicators) {
          *sums++ += make_pack<Pack>([&](index_t i) {
            const index_t set = set_at(group, i);
            wide<Real> sum = 0;
            for (index_t row = 0; row < tile.count; ++row) {
              sum += tile.size[row] *
                     law_.expect(chosen_[set], row_of(x, tile, row), effects_[tile.cell][set],
                                 which, static_cast<Real>(tile.lines[which.line()].value[row]));
            }
            return sum;
          });
        }
      }
    }
  }

  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    const std::vector<Real> x(tile.covariates.begin(), tile.covariates.end());
    tile_array<Pack> welfare{};
    for (index_t group = first; group < last; ++group) {
      for (index_t i = 0; i < lanes<Pack>; ++i) {
        const index_t set = set_at(group, i);
        const std::uint64_t key = stream_key(
            seed_, {purpose_, static_cast<std::uint64_t>(set), static_cast<std::uint64_t>(round)});
        for (index_t row = 0; row < tile.count; ++row) {
          random_stream random = stream_starting_at(key + tile.unit[row]);
          const wide<Real> value =
              law_.draw(chosen_[set], row_of(x, tile, row), effects_[tile.cell][set], random);
          if (!is_finite(value))
            reject("the law drew the welfare ", value, " in its set ", chosen_[set],
                   "; expected a finite number");
          set_lane(welfare[row], i, value);
        }
      }
      consume(group, welfare);
    }
  }

 private:
  [[nodiscard]] index_t set_at(index_t group, index_t position) const {
    return std::min(group * lanes<Pack> + position, sets() - 1);
  }

  static std::span<const Real> row_of(const std::vector<Real>& x, const census_tile<Real>& tile,
                                      index_t row) {
    return std::span{x}.subspan(row * tile.columns, tile.columns);
  }

  const Law& law_;
  std::vector<index_t> chosen_;
  std::uint64_t seed_;
  stream_purpose purpose_;
  std::vector<std::vector<Real>> effects_;  // By area, then set.
};

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea::inline SMALLAREA_TARGET {

/// The posterior of indicators in each of a census's areas, under a user's own household_law. Each
/// of the law's parameter sets draws the whole census once.
template <real_scalar Real, household_law<Real> Law, census_for<Real> Source>
census_results<drawn_estimates<Real>> predict_from_law(
    const Law& law, const law_survey<Real>& survey, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  using mode = typename detail::census_job<Real>::mode;
  constexpr std::string_view name = "predict_from_law";
  const index_t rows = survey.welfare.size();
  detail::require_at_least(name, "number of sets", law.sets(), 1);
  detail::require_at_least(name, "number of survey rows", rows, 1);
  detail::require_length(name, "areas", survey.areas.size(), rows);
  detail::require_length(name, "each column of covariates", survey.covariates.rows(), rows);
  detail::census_prediction<Real> prediction{
      {survey.areas, survey.welfare, survey.covariates, vector<Real>::Ones(rows),
       detail::column_names(name, survey.names, survey.covariates.cols()), survey.lowest_welfare},
      what,
      options.executor,
      options.progress};
  detail::law_model<Real, Law> all{law, law.sets(), options.seed, detail::census_error_stream};
  detail::law_model<Real, Law> pseudo{law, what.pseudo_replicates, options.seed,
                                      detail::sample_stream};
  std::vector<detail::census_job<Real>> jobs{{&all, mode::draw}};
  if constexpr (integrable_household_law<Law, Real>) jobs.push_back({&all, mode::expect, 0});
  return detail::predict_draws<Real>(prediction, detail::scan_of<Real>(census), jobs, pseudo, 1,
                                     options);
}

}  // namespace smallarea::inline SMALLAREA_TARGET
