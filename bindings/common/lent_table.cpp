#include <bindings/common/lent_table.hpp>
#include <src/app/messages.hpp>

namespace smallarea::bindings {
namespace {

using app::reject;

using shared_rows = std::shared_ptr<const lent_rows>;

/// `before` is the number of rows in earlier batches.
frame slice(const std::string& name, const shared_rows& rows, index_t first, index_t count,
            index_t before) {
  std::vector<std::string> names(rows->columns.size());
  std::ranges::transform(rows->columns, names.begin(), &lent_column::name);
  const auto convert = [=](index_t position) {
    const lent_column& own = rows->columns[position];
    std::string fault;
    try {
      return own.cells(first, count);
    } catch (const input_error&) {
      fault = "some text is not UTF-8, or is over 16 MB long. Convert it, or leave the column out";
    } catch (const std::out_of_range& cause) {
      fault = cause.what();
    }
    throw input_error{
        finding{"bad-cell",
                app::message(name, ", rows ", before + first + 1, " to ", before + first + count,
                             ", column ", app::in_quotes(own.name), ": ", fault),
                {},
                {name, 0, own.name}}};
  };
  return frame::deferred(name, std::move(names), count, convert, before + first + 1);
}

frame whole(const std::string& name, lent_rows rows) {
  const index_t count = rows.count;
  return slice(name, std::make_shared<const lent_rows>(std::move(rows)), 0, count, 0);
}

/// One pass over a stream, in blocks.
struct stream_pass {
  std::optional<table_block> operator()() {
    while (first == batch->count) {
      before += std::exchange(first, 0);
      std::optional<lent_rows> more = ended ? std::nullopt : next();
      batch = std::make_shared<const lent_rows>(more ? std::move(*more) : lent_rows{});
      if (more) continue;
      ended = true;
      if (total->value_or(before) != before)
        reject(name, " had ", total->value(), " rows, and ", before,
               " when it was read again. Save it as a table or a file first");
      *total = before;
      return std::nullopt;
    }
    const index_t count = std::min<index_t>(2048, batch->count - first);
    table_block block{count, [table = name, rows = batch, from = first, count, offset = before] {
                        return slice(table, rows, from, count, offset);
                      }};
    first += count;
    if (const index_t all = total->value_or(expected_rows); all > 0)
      block.progress = static_cast<double>(before + first) / static_cast<double>(all);
    return block;
  }

  std::string name;
  batch_reader next;
  index_t expected_rows;
  std::shared_ptr<std::optional<index_t>> total;  // Of any earlier pass.
  shared_rows batch = std::make_shared<const lent_rows>();
  index_t first = 0;
  index_t before = 0;
  bool ended = false;
};

}  // namespace

table_source source_of(const std::string& name, lent_stream stream) {
  if (stream.columns.empty()) reject(name, " has no columns of numbers or text");
  return {whole(name, {0, std::move(stream.columns)}),
          [name, open = std::move(stream.open), rows = stream.expected_rows,
           total = std::make_shared<std::optional<index_t>>()]() -> block_reader {
            return stream_pass{name, open(), rows, total};
          },
          [name, all = std::move(stream.all)] { return whole(name, all()); }};
}

table_source source_of(const std::string& name, const lent_rows& rows) {
  const auto open = [rows]() -> batch_reader {
    return [left = std::optional{rows}]() mutable { return std::exchange(left, std::nullopt); };
  };
  return source_of(name, lent_stream{rows.columns, open, [rows] { return rows; }, rows.count});
}

workflow::opened_table map_of(const table_source& rows, index_t count,
                              std::vector<outline> outlines) {
  if (std::ssize(outlines) != count)
    reject(rows.name(), " has ", count, " rows and ", outlines.size(), " shapes. Make it again");
  const auto is_finite = [](const ring& corners) {
    return std::ranges::all_of(corners, [](const std::array<double, 2>& corner) {
      return std::isfinite(corner[0]) && std::isfinite(corner[1]);
    });
  };
  for (index_t row = 0; row < count; ++row) {
    std::erase_if(outlines[row], [](const polygon& part) { return part.empty(); });
    for (const polygon& part : outlines[row]) {
      if (!std::ranges::all_of(part, is_finite))
        reject(rows.name(), ", row ", row + 1,
               ": a corner of the shape is not a finite number. Check the map's projection");
    }
  }
  return {rows, std::make_shared<const std::vector<outline>>(std::move(outlines))};
}

lent_cells lent_doubles(const double* values, std::shared_ptr<const void> owner) {
  return [values, owner = std::move(owner)](index_t first, index_t count) {
    return column::viewing({values + first, static_cast<std::size_t>(count)}, owner);
  };
}

}  // namespace smallarea::bindings
