#include <readstat.h>

#include <condition_variable>
#include <deque>
#include <src/files/dates.hpp>
#include <src/files/file_flaws.hpp>
#include <src/files/formats.hpp>
#include <src/files/readstat/buffered_file.hpp>
#include <src/files/readstat/stata_names.hpp>
#include <src/files/single_precision.hpp>
#include <thread>

namespace smallarea::app {
namespace {

/// What one pass over a file does with each thing that ReadStat finds. A handler ends the pass by
/// returning false.
struct handlers {
  std::function<bool(readstat_metadata_t*)> metadata{};
  std::function<bool(readstat_variable_t*, const char* label_set)> variable{};
  std::function<bool(const char* label_set, readstat_value_t, const char* label)> label{};
  std::function<bool(readstat_variable_t*, const readstat_value_t&)> value{};
  std::exception_ptr failure{};

  /// No exception may cross ReadStat's C frames.
  template <class Handler, std::copy_constructible... Arguments>
  requires std::invocable<Handler, Arguments...>
  static int call(void* context, Handler handlers::*which, const Arguments&... arguments) {
    handlers& self = *static_cast<handlers*>(context);
    try {
      return (self.*which)(arguments...) ? READSTAT_HANDLER_OK : READSTAT_HANDLER_ABORT;
    } catch (...) {
      self.failure = std::current_exception();
      return READSTAT_HANDLER_ABORT;
    }
  }
};

double number_of(const readstat_value_t& value) {
  return value.type == READSTAT_TYPE_DOUBLE  ? value.v.double_value
         : value.type == READSTAT_TYPE_FLOAT ? widened(value.v.float_value)
                                             : readstat_double_value(value);
}

/// As ReadStat's own test, which costs as much as reading the value.
bool is_missing(const readstat_value_t& value, readstat_variable_t* own) {
  return value.is_system_missing != 0 || value.is_tagged_missing != 0 ||
         (own->missingness.missing_ranges_count > 0 && readstat_value_is_missing(value, own) != 0);
}

std::string text_of(readstat_value_t value) {
  return readstat_string_value(value) == nullptr ? "" : readstat_string_value(value);
}

std::optional<date_scale> dates_of(const readstat_variable_t* own, statistical_format format) {
  const char* const shown = readstat_variable_get_format(own);
  if (shown == nullptr) return std::nullopt;
  return (format == statistical_format::stata  ? stata_dates
          : format == statistical_format::spss ? spss_dates
                                               : sas_dates)(shown);
}

/// Some rows as they were read: for each variable, its numbers or its text.
struct raw_rows {
  index_t first = 0;
  index_t count = 0;
  std::vector<std::vector<double>> numbers{};
  std::vector<std::vector<std::string>> texts{};
};

/// True if an SPSS or SAS file's header leaves the encoding open, for which ReadStat would assume
/// Windows-1252. SAS then has the code 0, and SPSS the code 2 or 3 at the end of its record 7.3.
bool leaves_encoding_open(const std::string& path, statistical_format format) {
  using namespace std::string_view_literals;
  constexpr std::size_t sas_code = 70;
  constexpr std::size_t spss_code = 44;
  constexpr std::size_t longest_dictionary = 1 << 24;
  std::string start(
      format == statistical_format::sas
          ? sas_code + 1
          : std::min<std::size_t>(std::filesystem::file_size(path), longest_dictionary),
      '\0');
  std::ifstream{std::filesystem::path{path}, std::ios::binary}.read(start.data(),
                                                                    std::ssize(start));
  if (format == statistical_format::sas) return start[sas_code] == 0;
  for (const std::string_view record :
       {"\7\0\0\0\3\0\0\0\4\0\0\0\10\0\0\0"sv, "\0\0\0\7\0\0\0\3\0\0\0\4\0\0\0\10"sv}) {
    const std::size_t at = start.find(record);
    if (at == std::string::npos || at + spss_code + 4 > start.size()) continue;
    const std::string_view code = std::string_view{start}.substr(at + spss_code, 4);
    return std::ranges::count(code, '\0') == 3 && code[record[0] == 0 ? 3 : 0] / 2 == 1;
  }
  return false;
}

/// A file's variables and their labels.
class dictionary {
 public:
  dictionary(std::string path, statistical_format format, const workflow::table_reading& reading)
      : path_{std::move(path)},
        format_{format},
        encoding_{reading.encoding},
        advice_{encoding_advice(reading)} {
    if (std::ifstream file{std::filesystem::path{path_}, std::ios::binary};
        format == statistical_format::sas)
      deleted_ = find_sas_deletions(file, path_);
    bool ours = false;
    parse({.metadata = [&](readstat_metadata_t* about) {
      const char* const label = readstat_get_file_label(about);
      ours = label != nullptr && std::string_view{label} == own_stata_label;
      converted_ = encoding_.empty() && format != statistical_format::stata &&
                   readstat_get_file_encoding(about) != nullptr &&
                   !leaves_encoding_open(path_, format);
      return false;
    }});
    std::map<std::string, std::vector<std::pair<std::variant<double, std::string>, std::string>>>
        sets;
    std::vector<std::string> set_of;
    std::set<std::string> taken;
    parse({.variable =
               [&](readstat_variable_t* own, const char* set) {
                 const std::string name = readstat_variable_get_name(own);
                 const char* const label = ours ? readstat_variable_get_label(own) : nullptr;
                 variables_.push_back(
                     {label != nullptr && stata_name(label, taken) == name ? label : name,
                      readstat_variable_get_type_class(own) == READSTAT_TYPE_CLASS_STRING,
                      readstat_variable_get_type(own) == READSTAT_TYPE_FLOAT,
                      dates_of(own, format)});
                 set_of.emplace_back(set == nullptr || reading.value_codes ? "" : set);
                 return true;
               },
           .label =
               [&](const char* set, readstat_value_t value, const char* label) {
                 if (readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING) {
                   sets[set].emplace_back(text_of(value), label);
                 } else if (readstat_value_is_missing(value, nullptr) == 0) {
                   sets[set].emplace_back(number_of(value), label);
                 }
                 return true;
               }});
    const cell_decoder decode{path_, encoding_, advice_};
    for (std::size_t j = 0; j < variables_.size(); ++j) {
      variable& own = variables_[j];
      own.name = decode.label(own.name);
      // Any other date stays a number, which a formula can take for a trend.
      if (own.is_text || !reading.is_key || !reading.is_key(own.name)) own.dates.reset();
      std::map<double, std::string> by_code;
      std::map<std::string, int> uses;
      for (const auto& entry : sets[set_of[j]]) ++uses[entry.second];
      for (const auto& [code, label] : sets[set_of[j]]) {
        if (code.index() == 0) by_code[std::get<0>(code)] = decode.label(label, own.name);
        if (code.index() == 1)
          own.text_labels[std::get<1>(code)] =
              uses[label] > 1 ? message(label, " (", std::get<1>(code), ')') : label;
      }
      if (!by_code.empty()) own.labels = std::make_shared<const value_labels>(std::move(by_code));
    }
  }

  [[nodiscard]] index_t width() const { return std::ssize(variables_); }
  [[nodiscard]] bool is_text(int position) const { return variables_.at(position).is_text; }
  [[nodiscard]] bool is_deleted(index_t row) const {
    return std::ranges::binary_search(deleted_.rows, row);
  }
  [[nodiscard]] index_t block_rows() const {
    return std::clamp<index_t>((index_t{1} << 17) / (width() + 1), 16, 4096);
  }

  [[nodiscard]] raw_rows no_rows(index_t first) const {
    raw_rows rows{first, 0, std::vector<std::vector<double>>(width()),
                  std::vector<std::vector<std::string>>(width())};
    for (int j = 0; j < width(); ++j)
      is_text(j) ? rows.texts[j].reserve(block_rows()) : rows.numbers[j].reserve(block_rows());
    return rows;
  }

  /// Rows are numbered from 1, as Stata numbers them.
  [[nodiscard]] frame typed(const std::shared_ptr<raw_rows>& rows) const {
    const cell_decoder decode{path_, encoding_, advice_};
    std::vector<named_column> columns;
    for (index_t j = 0; j < width(); ++j) {
      const variable& own = variables_[j];
      for (std::string& cell : rows->texts[j]) {
        if (const auto found = own.text_labels.find(cell); found != own.text_labels.end())
          cell = found->second;
      }
      for (const double value : own.dates ? std::span{rows->numbers[j]} : std::span<double>{})
        rows->texts[j].push_back(std::isnan(value) ? "" : own.dates->text(value));
      const column cells = own.is_text || own.dates
                               ? decode.cells(std::move(rows->texts[j]), own.name, rows->first + 1)
                               : column::viewing(rows->numbers[j], rows).labelled(own.labels);
      columns.push_back({own.name, own.is_float ? cells.from_floats() : cells});
    }
    return {path_, std::move(columns), rows->first + 1};
  }

  void parse(handlers on) const {
    const std::unique_ptr<readstat_parser_t, void (*)(readstat_parser_t*)> owner{
        readstat_parser_init(), readstat_parser_free};
    readstat_parser_t* const parser = owner.get();
    buffered_file file{parser, deleted_.mends};
    if (!encoding_.empty()) readstat_set_file_character_encoding(parser, encoding_.c_str());
    if (!converted_) readstat_set_handler_character_encoding(parser, nullptr);
    if (on.metadata)
      readstat_set_metadata_handler(parser, [](readstat_metadata_t* about, void* context) {
        return handlers::call(context, &handlers::metadata, about);
      });
    if (on.variable)
      readstat_set_variable_handler(
          parser, [](int /*position*/, readstat_variable_t* own, const char* set, void* context) {
            return handlers::call(context, &handlers::variable, own, set);
          });
    if (on.label)
      readstat_set_value_label_handler(
          parser, [](const char* set, readstat_value_t value, const char* label, void* context) {
            return handlers::call(context, &handlers::label, set, value, label);
          });
    if (on.value)
      readstat_set_value_handler(
          parser, [](int /*row*/, readstat_variable_t* own, readstat_value_t value, void* context) {
            return handlers::call(context, &handlers::value, own, value);
          });
    const readstat_error_t status =
        (format_ == statistical_format::stata  ? readstat_parse_dta
         : format_ == statistical_format::spss ? readstat_parse_sav
         : format_ == statistical_format::sas  ? readstat_parse_sas7bdat
                                               : readstat_parse_xport)(parser, path_.c_str(), &on);
    if (on.failure) std::rethrow_exception(on.failure);
    if (status == READSTAT_ERROR_CONVERT_BAD_STRING || status == READSTAT_ERROR_UNSUPPORTED_CHARSET)
      detail::reject_as("wrong-encoding", path_,
                        " has text that cannot be read in the encoding that it declares. ",
                        advice_);
    if (status != READSTAT_OK && status != READSTAT_ERROR_USER_ABORT)
      reject("cannot read ", path_, ": ", readstat_error_message(status),
             ". It may be cut short: copy it again, or save it afresh");
  }

 private:
  struct variable {
    std::string name;
    bool is_text;
    bool is_float;
    std::optional<date_scale> dates;
    std::shared_ptr<const value_labels> labels{};
    std::map<std::string, std::string> text_labels{};  // SPSS may label strings too.
  };

  std::string path_;
  statistical_format format_;
  std::string encoding_;
  std::string advice_;
  bool converted_ = false;  // The file declares its encoding, and ReadStat converts from that.
  std::vector<variable> variables_;
  sas_deletions deleted_;
};

/// ReadStat pushes values, and a table's reader pulls blocks. So ReadStat runs in a thread of its
/// own, which stays up to 16 blocks ahead.
class block_queue {
 public:
  explicit block_queue(std::shared_ptr<const dictionary> file)
      : file_{std::move(file)}, worker_{[this] { produce(); }} {}
  block_queue(const block_queue&) = delete;
  block_queue& operator=(const block_queue&) = delete;
  ~block_queue() {
    set(abandoned_);
    worker_.join();
  }

  std::optional<table_block> next() {
    std::unique_lock lock{mutex_};
    changed_.wait(lock, [&] { return !ready_.empty() || finished_; });
    if (ready_.empty() && failure_) std::rethrow_exception(failure_);
    if (ready_.empty()) return std::nullopt;
    const auto rows = std::make_shared<raw_rows>(std::move(ready_.front()));
    ready_.pop_front();
    changed_.notify_all();
    table_block block{rows->count, [file = file_, rows] { return file->typed(rows); }};
    block.progress = total_ > 0 ? static_cast<double>(rows->first + rows->count) / total_ : 0;
    return block;
  }

 private:
  void produce() {
    try {
      raw_rows rows = file_->no_rows(0);
      const index_t width = file_->width();
      const index_t most = file_->block_rows();
      index_t row = -1;
      bool deleted = false;
      file_->parse(
          {.metadata =
               [&](readstat_metadata_t* about) {
                 total_ = readstat_get_row_count(about);
                 return true;
               },
           .variable = [](readstat_variable_t* /*own*/, const char* /*set*/) { return true; },
           .value =
               [&](readstat_variable_t* own, const readstat_value_t& value) {
                 if (own->index == 0) deleted = file_->is_deleted(++row);
                 if (deleted) return true;
                 const bool missing = is_missing(value, own);
                 file_->is_text(own->index)
                     ? rows.texts[own->index].push_back(missing ? "" : text_of(value))
                     : rows.numbers[own->index].push_back(
                           missing ? std::numeric_limits<double>::quiet_NaN() : number_of(value));
                 return own->index + 1 < width || ++rows.count < most || hand_over(rows);
               }});
      if (rows.count > 0) hand_over(rows);
    } catch (...) {
      const std::lock_guard lock{mutex_};
      failure_ = std::current_exception();
    }
    set(finished_);
  }

  /// False if nobody is reading any more.
  bool hand_over(raw_rows& rows) {
    raw_rows whole = std::exchange(rows, file_->no_rows(rows.first + rows.count));
    std::unique_lock lock{mutex_};
    changed_.wait(lock, [&] { return ready_.size() < 16 || abandoned_; });
    ready_.push_back(std::move(whole));
    changed_.notify_all();
    return !abandoned_;
  }

  void set(bool& flag) {
    const std::lock_guard lock{mutex_};
    flag = true;
    changed_.notify_all();
  }

  std::shared_ptr<const dictionary> file_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<raw_rows> ready_;
  double total_ = 0;
  bool finished_ = false;
  bool abandoned_ = false;
  std::exception_ptr failure_;
  std::thread worker_;
};

}  // namespace

table_source open_statistical_file(const std::string& path, statistical_format format,
                                   const workflow::table_reading& reading) {
  const auto file = std::make_shared<const dictionary>(path, format, reading);
  return {file->typed(std::make_shared<raw_rows>(file->no_rows(0))), [file]() -> block_reader {
            return [queue = std::make_shared<block_queue>(file)] { return queue->next(); };
          }};
}

}  // namespace smallarea::app
