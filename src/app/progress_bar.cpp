#include <src/app/messages.hpp>
#include <src/app/progress_bar.hpp>

namespace smallarea::app {

void progress_bar::show(std::string_view stage, double fraction) {
  const std::chrono::steady_clock::time_point now = std::chrono::steady_clock::now();
  if (stage != stage_) {
    stage_ = stage;
    stage_start_ = now;
  }
  constexpr int width = 30;
  fraction = std::clamp(fraction, 0.0, 1.0);
  const auto filled = static_cast<std::size_t>(fraction * width);
  std::string bar = message(stage, " [", std::string(filled, '#'), std::string(width - filled, ' '),
                            "] ", static_cast<int>(100 * fraction), '%');
  const double elapsed = std::chrono::duration<double>(now - stage_start_).count();
  if (elapsed > 2 && fraction > 0) {
    bar += message(", ", std::lround(elapsed * (1 - fraction) / fraction), " s left");
  }
  bar.resize(std::max(bar.size(), bar_.size()), ' ');
  if (bar == bar_) return;
  bar_ = bar;
  out_ << '\r' << bar_ << std::flush;
}

void progress_bar::clear() {
  if (bar_.empty()) return;
  out_ << '\r' << std::string(bar_.size(), ' ') << '\r' << std::flush;
  bar_.clear();
}

}  // namespace smallarea::app
