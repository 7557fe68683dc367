#pragma once

#include <cli/report/markup.hpp>
#include <cli/session.hpp>

namespace smallarea::cli {

inline workflow::text_setting figures_setting() {
  return workflow::text_setting{{"figures", "DIR", "Also save each figure here, as SVG"}};
}

inline void save_figures(session& state, const std::filesystem::path& folder,
                         const std::vector<figure>& figures) {
  output_files::make_folder(folder);
  std::map<std::string, int> used;
  for (const figure& own : figures) {
    std::string name = own.name.substr(0, 100);
    std::ranges::replace_if(
        name, [](unsigned char c) { return std::isalnum(c) == 0 && c != '-'; }, '_');
    if (const int count = ++used[name]; count > 1) name += '.' + std::to_string(count);
    state.output_file(folder / (name + ".svg")) << own.svg();
  }
}

}  // namespace smallarea::cli
