#pragma once

#include <smallarea/workflow/option.hpp>

// The options of a request, by type. Each is assigned to as its value is, and read with *.
namespace smallarea::workflow {

template <std::copy_constructible Value, option_kind Kind>
class setting : public option {
 public:
  explicit setting(const option_facts& facts, Value fallback = {})
      : option{facts}, value_{std::move(fallback)} {}

  void operator=(Value value) {
    value_ = std::move(value);
    mark_given();
  }

  const Value& operator*() const { return value_; }
  const Value* operator->() const { return &value_; }
  /// The value, if one was given.
  [[nodiscard]] std::optional<Value> optional() const {
    return given() ? std::optional{value_} : std::nullopt;
  }
  [[nodiscard]] option_kind kind() const final { return Kind; }

 private:
  Value value_;
};

template <option_kind Kind>
class switch_setting final : public setting<bool, Kind> {
 public:
  using setting<bool, Kind>::setting;

  void operator=(bool on) {
    setting<bool, Kind>::operator=(on);
    this->mark_given(on);
  }
  void parse(std::string_view text) override {
    const std::optional<double> on = detail::parse_logical(text);
    if (!on) this->refuse(text, "true or false");
    *this = *on != 0;
  }
  [[nodiscard]] std::string text() const override { return **this ? "true" : ""; }
};
using flag_setting = switch_setting<option_kind::flag>;
using output_setting = switch_setting<option_kind::output>;

class text_setting final : public setting<std::string, option_kind::text> {
 public:
  using setting::setting;
  using setting::operator=;

  void parse(std::string_view text) override { *this = std::string{text}; }
  [[nodiscard]] std::string text() const override { return **this; }
  void check() const override {
    if (detail::trim(**this).empty()) detail::reject(mention(), " is empty; give it a value");
  }
};

/// A value for all of a request's files, such as an encoding. One of the form SCOPE=VALUE is only
/// for the files of the option called SCOPE, or for the file of that path.
class file_setting final : public setting<std::vector<std::string>, option_kind::text> {
 public:
  using setting::setting;
  void operator=(std::string value) { setting::operator=({std::move(value)}); }

  void add(std::string value) {
    std::vector<std::string> all = **this;
    all.push_back(std::move(value));
    setting::operator=(std::move(all));
  }

  void parse(std::string_view text) override { add(std::string{text}); }
  void check() const override {
    if (std::ranges::count(**this, "") > 0) detail::reject(mention(), " is empty; give it a value");
  }
};

class number_setting final : public setting<double, option_kind::number> {
 public:
  explicit number_setting(const option_facts& facts, number_rule rule = number_rule::finite,
                          double fallback = detail::not_a_number<double>())
      : setting{facts, fallback}, rule_{rule} {}
  using setting::operator=;

  void parse(std::string_view text) override {
    const std::optional<double> value = detail::parse_number(text);
    if (!value) refuse(text, detail::describe(rule_));
    *this = *value;
  }
  [[nodiscard]] std::string text() const override {
    return std::isnan(**this) ? "" : detail::number_label(**this);
  }
  void check() const override {
    if (!detail::satisfies(**this, rule_)) refuse(text(), detail::describe(rule_));
  }

 private:
  number_rule rule_;
};

class whole_setting final : public setting<int, option_kind::whole> {
 public:
  /// A default below `least` stands for none.
  whole_setting(const option_facts& facts, int fallback, int least, int most = 2'000'000'000)
      : setting{facts, fallback}, least_{least}, most_{most} {}
  using setting::operator=;

  void parse(std::string_view text) override {
    const double value = detail::parse_number(text).value_or(0.5);
    require(value, text);
    *this = static_cast<int>(value);
  }
  [[nodiscard]] std::string text() const override {
    return **this < least_ ? "" : std::to_string(**this);
  }
  void check() const override { require(**this, std::to_string(**this)); }

 private:
  void require(double value, std::string_view spelt) const {
    if (value != std::floor(value) || value < least_ || value > most_)
      refuse(spelt, detail::message("a whole number from ", least_, " to ", most_));
  }

  int least_;
  int most_;
};

class seed_setting final : public setting<std::uint64_t, option_kind::whole> {
 public:
  using setting::setting;
  using setting::operator=;

  void parse(std::string_view text) override {
    std::uint64_t value = 0;
    const std::from_chars_result read =
        std::from_chars(text.data(), text.data() + text.size(), value);
    if (read.ec != std::errc{} || read.ptr != text.data() + text.size())
      refuse(text, "a whole number from 0 to 2^64 - 1");
    *this = value;
  }
  [[nodiscard]] std::string text() const override { return std::to_string(**this); }
};

/// One of a few enumerators. It may also be assigned its name.
template <detail::enumeration Enum>
class choice_setting final : public setting<Enum, option_kind::choice> {
 public:
  struct choice {
    choice(Enum own) : name{to_string(own)}, value{own} {}
    choice(const char* spelt, Enum own) : name{spelt}, value{own} {}
    std::string name;
    Enum value;
  };

  /// The first choice is the default.
  choice_setting(const option_facts& facts, std::vector<choice> allowed)
      : setting<Enum, option_kind::choice>{facts, allowed.at(0).value},
        allowed_{std::move(allowed)} {}
  using setting<Enum, option_kind::choice>::operator=;
  void operator=(std::string_view spelt) { parse(spelt); }

  void allow(const std::vector<choice>& more) {
    allowed_.insert(allowed_.end(), more.begin(), more.end());
  }

  void parse(std::string_view text) override {
    const auto found = std::ranges::find(allowed_, detail::lower_case(text), &choice::name);
    if (found == allowed_.end()) this->refuse(text, expected());
    *this = found->value;
  }
  [[nodiscard]] std::string text() const override {
    const auto found = std::ranges::find(allowed_, **this, &choice::value);
    return found == allowed_.end() ? "" : found->name;
  }
  [[nodiscard]] std::vector<std::string> choices() const override {
    std::vector<std::string> names;
    names.reserve(allowed_.size());
    for (const choice& own : allowed_) names.push_back(own.name);
    return names;
  }
  void check() const override {
    if (text().empty()) detail::reject(this->mention(), " must be ", expected());
  }

 private:
  [[nodiscard]] std::string expected() const {
    return "one of " + detail::join(choices(), allowed_.size());
  }

  std::vector<choice> allowed_;
};

/// Text, numbers, or poverty lines, each of which is a number or a column's name.
template <class Item>
concept list_item = std::same_as<Item, std::string> || std::same_as<Item, double> ||
    std::same_as<Item, poverty_line>;

/// A list. It may also be assigned one item.
template <list_item Item>
class items_setting final : public setting<std::vector<Item>, option_kind::list> {
  using base = setting<std::vector<Item>, option_kind::list>;

 public:
  using base::base;
  using base::operator=;
  void operator=(std::initializer_list<Item> items) { base::operator=(items); }
  void operator=(Item item) { base::operator=(std::vector<Item>{std::move(item)}); }

  void parse(std::string_view text) override {
    std::vector<Item> items = this->repeats ? **this : std::vector<Item>{};
    for (const std::string& item : detail::split_outside_brackets(text, ',')) {
      if (text.empty()) break;
      if (item.empty())
        detail::reject(this->mention(), ' ', detail::in_quotes(text),
                       " has an empty item; remove its comma");
      const std::optional<double> value = detail::parse_number(item);
      if constexpr (std::same_as<Item, double>) {
        if (!value) this->refuse(text, "numbers");
        items.push_back(*value);
      } else if constexpr (std::same_as<Item, poverty_line>) {
        items.push_back(value ? Item{*value} : Item{item});
      } else {
        items.push_back(item);
      }
    }
    base::operator=(std::move(items));
  }

  [[nodiscard]] std::string text() const override {
    std::string all;
    for (const Item& own : **this) {
      const poverty_line item = own;
      const double* const number = std::get_if<double>(&item);
      const std::string* const spelt = std::get_if<std::string>(&item);
      (all += all.empty() ? "" : ",") += number != nullptr  ? detail::number_label(*number)
                                         : spelt != nullptr ? *spelt
                                                            : "";
    }
    return all;
  }

  /// Only an option that repeats may be given no items.
  void check() const override {
    if (text().empty() && !this->repeats)
      detail::reject(this->mention(), " is empty; give it a value");
  }
};
using list_setting = items_setting<std::string>;
using numbers_setting = items_setting<double>;
using lines_setting = items_setting<poverty_line>;

/// A table or, if the option repeats, several.
class table_setting final : public setting<std::vector<joined_table>, option_kind::table> {
 public:
  using setting::setting;
  template <std::convertible_to<table_input> Table>
  void operator=(const Table& table) {
    setting::operator=({joined_table{table}});
  }

  /// Adds a part of a census, or a further table. Only a join has a key.
  void add(table_input table, std::string key = {}) {
    add_table({std::move(table), std::move(key)});
  }

  void add_table(const joined_table& table) override {
    std::vector<joined_table> all = **this;
    all.push_back(table);
    setting::operator=(std::move(all));
  }
  /// The text is the path of a file.
  void parse(std::string_view text) override { add(std::filesystem::path{text}); }
  [[nodiscard]] std::vector<joined_table> tables() const override { return **this; }
  void check() const override {
    if ((*this)->size() > 1 && !repeats)
      detail::reject(mention(), " is given ", (*this)->size(), " times; give it once");
  }
};

}  // namespace smallarea::workflow
