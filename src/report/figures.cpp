#include <src/report/chart.hpp>
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

figure draw_trace(const phrasebook& say, const std::string& name,
                  const std::vector<std::vector<double>>& chains) {
  std::vector<double> all;
  for (const std::vector<double>& chain : chains) all.insert(all.end(), chain.begin(), chain.end());
  chart plot{{"trace-" + name, say("trace", {name}), 520, 220},
             {0, 100},
             all,
             say("trace_x"),
             "",
             plain_ticks(say),
             plain_ticks(say)};
  for (std::size_t c = 0; c < chains.size(); ++c) {
    plot.body += message("<polyline fill='none' stroke-width='0.7' stroke='", series_colours[c % 4],
                         "' points='");
    for (std::size_t i = 0; i < chains[c].size(); ++i)
      plot.body +=
          message(plot.x(100.0 * static_cast<double>(i) / static_cast<double>(chains[c].size())),
                  ',', plot.y(chains[c][i]), ' ');
    plot.body += "'/>\n";
  }
  return plot;
}

figure draw_autocorrelation(const phrasebook& say, const std::string& name,
                            const std::vector<double>& values) {
  chart plot{{"autocorrelation-" + name, say("autocorrelation", {name}), 520, 220},
             {0, static_cast<double>(values.size())},
             {-0.3, 1},
             say("lag"),
             "",
             plain_ticks(say),
             plain_ticks(say)};
  for (int lag = 0; lag < std::ssize(values); ++lag)
    plot.add_line(lag, 0, lag, std::max(values[lag], -0.33), series_colours[0], 5);
  return plot;
}

/// From a few of the ordered values and their shares, between which the others are spread evenly.
figure draw_histogram(const phrasebook& say, const std::string& name,
                      const std::vector<double>& shares, const std::vector<double>& values) {
  const auto below = [&](double edge) {
    const auto k =
        static_cast<std::size_t>(std::ranges::upper_bound(values, edge) - values.begin());
    if (k == 0 || k == values.size()) return k == 0 ? 0.0 : 1.0;
    return std::lerp(shares[k - 1], shares[k],
                     (edge - values[k - 1]) / (values[k] - values[k - 1]));
  };
  constexpr int bars = 20;
  constexpr double width = 0.5;
  const auto edge = [](int bar) { return width * bar - width * bars / 2; };
  std::vector<double> heights{0, 0.4};
  for (int bar = 0; bar < bars; ++bar)
    heights.push_back((below(edge(bar + 1)) - below(edge(bar))) / width);
  chart plot{{"histogram-" + name, say("histogram", {name}), 520, 320},
             {edge(0), edge(bars)},
             heights,
             say("qq_y"),
             say("density"),
             plain_ticks(say),
             plain_ticks(say)};
  for (int bar = 0; bar < bars; ++bar) plot.add_box(edge(bar), 0, edge(bar + 1), heights[bar + 2]);
  const boost::math::normal law;
  for (int step = 0; step < 4 * bars; ++step) {
    const double from = edge(0) + step * width / 4;
    plot.add_line(from, pdf(law, from), from + width / 4, pdf(law, from + width / 4), "#555");
  }
  return plot;
}

}  // namespace

figure draw_ranking(const indicator_view& view) {
  estimate_rows rows = view.rows;
  std::erase_if(rows, [](const estimate<double>* row) { return !std::isfinite(row->value); });
  std::ranges::stable_sort(rows, {}, &estimate<double>::value);
  const auto step = static_cast<int>(step_for(rows.size()));
  std::vector<double> ends;
  for (const estimate<double>* row : rows)
    ends.insert(ends.end(),
                {row->value, row->lower.value_or(row->value), row->upper.value_or(row->value)});
  const double count = std::max(1.0, static_cast<double>(rows.size()));
  chart plot{{"ranking-" + view.name, view.say("ranking", {view.title}), 520, 340},
             {0.5, count + 0.5},
             ends,
             view.say("ranking_axis"),
             "",
             plain_ticks(view.say),
             [&](double value) { return view.round_text(value); }};
  plot.body +=
      message("<path stroke='#9cc3de' stroke-width='", std::clamp(300 / count, 0.3, 2.0), "' d='");
  for (int i = 0; i < std::ssize(rows); i += step)
    plot.body +=
        message('M', plot.x(i + 1), ',', plot.y(ends[3 * i + 1]), 'V', plot.y(ends[3 * i + 2]));
  plot.body += "'/>";
  for (int i = 0; i < std::ssize(rows); i += step)
    plot.add_point(i + 1, rows[i]->value, std::clamp(300 / count, 1.0, 3.0),
                   count > 500 ? "" : view.describe(*rows[i]));
  return plot;
}

std::optional<figure> draw_regions(const indicator_view& view) {
  std::map<std::string, std::vector<double>> by_region;
  std::vector<double> all;
  for (const estimate<double>* row : view.rows) {
    const std::string& region = view.level.regions[view.level.units.find(row->area)];
    if (!region.empty() && std::isfinite(row->value))
      by_region[region].push_back(all.emplace_back(row->value));
  }
  if (by_region.size() < 2 || by_region.size() > 60) return std::nullopt;
  std::vector<std::pair<std::array<double, 5>, std::string>> boxes;
  for (auto& [region, values] : by_region) {
    std::ranges::sort(values);
    std::array<double, 5>& quartiles = boxes.emplace_back(std::array<double, 5>{}, region).first;
    for (std::size_t q = 0; q < quartiles.size(); ++q) {
      const std::size_t place = q * (values.size() - 1);
      quartiles[q] =
          std::lerp(values[place / 4], values[(place + 3) / 4], static_cast<double>(place % 4) / 4);
    }
  }
  std::ranges::stable_sort(boxes, {}, [](const auto& box) { return box.first[2]; });
  const auto count = static_cast<double>(boxes.size());
  chart plot{{"regions-" + view.name, view.say("regions", {view.title}), 520, 90 + 15 * count},
             all,
             {0.5, count + 0.5},
             view.say("regions_axis"),
             "",
             [&](double value) { return view.round_text(value); },
             {}};
  for (int i = 0; i < std::ssize(boxes); ++i) {
    const auto& [at, region] = boxes[i];
    plot.add_line(at[0], i + 1, at[4], i + 1, "#777");
    plot.add_box(at[1], i + 0.7, at[3], i + 1.3);
    plot.add_line(at[2], i + 0.7, at[2], i + 1.3, "#222", 2);
    plot.add_name(i + 1, region);
  }
  return plot;
}

std::vector<figure> draw_fit_plots(const phrasebook& say, const json_value& plots) {
  // A value that was not finite is stored as null.
  const auto numbers = [](const json_value& list) {
    std::vector<double> values;
    for (const json_value& value : list)
      values.push_back(value.is_null() ? 0 : value.get<double>());
    return values;
  };
  const json_value residuals = plots.value("residuals", json_value::object());
  const json_value traces = plots.value("trace", json_value::object());
  std::vector<figure> figures;
  for (const auto& item : residuals.items()) {
    const std::vector<double> shares = numbers(item.value().at("share"));
    const std::vector<double> values = numbers(item.value().at("value"));
    figures.push_back(
        draw_normal_plot(say, "qq-" + item.key(), say("qq", {item.key()}), shares, values));
    if (values.size() >= 20 && shares.size() == values.size() && std::ranges::is_sorted(values))
      figures.push_back(draw_histogram(say, item.key(), shares, values));
  }
  for (const auto& item : traces.items()) {
    std::vector<std::vector<double>> chains;
    for (const json_value& chain : item.value()) chains.push_back(numbers(chain));
    figures.push_back(draw_trace(say, item.key(), chains));
    figures.push_back(
        draw_autocorrelation(say, item.key(), numbers(plots.at("autocorrelation").at(item.key()))));
  }
  return figures;
}

}  // namespace smallarea::app
