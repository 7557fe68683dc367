#include <boost/math/distributions/normal.hpp>
#include <cli/report/figures.hpp>

namespace smallarea::cli {
namespace {

/// Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
constexpr std::array<const char*, 4> series_colours{"#0072b2", "#e69f00", "#009e73", "#cc79a7"};

/// A figure with two linear axes that hold the given values.
class chart : public figure {
 public:
  chart(figure frame, const std::vector<double>& xs, const std::vector<double>& ys,
        std::string_view x_name, std::string_view y_name)
      : figure{std::move(frame)}, x_{span_of(xs)}, y_{span_of(ys)} {
    for (const double tick : ticks(y_)) {
      add_line(x_[0], tick, x_[1], tick, "#e4e4e4");
      add_text(56, y(tick) + 4, format_number(tick), "text-anchor='end'");
    }
    for (const double tick : ticks(x_))
      add_text(x(tick), height - 24, format_number(tick), "text-anchor='middle'");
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
                    series_colours[0], "' fill-opacity='0.8'><title>", escaped(tip),
                    "</title></circle>\n");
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

/// The ends of up to six classes with about equal numbers of areas.
std::vector<double> class_breaks(std::vector<double> values) {
  std::ranges::sort(values);
  std::vector<double> breaks;
  for (std::size_t k = 0; k <= 6 && !values.empty(); ++k)
    breaks.push_back(values[k * (values.size() - 1) / 6]);
  breaks.erase(std::unique(breaks.begin(), breaks.end()), breaks.end());
  if (breaks.size() == 1) breaks.push_back(breaks[0]);
  return breaks;
}

figure draw_trace(const std::string& name, const std::vector<std::vector<double>>& chains) {
  std::vector<double> all;
  for (const std::vector<double>& chain : chains) all.insert(all.end(), chain.begin(), chain.end());
  chart plot{
      {"trace-" + name, "Trace of " + name, 520, 220}, {0, 100}, all, "Per cent of the chain", ""};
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

figure draw_autocorrelation(const std::string& name, const std::vector<double>& values) {
  chart plot{{"autocorrelation-" + name, "Autocorrelation of " + name, 520, 220},
             {0, static_cast<double>(values.size())},
             {-0.3, 1},
             "Lag",
             ""};
  for (int lag = 0; lag < std::ssize(values); ++lag)
    plot.add_line(lag, 0, lag, std::max(values[lag], -0.33), series_colours[0], 5);
  return plot;
}

figure draw_normal_plot(const std::string& name, std::vector<double> expected,
                        const std::vector<double>& values) {
  for (double& share : expected)
    share = boost::math::quantile(boost::math::normal{}, std::clamp(share, 1e-15, 1 - 1e-15));
  chart plot{{"qq-" + name, "Q-Q plot of " + name, 520, 320},
             expected,
             values,
             "Normal quantile",
             "Standardised value"};
  plot.add_diagonal();
  for (std::size_t i = 0; i < std::min(expected.size(), values.size()); ++i)
    plot.add_point(expected[i], values[i], 2);
  return plot;
}

}  // namespace

std::string describe_estimate(const estimate<double>& row) {
  return message(row.area, ": ", readable(row.value),
                 row.lower && row.upper
                     ? message(" (", readable(*row.lower), " to ", readable(*row.upper), ')')
                     : "",
                 row.se ? ", se " + readable(*row.se) : "");
}

figure draw_map(const area_map& map, const estimate_rows& rows, bool of_errors) {
  // Both ramps darken steadily, so their order needs no colour vision and survives a grey print.
  constexpr std::array<std::array<const char*, 6>, 2> ramps{
      {{"#fdf3c6", "#f9d37c", "#f0a03f", "#d46a27", "#9e3d1e", "#5c1f14"},
       {"#e8f1fa", "#bcd6ec", "#86b4da", "#4f8bc2", "#2a5f9e", "#143566"}}};
  const std::array<const char*, 6>& ramp = ramps[of_errors ? 1 : 0];
  const std::string& name = rows.at(0)->indicator;
  const auto shown = [&](const estimate<double>* row) {
    return of_errors ? row->se.value_or(std::numeric_limits<double>::quiet_NaN()) : row->value;
  };
  std::map<std::string, const estimate<double>*> mapped;
  std::vector<double> values;
  for (const estimate<double>* row : rows) {
    if (!map.areas().contains(row->area) || !std::isfinite(shown(row))) continue;
    mapped[row->area] = row;
    values.push_back(shown(row));
  }
  const std::vector<double> breaks = class_breaks(values);
  figure result{(of_errors ? "uncertainty-" : "map-") + name,
                message(of_errors ? "Standard error of " : "", name, " by ", rows[0]->level),
                area_map::width,
                map.height() + 82,
                "",
                true};
  result.body =
      message("<g transform='translate(0 28)' stroke='#555' stroke-linejoin='round' stroke-width='",
              map.areas().size() > 500 ? 0.1 : 0.3, "'>");
  for (const auto& [area, shape] : map.areas()) {
    const auto found = mapped.find(area);
    const bool known = found != mapped.end();
    const char* const colour =
        known ? ramp[std::lower_bound(breaks.begin() + 1, breaks.end() - 1, shown(found->second)) -
                     breaks.begin() - 1]
              : "#bbb";
    result.body +=
        message("<use xlink:href='#shape", shape, "' fill='", colour, "'><title>",
                escaped(known ? describe_estimate(*found->second) : area + ": no estimate"),
                "</title></use>\n");
  }
  result.body += "</g>";
  const auto add_swatch = [&](double left, double length, const char* colour) {
    result.body += message("<rect x='", left, "' y='", map.height() + 44, "' width='", length,
                           "' height='14' stroke='#555' stroke-width='0.3' fill='", colour, "'/>");
  };
  for (int k = 0; k < std::ssize(breaks); ++k) {
    if (k + 1 < std::ssize(breaks)) add_swatch(34 + 62 * k, 62, ramp[k]);
    result.add_text(34 + 62 * k, map.height() + 73, readable(breaks[k]), "text-anchor='middle'");
  }
  if (mapped.size() < map.areas().size()) {
    add_swatch(460, 36, "#bbb");
    result.add_text(478, map.height() + 73, "unknown", "text-anchor='middle'");
  }
  return result;
}

figure draw_ranking(estimate_rows rows) {
  const std::string name = rows.at(0)->indicator;
  std::erase_if(rows, [](const estimate<double>* row) { return !std::isfinite(row->value); });
  std::ranges::stable_sort(rows, {}, &estimate<double>::value);
  std::vector<double> ends;
  for (const estimate<double>* row : rows)
    ends.insert(ends.end(),
                {row->value, row->lower.value_or(row->value), row->upper.value_or(row->value)});
  const double count = std::max(1.0, static_cast<double>(rows.size()));
  chart plot{{"ranking-" + name, name + " in order, with 95% intervals", 520, 340},
             {0.5, count + 0.5},
             ends,
             "Areas, from the lowest",
             name};
  for (int i = 0; i < std::ssize(rows); ++i)
    plot.add_line(i + 1, ends[3 * i + 1], i + 1, ends[3 * i + 2], "#9cc3de",
                  std::clamp(300 / count, 0.3, 2.0));
  for (int i = 0; i < std::ssize(rows); ++i)
    plot.add_point(i + 1, rows[i]->value, std::clamp(300 / count, 1.0, 3.0),
                   describe_estimate(*rows[i]));
  return plot;
}

std::optional<figure> draw_against_direct(const estimate_rows& rows,
                                          const estimates<double>& direct) {
  const std::string& name = rows.at(0)->indicator;
  const bool has_level =
      std::ranges::count(direct.rows, rows[0]->level, &estimate<double>::level) > 0;
  std::map<std::string, double> survey;
  for (const estimate<double>& row : direct.rows) {
    if (row.indicator == name && (!has_level || row.level == rows[0]->level) &&
        std::isfinite(row.value))
      survey.emplace(row.area, row.value);
  }
  estimate_rows shared;
  std::vector<double> all;
  for (const estimate<double>* row : rows) {
    if (!survey.contains(row->area) || !std::isfinite(row->value)) continue;
    shared.push_back(row);
    all.insert(all.end(), {row->value, survey[row->area]});
  }
  if (shared.empty()) return std::nullopt;
  chart plot{{"direct-" + name, name + ": model against direct estimates", 520, 340},
             all,
             all,
             "Direct",
             "Model"};
  plot.add_diagonal();
  for (const estimate<double>* row : shared)
    plot.add_point(survey[row->area], row->value, shared.size() > 500 ? 1.5 : 2.5,
                   describe_estimate(*row));
  return plot;
}

std::vector<figure> draw_fit_plots(const json_value& plots) {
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
    figures.push_back(draw_normal_plot(item.key(), numbers(item.value().at("share")),
                                       numbers(item.value().at("value"))));
  for (const auto& item : traces.items()) {
    std::vector<std::vector<double>> chains;
    for (const json_value& chain : item.value()) chains.push_back(numbers(chain));
    figures.push_back(draw_trace(item.key(), chains));
    figures.push_back(
        draw_autocorrelation(item.key(), numbers(plots.at("autocorrelation").at(item.key()))));
  }
  return figures;
}

}  // namespace smallarea::cli
