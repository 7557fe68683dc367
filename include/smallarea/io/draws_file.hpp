#pragma once

#include <smallarea/frames/read_tables.hpp>
#include <smallarea/frames/result_frames.hpp>
#include <smallarea/io/delimited.hpp>

namespace smallarea {

/// Writes a CSV that R's posterior package reads: .chain, .iteration, .draw, and the variables.
template <real_scalar Real>
void write_draws(std::ostream& out, const draws<Real>& sample) {
  write_csv(out, to_frame(std::make_shared<const draws<double>>(draws<double>{
                     sample.values.template cast<double>(), sample.names, sample.chains})));
}

/// Reads a file of draws; see draws_in().
inline draws<double> read_draws(const input& file, const std::string& indicator = {},
                                const csv_options& options = {}) {
  return draws_in(detail::read_once(file, options), indicator);
}

/// Writes a row for each area. Standards after the first, and the flags, are further columns.
inline void write_decisions(std::ostream& out, const std::vector<area_decision>& decisions,
                            bool with_flags = false) {
  write_csv(out, to_frame(decisions, with_flags));
}

}  // namespace smallarea
