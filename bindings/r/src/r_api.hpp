#pragma once

#include <csetjmp>
#include <exception>
#include <functional>
#include <stdexcept>
#include <string>
#include <string_view>

#define R_NO_REMAP
#define STRICT_R_HEADERS
#include <R.h>
#include <R_ext/Rdynload.h>
#include <R_ext/Visibility.h>
#include <Rinternals.h>

namespace smallarea::bindings::r {

/// An error or an interrupt of R's, on its way through C++ frames.
struct unwinding {};

/// Where R keeps the jump that it was making. It is made when the package is loaded.
inline SEXP pending_jump = nullptr;

/// Calls R's functions, and turns a jump out of them into `unwinding`.
inline SEXP with_r(const std::function<SEXP()>& work) {
  struct state {
    const std::function<SEXP()>& work;
    std::exception_ptr failure{};
    std::jmp_buf landing{};
  } own{work};
  if (setjmp(own.landing) != 0) throw unwinding{};
  SEXP result = R_UnwindProtect(
      [](void* data) {
        try {
          return static_cast<state*>(data)->work();
        } catch (...) {
          static_cast<state*>(data)->failure = std::current_exception();
          return R_NilValue;
        }
      },
      &own,
      [](void* data, Rboolean jumping) {
        if (jumping == TRUE) std::longjmp(static_cast<state*>(data)->landing, 1);
      },
      &own, pending_jump);
  if (own.failure) std::rethrow_exception(own.failure);
  return result;
}

/// The bytes of one of R's strings, and none for NA.
inline std::string_view bytes_of(SEXP text) {
  return text == NA_STRING ? std::string_view{} : std::string_view{CHAR(text)};
}

inline SEXP of_type(SEXP value, int type) {
  if (TYPEOF(value) != type) throw std::invalid_argument{"an object is damaged. Make it again"};
  return value;
}

/// A list's element, or NULL.
inline SEXP element(SEXP list, std::string_view name) {
  SEXP names = Rf_getAttrib(of_type(list, VECSXP), R_NamesSymbol);
  for (R_xlen_t i = 0; i < Rf_xlength(names); ++i) {
    if (bytes_of(STRING_ELT(names, i)) == name) return VECTOR_ELT(list, i);
  }
  return R_NilValue;
}

/// The first string of a vector, or nothing for NULL.
inline std::string string_of(SEXP texts) {
  return Rf_xlength(texts) == 0 ? "" : std::string{bytes_of(STRING_ELT(of_type(texts, STRSXP), 0))};
}

}  // namespace smallarea::bindings::r
