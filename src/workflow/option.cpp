#include <smallarea/workflow/option.hpp>

namespace smallarea::workflow {

option::option(const option_facts& facts)
    : name{facts.name},
      hint{facts.hint},
      help{facts.help},
      role{facts.role},
      required{facts.required},
      repeats{facts.repeats},
      purpose{facts.purpose} {}
option::option(const option& other) = default;
option::~option() = default;

std::string option::description() const {
  std::vector<std::string> names = choices();
  const std::string fallback = given_ ? "" : text();
  for (std::string& choice : names) choice += choice == fallback ? " (default)" : "";
  if (!names.empty()) return help + ": " + detail::join(names, names.size());
  return fallback.empty() ? help : help + " (default " + fallback + ')';
}

}  // namespace smallarea::workflow
