// The parts of the page that explain the estimates: the warnings, the method and the fit.
#include <src/report/page.hpp>

namespace smallarea::app {
namespace {

/// The phrase that tells a reader what a finding means, and what to do. Many findings mean the same
/// to a reader.
std::string phrase_for(const report_notice& notice) {
  static const std::vector<std::pair<std::string, std::vector<std::string_view>>> groups{
      {"variable", {"covariate-set-aside"}},
      {"differs",
       {"covariate-differs", "lines-differ", "sample-exceeds-population", "sizes-like-counts"}},
      {"range", {"covariate-out-of-range"}},
      {"gaps",
       {"rows-dropped", "areas-depleted", "cells-filled", "raster-incomplete", "points-off-map",
        "periods-absent"}},
      {"matching",
       {"labels-differ", "codes-differ", "keys-alike", "survey-areas-unmatched",
        "clusters-unmatched", "areas-span-levels", "areas-without-covariates", "join-unmatched",
        "join-columns-differ", "covariances-differ", "draws-differ"}},
      {"undrawn", {"areas-not-on-map", "features-unlabelled"}},
      {"unestimated", {"areas-without-estimates", "area-empty", "indicator-undefined"}},
      {"neighbours", {"islands", "separate-parts", "one-way-pairs", "neighbours-unmatched"}},
      {"moved", {"map-moved"}},
      {"biased",
       {"model-against-survey", "direct-disagrees", "merged-rates-differ", "residuals-follow-size",
        "residuals-follow-weights", "chances-off-curve", "shared-change", "target-far"}},
      {"outliers", {"outliers", "outliers-set-aside", "outlying-areas", "weight-dominates"}},
      {"shape",
       {"residuals-not-normal", "unequal-variances", "counts-overdispersed", "box-cox-range",
        "heavy-tail", "separation", "rate-outside-range"}},
      {"too_sure",
       {"area-variance-zero", "cluster-variance-zero", "effect-variance-zero", "rho-on-boundary",
        "phi-on-boundary", "mse-unstable", "clusters-ignored", "areas-misfit", "areas-drift",
        "not-calibrated", "level-without-effect", "variances-taken-as-known", "variance-too-small",
        "variances-aliased", "standard-error-zero", "replicates-coarse", "replicates-empty",
        "design-simplified", "sampled-psus-only"}},
      {"unfinished",
       {"not-converged", "chains-not-converged", "few-draws", "divergent-paths",
        "replicates-failed"}},
      {"coding",
       {"outcome-coding", "value-not-found", "missing-spelling-kept", "rows-count-as-people",
        "scores-near-cutoff"}}};
  for (const auto& [key, codes] : groups) {
    if (std::ranges::count(codes, notice.code) > 0 && (key != "variable" || !notice.column.empty()))
      return "warning:" + key;
  }
  return "warning:other";
}

/// The names of the areas that a message lists after its last colon, in quotes.
std::vector<std::string> areas_named(const report_content& content, const std::string& text) {
  const report_level& level = content.levels[0];
  std::vector<std::string> names;
  const std::size_t list = text.rfind(": '");
  if (list == std::string::npos ||
      detail::lower_case(text.substr(0, list)).find("area") == std::string::npos)
    return names;
  for (std::size_t open = list + 2, close = 0;
       open != std::string::npos && (close = text.find('\'', open + 1)) != std::string::npos;
       open = text.find('\'', close + 1)) {
    if (const int unit = level.units.find(text.substr(open + 1, close - open - 1)); unit >= 0)
      names.push_back(level.called(content.say, unit));
  }
  return names;
}

/// A figure of the fit, such as gross_errors@poor, in words. A coefficient keeps the user's own
/// name.
std::string plain_name(const phrasebook& say, const std::string& name) {
  const std::size_t tag = std::min(name.find_first_of("@["), name.size());
  const std::string key = "figure:" + name.substr(0, tag);
  if (!say.has(key)) return name;
  return tag == name.size()
             ? say(key)
             : say("variant", {say(key), name.substr(tag + 1, name.size() - tag -
                                                                  (name.ends_with(']') ? 2 : 1))});
}

}  // namespace

void write_notices(std::ostream& out, const report_content& content) {
  constexpr std::size_t most_names = 12;
  const phrasebook& say = content.say;
  if (content.notices.empty()) return;
  detail::label_index phrases;
  std::vector<std::vector<const report_notice*>> groups;
  for (const report_notice& notice : content.notices) {
    const int group = phrases.add(phrase_for(notice));
    groups.resize(phrases.size());
    groups[group].push_back(&notice);
  }
  out << "<section id='findings'><h2>" << escaped(say("findings")) << "</h2>\n";
  for (int group = 0; group < phrases.size(); ++group) {
    detail::label_index columns;
    detail::label_index areas;
    for (const report_notice* notice : groups[group]) {
      columns.add(notice->column);
      for (const std::string& name : areas_named(content, notice->message)) areas.add(name);
    }
    std::string names;
    for (std::size_t k = 0; k < std::min(areas.names().size(), most_names); ++k)
      names += (k == 0 ? "" : "; ") + areas.names()[k];
    out << "<div class='warning'><p>"
        << escaped(say(phrases.names()[group], {detail::join(columns.names(), 30)}))
        << (names.empty() ? "" : ' ' + escaped(say("among_areas", {names})))
        << "</p><details><summary>" << escaped(say("for_analysts")) << "</summary>";
    for (const report_notice* notice : groups[group])
      out << "<p lang='en'>" << escaped(notice->message) << "</p>";
    out << "</details></div>\n";
  }
  out << "</section>\n";
}

void write_account(std::ostream& out, const report_content& content) {
  if (!content.fit) return;
  const phrasebook& say = content.say;
  const json_value& fit = *content.fit;
  const json_value settings = fit.value("settings", json_value::object());
  const std::string command = fit.value("command", "");
  const std::string model = settings.value("chosen_model", "");
  const char* const method = command == "direct" ? "method:direct"
                             : command == "fh" || command == "hb-fh" || command == "eblup" ||
                                     model == "areas" || model == "cells"
                                 ? "method:areas"
                             : command == "multilevel"                   ? "method:survey"
                             : command == "spree" || command == "espree" ? "method:update"
                                                                         : "method:census";
  out << "<section id='account'><h2>" << escaped(say("account")) << "</h2>\n<p>"
      << escaped(say(method)) << (command == "auto" ? ' ' + escaped(say("method:auto")) : "")
      << "</p>\n";
  if (settings.contains("where"))
    out << "<p>" << escaped(say("method:where", {settings.value("where", "")})) << "</p>\n";
  if (fit.contains("account")) {
    out << "<details><summary>" << escaped(say("for_analysts")) << "</summary>";
    for (const json_value& paragraph : fit.at("account")) {
      const auto text = paragraph.get<std::string>();
      const std::size_t topic = text.find(". ") + 1;
      out << "<p lang='en'><b>" << escaped(text.substr(0, topic)) << "</b>"
          << escaped(text.substr(topic)) << "</p>\n";
    }
    out << "<p><code>" << escaped(settings.value("formula", "")) << "</code></p></details>";
  }
  out << "</section>\n";
}

void write_fit_tables(std::ostream& out, const phrasebook& say, const json_value& fit) {
  const auto shown = [&](const json_value& value) {
    return escaped(value.is_number()    ? say.number(value.get<double>(), 5)
                   : value.is_null()    ? ""
                   : value.is_boolean() ? say(value.get<bool>() ? "yes" : "no")
                                        : value.dump());
  };
  const bool bayesian =
      fit.at("diagnostics").contains("max_rhat") || fit.value("command", "") == "gb2";
  out << "<div class='figures'><div tabindex='0'><table><thead><tr><td><th>"
      << escaped(say("estimate")) << "<th>" << escaped(say("se"))
      << (bayesian ? "<th>R-hat<th>ESS<th>Geweke z" : "") << "<tbody>\n";
  for (const char* const group : {"coefficients", "parameters"}) {
    for (const auto& item : fit.at(group).items()) {
      out << "<tr><th scope='row'>"
          << escaped(group[0] == 'c' ? item.key() : plain_name(say, item.key()));
      for (int j = 0; j < (bayesian ? 5 : 2); ++j)
        out << "<td>"
            << shown(item.value().value(std::array{"estimate", "se", "rhat", "ess", "geweke_z"}[j],
                                        json_value()));
    }
  }
  out << "</table></div><div tabindex='0'><table><thead><tr><th>" << escaped(say("diagnostic"))
      << "<th>" << escaped(say("value")) << "<tbody>\n";
  for (const auto& item : fit.at("diagnostics").items()) {
    std::string name = plain_name(say, item.key());
    if (name == item.key()) std::ranges::replace(name, '_', ' ');
    out << "<tr><th scope='row'>" << escaped(name) << "<td>" << shown(item.value()) << '\n';
  }
  out << "</table></div></div>\n";
}

}  // namespace smallarea::app
