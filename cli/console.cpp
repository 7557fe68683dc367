#include <cli/console.hpp>
#include <cli/messages.hpp>
#include <ostream>

namespace smallarea::cli {

console::console(const streams& io, bool quiet)
    : err_{io.err}, quiet_{quiet}, draws_bar_{io.interactive && !quiet} {}

console::~console() { clear_progress(); }

void console::note(std::string_view text) {
  if (quiet_) return;
  clear_progress();
  err_ << text << (text.ends_with('\n') ? "" : "\n");
}

void console::warn(std::string_view text) {
  clear_progress();
  err_ << "Warning: " << text << '\n';
}

void console::show_progress(std::string_view stage, double fraction) {
  if (!draws_bar_) return;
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
  err_ << '\r' << bar_ << std::flush;
}

void console::clear_progress() {
  if (bar_.empty()) return;
  err_ << '\r' << std::string(bar_.size(), ' ') << '\r' << std::flush;
  bar_.clear();
}

}  // namespace smallarea::cli
