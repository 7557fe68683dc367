#include <cli/fit_file.hpp>
#include <nlohmann/json.hpp>
#include <ostream>

namespace smallarea::cli {
namespace {

using json = nlohmann::ordered_json;

json parameters_to_json(const std::vector<parameter_summary>& parameters) {
  json result = json::object();
  for (const parameter_summary& parameter : parameters) {
    json& entry = result[parameter.name];
    entry["estimate"] = parameter.estimate;
    if (parameter.se) entry["se"] = *parameter.se;
  }
  return result;
}

}  // namespace

void write_fit(std::ostream& out, const std::string& command, const fit_summary& summary) {
  json diagnostics{{"converged", summary.converged}, {"on_boundary", summary.on_boundary}};
  for (const auto& [name, value] : summary.diagnostics) {
    const bool whole = value == std::floor(value) && std::abs(value) < 1e15;
    diagnostics[name] = whole ? json(static_cast<std::int64_t>(value)) : json(value);
  }
  const json file{{"format", 1},
                  {"command", command},
                  {"model", summary.model},
                  {"method", summary.method},
                  {"coefficients", parameters_to_json(summary.coefficients)},
                  {"parameters", parameters_to_json(summary.parameters)},
                  {"diagnostics", diagnostics},
                  {"warnings", summary.warnings}};
  out << file.dump(2, ' ', false, json::error_handler_t::replace) << '\n';
}

}  // namespace smallarea::cli
