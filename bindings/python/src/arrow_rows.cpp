#include <bindings/python/src/arrow_rows.hpp>
#include <src/app/messages.hpp>
#include <src/files/single_precision.hpp>

namespace smallarea::bindings {
namespace {

// The layouts that Arrow's C data interface fixes.
struct arrow_schema {
  const char* format;
  const char* name;
  const char* metadata;
  std::int64_t flags;
  std::int64_t child_count;
  arrow_schema** children;
  arrow_schema* dictionary;
  void (*release)(arrow_schema*);
  void* private_data;
};

struct arrow_array {
  std::int64_t length;
  std::int64_t null_count;
  std::int64_t offset;
  std::int64_t buffer_count;
  std::int64_t child_count;
  const void** buffers;
  arrow_array** children;
  arrow_array* dictionary;
  void (*release)(arrow_array*);
  void* private_data;
};

constexpr std::int64_t ordered_dictionary = 1;

/// One column of a batch, which it keeps alive.
struct arrow_column {
  std::shared_ptr<const arrow_array> array;

  [[nodiscard]] bool bit(int buffer, index_t row) const {
    const index_t at = array->offset + row;
    return (static_cast<const std::uint8_t*>(array->buffers[buffer])[at / 8] >> at % 8 & 1) != 0;
  }
  [[nodiscard]] bool has_nulls() const {
    return array->null_count != 0 && array->buffers[0] != nullptr;
  }
  [[nodiscard]] bool is_null(index_t row) const { return has_nulls() && !bit(0, row); }

  template <stored_number Number>
  [[nodiscard]] const Number* values() const {
    return static_cast<const Number*>(array->buffers[1]) + array->offset;
  }

  /// Both kinds of string differ only in the type of their offsets.
  [[nodiscard]] std::string_view text(bool large, index_t row) const {
    if (is_null(row)) return {};
    const auto start = [&](index_t at) -> std::int64_t {
      return large ? values<std::int64_t>()[at] : values<std::int32_t>()[at];
    };
    return {static_cast<const char*>(array->buffers[2]) + start(row),
            static_cast<std::size_t>(start(row + 1) - start(row))};
  }
};

/// Calls `make` with the column's values, as the type that a format names.
template <std::invocable<const double*> Make>
lent_cells with_numbers(std::string_view format, const arrow_column& cells, const Make& make) {
  if (format == "g") return make(cells.values<double>());
  if (format == "c") return make(cells.values<std::int8_t>());
  if (format == "C") return make(cells.values<std::uint8_t>());
  if (format == "s") return make(cells.values<std::int16_t>());
  if (format == "S") return make(cells.values<std::uint16_t>());
  if (format == "i") return make(cells.values<std::int32_t>());
  if (format == "I") return make(cells.values<std::uint32_t>());
  if (format == "l") return make(cells.values<std::int64_t>());
  if (format == "L") return make(cells.values<std::uint64_t>());
  app::reject("Arrow's type ", app::in_quotes(format), " is neither numbers nor text");
}

bool is_text(std::string_view format) { return format == "u" || format == "U"; }

lent_cells cells_of(const arrow_schema& type, const arrow_column& cells) {
  const std::string_view format = type.format;
  if (type.dictionary != nullptr && is_text(type.dictionary->format)) {
    const arrow_column words{{cells.array, cells.array->dictionary}};
    const bool large = type.dictionary->format[0] == 'U';
    const column levels =
        texts_of([&](index_t row) { return words.text(large, row); }, 0, words.array->length);
    return with_numbers(format, cells, [&](const stored_number auto* codes) {
      return lent_codes(
          levels.categorical((type.flags & ordered_dictionary) != 0 ? levels : column{}),
          [=](index_t row) { return cells.is_null(row) ? -1 : static_cast<index_t>(codes[row]); });
    });
  }
  if (is_text(format))
    return lent_texts([=, large = format == "U"](index_t row) { return cells.text(large, row); });
  if (format == "b") {
    return lent_codes(truth_values(), [=](index_t row) {
      return cells.is_null(row) ? -1 : cells.bit(1, row) ? 1 : 0;
    });
  }
  if (format == "g" && !cells.has_nulls()) return lent_doubles(cells.values<double>(), cells.array);
  const auto is_null = [=](index_t row) { return cells.is_null(row); };
  if (format == "f")
    return [floats = lent_numbers(cells.values<float>(), is_null, app::widened)](
               index_t first, index_t count) { return floats(first, count).from_floats(); };
  return with_numbers(format, cells, [&](const stored_number auto* values) {
    return lent_numbers(values, is_null);
  });
}

}  // namespace

lent_rows rows_of_batch(const void* schema, void* array) {
  arrow_array& given = *static_cast<arrow_array*>(array);
  const std::shared_ptr<arrow_array> batch{new arrow_array{given}, [](arrow_array* own) {
                                             own->release(own);
                                             delete own;
                                           }};
  given.release = nullptr;
  const arrow_schema& types = *static_cast<const arrow_schema*>(schema);
  lent_rows rows{batch->length};
  for (std::int64_t j = 0; j < batch->child_count; ++j)
    rows.columns.push_back(
        {types.children[j]->name, cells_of(*types.children[j], {{batch, batch->children[j]}})});
  return rows;
}

}  // namespace smallarea::bindings
