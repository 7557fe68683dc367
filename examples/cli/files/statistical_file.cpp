#include <cli/files/open_input.hpp>

#ifdef SMALLAREA_HAS_READSTAT
#include <readstat.h>

#include <condition_variable>
#include <map>
#include <smallarea/io/detail/csv_writer.hpp>
#include <sstream>
#include <thread>

namespace smallarea::cli {
namespace {

std::string text_of(readstat_value_t value) {
  if (readstat_value_type(value) == READSTAT_TYPE_STRING) {
    const char* const text = readstat_string_value(value);
    return text == nullptr ? "" : text;
  }
  std::array<char, 400> buffer;
  const double number = readstat_double_value(value);
  // The shortest digits that give the value back, so a float's 0.1 stays 0.1.
  return {buffer.data(),
          readstat_value_type(value) == READSTAT_TYPE_FLOAT && number != std::floor(number)
              ? std::to_chars(buffer.begin(), buffer.end(), readstat_float_value(value),
                              std::chars_format::fixed)
                    .ptr
              : std::to_chars(buffer.begin(), buffer.end(), number, std::chars_format::fixed).ptr};
}

/// ReadStat pushes values, and the reader pulls text. So ReadStat runs in a thread of its own,
/// which stays one piece ahead.
class statistical_reader {
 public:
  statistical_reader(std::string path, statistical_format format, input_form form)
      : path_{std::move(path)}, format_{format}, form_{std::move(form)} {
    parse(false);  // Stata keeps its labels after the data.
    for (auto& set : labels_) {
      std::map<std::string, int> uses;
      for (const auto& entry : set.second) ++uses[entry.second];
      for (auto& [code, label] : set.second) label += uses[label] > 1 ? " (" + code + ')' : "";
    }
    text_ << "sep=,\n";
    for (const column& own : columns_) csv_ << own.name;
    if (!columns_.empty()) csv_.end_row();
    worker_ = std::thread{[this] { produce(); }};
  }
  statistical_reader(const statistical_reader&) = delete;
  statistical_reader& operator=(const statistical_reader&) = delete;

  ~statistical_reader() {
    set(abandoned_);
    worker_.join();
  }

  std::size_t read(char* buffer, std::size_t capacity) {
    std::unique_lock lock{mutex_};
    changed_.wait(lock, [&] { return !ready_.empty() || finished_; });
    if (finished_ && failure_) std::rethrow_exception(failure_);
    const std::size_t count = ready_.copy(buffer, capacity);
    ready_.erase(0, count);
    changed_.notify_all();
    return count;
  }

 private:
  struct column {
    std::string name;
    const std::map<std::string, std::string>* labels;
  };

  /// No exception may cross ReadStat's C frames.
  static int guarded(void* context, const std::function<void(statistical_reader&)>& step) {
    statistical_reader& self = *static_cast<statistical_reader*>(context);
    try {
      step(self);
    } catch (...) {
      self.failure_ = std::current_exception();
    }
    return self.failure_ || self.abandoned_ ? READSTAT_HANDLER_ABORT : READSTAT_HANDLER_OK;
  }

  void parse(bool values) {
    const std::unique_ptr<readstat_parser_t, void (*)(readstat_parser_t*)> parser{
        readstat_parser_init(), readstat_parser_free};
    if (!form_.encoding.empty())
      readstat_set_file_character_encoding(parser.get(), form_.encoding.c_str());
    readstat_set_variable_handler(parser.get(), [](int position, readstat_variable_t* variable,
                                                   const char* set, void* context) {
      return guarded(context, [&](statistical_reader& self) {
        if (position < std::ssize(self.columns_)) return;
        self.columns_.push_back(
            {readstat_variable_get_name(variable),
             set == nullptr || self.form_.value_codes ? nullptr : &self.labels_[set]});
      });
    });
    if (values) {
      readstat_set_value_handler(parser.get(), [](int /*row*/, readstat_variable_t* variable,
                                                  readstat_value_t value, void* context) {
        return guarded(context, [&](statistical_reader& self) { self.add(variable, value); });
      });
    } else {
      readstat_set_value_label_handler(parser.get(), [](const char* set, readstat_value_t value,
                                                        const char* label, void* context) {
        return guarded(context, [&](statistical_reader& self) {
          if (readstat_value_is_missing(value, nullptr) == 0)
            self.labels_[set][text_of(value)] = label;
        });
      });
    }
    const readstat_error_t status =
        (format_ == statistical_format::stata ? readstat_parse_dta : readstat_parse_sav)(
            parser.get(), path_.c_str(), this);
    if (failure_) std::rethrow_exception(failure_);
    if (status != READSTAT_OK && !abandoned_)
      detail::reject("cannot read ", path_, ": ", readstat_error_message(status),
                     ". Check --encoding, or save the file again");
  }

  void add(readstat_variable_t* variable, readstat_value_t value) {
    const int position = readstat_variable_get_index(variable);
    std::string cell = readstat_value_is_missing(value, variable) != 0 ? "NA" : text_of(value);
    if (const std::map<std::string, std::string>* const labels = columns_.at(position).labels) {
      if (const auto found = labels->find(cell); found != labels->end()) cell = found->second;
    }
    csv_ << cell;
    if (position + 1 < std::ssize(columns_)) return;
    csv_.end_row();
    if (text_.tellp() > 65536) hand_over();
  }

  void hand_over() {
    std::unique_lock lock{mutex_};
    changed_.wait(lock, [&] { return ready_.empty() || abandoned_; });
    ready_ = std::move(text_).str();
    text_.str("");
    changed_.notify_all();
  }

  void produce() {
    guarded(this, [](statistical_reader& self) {
      self.parse(true);
      self.hand_over();
    });
    set(finished_);
  }

  void set(std::atomic<bool>& flag) {
    const std::lock_guard lock{mutex_};
    flag = true;
    changed_.notify_all();
  }

  std::string path_;
  statistical_format format_;
  input_form form_;
  std::map<std::string, std::map<std::string, std::string>> labels_;  // By set, then by code.
  std::vector<column> columns_;
  std::ostringstream text_;
  detail::csv_writer csv_{text_};
  std::mutex mutex_;
  std::condition_variable changed_;
  std::string ready_;
  std::atomic<bool> finished_ = false;
  std::atomic<bool> abandoned_ = false;
  std::exception_ptr failure_;
  std::thread worker_;
};

}  // namespace

byte_stream open_statistical_file(const std::string& path, statistical_format format,
                                  const input_form& form) {
  const auto reader = std::make_shared<statistical_reader>(path, format, form);
  return {.read = [reader](char* buffer,
                           std::size_t capacity) { return reader->read(buffer, capacity); },
          .decimal_points = true};
}

}  // namespace smallarea::cli
#else
smallarea::byte_stream smallarea::cli::open_statistical_file(const std::string& path,
                                                             statistical_format /*format*/,
                                                             const input_form& /*form*/) {
  detail::reject(path,
                 " is a Stata or SPSS file, and this program was built without ReadStat. Install "
                 "that and build again, or export CSV");
}
#endif
