#pragma once

// Python's stable interface, which lets one compiled module serve every version from 3.10.
#define Py_LIMITED_API 0x030A0000  // NOLINT(readability-identifier-naming)
#include <Python.h>

#include <concepts>
#include <memory>
#include <string>
#include <vector>

namespace smallarea::bindings::python {

/// Holds the interpreter's lock while it lives.
class interpreter_lock {
 public:
  interpreter_lock() = default;
  interpreter_lock(const interpreter_lock&) = delete;
  interpreter_lock& operator=(const interpreter_lock&) = delete;
  ~interpreter_lock() { PyGILState_Release(state_); }

 private:
  PyGILState_STATE state_ = PyGILState_Ensure();
};

/// Threads without the lock may copy and drop it. Everything else needs the lock.
using object = std::shared_ptr<PyObject>;

inline object adopted(PyObject* reference) {
  return {reference, [](PyObject* own) {
            const interpreter_lock lock;
            Py_DecRef(own);
          }};
}

/// An exception of Python's, on its way through C++ frames.
class raised {
 public:
  /// Takes it from the interpreter.
  raised() {
    PyObject* type = nullptr;
    PyObject* value = nullptr;
    PyObject* trace = nullptr;
    PyErr_Fetch(&type, &value, &trace);
    PyErr_NormalizeException(&type, &value, &trace);
    type_ = adopted(type);
    value_ = adopted(value);
    trace_ = adopted(trace);
  }

  [[nodiscard]] PyObject* value() const { return value_.get(); }
  /// Gives it back.
  void restore() const {
    for (const object* own : {&type_, &value_, &trace_}) Py_IncRef(own->get());
    PyErr_Restore(type_.get(), value_.get(), trace_.get());
  }

 private:
  object type_;
  object value_;
  object trace_;
};

/// Python's functions return null when they have raised an exception.
template <class Pointer>
requires std::is_pointer_v<Pointer> Pointer checked(Pointer result) {
  if (result == nullptr) throw raised{};
  return result;
}

/// What one of Python's functions has returned as a new reference.
inline object made(PyObject* result) { return adopted(checked(result)); }

inline bool is_none(const object& value) { return value.get() == Py_None; }

inline object attribute(const object& owner, const char* name) {
  return made(PyObject_GetAttrString(owner.get(), name));
}

inline object call_method(const object& owner, const char* name) {
  return made(PyObject_CallNoArgs(attribute(owner, name).get()));
}

/// Null at the end.
inline object next_item(const object& iterator) {
  PyObject* const item = PyIter_Next(iterator.get());
  return item == nullptr && PyErr_Occurred() == nullptr ? nullptr : made(item);
}

/// Converts each item of a sequence.
template <std::invocable<object> Convert>
auto each_item(const object& sequence, const Convert& convert) {
  std::vector<std::invoke_result_t<Convert, object>> all;
  const object iterator = made(PyObject_GetIter(sequence.get()));
  while (const object item = next_item(iterator)) all.push_back(convert(item));
  return all;
}

inline double number_of(const object& value) {
  const double number = PyFloat_AsDouble(value.get());
  if (PyErr_Occurred() != nullptr) throw raised{};
  return number;
}

/// Of bytes, or of a string as UTF-8.
inline std::string string_of(const object& value) {
  const object bytes =
      PyBytes_Check(value.get()) ? value : made(PyUnicode_AsUTF8String(value.get()));
  return {PyBytes_AsString(bytes.get()), static_cast<std::size_t>(PyBytes_Size(bytes.get()))};
}

inline object text_of(std::string_view text) {
  return made(PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

inline void append(const object& list, PyObject* item) {
  if (PyList_Append(list.get(), item) != 0) throw raised{};
}

}  // namespace smallarea::bindings::python
