// The extension module smallarea._core. Its interface is in smallarea/_core.pyi.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <bindings/common/call.hpp>
#include <bindings/python/src/arrow_rows.hpp>
#include <src/app/messages.hpp>
#include <src/kernels/simd.hpp>

namespace smallarea::bindings {
namespace {

namespace nb = nanobind;

/// An object that threads without the interpreter's lock may copy and drop.
using shared_object = std::shared_ptr<nb::object>;

shared_object share(nb::object object) {
  return {new nb::object{std::move(object)}, [](nb::object* own) {
            const nb::gil_scoped_acquire lock;
            delete own;
          }};
}

/// Reads a table under the interpreter's lock. Whatever its library raises is bad input.
template <std::invocable Read>
std::invoke_result_t<Read> reading(const std::string& name, const Read& read) {
  const nb::gil_scoped_acquire lock;
  try {
    return read();
  } catch (const nb::python_error& error) {
    if (error.matches(PyExc_MemoryError)) throw std::bad_alloc{};
    app::reject("cannot read ", name, ": ", nb::str(error.value()).c_str());
  }
}

lent_rows rows_of(nb::handle batch) {
  const nb::object capsules = batch.attr("__arrow_c_array__")();
  return rows_of_batch(nb::cast<nb::capsule>(capsules[0]).data("arrow_schema"),
                       nb::cast<nb::capsule>(capsules[1]).data("arrow_array"));
}

workflow::opened_table open_table(const std::string& name, const shared_object& table) {
  const auto open = [=]() -> batch_reader {
    return [name, batches = reading(name, [&] { return share(table->attr("batches")()); })] {
      return reading(name, [&]() -> std::optional<lent_rows> {
        const nb::object batch = nb::builtins()["next"](*batches, nb::none());
        return batch.is_none() ? std::nullopt : std::optional{rows_of(batch)};
      });
    };
  };
  const auto all = [=] { return reading(name, [&] { return rows_of(table->attr("whole")()); }); };
  return reading(name, [&]() -> workflow::opened_table {
    const auto count = nb::cast<index_t>(table->attr("rows"));
    const table_source rows =
        source_of(name, lent_stream{rows_of(table->attr("head")()).columns, open, all, count});
    const nb::object outlines = table->attr("outlines");
    if (outlines.is_none()) return {rows};
    return map_of(rows, count, nb::cast<std::vector<outline>>(outlines));
  });
}

app::argument argument_of(nb::handle given) {
  const auto text = nb::cast<nb::bytes>(given.attr("text"));
  app::argument value{.text = {text.c_str(), text.size()},
                      .key = nb::cast<std::string>(given.attr("key"))};
  if (const nb::object contents = given.attr("contents"); !contents.is_none())
    value.contents = input::from_text("the fit", nb::cast<std::string>(contents));
  if (const nb::object table = given.attr("table"); !table.is_none()) {
    value.table = workflow::table_input{
        [name = nb::cast<std::string>(table.attr("name")), held = share(table)](
            const workflow::table_reading& /*reading*/) { return open_table(name, held); }};
  }
  return value;
}

nb::object text_of(std::string_view text) {
  PyObject* const made = PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace");
  if (made == nullptr) throw nb::python_error{};
  return nb::steal(made);
}

/// A NumPy array of numbers, or a list of strings.
nb::object cells_to_python(const column& cells) {
  if (cells.type() == column_type::number) {
    auto values = std::make_unique<std::vector<double>>(cells.size());
    for (index_t row = 0; row < cells.size(); ++row) (*values)[row] = cells.number(row);
    const nb::capsule owner{
        values.get(), [](void* own) noexcept { delete static_cast<std::vector<double>*>(own); }};
    std::vector<double>& kept = *values.release();
    return nb::cast(nb::ndarray<nb::numpy, double, nb::ndim<1>>{kept.data(), {kept.size()}, owner});
  }
  nb::list texts;
  std::string buffer;
  for (index_t row = 0; row < cells.size(); ++row)
    texts.append(cells.missing(row) ? nb::none() : text_of(cells.label(row, buffer)));
  return {texts};
}

nb::tuple call_command(const std::string& command, const nb::list& arguments, nb::handle draw) {
  app::arguments given;
  for (const nb::handle own : arguments)
    given[nb::cast<std::string>(own.attr("option"))].push_back(argument_of(own));
  watcher interpreter{[] {
    const nb::gil_scoped_acquire lock;
    if (PyErr_CheckSignals() != 0) throw nb::python_error{};
  }};
  if (!draw.is_none()) {
    interpreter.draw = [draw](std::string_view text) {
      const nb::gil_scoped_acquire lock;
      draw(text_of(text));
    };
  }
  const outcome made = [&] {
    const nb::gil_scoped_release unlocked;
    return call(command, std::move(given), language::python, interpreter);
  }();
  nb::dict tables;
  for (const auto& [name, table] : made.tables) {
    nb::list columns;
    for (index_t j = 0; j < std::ssize(table.columns()); ++j)
      columns.append(nb::make_tuple(text_of(table.columns()[j]), cells_to_python(table.at(j))));
    tables[name.c_str()] = columns;
  }
  return nb::make_tuple(
      made.about.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace), tables);
}

}  // namespace
}  // namespace smallarea::bindings

NB_MODULE(_core, module) {
  namespace nb = nanobind;
  module.attr("version") = SMALLAREA_VERSION_STRING;
  module.def("look_for_engines", &smallarea::kernels::look_for_engines);
  module.def("simd", [] { return smallarea::kernels::chosen_simd(); });
  module.def("call", &smallarea::bindings::call_command, nb::arg("command"), nb::arg("arguments"),
             nb::arg("draw").none());
}
