#pragma once

#include <smallarea/core/detail/memory.hpp>
#include <smallarea/io/detail/cell.hpp>
#include <smallarea/io/detail/csv_writer.hpp>
#include <smallarea/io/detail/text_reader.hpp>
#include <smallarea/mcmc/draws.hpp>
#include <smallarea/posterior/decisions.hpp>

namespace smallarea {

/// Writes a CSV that R's posterior package reads: .chain, .iteration, .draw, and the variables.
template <real_scalar Real>
void write_draws(std::ostream& out, const draws<Real>& sample) {
  detail::csv_writer csv{out};
  csv << ".chain"
      << ".iteration"
      << ".draw";
  for (const std::string& name : sample.names) csv << name;
  csv.end_row();
  for (index_t draw = 0; draw < sample.count(); ++draw) {
    csv << draw / sample.iterations() + 1 << draw % sample.iterations() + 1 << draw + 1;
    for (index_t j = 0; j < sample.values.cols(); ++j) csv << sample.values(draw, j);
    csv.end_row();
  }
}

/// Reads a file of draws; if an indicator is named, only its variables, at any level. Rows that are
/// not in equal runs of `.chain` count as one chain.
inline draws<double> read_draws(const input& file, const std::string& indicator = {},
                                const csv_options& options = {}) {
  detail::text_reader reader{file, options};
  const detail::header& header = reader.columns();
  draws<double> sample;
  std::vector<index_t> columns;
  for (index_t j = 0; j < header.size(); ++j) {
    const std::string& name = header.names()[j];
    const bool wanted =
        indicator.empty() || name.starts_with(indicator + '[') || name.starts_with(indicator + '.');
    if (name.empty() || name.starts_with('.') || !wanted) continue;
    columns.push_back(j);
    sample.names.push_back(name);
  }
  if (columns.empty()) {
    detail::reject(file.name(), " has no draws",
                   indicator.empty() ? "" : " of " + detail::in_quotes(indicator),
                   "; expected columns such as 'fgt0[A1]', and found ",
                   detail::join_quoted(header.names()));
  }
  const std::optional<index_t> chain_column = header.find(".chain");
  std::vector<double> values;
  std::vector<index_t> lengths;
  std::string chain;
  for (detail::text_chunk chunk; reader.next(chunk);) {
    detail::require_memory("the draws of " + file.name(), 24.0 * static_cast<double>(values.size()),
                           "Thin them first");
    for (detail::record_cursor cursor = reader.records(chunk); cursor.advance(header.size());) {
      for (const index_t j : columns) {
        // An undefined draw is written as an empty cell.
        values.push_back(
            detail::is_missing(cursor.fields()[j])
                ? detail::not_a_number<double>()
                : detail::require_number(cursor.fields()[j], header.place(cursor.line(), j)));
      }
      const std::string_view label = chain_column ? cursor.fields()[*chain_column] : "";
      if (lengths.empty() || label != chain) lengths.push_back(0);
      chain = label;
      ++lengths.back();
    }
  }
  if (values.empty()) detail::reject(file.name(), " has column names but no draws");
  sample.values = Eigen::Map<const detail::row_matrix<double>>{
      values.data(), std::ssize(values) / std::ssize(columns), std::ssize(columns)};
  if (std::ranges::count(lengths, lengths[0]) == std::ssize(lengths))
    sample.chains = std::ssize(lengths);
  return sample;
}

/// Writes a row for each area. Standards after the first, and the flags, are further columns.
inline void write_decisions(std::ostream& out, const std::vector<area_decision>& decisions,
                            bool with_flags = false) {
  const std::size_t standards = decisions.empty() ? 0 : decisions[0].p_above.size();
  detail::csv_writer csv{out};
  for (const char* const name : {"area", "estimate", "se", "hpd_lower", "hpd_upper", "p_above",
                                 "p_highest", "p_lowest", "rank", "rank_lower", "rank_upper"})
    csv << name;
  for (std::size_t i = 1; i < standards; ++i) csv << detail::message("p_above_", i + 1);
  for (std::size_t i = 0; i < standards && with_flags; ++i)
    csv << (i == 0 ? "flag" : detail::message("flag_", i + 1));
  csv.end_row();
  for (const area_decision& row : decisions) {
    csv << row.area << row.estimate << row.se << row.hpd.lower << row.hpd.upper
        << (standards > 0 ? std::optional{row.p_above[0]} : std::nullopt) << row.p_highest
        << row.p_lowest << row.rank << row.rank_interval.lower << row.rank_interval.upper;
    for (std::size_t i = 1; i < standards; ++i) csv << row.p_above[i];
    for (std::size_t i = 0; i < standards && with_flags; ++i) csv << (row.flagged[i] ? 1 : 0);
    csv.end_row();
  }
}

}  // namespace smallarea
