#include <boost/math/distributions/normal.hpp>
#include <cli/report/figures.hpp>

namespace smallarea::cli {
namespace {

/// Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
constexpr std::array<const char*, 4> series_colours{"#0072b2", "#e69f00", "#009e73", "#cc79a7"};

using tick_text = std::function<std::string(double)>;

tick_text plain_ticks(const phrasebook& say) {
  return [&say](double value) { return say.number(value, 6); };
}

/// A figure with two linear axes that hold the given values.
class chart : public figure {
 public:
  chart(figure frame, const std::vector<double>& xs, const std::vector<double>& ys,
        std::string_view x_name, std::string_view y_name, const tick_text& x_text,
        const tick_text& y_text)
      : figure{std::move(frame)}, x_{span_of(xs)}, y_{span_of(ys)} {
    for (const double tick : ticks(y_)) {
      add_line(x_[0], tick, x_[1], tick, "#e4e4e4");
      add_text(56, y(tick) + 4, y_text(tick), "text-anchor='end'");
    }
    for (const double tick : ticks(x_))
      add_text(x(tick), height - 24, x_text(tick), "text-anchor='middle'");
    add_text(width / 2 + 25, height - 6, x_name, "text-anchor='middle'");
    add_text(-height / 2, 12, y_name, "text-anchor='middle' transform='rotate(-90)'");
  }

  void add_line(double x0, double y0, double x1, double y1, std::string_view colour,
                double thickness = 1) {
    body += message("<path d='M", x(x0), ',', y(y0), ' ', x(x1), ',', y(y1), "' stroke='", colour,
                    "' stroke-width='", thickness, "'/>");
  }

  void add_diagonal() {
    const double low = std::max(x_[0], y_[0]);
    const double high = std::min(x_[1], y_[1]);
    if (low < high) add_line(low, low, high, high, "#777");
  }

  void add_point(double at_x, double at_y, double radius, std::string_view tip = "") {
    body += message("<circle cx='", x(at_x), "' cy='", y(at_y), "' r='", radius, "' fill='",
                    series_colours[0], "' fill-opacity='0.8'",
                    tip.empty() ? "/>" : "><title>" + escaped(tip) + "</title></circle>", '\n');
  }

  [[nodiscard]] double x(double value) const {
    return pixel(62 + (width - 76) * (value - x_[0]) / (x_[1] - x_[0]));
  }
  [[nodiscard]] double y(double value) const {
    return pixel(height - 40 - (height - 70) * (value - y_[0]) / (y_[1] - y_[0]));
  }

 private:
  static std::array<double, 2> span_of(const std::vector<double>& values) {
    if (values.empty()) return {0, 1};
    const auto [low, high] = std::ranges::minmax(values);
    const double margin = std::max({0.03 * (high - low), 1e-6 * std::abs(high), 1e-100});
    return {low - margin, high + margin};
  }

  static std::vector<double> ticks(const std::array<double, 2>& ends) {
    const double rough = (ends[1] - ends[0]) / 6;
    const double power = std::pow(10, std::floor(std::log10(rough)));
    const double step = power * (rough > 5 * power ? 10 : rough > 2 * power ? 5 : 2);
    std::vector<double> result;
    for (int k = 0; k < 10 && (std::ceil(ends[0] / step) + k) * step <= ends[1]; ++k)
      result.push_back((std::ceil(ends[0] / step) + k) * step + 0.0);
    return result;
  }

  std::array<double, 2> x_;
  std::array<double, 2> y_;
};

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

figure draw_normal_plot(const phrasebook& say, const std::string& name,
                        std::vector<double> expected, const std::vector<double>& values) {
  for (double& share : expected)
    share = boost::math::quantile(boost::math::normal{}, std::clamp(share, 1e-15, 1 - 1e-15));
  chart plot{{"qq-" + name, say("qq", {name}), 520, 320},
             expected,
             values,
             say("qq_x"),
             say("qq_y"),
             plain_ticks(say),
             plain_ticks(say)};
  plot.add_diagonal();
  for (std::size_t i = 0; i < std::min(expected.size(), values.size()); ++i)
    plot.add_point(expected[i], values[i], 2);
  return plot;
}

}  // namespace

figure draw_ranking(const indicator_view& view) {
  estimate_rows rows = view.rows;
  std::erase_if(rows, [](const estimate<double>* row) { return !std::isfinite(row->value); });
  std::ranges::stable_sort(rows, {}, &estimate<double>::value);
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
  for (int i = 0; i < std::ssize(rows); ++i)
    plot.body +=
        message('M', plot.x(i + 1), ',', plot.y(ends[3 * i + 1]), 'V', plot.y(ends[3 * i + 2]));
  plot.body += "'/>";
  for (int i = 0; i < std::ssize(rows); ++i)
    plot.add_point(i + 1, rows[i]->value, std::clamp(300 / count, 1.0, 3.0),
                   count > 500 ? "" : view.describe(*rows[i]));
  return plot;
}

std::optional<figure> draw_against_direct(const indicator_view& view) {
  estimate_rows shared;
  std::vector<double> all;
  for (const estimate<double>* row : view.rows) {
    if (!view.direct.contains(row->area) || !std::isfinite(row->value)) continue;
    shared.push_back(row);
    all.insert(all.end(), {row->value, view.direct.at(row->area)->value});
  }
  if (shared.empty()) return std::nullopt;
  const tick_text ticks = [&](double value) { return view.round_text(value); };
  chart plot{{"direct-" + view.name, view.say("against_direct", {view.title}), 520, 340},
             all,
             all,
             view.say("layer_direct"),
             view.say("model"),
             ticks,
             ticks};
  plot.add_diagonal();
  for (const estimate<double>* row : shared)
    plot.add_point(view.direct.at(row->area)->value, row->value, shared.size() > 500 ? 1.5 : 2.5,
                   view.describe(*row));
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
  for (const auto& item : residuals.items())
    figures.push_back(draw_normal_plot(say, item.key(), numbers(item.value().at("share")),
                                       numbers(item.value().at("value"))));
  for (const auto& item : traces.items()) {
    std::vector<std::vector<double>> chains;
    for (const json_value& chain : item.value()) chains.push_back(numbers(chain));
    figures.push_back(draw_trace(say, item.key(), chains));
    figures.push_back(
        draw_autocorrelation(say, item.key(), numbers(plots.at("autocorrelation").at(item.key()))));
  }
  return figures;
}

}  // namespace smallarea::cli
