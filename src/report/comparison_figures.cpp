#include <src/report/chart.hpp>
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

/// Two values for each of some areas, with what pointing at each shows.
struct paired_values {
  std::vector<double> x;
  std::vector<double> y;
  std::vector<std::string> tips;

  void add(double at_x, double at_y, std::string tip) {
    if (!std::isfinite(at_x) || !std::isfinite(at_y)) return;
    x.push_back(at_x);
    y.push_back(at_y);
    tips.push_back(std::move(tip));
  }
  [[nodiscard]] std::vector<double> both() const {
    std::vector<double> all = x;
    all.insert(all.end(), y.begin(), y.end());
    return all;
  }
};

figure draw_scatter(const std::string& name, const std::string& title, const paired_values& pairs,
                    const std::array<std::string, 2>& axes, const tick_text& ticks) {
  chart plot{{name, title, 520, 340}, pairs.both(), pairs.both(), axes[0], axes[1], ticks, ticks};
  plot.add_diagonal();
  // Of many points, those that would hide each other are drawn once.
  const bool many = pairs.x.size() > 500;
  std::set<std::pair<long, long>> taken;
  for (std::size_t i = 0; i < pairs.x.size(); ++i) {
    if (!many ||
        taken.emplace(std::lround(plot.x(pairs.x[i]) / 4), std::lround(plot.y(pairs.y[i]) / 4))
            .second)
      plot.add_point(pairs.x[i], pairs.y[i], many ? 1.5 : 2.5, many ? "" : pairs.tips[i]);
  }
  return plot;
}

/// The direct values and the model's, area after area.
figure draw_in_turn(const indicator_view& view, const std::string& kind, const paired_values& pairs,
                    const tick_text& ticks) {
  const auto count = static_cast<double>(pairs.x.size());
  chart plot{{kind + '-' + view.name, view.say(kind, {view.title}), 520, 340},
             {0.5, count + 0.5},
             pairs.both(),
             view.say("by_variance"),
             "",
             plain_ticks(view.say),
             ticks};
  plot.add_series(pairs.x, 1, view.say("layer_direct"));
  plot.add_series(pairs.y, 0, view.say("model"));
  return plot;
}

figure draw_scores(const phrasebook& say, const std::string& name, const std::string& title,
                   std::vector<double> scores) {
  std::ranges::sort(scores);
  std::vector<double> shares;
  std::vector<double> shown;
  const std::size_t count = scores.size();
  for (std::size_t i = 0; i < count; ++i) {
    if (i >= 50 && i + 50 < count && i % (count / 300 + 1) != 0) continue;
    shares.push_back((static_cast<double>(i) + 0.5) / static_cast<double>(count));
    shown.push_back(scores[i]);
  }
  return draw_normal_plot(say, "z-" + name, say("z_scores", {title}), shares, shown);
}

}  // namespace

std::vector<figure> draw_against_direct(const indicator_view& view) {
  paired_values values;
  estimate_rows with_errors;
  for (const estimate<double>* row : view.rows) {
    const auto direct = view.direct.find(row->area);
    if (direct == view.direct.end() || !std::isfinite(row->value - direct->second->value)) continue;
    values.add(direct->second->value, row->value, view.describe(*row));
    if (row->se > 0 && direct->second->se > 0) with_errors.push_back(row);
  }
  if (values.x.empty()) return {};
  const tick_text ticks = [&](double value) { return view.round_text(value); };
  std::vector<figure> figures{draw_scatter("direct-" + view.name,
                                           view.say("against_direct", {view.title}), values,
                                           {view.say("layer_direct"), view.say("model")}, ticks)};
  if (with_errors.size() < 3) return figures;
  std::ranges::stable_sort(
      with_errors, {}, [&](const estimate<double>* row) { return view.direct.at(row->area)->se; });
  paired_values ordered;
  paired_values errors;
  std::vector<double> scores;
  for (const estimate<double>* row : with_errors) {
    const estimate<double>& direct = *view.direct.at(row->area);
    ordered.add(direct.value, row->value, "");
    errors.add(direct.se.value_or(0), row->se.value_or(0), "");
    scores.push_back((row->value - direct.value) / std::hypot(errors.x.back(), errors.y.back()));
  }
  figures.push_back(draw_in_turn(view, "estimates_in_turn", ordered, ticks));
  figures.push_back(draw_in_turn(view, "errors_in_turn", errors, ticks));
  figures.push_back(draw_scores(view.say, view.name, view.title, scores));
  return figures;
}

std::vector<figure> draw_comparison(const frame& pairs) {
  const phrasebook say;
  std::map<std::string, std::pair<paired_values, std::vector<double>>> groups;
  for (index_t row = 0; row < pairs.rows(); ++row) {
    auto& [values, scores] =
        groups[pairs.at("indicator").label(row) + " by " + pairs.at("level").label(row)];
    values.add(pairs.at("other").number(row), pairs.at("estimate").number(row),
               pairs.at("area").label(row));
    if (!pairs.at("z").missing(row)) scores.push_back(pairs.at("z").number(row));
  }
  std::vector<figure> figures;
  for (const auto& [name, group] : groups) {
    if (group.first.x.size() > 1)
      figures.push_back(draw_scatter("other-" + name, name, group.first,
                                     {"The other estimate", "Estimate"}, plain_ticks(say)));
    if (group.second.size() > 2) figures.push_back(draw_scores(say, name, name, group.second));
  }
  return figures;
}

std::vector<figure> draw_study(const frame& study) {
  const phrasebook say;
  std::map<std::string, paired_values> groups;
  for (index_t row = 0; row < study.rows(); ++row) {
    const auto [group, fresh] = groups.try_emplace(study.at("indicator").label(row) + " by " +
                                                   study.at("method").label(row));
    const double truth = study.at("truth").number(row);
    // Each group's first row is its average.
    if (!fresh)
      group->second.add(truth, truth + study.at("bias").number(row), study.at("area").label(row));
  }
  std::vector<figure> figures;
  figures.reserve(groups.size());
  for (const auto& [name, values] : groups)
    figures.push_back(draw_scatter("truth-" + name, name, values,
                                   {"Truth", "Mean estimate over the samples"}, plain_ticks(say)));
  return figures;
}

}  // namespace smallarea::app
