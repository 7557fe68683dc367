#include <nlohmann/json.hpp>
#include <src/app/messages.hpp>
#include <src/files/formats.hpp>
#include <sstream>

namespace smallarea::app {
namespace {

using json = nlohmann::ordered_json;

json parameters_to_json(const std::vector<parameter_summary>& parameters) {
  json result = json::object();
  for (const parameter_summary& parameter : parameters) {
    json& entry = result[parameter.name];
    entry["estimate"] = parameter.estimate;
    if (parameter.se) entry["se"] = *parameter.se;
    if (parameter.rhat) entry["rhat"] = *parameter.rhat;
    if (parameter.ess) entry["ess"] = *parameter.ess;
    if (parameter.geweke_z) entry["geweke_z"] = *parameter.geweke_z;
  }
  return result;
}

/// Five digits are plenty to draw with.
json rounded(const std::vector<double>& values) {
  json result = json::array();
  for (const double value : values)
    result.push_back(std::isfinite(value) ? json::parse(format_number(value, 5)).get<double>()
                                          : value);
  return result;
}

json plots_to_json(const fit_summary& summary) {
  json plots = json::object();
  for (const residual_summary& residuals : summary.residuals) {
    plots["residuals"][residuals.name] = {{"share", rounded(residuals.shares)},
                                          {"value", rounded(residuals.values)}};
  }
  for (const std::vector<parameter_summary>* group : {&summary.parameters, &summary.coefficients}) {
    for (const parameter_summary& parameter : *group) {
      for (const std::vector<double>& chain : parameter.trace)
        plots["trace"][parameter.name].push_back(rounded(chain));
      if (!parameter.trace.empty())
        plots["autocorrelation"][parameter.name] = rounded(parameter.autocorrelation);
    }
  }
  return plots;
}

}  // namespace

json finding_to_json(const finding& found, const std::string& text) {
  json entry{{"code", found.code}, {"severity", to_string(found.level)}, {"message", text}};
  if (!found.option().empty()) entry["option"] = found.option();
  if (!found.place.table.empty()) entry["place"]["table"] = found.place.table;
  if (found.place.position > 0) entry["place"]["position"] = found.place.position;
  if (!found.place.column.empty()) entry["place"]["column"] = found.place.column;
  for (const auto& [name, value] : found.figures) entry["figures"][name] = value;
  return entry;
}

void write_fit(std::ostream& out, const std::string& command, const workflow::result& made,
               const std::function<std::string(std::string_view)>& spell) {
  const fit_summary& summary = made.fit.value();
  json warnings = json::array();
  json coded = json::array();
  for (const finding& found : made.findings) {
    if (found.level != severity::note) warnings.push_back(spell(found.message));
    coded.push_back(finding_to_json(found, spell(found.message)));
  }
  json diagnostics{{"converged", summary.converged}, {"on_boundary", summary.on_boundary}};
  for (const auto& [name, value] : summary.diagnostics) {
    const bool whole = value == std::floor(value) && std::abs(value) < 1e15;
    diagnostics[name] = whole ? json(static_cast<std::int64_t>(value)) : json(value);
  }
  json settings = json::object();
  for (const auto& [name, value] : summary.settings) settings[name] = value;
  json file{{"format", 1},
            {"command", command},
            {"model", summary.model},
            {"method", summary.method},
            {"settings", settings},
            {"coefficients", parameters_to_json(summary.coefficients)},
            {"parameters", parameters_to_json(summary.parameters)},
            {"diagnostics", diagnostics},
            {"warnings", warnings},
            {"findings", coded}};
  std::istringstream account{made.account};
  for (std::string paragraph; std::getline(account, paragraph);)
    file["account"].push_back(paragraph);
  // The long arrays go on one line at the end, to keep the rest readable.
  const auto text = [](const json& value, int indent) {
    return value.dump(indent, ' ', false, json::error_handler_t::replace);
  };
  const std::string head = text(file, 2);
  out << head.substr(0, head.rfind('\n')) << ",\n  \"plots\": " << text(plots_to_json(summary), -1)
      << "\n}\n";
}

}  // namespace smallarea::app
