#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <smallarea/frames/column.hpp>

namespace smallarea::detail {

/// A frame's column, which may be made only when it is first used.
class held_column {
 public:
  held_column(column cells) : size_{cells.size()}, ready_{std::move(cells)} {}
  held_column(index_t size, std::function<column()> make)
      : size_{size}, later_{std::make_shared<deferred>()} {
    later_->make = std::move(make);
  }

  [[nodiscard]] index_t size() const { return size_; }

  [[nodiscard]] const column& get() const {
    if (!later_) return ready_;
    if (later_->made) return later_->cells;
    const std::lock_guard lock{later_->mutex};
    if (!later_->made) {
      later_->cells = later_->make();
      require_length("frame", "a deferred column", later_->cells.size(), size_);
      later_->made = true;
    }
    return later_->cells;
  }

  [[nodiscard]] held_column take(const std::shared_ptr<const std::vector<index_t>>& rows) const {
    if (!later_) return ready_.take(rows);
    return {std::ssize(*rows), [whole = *this, rows] { return whole.get().take(rows); }};
  }

 private:
  struct deferred {
    std::function<column()> make;
    std::mutex mutex;
    std::atomic<bool> made = false;
    column cells;
  };

  index_t size_;
  column ready_;
  std::shared_ptr<deferred> later_;
};

}  // namespace smallarea::detail
