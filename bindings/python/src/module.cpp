// The extension module smallarea._core. Its interface is in smallarea/_core.pyi.
#include <bindings/python/src/python_api.hpp>
// Python's header must come first.
#include <bindings/common/call.hpp>
#include <bindings/python/src/arrow_rows.hpp>
#include <src/app/messages.hpp>
#include <src/kernels/simd.hpp>

namespace smallarea::bindings::python {
namespace {

/// Reads a table under the interpreter's lock. Whatever its library raises is bad input.
template <std::invocable Read>
std::invoke_result_t<Read> reading(const std::string& name, const Read& read) {
  const interpreter_lock lock;
  try {
    return read();
  } catch (const raised& error) {
    if (PyErr_GivenExceptionMatches(error.value(), PyExc_MemoryError) != 0) throw std::bad_alloc{};
    app::reject("cannot read ", name, ": ", string_of(made(PyObject_Str(error.value()))));
  }
}

lent_rows rows_of(const object& batch) {
  const std::vector<object> capsules =
      each_item(call_method(batch, "__arrow_c_array__"), [](const object& own) { return own; });
  return rows_of_batch(checked(PyCapsule_GetPointer(capsules.at(0).get(), "arrow_schema")),
                       checked(PyCapsule_GetPointer(capsules.at(1).get(), "arrow_array")));
}

ring ring_of(const object& corners) {
  return each_item(corners, [](const object& corner) {
    const std::vector<double> both = each_item(corner, number_of);
    return std::array{both.at(0), both.at(1)};
  });
}

outline outline_of(const object& polygons) {
  return each_item(polygons, [](const object& rings) { return each_item(rings, ring_of); });
}

workflow::opened_table open_table(const std::string& name, const object& table) {
  const auto open = [=]() -> batch_reader {
    return [name, batches = reading(name, [&] { return call_method(table, "batches"); })] {
      return reading(name, [&]() -> std::optional<lent_rows> {
        const object batch = next_item(batches);
        return batch ? std::optional{rows_of(batch)} : std::nullopt;
      });
    };
  };
  const auto all = [=] {
    return reading(name, [&] { return rows_of(call_method(table, "whole")); });
  };
  return reading(name, [&]() -> workflow::opened_table {
    const auto count = static_cast<index_t>(number_of(attribute(table, "rows")));
    const table_source rows =
        source_of(name, lent_stream{rows_of(call_method(table, "head")).columns, open, all, count});
    const object outlines = attribute(table, "outlines");
    if (is_none(outlines)) return {rows};
    return map_of(rows, count, each_item(outlines, outline_of));
  });
}

std::pair<std::string, app::argument> argument_of(const object& given) {
  app::argument value{.text = string_of(attribute(given, "text")),
                      .key = string_of(attribute(given, "key"))};
  if (const object contents = attribute(given, "contents"); !is_none(contents))
    value.contents = input::from_text("the fit", string_of(contents));
  if (const object table = attribute(given, "table"); !is_none(table)) {
    value.table = workflow::table_input{
        [name = string_of(attribute(table, "name")),
         table](const workflow::table_reading& /*reading*/) { return open_table(name, table); }};
  }
  return {string_of(attribute(given, "option")), std::move(value)};
}

/// The bytes of some doubles, or a list of strings.
object cells_to_python(const column& cells) {
  if (cells.type() == column_type::number) {
    object bytes =
        made(PyByteArray_FromStringAndSize(nullptr, cells.size() * index_t{sizeof(double)}));
    auto* const values = reinterpret_cast<double*>(PyByteArray_AsString(bytes.get()));
    for (index_t row = 0; row < cells.size(); ++row) values[row] = cells.number(row);
    return bytes;
  }
  object texts = made(PyList_New(0));
  std::string buffer;
  for (index_t row = 0; row < cells.size(); ++row)
    append(texts, cells.missing(row) ? Py_None : text_of(cells.label(row, buffer)).get());
  return texts;
}

outcome call_unlocked(const std::string& command, app::arguments given, const object& draw) {
  watcher interpreter{[] {
    const interpreter_lock lock;
    if (PyErr_CheckSignals() != 0) throw raised{};
  }};
  if (!is_none(draw)) {
    interpreter.draw = [draw](std::string_view text) {
      const interpreter_lock lock;
      made(PyObject_CallFunctionObjArgs(draw.get(), text_of(text).get(), nullptr));
    };
  }
  const std::shared_ptr<PyThreadState> unlocked{PyEval_SaveThread(), PyEval_RestoreThread};
  return call(command, std::move(given), language::python, interpreter);
}

object call_command(const std::vector<object>& words) {
  app::arguments given;
  for (auto& [option, value] : each_item(words.at(1), argument_of))
    given[option].push_back(std::move(value));
  const outcome result = call_unlocked(string_of(words.at(0)), std::move(given), words.at(2));
  const object columns = made(PyList_New(0));
  for (const auto& [name, table] : result.tables) {
    for (index_t j = 0; j < std::ssize(table.columns()); ++j)
      append(columns, made(PyTuple_Pack(3, text_of(name).get(), text_of(table.columns()[j]).get(),
                                        cells_to_python(table.at(j)).get()))
                          .get());
  }
  const std::string about =
      result.about.dump(-1, ' ', false, nlohmann::ordered_json::error_handler_t::replace);
  return made(PyTuple_Pack(2, text_of(about).get(), columns.get()));
}

object look_for_engines(const std::vector<object>& words) {
  kernels::look_for_engines({string_of(words.at(0))});
  return made(Py_NewRef(Py_None));
}

object simd(const std::vector<object>& /*words*/) { return text_of(kernels::chosen_simd()); }

/// A function as Python calls it.
template <object (*Function)(const std::vector<object>&)>
PyObject* entry(PyObject* /*module*/, PyObject* words) {
  try {
    return Py_NewRef(Function(each_item(adopted(Py_NewRef(words)), [](const object& own) {
                       return own;
                     })).get());
  } catch (const raised& error) {
    error.restore();
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const input_error& error) {
    PyErr_SetString(PyExc_ValueError, error.what());
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
  return nullptr;
}

}  // namespace
}  // namespace smallarea::bindings::python

// Python looks for this name.
// NOLINTNEXTLINE(readability-identifier-naming, bugprone-reserved-identifier)
PyMODINIT_FUNC PyInit__core() {
  using namespace smallarea::bindings::python;
  static std::array<PyMethodDef, 4> functions{
      {{"call", entry<call_command>, METH_VARARGS, nullptr},
       {"look_for_engines", entry<look_for_engines>, METH_VARARGS, nullptr},
       {"simd", entry<simd>, METH_VARARGS, nullptr},
       {}}};
  static PyModuleDef definition{PyModuleDef_HEAD_INIT,
                                "_core",
                                nullptr,
                                -1,
                                functions.data(),
                                nullptr,
                                nullptr,
                                nullptr,
                                nullptr};
  PyObject* const module = PyModule_Create(&definition);
  if (module != nullptr) PyModule_AddStringConstant(module, "version", SMALLAREA_VERSION_STRING);
  return module;
}
