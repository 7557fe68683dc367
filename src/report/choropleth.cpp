#include <src/report/choropleth.hpp>

namespace smallarea::app {
namespace {

using colour_ramp = std::array<const char*, 6>;
using value_text = std::function<std::string(double)>;

// These darken steadily, so their order needs no colour vision and survives a grey print.
constexpr colour_ramp warm_ramp{"#fdf3c6", "#f9d37c", "#f0a03f", "#d46a27", "#9e3d1e", "#5c1f14"};
constexpr colour_ramp blue_ramp{"#e8f1fa", "#bcd6ec", "#86b4da", "#4f8bc2", "#2a5f9e", "#143566"};
constexpr colour_ramp purple_ramp{"#f3ecf7", "#dcc6e8", "#bd97d3", "#9866b8", "#703e96", "#431c63"};
// Blue for a fall and brown for a rise.
constexpr colour_ramp split_ramp{"#2a5f9e", "#86b4da", "#e1edf7", "#fbe9d0", "#eba55c", "#9e3d1e"};

constexpr double no_value = std::numeric_limits<double>::quiet_NaN();

struct classing {
  std::vector<double> breaks;  ///< Between the classes, of which the ends are open.
  value_text text;
  colour_ramp ramp;
};

/// Up to five round breaks that leave about equal numbers of areas between them.
std::vector<double> even_breaks(std::vector<double> values) {
  std::erase_if(values, [](double value) { return !std::isfinite(value); });
  if (values.empty()) return {};
  std::ranges::sort(values);
  std::array<double, 7> ends{};
  for (std::size_t k = 0; k <= 6; ++k) ends[k] = values[k * (values.size() - 1) / 6];
  std::vector<double> breaks;
  for (std::size_t k = 1; k < 6; ++k) {
    const double below = ends[k] - ends[k - 1];
    const double above = ends[k + 1] - ends[k];
    const double room = below > 0 && above > 0 ? std::min(below, above) : std::max(below, above);
    if (!(room > 0)) continue;
    const double power = std::pow(10, std::floor(std::log10(room)));
    const double units = room >= 8 * power ? 5 : 1;
    const double step = units * power;
    // Dividing gives the very number that a table spells, so an area on a break is above it.
    const double count = std::round(ends[k] / step) * units;
    const double rounded = (power < 1 ? count / std::round(1 / power) : count * power) + 0.0;
    if (rounded > (breaks.empty() ? values[0] : breaks.back() + step / 100))
      breaks.push_back(rounded);
  }
  if (breaks.size() > 1 || values[0] == values.back()) return breaks;
  // Most areas are tied, so each value counts once.
  const std::size_t all = values.size();
  values.erase(std::unique(values.begin(), values.end()), values.end());
  return values.size() < all ? even_breaks(values) : std::vector{values.back()};
}

/// A value and its text for each of a level's units.
struct area_values {
  explicit area_values(const report_level& own)
      : level{own}, numbers(own.units.size(), no_value), texts(numbers.size()) {}

  void set(const std::string& area, double number, std::string text) {
    if (const index_t position = level.units.find(area); position >= 0 && std::isfinite(number)) {
      numbers[position] = number;
      texts[position] = std::move(text);
    }
  }

  const report_level& level;
  std::vector<double> numbers;
  std::vector<std::string> texts;
};

class layer_list {
 public:
  explicit layer_list(const indicator_view& view)
      : view_{view},
        say_{view.say},
        level_{view.level},
        drawn_{&level_ == view.content.levels.data()} {
    if (view.facts.worse == worse_end::low) {
      std::ranges::reverse(estimate_ramp_);
      std::ranges::reverse(change_ramp_);
    }
    add_estimates();
    add_precision();
    add_direct();
    add_chances();
  }

  std::vector<choropleth> layers;

 private:
  [[nodiscard]] value_text round_text() const {
    return [this](double value) { return view_.round_text(value); };
  }
  [[nodiscard]] value_text round_gap() const {
    return [this](double value) {
      return view_.share ? say_("points", {say_.number(100 * value, 6)}) : say_.number(value, 6);
    };
  }
  [[nodiscard]] value_text round_percent() const {
    return [this](double value) { return say_("percent", {say_.number(100 * value, 6)}); };
  }

  /// Nothing is added if no area has a value. By default the title is the indicator's and the
  /// label.
  void add(const std::string& stem, const std::string& figure, const std::string& label,
           area_values own, const classing& rule, const std::string& title = {}) {
    const auto known = [](double value) { return std::isfinite(value); };
    if (!layers.empty() && std::ranges::none_of(own.numbers, known)) return;
    choropleth layer{stem, label, title.empty() ? say_("layer_title", {view_.title, label}) : title,
                     figure};
    const std::vector<double>& breaks = rule.breaks;
    const index_t count = std::ssize(breaks) + 1;
    const auto only = std::ranges::find_if(own.numbers, known);
    for (index_t k = 0; k < count; ++k) {
      layer.colours.emplace_back(rule.ramp[count == 1 ? 2 : k * 5 / (count - 1)]);
      layer.ranges.push_back(count == 1 ? (only == own.numbers.end() ? "" : rule.text(*only))
                             : k == 0   ? say_("under", {rule.text(breaks[0])})
                             : k == count - 1
                                 ? say_("at_least", {rule.text(breaks.back())})
                                 : say_("range", {rule.text(breaks[k - 1]), rule.text(breaks[k])}));
    }
    if (!std::ranges::all_of(own.numbers, known) ||
        std::ranges::count(level_.unit_of_shape, -1) > 0) {
      layer.colours.emplace_back("#c4c4c4");
      layer.ranges.push_back(say_("no_estimate"));
    }
    for (std::size_t area = 0; area < own.numbers.size(); ++area) {
      const double value = own.numbers[area];
      layer.classes.push_back(static_cast<int>(
          known(value) ? std::ranges::upper_bound(breaks, value) - breaks.begin() : count));
      if (!known(value)) own.texts[area] = say_("no_estimate");
    }
    layer.values = std::move(own.texts);
    if (figure != "direct" && figure.find(':') == std::string::npos) {
      layer.marks.resize(own.numbers.size());
      for (const estimate<double>* row : view_.rows)
        layer.marks[level_.units.find(row->area)] = view_.marks(*row) % (1 << mapped_marks);
    }
    layers.push_back(std::move(layer));
  }

  /// The estimates in every period, and the direct ones, share their classes.
  void add_estimates() {
    area_values now{level_};
    area_values people{level_};
    double everyone = 0;
    for (const estimate<double>* row : view_.rows) {
      now.set(row->area, row->value, view_.full_text(*row));
      const double count = std::round(row->value * row->population.value_or(no_value));
      people.set(row->area, count, say_.number(count));
      everyone += row->population.value_or(0);
    }
    std::map<std::string, std::array<area_values, 2>> periods;
    std::vector<double> all = now.numbers;
    const estimates<double>& table = view_.content.periods;
    for (std::size_t k = 0; k < table.rows.size(); ++k) {
      const estimate<double>& row = table.rows[k];
      if (row.indicator != view_.name || !drawn_) continue;
      if (!periods.contains(row.period))
        periods.emplace(row.period, std::array{area_values{level_}, area_values{level_}});
      std::array<area_values, 2>& own = periods.at(row.period);
      own[0].set(row.area, row.value, view_.full_text(row));
      own[1].set(row.area, table.extras[0].values[k].value_or(no_value),
                 change_text(table.extras[0].values[k], table.extras[1].values[k]));
      all.push_back(row.value);
    }
    breaks_ = even_breaks(all);
    const std::string& period = view_.content.results.rows[0].period;
    add("map", "value", period.empty() ? say_("layer_estimate") : period, now,
        {breaks_, round_text(), estimate_ramp_}, view_.title);
    add_periods(periods, period);
    if (!view_.is_headcount()) return;
    const std::string label = say_(view_.is_poverty() ? "layer_poor" : "layer_count");
    add("number", "count", label, people,
        {even_breaks(people.numbers), [this](double value) { return say_.number(value, 6); },
         purple_ramp},
        say_("layer_title", {view_.title, say_("out_of", {label, say_.number(everyone)})}));
  }

  [[nodiscard]] std::string change_text(std::optional<double> change,
                                        std::optional<double> se) const {
    const double value = change.value_or(no_value);
    const double margin = 1.96 * se.value_or(no_value);
    if (!std::isfinite(margin)) return view_.gap_text(value);
    return say_("variant",
                {view_.gap_text(value),
                 say_("range", {view_.gap_text(value - margin), view_.gap_text(value + margin)})});
  }

  void add_periods(const std::map<std::string, std::array<area_values, 2>>& periods,
                   const std::string& shown) {
    std::vector<double> sizes;
    for (const auto& [name, own] : periods) {
      for (const double change : own[1].numbers) sizes.push_back(std::abs(change));
    }
    detail::label_index order;  // The rows are in the order of their periods.
    for (const estimate<double>& row : view_.content.periods.rows) {
      if (periods.contains(row.period)) order.add(row.period);
    }
    for (const std::string& name : order.names()) {
      if (name != shown)
        add("period-" + name, "value:" + name, name, periods.at(name)[0],
            {breaks_, round_text(), estimate_ramp_}, say_("in_period", {view_.subject, name}));
    }
    std::vector<double> breaks{0};
    if (const std::vector<double> even = even_breaks(sizes); even.size() > 1) {
      const double small = even[(even.size() - 2) / 2];
      breaks = {-even.back(), -small, 0, small, even.back()};
    }
    for (const std::string& name : order.names()) {
      const std::string label = say_("layer_change", {name});
      add("change-" + name, "change:" + name, label, periods.at(name)[1],
          {breaks, round_gap(), change_ramp_}, say_("layer_title", {view_.subject, label}));
    }
  }

  /// The CV's classes are fixed, and the darkest two are above the limit.
  void add_precision() {
    area_values cv{level_};
    area_values se{level_};
    for (const estimate<double>* row : view_.rows) {
      cv.set(row->area, cv_of(*row), say_.percent(cv_of(*row)));
      se.set(row->area, margin_of(*row), view_.gap_text(margin_of(*row)));
    }
    std::vector<double> breaks;
    for (const double sixths : {1, 2, 4, 6, 10})
      breaks.push_back(std::round(view_.content.highest_cv * sixths / 6 * 1e4) / 1e4);
    add("cv", "cv", say_("layer_cv"), cv, {breaks, round_percent(), blue_ramp});
    add("uncertainty", "margin", say_("layer_se"), se,
        {even_breaks(se.numbers), round_gap(), blue_ramp});
  }

  void add_direct() {
    area_values own{level_};
    for (const auto& [area, row] : view_.direct) own.set(area, row->value, view_.full_text(*row));
    add("survey", "direct", say_("layer_direct"), own, {breaks_, round_text(), estimate_ramp_});
  }

  void add_chances() {
    if (view_.name != view_.content.results.rows[0].indicator || !drawn_) return;
    area_values own{level_};
    for (const auto& [area, chance] : view_.content.chances)
      own.set(area, chance, say_.percent(chance));
    add("chance", "chance", say_("layer_chance", {view_.round_text(view_.content.standard)}), own,
        {{0.05, 0.2, 0.5, 0.8, 0.95}, round_percent(), purple_ramp});
  }

  const indicator_view& view_;
  const phrasebook& say_;
  const report_level& level_;
  bool drawn_;
  // The darkest colour, and brown for a change, are always the bad ones.
  colour_ramp estimate_ramp_ = warm_ramp;
  colour_ramp change_ramp_ = split_ramp;
  std::vector<double> breaks_;
};

}  // namespace

std::vector<choropleth> choropleths_of(const indicator_view& view) {
  return layer_list{view}.layers;
}

}  // namespace smallarea::app
