#pragma once

#include <smallarea/census/detail/drawn_prediction.hpp>
#include <smallarea/census/detail/gb2_model.hpp>
#include <smallarea/unit_level/describe.hpp>
#include <smallarea/unit_level/gb2_checks.hpp>

namespace smallarea::detail::inline SMALLAREA_TARGET {

/// Hands each household to the model of its group, which the census gives as its cluster. A model
/// without a label takes everyone.
template <real_scalar Real>
class grouped_model final : public welfare_model<Real> {
  using Pack = pack<Real>;

 public:
  void add(const std::string& label, std::unique_ptr<welfare_model<Real>> model) {
    labels_.push_back(label);
    keys_.push_back(label.empty() ? 0 : cluster_key(label));
    models_.push_back(std::move(model));
  }

  [[nodiscard]] index_t sets() const override { return models_[0]->sets(); }

  [[nodiscard]] std::vector<double> fingerprint() const override {
    std::vector<double> all;
    for (const auto& model : models_)
      std::ranges::copy(model->fingerprint(), std::back_inserter(all));
    return all;
  }
  void reserve_cells(index_t count) override {
    for (const auto& model : models_) model->reserve_cells(count);
  }

  void add_cell(index_t cell, const census_cell& place) override {
    for (const auto& model : models_) model->add_cell(cell, place);
  }

  void prepare(const line_values<Real>& lines, std::span<const indicator> indicators,
               bool has_error_scale, const executor& workers) override {
    for (const auto& model : models_) model->prepare(lines, indicators, has_error_scale, workers);
  }

  void expect(const census_tile<Real>& tile, std::span<const indicator> indicators,
              Pack* sums) const override {
    if (keys_[0] == 0) return models_[0]->expect(tile, indicators, sums);
    for (const part& own : split(tile)) own.model->expect(own.tile, indicators, sums);
  }

  void draw(const census_tile<Real>& tile, index_t first, index_t last, index_t round,
            const typename welfare_model<Real>::welfare_consumer& consume) const override {
    if (keys_[0] == 0) return models_[0]->draw(tile, first, last, round, consume);
    const std::vector<part> parts = split(tile);
    tile_array<Pack> welfare;
    for (index_t group = first; group < last; ++group) {
      for (const part& own : parts) {
        const auto scatter = [&](index_t /*group*/, const tile_array<Pack>& values) {
          for (std::size_t i = 0; i < own.rows.size(); ++i) welfare[own.rows[i]] = values[i];
        };
        own.model->draw(own.tile, group, group + 1, round, std::cref(scatter));
      }
      consume(group, welfare);
    }
  }

  void place(const census_tile<Real>& tile, const vector<Real>& centre,
             tile_places& places) const override {
    if (keys_[0] == 0) return models_[0]->place(tile, centre, places);
    for (const part& own : split(tile)) {
      tile_places found;
      own.model->place(own.tile, centre, found);
      for (std::size_t i = 0; i < own.rows.size(); ++i) {
        places.key[own.rows[i]] = found.key[i];
        places.offset[own.rows[i]] = found.offset[i];
        places.doubt[own.rows[i]] = found.doubt[i];
      }
    }
  }

 private:
  struct part {
    const welfare_model<Real>* model;
    census_tile<Real> tile;
    std::vector<index_t> rows{};
  };

  [[nodiscard]] std::vector<part> split(const census_tile<Real>& tile) const {
    std::vector<part> parts;
    for (index_t row = 0; row < tile.count; ++row) {
      const auto key = std::ranges::find(keys_, tile.cluster[row]);
      if (key == keys_.end())
        reject("the census has a group that the survey lacks; the survey's are ",
               join_quoted(labels_), ". Labels are matched as text");
      const welfare_model<Real>* const model = models_[key - keys_.begin()].get();
      const auto found = std::ranges::find(parts, model, &part::model);
      part& own = found == parts.end() ? parts.emplace_back(part{model, tile}) : *found;
      const index_t i = std::ssize(own.rows);
      own.rows.push_back(row);
      own.tile.count = i + 1;
      own.tile.copy_row(tile, row, i);
    }
    return parts;
  }

  std::vector<std::string> labels_;
  std::vector<std::uint64_t> keys_;
  std::vector<std::unique_ptr<welfare_model<Real>>> models_;
};

template <std::floating_point Real>
using labelled_posteriors = std::vector<std::pair<std::string, const posterior<gb2_target<Real>>*>>;

template <std::floating_point Real>
std::unique_ptr<welfare_model<Real>> gb2_sets(const posterior<gb2_target<Real>>& sampled,
                                              index_t count, std::uint64_t seed,
                                              stream_purpose purpose) {
  const gb2_target<Real>& target = sampled.target;
  const matrix<Real>& values = sampled.draws.values;
  const std::vector<index_t> chosen = spaced_sets(values.rows(), count);
  const index_t columns = std::ssize(target.model().names());
  const index_t first = target.parameter_count() + columns;
  std::vector<gb2_shape> shapes;
  // Each set's Bayesian bootstrap of the sampled areas' effects. Floats halve its memory.
  matrix<float> cumulative(values.cols() - first, count);
  for (index_t set = 0; set < count; ++set) {
    shapes.push_back(detail::shape_in(target, values, chosen[set]));
    random_stream random{seed, {parameter_stream, static_cast<std::uint64_t>(set)}};
    double sum = 0;
    for (float& weight : cumulative.col(set))
      weight = static_cast<float>(sum -= log(random.uniform()));
  }
  auto effects = [=, &target, &values](const std::string& area) -> vector<Real> {
    if (!target.options().area_effects) return vector<Real>::Zero(count);
    if (const std::optional<index_t> d = target.model().areas().find(area))
      return values(chosen, first + *d);
    random_stream random{seed, {area_effect_stream, hash_text(area)}};
    vector<Real> drawn(count);
    for (index_t set = 0; set < count; ++set) {
      const float* const begin = cumulative.col(set).data();
      const float* const last = begin + cumulative.rows() - 1;
      drawn[set] =
          target.options().unsampled == unsampled_effects::normal
              ? static_cast<Real>(random.normal()) * sqrt(values(chosen[set], 0))
              : values(chosen[set],
                       first + (std::lower_bound(begin, last, random.uniform() * *last) - begin));
    }
    return drawn;
  };
  if constexpr (std::same_as<wide<Real>, double>) {
    return std::make_unique<gb2_model<Real>>(
        values(chosen, Eigen::seqN(target.parameter_count(), columns)).transpose(), shapes,
        std::move(effects), seed, purpose);
  } else {
    static_assert(
        std::same_as<wide<Real>, double>,
        "GB2 prediction from a census is in float or double, since its tables hold 10 digits; "
        "fit gb2_target<double> for it");
    return nullptr;
  }
}

/// Welfare has the moments below this order in every draw.
template <std::floating_point Real>
double highest_moment(const labelled_posteriors<Real>& fits) {
  double highest = infinity<double>();
  for (const auto& [label, sampled] : fits) {
    for (index_t r = 0; r < sampled->draws.count(); ++r) {
      const gb2_shape shape = detail::shape_in(sampled->target, sampled->draws.values, r);
      highest = std::min(highest, shape.power * shape.q);
    }
  }
  return highest;
}

/// Withholds the estimate of mean welfare, or its standard error, if some draws have no such
/// moment.
template <std::floating_point Real>
void withhold_moments(double highest, estimates<Real>& results) {
  if (highest > 2 || std::ranges::count(results.rows, "mean", &estimate<Real>::indicator) == 0)
    return;
  warn(results, {"heavy-tail", message("the fitted upper tail is so heavy that in some draws the ",
                                       highest > 1 ? "variance" : "mean",
                                       " of welfare does not exist, so the mean has no ",
                                       highest > 1 ? "standard error" : "estimate",
                                       ", only an interval. Use another family, or a quantile")});
  for (estimate<Real>& row : results.rows) {
    if (row.indicator != "mean") continue;
    row.se = std::nullopt;
    if (highest <= 1) row.value = not_a_number<Real>();
  }
}

template <std::floating_point Real>
census_results<drawn_estimates<Real>> predict_gb2(const labelled_posteriors<Real>& fits,
                                                  const survey_view<Real>& survey,
                                                  const census_scan<Real>& scan,
                                                  const prediction_options<Real>& what,
                                                  posterior_options options) {
  options.interval = options.interval.value_or(interval_kind::hpd);
  using mode = typename census_job<Real>::mode;
  census_prediction<Real> prediction{survey, what, options.executor, options.progress};
  const draws<Real>& first = fits.at(0).second->draws;
  grouped_model<Real> all;
  grouped_model<Real> pseudo;
  for (const auto& [label, sampled] : fits) {
    require_length("hierarchical_bayes", "each group's draws", sampled->draws.count(),
                   first.count());
    const std::uint64_t seed = options.seed + (label.empty() ? 0 : hash_text(label));
    all.add(label, gb2_sets(*sampled, first.count(), seed, census_error_stream));
    pseudo.add(label, gb2_sets(*sampled, what.pseudo_replicates, seed, sample_stream));
  }
  // Draws with hardly a variance give a poor mean, however many households there are.
  const double highest = highest_moment(fits);
  const census_job<Real> means =
      highest > 2.5 ? averaging_job(all) : averaging_job(all, infinity<double>());
  census_results<drawn_estimates<Real>> results = predict_draws<Real>(
      prediction, scan, {{&all, mode::draw}, means}, pseudo, first.chains, options);
  withhold_moments<Real>(highest, results);
  return results;
}

}  // namespace smallarea::detail::inline SMALLAREA_TARGET

namespace smallarea {

/// The fit to one group's households.
template <std::floating_point Real>
struct gb2_group {
  std::string label;
  posterior<gb2_target<Real>> sampled;
};

inline namespace SMALLAREA_TARGET {

/// The posterior of indicators in each of a census's areas, under a GB2 model.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const posterior<gb2_target<Real>>& sampled, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  const nested_error<Real>& model = sampled.target.model();
  return detail::predict_gb2<Real>(
      {{"", &sampled}}, detail::view_of(model, model.areas(), [&] { return describe(sampled); }),
      detail::scan_of<Real>(census), what, options);
}

/// The same from a separate fit to each group, with the same covariates and number of draws. Give
/// the census each household's group as its cluster. What `what` says of the survey's households
/// goes group after group.
template <std::floating_point Real, census_for<Real> Source>
census_results<drawn_estimates<Real>> hierarchical_bayes(
    const std::vector<gb2_group<Real>>& groups, const Source& census,
    const std::type_identity_t<prediction_options<Real>>& what = {},
    const posterior_options& options = {}) {
  detail::require_at_least("hierarchical_bayes", "number of groups", std::ssize(groups), 1);
  const std::vector<std::string>& names = groups[0].sampled.target.model().names();
  detail::labelled_posteriors<Real> fits;
  std::vector<std::string_view> area_names;
  vector<Real> welfare;
  matrix<Real> covariates(0, std::ssize(names));
  for (const gb2_group<Real>& group : groups) {
    const nested_error<Real>& model = group.sampled.target.model();
    if (model.names() != names || group.label.empty())
      detail::reject("hierarchical_bayes: each group needs a label, and the same covariates");
    fits.emplace_back(group.label, &group.sampled);
    for (index_t row = 0; row < model.rows(); ++row) area_names.emplace_back(model.areas()[row]);
    welfare.conservativeResize(std::ssize(area_names));
    covariates.conservativeResize(std::ssize(area_names), Eigen::NoChange);
    welfare.tail(model.rows()) = detail::access::data(model).welfare;
    covariates.bottomRows(model.rows()) = detail::access::data(model).covariates;
  }
  const labels areas{area_names};
  detail::survey_view<Real> survey{areas, welfare, covariates, vector<Real>::Ones(welfare.size()),
                                   names, 0,       false,      true};
  survey.described = [&] {
    described_fit described{
        {areas, detail::to_vector<double>(welfare), covariates.template cast<double>(), names},
        {},
        {}};
    index_t next = 0;
    for (const gb2_group<Real>& group : groups) {
      for (index_t& row : described.parts.emplace_back(describe(group.sampled).parts[0]).rows)
        row = next++;
    }
    return described;
  };
  return detail::predict_gb2<Real>(fits, survey, detail::scan_of<Real>(census), what, options);
}

}  // namespace SMALLAREA_TARGET
}  // namespace smallarea
