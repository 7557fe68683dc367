#include <bindings/common/lent_table.hpp>
// R's macros come after the library's headers.
#include "from_r.hpp"

namespace smallarea::bindings::r {
namespace {

/// Makes a column's cells once the run has begun, so that a fault in them is one of its findings.
using cells_maker = std::function<lent_cells()>;

std::vector<std::string_view> strings_of(SEXP texts) {
  std::vector<std::string_view> all(Rf_xlength(of_type(texts, STRSXP)));
  for (std::size_t i = 0; i < all.size(); ++i) all[i] = bytes_of(STRING_ELT(texts, i));
  return all;
}

lent_cells numbers_of(SEXP values, bool is_integer64) {
  if (TYPEOF(values) == INTSXP) {
    const int* const cells = INTEGER_RO(values);
    return lent_numbers(cells, [cells, na = NA_INTEGER](index_t row) { return cells[row] == na; });
  }
  const double* const cells = REAL_RO(of_type(values, REALSXP));
  if (!is_integer64) return lent_doubles(cells);
  const auto* const wide = reinterpret_cast<const std::int64_t*>(cells);
  return lent_numbers(wide, [wide](index_t row) { return wide[row] == INT64_MIN; });
}

cells_maker with_labels(const lent_cells& numbers, SEXP codes, SEXP names) {
  const std::vector<std::string_view> labels = strings_of(names);
  const double* const values = REAL_RO(of_type(codes, REALSXP));
  return [=, count = std::min<index_t>(Rf_xlength(codes), std::ssize(labels))]() -> lent_cells {
    const column clean = labels;
    std::map<double, std::string> given;
    for (index_t k = 0; k < count; ++k) {
      if (!std::isnan(values[k])) given.emplace(values[k], clean.label(k));
    }
    return [numbers, shared = std::make_shared<const value_labels>(std::move(given))](
               index_t first, index_t rows) { return numbers(first, rows).labelled(shared); };
  };
}

/// Text is read in place, unless R has marked some of it as Latin-1. Only R's thread may ask where
/// a string lies.
cells_maker texts_of(std::span<const SEXP> texts, const std::shared_ptr<errands>& in_r) {
  const auto is_latin1 = [](SEXP text) { return Rf_getCharCE(text) == CE_LATIN1; };
  if (std::ranges::none_of(texts, is_latin1))
    return [=]() -> lent_cells {
      return [=](index_t first, index_t count) {
        std::vector<std::string_view> cells(count);
        in_r->run(
            [&] { std::ranges::transform(texts.subspan(first, count), cells.begin(), bytes_of); });
        return column{cells}.categorical();
      };
    };
  const auto converted = std::make_shared<std::vector<std::string>>();
  for (SEXP text : texts)
    converted->emplace_back(is_latin1(text) ? Rf_translateCharUTF8(text) : bytes_of(text));
  return [converted] {
    return lent_texts([converted](index_t row) -> std::string_view { return (*converted)[row]; });
  };
}

cells_maker cells_of(SEXP described, const std::shared_ptr<errands>& in_r) {
  SEXP values = element(described, "values");
  if (TYPEOF(values) == STRSXP)
    return texts_of({STRING_PTR_RO(values), static_cast<std::size_t>(Rf_xlength(values))}, in_r);
  if (TYPEOF(values) == LGLSXP) {
    return [cells = LOGICAL_RO(values), na = NA_LOGICAL] {
      return lent_codes(truth_values(), [=](index_t row) {
        return cells[row] == na ? -1 : cells[row] != 0 ? 1 : 0;
      });
    };
  }
  if (SEXP names = element(described, "levels"); names != R_NilValue) {
    return
        [codes = INTEGER_RO(of_type(values, INTSXP)), na = NA_INTEGER, texts = strings_of(names)] {
          const column levels = texts;
          return lent_codes(levels.categorical(levels), [=](index_t row) -> index_t {
            return codes[row] == na ? -1 : codes[row] < 1 ? -2 : codes[row] - 1;
          });
        };
  }
  const lent_cells numbers = numbers_of(values, Rf_inherits(values, "integer64") == TRUE);
  SEXP codes = element(described, "codes");
  if (codes != R_NilValue) return with_labels(numbers, codes, element(described, "labels"));
  return [numbers] { return lent_cells{numbers}; };
}

/// A feature is a list of polygons, each a list of matrices with a row for each corner.
outline outline_of(SEXP feature) {
  outline shape(Rf_xlength(of_type(feature, VECSXP)));
  for (std::size_t p = 0; p < shape.size(); ++p) {
    SEXP rings = of_type(VECTOR_ELT(feature, p), VECSXP);
    for (R_xlen_t k = 0; k < Rf_xlength(rings); ++k) {
      SEXP matrix = PROTECT(Rf_coerceVector(VECTOR_ELT(rings, k), REALSXP));
      const double* const cells = REAL_RO(matrix);
      ring& corners = shape[p].emplace_back(Rf_ncols(matrix) < 2 ? 0 : Rf_nrows(matrix));
      for (std::size_t i = 0; i < corners.size(); ++i)
        corners[i] = {cells[i], cells[corners.size() + i]};
      UNPROTECT(1);
    }
  }
  return shape;
}

workflow::table_input table_of(SEXP table, const std::shared_ptr<errands>& in_r) {
  SEXP columns = of_type(element(table, "columns"), VECSXP);
  const auto count = static_cast<index_t>(Rf_asReal(element(table, "rows")));
  std::vector<std::pair<std::string, cells_maker>> makers;
  for (R_xlen_t j = 0; j < Rf_xlength(columns); ++j) {
    SEXP own = VECTOR_ELT(columns, j);
    if (Rf_xlength(element(own, "values")) != count)
      throw std::invalid_argument{"a data frame's columns differ in length. Make it again"};
    makers.emplace_back(string_of(element(own, "name")), cells_of(own, in_r));
  }
  std::optional<std::vector<outline>> outlines;
  if (SEXP features = element(table, "outlines"); features != R_NilValue) {
    outlines.emplace();
    for (R_xlen_t row = 0; row < Rf_xlength(of_type(features, VECSXP)); ++row)
      outlines->push_back(outline_of(VECTOR_ELT(features, row)));
  }
  return workflow::table_input{
      [=, name = string_of(element(table, "name"))](const workflow::table_reading& /*reading*/) {
        lent_rows rows{count};
        for (const auto& [column, make] : makers) rows.columns.push_back({column, make()});
        const table_source source = source_of(name, rows);
        return outlines ? map_of(source, count, *outlines) : workflow::opened_table{source};
      }};
}

}  // namespace

app::arguments arguments_of(SEXP list, const std::shared_ptr<errands>& in_r) {
  app::arguments given;
  for (R_xlen_t i = 0; i < Rf_xlength(of_type(list, VECSXP)); ++i) {
    SEXP own = VECTOR_ELT(list, i);
    app::argument& value = given[string_of(element(own, "option"))].emplace_back();
    value.text = string_of(element(own, "text"));
    value.key = string_of(element(own, "key"));
    if (SEXP table = element(own, "table"); table != R_NilValue)
      value.table = table_of(table, in_r);
    if (SEXP contents = element(own, "contents"); contents != R_NilValue)
      value.contents = input::from_text("the fit", string_of(contents));
  }
  return given;
}

}  // namespace smallarea::bindings::r
