#pragma once

#include <functional>
#include <map>
#include <support/program.hpp>

/// A CSV file's cells, to be altered and saved again.
struct sheet {
  using row = std::vector<std::string>;

  explicit sheet(const std::string& path) {
    const smallarea::csv_table data{path};
    names = data.columns();
    for (smallarea::index_t i = 0; i < data.rows(); ++i) {
      row& cells = rows.emplace_back();
      for (smallarea::index_t j = 0; j < std::ssize(names); ++j)
        cells.emplace_back(data.cell(i, j));
    }
  }

  [[nodiscard]] std::size_t column(const std::string& name) const {
    return std::ranges::find(names, name) - names.begin();
  }

  /// Row 0 is on line 2.
  sheet& set(std::size_t position, const std::string& name, const std::string& value) {
    rows.at(position).at(column(name)) = value;
    return *this;
  }

  sheet& change(const std::string& name,
                const std::function<std::string(const std::string&)>& edit) {
    for (row& cells : rows) cells.at(column(name)) = edit(cells.at(column(name)));
    return *this;
  }

  sheet& fill(const std::string& name, const std::string& value) {
    return change(name, [&](const std::string&) { return value; });
  }

  sheet& rescale(const std::string& name, double factor, double offset = 0) {
    return change(name, [&](const std::string& cell) {
      return smallarea::detail::format_number(std::stod(cell) * factor + offset, 17);
    });
  }

  sheet& copy(const std::string& from, const std::string& to) {
    for (row& cells : rows) cells.push_back(cells.at(column(from)));
    names.push_back(to);
    return *this;
  }

  sheet& rename(const std::string& from, const std::string& to) {
    names.at(column(from)) = to;
    return *this;
  }

  sheet& without(const std::string& name, const std::string& value) {
    std::erase_if(rows, [&](const row& cells) { return cells.at(column(name)) == value; });
    return *this;
  }

  sheet& shuffle() {
    for (std::size_t i = 1; i < rows.size(); ++i) std::swap(rows[i], rows[(i * i + 3) % i]);
    return *this;
  }

  [[nodiscard]] std::string text(const std::string& delimiter = ",",
                                 const std::string& end = "\n") const {
    std::string all;
    for (std::size_t i = 0; i <= rows.size(); ++i) {
      const row& cells = i == 0 ? names : rows[i - 1];
      for (std::size_t j = 0; j < cells.size(); ++j)
        all += cells[j] + (j + 1 < cells.size() ? delimiter : end);
    }
    return all;
  }

  void save(const std::string& path) const { write_file(path, text()); }

  row names;
  std::vector<row> rows;
};

/// A scratch folder with a small synthetic country in it. Of its areas A01 to A12, A03 and A05 are
/// unsampled.
struct small_country : scratch_folder {
  small_country() { succeeds("simulate --households 1500 --areas 12 --sample 400 --out ."); }

  const std::string model = " --area area --formula 'welfare ~ x1 + x2 + x3' ";
  const std::string files = " --survey survey.csv --census census.csv" + model;
  const std::string eb = "eb" + files + "--line line --bootstrap 16 ";
};
