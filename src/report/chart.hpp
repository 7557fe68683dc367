#pragma once

#include <boost/math/distributions/normal.hpp>
#include <src/report/phrases.hpp>

namespace smallarea::app {

/// Okabe and Ito's colours, which stay apart in every common kind of colour blindness.
inline constexpr std::array<const char*, 4> series_colours{"#0072b2", "#e69f00", "#009e73",
                                                           "#cc79a7"};

using tick_text = std::function<std::string(double)>;

inline tick_text plain_ticks(const phrasebook& say) {
  return [&say](double value) { return say.number(value, 6); };
}

/// A plot has room for no more areas than this leaves, when each so many is drawn.
inline index_t step_for(std::size_t areas) { return static_cast<index_t>(areas / 800 + 1); }

/// A figure with two linear axes that hold the given values. Without `y_text`, that axis has room
/// for names.
class chart : public figure {
 public:
  chart(figure frame, const std::vector<double>& xs, const std::vector<double>& ys,
        std::string_view x_name, std::string_view y_name, const tick_text& x_text,
        const tick_text& y_text)
      : figure{std::move(frame)}, x_{span_of(xs)}, y_{span_of(ys)}, left_{y_text ? 62.0 : 150.0} {
    for (const double tick : y_text ? ticks(y_) : std::vector<double>{}) {
      add_line(x_[0], tick, x_[1], tick, "#e4e4e4");
      add_text(56, y(tick) + 4, y_text(tick), "text-anchor='end'");
    }
    for (const double tick : ticks(x_)) {
      if (!y_text) add_line(tick, y_[0], tick, y_[1], "#e4e4e4");
      add_text(x(tick), height - 24, x_text(tick), "text-anchor='middle'");
    }
    add_text(width / 2 + 25, height - 6, x_name, "text-anchor='middle'");
    add_text(-height / 2, 12, y_name, "text-anchor='middle' transform='rotate(-90)'");
  }

  void add_line(double x0, double y0, double x1, double y1, std::string_view colour,
                double thickness = 1) {
    body += message("<path d='M", x(x0), ',', y(y0), ' ', x(x1), ',', y(y1), "' stroke='", colour,
                    "' stroke-width='", thickness, "'/>");
  }

  /// A long one is cut between two of its letters.
  void add_name(double at_y, const std::string& label) {
    std::size_t end = std::min<std::size_t>(label.size(), 20);
    while (end < label.size() && (static_cast<unsigned char>(label[end]) & 0xc0U) == 0x80) ++end;
    add_text(left_ - 6, y(at_y) + 3, label.substr(0, end) + (end < label.size() ? "..." : ""),
             "text-anchor='end' font-size='10'");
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

  void add_box(double x0, double y0, double x1, double y1) {
    body += message("<path d='M", x(x0), ',', y(y0), 'H', x(x1), 'V', y(y1), 'H', x(x0),
                    "z' fill='#9cc3de' stroke='", series_colours[0], "' stroke-width='0.7'/>");
  }

  /// Dots at 1, 2 and so on, in one of the colours, with a key.
  void add_series(const std::vector<double>& values, int series, std::string_view label) {
    body +=
        message("<path stroke='", series_colours[series], "' stroke-linecap='round' stroke-width='",
                values.size() > 500 ? 2 : 4, "' d='");
    for (index_t i = 0; i < std::ssize(values); i += step_for(values.size()))
      body += message('M', x(static_cast<double>(i + 1)), ',', y(values[i]), "h0");
    body += message("'/><circle cx='72' cy='", 38 + 14 * series, "' r='4' fill='",
                    series_colours[series], "'/>");
    add_text(80, 42 + 14 * series, label);
  }

  [[nodiscard]] double x(double value) const {
    return pixel(left_ + (width - left_ - 14) * (value - x_[0]) / (x_[1] - x_[0]));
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
  double left_;
};

/// Ordered values against the normal quantiles of their shares.
inline figure draw_normal_plot(const phrasebook& say, const std::string& name,
                               const std::string& title, std::vector<double> expected,
                               const std::vector<double>& values) {
  for (double& share : expected)
    share = boost::math::quantile(boost::math::normal{}, std::clamp(share, 1e-15, 1 - 1e-15));
  chart plot{{name, title, 520, 320}, expected,        values, say("qq_x"), say("qq_y"),
             plain_ticks(say),        plain_ticks(say)};
  plot.add_diagonal();
  for (std::size_t i = 0; i < std::min(expected.size(), values.size()); ++i)
    plot.add_point(expected[i], values[i], 2);
  return plot;
}

}  // namespace smallarea::app
