#pragma once

#include <cli/program.hpp>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <smallarea/io/csv_table.hpp>
#include <sstream>
#include <support/catch.hpp>

inline smallarea::csv_table parse_table(const std::string& text) {
  return smallarea::csv_table{smallarea::input::from_text("data.csv", text)};
}

inline std::string read_file(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream{path, std::ios::binary}.rdbuf();
  return text.str();
}

inline void write_file(const std::filesystem::path& path, const std::string& text) {
  std::ofstream{path, std::ios::binary} << text;
}

/// An empty folder that is the current one while this object lives.
struct scratch_folder {
  scratch_folder() {
    std::string name = (std::filesystem::temp_directory_path() / "smallarea-XXXXXX").string();
    REQUIRE(mkdtemp(name.data()) != nullptr);
    std::filesystem::current_path(own_folder = name);
  }
  scratch_folder(const scratch_folder&) = delete;
  scratch_folder& operator=(const scratch_folder&) = delete;
  ~scratch_folder() {
    std::error_code ignored;
    std::filesystem::current_path(previous_folder, ignored);
    std::filesystem::remove_all(own_folder, ignored);
  }

  std::filesystem::path previous_folder = std::filesystem::current_path();
  std::filesystem::path own_folder;
};

struct outcome {
  int status;
  std::string out;
  std::string err;

  [[nodiscard]] smallarea::csv_table table() const { return parse_table(out); }

  /// A cell of the estimates; NaN if it is empty.
  [[nodiscard]] double value(const std::string& area, const std::string& indicator,
                             const std::string& column = "estimate") const {
    const smallarea::csv_table rows = table();
    for (smallarea::index_t row = 0; row < rows.rows(); ++row) {
      if (rows.cell(row, 1) == area && rows.cell(row, 2) == indicator)
        return rows.numbers_or_nan(column)[row];
    }
    throw std::out_of_range{"no estimate of " + indicator + " in " + area};
  }
};

/// Words are separated by spaces, or put in single quotes.
inline std::vector<std::string> words_of(const std::string& line) {
  std::vector<std::string> words;
  std::istringstream text{line};
  for (std::string word; text >> std::quoted(word, '\'', '\0');) words.push_back(word);
  return words;
}

inline outcome run_program(const std::string& line, bool terminal = false) {
  std::ostringstream out;
  std::ostringstream err;
  const int status = smallarea::cli::run(words_of(line), {out, err, terminal});
  return {status, out.str(), err.str()};
}

/// Runs a built program in a process of its own, after whatever `before` tells the shell.
inline outcome run_in_shell(const std::string& before, const std::string& words,
                            const std::string& program = "../smallarea") {
  const int status = std::system(
      (before + " '" SMALLAREA_EXAMPLES_DIR "/" + program + "' " + words + " >out.txt 2>err.txt")
          .c_str());
  return {WEXITSTATUS(status), read_file("out.txt"), read_file("err.txt")};
}

inline outcome succeeds(const std::string& line) {
  outcome result = run_program(line);
  INFO(line << '\n' << result.err);
  REQUIRE(result.status == 0);
  return result;
}

/// The message with which bad input is refused.
inline std::string refusal(const std::string& line) {
  const outcome result = run_program(line);
  INFO(line << '\n' << result.err);
  CHECK(result.status == 2);
  CHECK(result.out.empty());
  return result.err;
}

/// A model refuses the covariate x2 with the reason, and a selection passes over it.
inline void check_aliased(const std::string& line, const std::string& reason) {
  if (line.starts_with("select")) CHECK_THAT(succeeds(line).err, has("Passed over") && has("'x2'"));
  if (!line.starts_with("select")) CHECK_THAT(refusal(line), has("'x2' (" + reason + ')'));
}

/// Checks that two tables of estimates agree.
inline void check_same(const outcome& a, const outcome& b, double relative,
                       const std::vector<std::string>& columns = {"estimate", "se"}) {
  for (const std::string& column : columns) {
    const Eigen::VectorXd first = a.table().numbers(column);
    const Eigen::VectorXd second = b.table().numbers(column);
    REQUIRE(first.size() == second.size());
    for (int row = 0; row < first.size(); ++row)
      CHECK_THAT(first[row], near(second[row], relative));
  }
}
