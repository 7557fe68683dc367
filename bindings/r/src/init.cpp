// The routines that R calls, and their results as R's objects.
#include <bindings/common/call.hpp>
#include <cstdio>
#include <src/kernels/simd.hpp>
// R's macros come after the library's headers.
#include "from_r.hpp"

namespace smallarea::bindings::r {
namespace {

using json = nlohmann::ordered_json;

/// R's strings end at a null character.
SEXP to_string_cell(std::string_view text) {
  text = text.substr(0, text.find('\0'));
  return Rf_mkCharLenCE(text.data(), static_cast<int>(text.size()), CE_UTF8);
}

template <std::invocable<R_xlen_t> Name, std::invocable<R_xlen_t> Value>
SEXP named_list(std::size_t size, const Name& name, const Value& value) {
  SEXP list = PROTECT(Rf_allocVector(VECSXP, size));
  SEXP names = PROTECT(Rf_allocVector(STRSXP, size));
  for (R_xlen_t i = 0; i < Rf_xlength(list); ++i) {
    SET_STRING_ELT(names, i, to_string_cell(name(i)));
    SET_VECTOR_ELT(list, i, value(i));
  }
  Rf_setAttrib(list, R_NamesSymbol, names);
  UNPROTECT(2);
  return list;
}

SEXP to_r(const column& cells) {
  const bool numbers = cells.type() == column_type::number;
  SEXP values = PROTECT(Rf_allocVector(numbers ? REALSXP : STRSXP, cells.size()));
  std::string buffer;
  for (index_t row = 0; row < cells.size(); ++row) {
    if (numbers) {
      REAL(values)[row] = cells.missing(row) ? NA_REAL : cells.number(row);
    } else {
      SET_STRING_ELT(values, row,
                     cells.missing(row) ? NA_STRING : to_string_cell(cells.label(row, buffer)));
    }
  }
  UNPROTECT(1);
  return values;
}

SEXP to_r(const frame& table) {
  return named_list(
      table.columns().size(), [&](R_xlen_t j) -> std::string_view { return table.columns()[j]; },
      [&](R_xlen_t j) { return to_r(table.at(j)); });
}

/// An array of numbers becomes a vector, and null NA.
SEXP to_r(const json& value) {
  const auto number = [](const json& own) { return own.is_null() ? NA_REAL : own.get<double>(); };
  const auto is_number = [](const json& own) { return own.is_number() || own.is_null(); };
  if (is_number(value)) return Rf_ScalarReal(number(value));
  if (value.is_boolean()) return Rf_ScalarLogical(value.get<bool>() ? 1 : 0);
  if (value.is_string())
    return Rf_ScalarString(to_string_cell(value.get_ref<const std::string&>()));
  if (value.is_object()) {
    const auto entries = value.get_ref<const json::object_t&>().begin();
    return named_list(
        value.size(), [&](R_xlen_t i) -> std::string_view { return entries[i].first; },
        [&](R_xlen_t i) { return to_r(entries[i].second); });
  }
  const bool numbers = !value.empty() && std::all_of(value.begin(), value.end(), is_number);
  SEXP list = PROTECT(Rf_allocVector(numbers ? REALSXP : VECSXP, value.size()));
  for (std::size_t i = 0; i < value.size(); ++i)
    numbers ? void(REAL(list)[i] = number(value[i]))
            : void(SET_VECTOR_ELT(list, i, to_r(value[i])));
  UNPROTECT(1);
  return list;
}

SEXP to_r(const outcome& made) {
  return named_list(
      made.tables.size() + 1,
      [&](R_xlen_t i) -> std::string_view {
        return i == 0 ? std::string_view{"about"} : std::next(made.tables.begin(), i - 1)->first;
      },
      [&](R_xlen_t i) {
        return i == 0 ? to_r(made.about) : to_r(std::next(made.tables.begin(), i - 1)->second);
      });
}

/// Makes R's jump, or its error, only once every C++ object is gone.
template <std::invocable Work>
SEXP guarded(const Work& work) {
  std::array<char, 1000> reason{};
  try {
    return work();
  } catch (const unwinding&) {
    reason[0] = '\0';
  } catch (const std::exception& failure) {
    std::snprintf(reason.data(), reason.size(), "%s.", failure.what());
  }
  if (reason[0] == '\0') R_ContinueUnwind(pending_jump);
  Rf_error("%s", reason.data());
}

SEXP call_command(SEXP command, SEXP arguments, SEXP progress) {
  return guarded([&] {
    watcher interpreter{[] { with_r([] { return R_CheckUserInterrupt(), R_NilValue; }); }};
    app::arguments given;
    with_r([&] { return given = arguments_of(arguments, interpreter.asked), R_NilValue; });
    if (Rf_asLogical(progress) == 1) {
      interpreter.draw = [](std::string_view text) {
        REprintf("%.*s", static_cast<int>(text.size()), text.data());
      };
    }
    outcome made = call(string_of(command), std::move(given), language::r, interpreter);
    if (made.about.contains("fit_file")) {
      json fit = json::parse(made.about["fit_file"].get<std::string>());
      made.about["fit"] = std::move(fit);
      const auto listed = [](const matrix<double>& cells) {
        return std::vector<double>(cells.data(), cells.data() + cells.size());
      };
      made.about["model"] = {{"covariance", listed(made.fit.value().covariance)},
                             {"observed", listed(made.fit.value().observed)},
                             {"fitted", listed(made.fit.value().fitted)}};
    }
    return with_r([&] { return to_r(made); });
  });
}

SEXP look_for_engines(SEXP folder) {
  return guarded([&] { return kernels::look_for_engines({string_of(folder)}), R_NilValue; });
}

SEXP simd() {
  return guarded([] { return Rf_mkString(kernels::chosen_simd()); });
}

/// The cast goes through the one type of function that compilers take to match any other.
template <std::same_as<SEXP>... Arguments>
R_CallMethodDef routine(const char* name, SEXP (*function)(Arguments...)) {
  return {name, reinterpret_cast<DL_FUNC>(reinterpret_cast<void (*)()>(function)),
          sizeof...(Arguments)};
}

}  // namespace
}  // namespace smallarea::bindings::r

// NOLINTNEXTLINE(readability-identifier-naming): R looks for this name.
extern "C" attribute_visible void R_init_smallarea(DllInfo* library) {
  using namespace smallarea::bindings::r;
  static const std::array routines{routine("call_command", call_command),
                                   routine("look_for_engines", look_for_engines),
                                   routine("simd", simd), R_CallMethodDef{}};
  R_registerRoutines(library, nullptr, routines.data(), nullptr, nullptr);
  R_useDynamicSymbols(library, FALSE);
  R_PreserveObject(pending_jump = R_MakeUnwindCont());
}
