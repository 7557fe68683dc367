#include <deque>
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

std::string paragraph(const std::string& words, std::string_view kind = "") {
  return message(kind.empty() ? "<p>" : message("<p class='", kind, "'>"), escaped(words),
                 "</p>\n");
}

std::optional<double> middle_of(std::vector<double> values) {
  if (values.empty()) return std::nullopt;
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

estimate_rows known_rows(const indicator_view& view) {
  estimate_rows rows = view.rows;
  std::erase_if(rows, [](const estimate<double>* row) { return !std::isfinite(row->value); });
  std::ranges::stable_sort(rows, {}, &estimate<double>::value);
  return rows;
}

const estimate<double>* whole_row(const estimates<double>& table, const std::string& indicator) {
  for (const estimate<double>& row : table.rows) {
    if (row.level == "all" && row.indicator == indicator && std::isfinite(row.value)) return &row;
  }
  return nullptr;
}

/// Only a mean over people has one.
std::optional<double> weighted_mean(const indicator_view& view, const estimate_rows& rows) {
  if (!view.averages()) return std::nullopt;
  double sum = 0;
  double people = 0;
  for (const estimate<double>* row : rows) {
    if (!row->population) return std::nullopt;
    sum += *row->population * row->value;
    people += *row->population;
  }
  return people > 0 ? std::optional{sum / people} : std::nullopt;
}

/// Half the width of the middle interval.
std::optional<double> typical_margin(const estimate_rows& rows) {
  std::vector<double> margins;
  for (const estimate<double>* row : rows) {
    if (std::isfinite(margin_of(*row))) margins.push_back(margin_of(*row));
  }
  return middle_of(std::move(margins));
}

/// The model's margin and the survey's own, in the areas that have both.
std::string against_direct_margin(const indicator_view& view) {
  std::array<estimate_rows, 2> pairs;
  for (const estimate<double>* row : known_rows(view)) {
    const auto found = view.direct.find(row->area);
    if (found == view.direct.end() || !(found->second->se > 0)) continue;
    pairs[0].push_back(row);
    pairs[1].push_back(found->second);
  }
  const std::optional<double> model = typical_margin(pairs[0]);
  const std::optional<double> alone = typical_margin(pairs[1]);
  return model && alone
             ? ' ' + view.say("direct_margin", {view.gap_text(*model), view.gap_text(*alone)})
             : "";
}

/// The survey's figure for everyone if it has one, and otherwise both figures for its own areas.
std::string against_survey(const indicator_view& view, std::optional<double> overall) {
  const auto differ = [&](double a, double b) { return view.share && std::abs(a - b) > 0.01; };
  if (const estimate<double>* const whole = whole_row(view.content.direct_all, view.name);
      whole != nullptr && overall) {
    const bool apart = differ(whole->value, *overall);
    return paragraph(view.say(apart ? "survey_differs" : "survey_agrees", {view.full_text(*whole)}),
                     apart ? "warning" : "");
  }
  estimate_rows surveyed;
  std::deque<estimate<double>> reweighted;
  estimate_rows modelled;
  for (const estimate<double>* row : known_rows(view)) {
    if (!view.direct.contains(row->area)) continue;
    surveyed.push_back(view.direct.at(row->area));
    modelled.push_back(&reweighted.emplace_back(*row));
    reweighted.back().population = surveyed.back()->population;
  }
  const std::optional<double> survey = weighted_mean(view, surveyed);
  const std::optional<double> model = weighted_mean(view, modelled);
  if (!survey || !model) return "";
  const bool apart = differ(*survey, *model);
  return paragraph(
      view.say(apart ? "sampled_differ" : "sampled_agree", {view.text(*survey), view.text(*model)}),
      apart ? "warning" : "");
}

bool found_biased(const indicator_view& view) {
  const std::optional<json_value>& fit = view.content.fit;
  return fit && std::ranges::any_of(
                    fit->value("findings", json_value::array()), [&](const json_value& found) {
                      return found.value("code", "") == "model-against-survey" &&
                             found.value("message", "").find(message(' ', view.name, ' ')) !=
                                 std::string::npos;
                    });
}

}  // namespace

std::string overall_card(const indicator_view& view) {
  const phrasebook& say = view.say;
  const estimate_rows rows = known_rows(view);
  std::vector<double> values(rows.size());
  std::ranges::transform(rows, values.begin(), &estimate<double>::value);
  const estimate<double>* const whole = whole_row(view.content.results, view.name);
  const std::optional<double> overall =
      whole != nullptr ? std::optional{whole->value} : weighted_mean(view, rows);
  const std::optional<double> shown = overall ? overall : middle_of(values);
  std::string card = message("<h2>", escaped(view.title), "</h2>\n");
  if (!shown) return card;
  card += message("<p class='headline'><strong>", escaped(view.text(*shown)), "</strong> ",
                  escaped(say(overall ? "overall" : "middle_area")), "</p>\n");
  if (whole != nullptr && whole->lower)
    card += paragraph(say("overall_interval", {view.range_text(*whole)}), "aside");
  if (whole == nullptr && overall) card += paragraph(say("overall_weighted"), "aside");
  if (rows.size() > 1)
    card += paragraph(say("areas_range", {say.number(static_cast<double>(rows.size())),
                                          view.text(values[0]), view.text(values.back())}));
  card += against_survey(view, overall);
  if (found_biased(view)) card += paragraph(say("model_biased"), "warning");
  return card;
}

std::string extremes_card(const indicator_view& view) {
  estimate_rows rows = known_rows(view);
  if (rows.size() < 2) return "";
  const bool lowest = view.facts.worse == worse_end::low;
  if (!lowest) std::ranges::reverse(rows);
  rows.resize(std::min<std::size_t>(rows.size(), 5));
  std::string card = message("<h3>",
                             escaped(view.say(lowest              ? "lowest"
                                              : view.is_poverty() ? "poorest"
                                                                  : "highest")),
                             "</h3>\n<ol>");
  for (const estimate<double>* row : rows) {
    const int unit = view.level.units.find(row->area);
    card +=
        message("<li><button data-unit='", unit, "'>", escaped(view.level.called(view.say, unit)),
                "</button> <b>", escaped(view.text(row->value)), "</b> <small>",
                escaped(view.range_text(*row)), "</small> <span class='marks'>");
    for (std::size_t bit = 0; bit < mark_phrases.size(); ++bit) {
      if ((view.marks(*row) & (1 << bit)) != 0)
        card += message("<span>", escaped(view.say(mark_phrases[bit])), "</span> ");
    }
    card += "</span>\n";
  }
  return card + "</ol>\n";
}

std::string trust_card(const indicator_view& view) {
  const phrasebook& say = view.say;
  const estimate_rows rows = known_rows(view);
  if (rows.empty()) return "";
  const auto count = [&](const std::function<bool(const estimate<double>*)>& test) {
    return static_cast<double>(std::ranges::count_if(rows, test));
  };
  std::string card = message("<h3>", escaped(say("trust")), "</h3>\n");
  if (const std::optional<double> margin = typical_margin(rows)) {
    card += paragraph(say("margin", {view.gap_text(*margin)}) + against_direct_margin(view));
    card += paragraph(
        say(view.is_headcount() ? "reliable_rates" : "reliable",
            {say.number(count([&](const estimate<double>* row) { return view.reliable(*row); })),
             say.number(static_cast<double>(rows.size())),
             say("percent", {say.number(100 * view.content.highest_cv)})}));
  } else {
    card += paragraph(say("no_errors"), "warning");
  }
  std::array<estimate_rows, 2> by_sample;
  for (const estimate<double>* row : rows) by_sample[row->n == 0 ? 0 : 1].push_back(row);
  if (!by_sample[0].empty()) {
    const std::optional<double> without = typical_margin(by_sample[0]);
    const std::optional<double> with = typical_margin(by_sample[1]);
    card += paragraph(
        say("unsampled", {say.number(static_cast<double>(by_sample[0].size()))}) +
        (with && without > with
             ? ' ' + say("unsampled_margin", {view.gap_text(*without), view.gap_text(*with)})
             : ""));
  }
  if (const double far_out = count(
          [&](const estimate<double>* row) { return (view.marks(*row) & extrapolated_mark) != 0; });
      far_out > 0)
    card += paragraph(say("extrapolated", {say.number(far_out)}));
  if (const auto blank = static_cast<double>(view.content.withheld.size()); blank > 0)
    card += paragraph(say("withheld", {say.number(blank), say.number(view.content.min_sample)}));
  if (const auto warnings = static_cast<double>(view.content.notices.size()); warnings > 0)
    return message(card, "<p class='warning'><a href='#findings'>",
                   escaped(say("warnings", {say.number(warnings)})), "</a></p>\n");
  return card + (view.content.fit ? paragraph(say("no_warnings")) : "");
}

}  // namespace smallarea::app
