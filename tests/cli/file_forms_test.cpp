
#include <sys/wait.h>

#include <iostream>
#include <support/encoded.hpp>
#include <support/sheet.hpp>
#include <support/stored.hpp>

namespace {

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size())
    text.replace(at, from.size(), to);
  return text;
}

std::string gzipped(const std::string& text) {
  write_file("plain", text);
  REQUIRE(std::system("gzip -f plain") == 0);
  return read_file("plain.gz");
}

/// With a separator in each line and welfare, and this decimal mark.
std::string grouped(sheet cells, const std::string& separator, const std::string& mark) {
  for (sheet::row& row : cells.rows) {
    for (std::size_t j = 0; j < row.size(); ++j) {
      const std::size_t whole = std::min(row[j].find('.'), row[j].size());
      row[j] = replaced(row[j], ".", mark);
      if (whole > 3 && (cells.names[j] == "line" || cells.names[j] == "welfare"))
        row[j].insert(whole - 3, separator);
    }
  }
  return cells.text(";");
}

std::string with_row_names(const sheet& cells, const std::string& corner) {
  sheet named = cells;
  named.names[0] = corner + '"' + named.names[0] + '"';
  for (std::size_t i = 0; i < named.rows.size(); ++i)
    named.rows[i][0].insert(0, '"' + std::to_string(i + 1) + "\",");
  return named.text();
}

const std::map<std::string, std::function<std::string(sheet)>> file_forms{
    {"semicolons", [](const sheet& s) { return s.text(";"); }},
    {"tabs and CRLF", [](const sheet& s) { return s.text("\t", "\r\n"); }},
    {"bars and CR", [](const sheet& s) { return s.text("|", "\r"); }},
    {"padding", [](const sheet& s) { return s.text(" , ", " \n"); }},
    {"decimal commas", [](const sheet& s) { return grouped(s, "", ","); }},
    {"points in thousands", [](const sheet& s) { return grouped(s, ".", ","); }},
    {"commas in thousands", [](const sheet& s) { return grouped(s, ",", "."); }},
    {"no-break spaces in thousands", [](const sheet& s) { return grouped(s, "\u202f", ","); }},
    {"line breaks in quotes",
     [](sheet s) { return s.copy("area", "note").fill("note", "\"a;\r\n\"\"b\"\",\"").text(); }},
    {"byte-order mark", [](const sheet& s) { return "\ufeff" + s.text(); }},
    {"UTF-16", [](const sheet& s) { return encoded("\ufeff" + s.text("\t", "\r\n"), "UTF-16LE"); }},
    {"UTF-16, big-endian", [](const sheet& s) { return encoded("\ufeff" + s.text(), "UTF-16BE"); }},
    {"decomposed accents",
     [](const sheet& s) {
       return replaced(replaced(s.text(), "\u00e9", "e\u0301"), "\u0160", "S\u030c");
     }},
    {"sep line", [](const sheet& s) { return "sep=;\r\n" + s.text(";"); }},
    {"title", [](const sheet& s) { return "Household survey, 2024\nProvisional\n\n" + s.text(); }},
    {"padded title",
     [](const sheet& s) {
       return "Table 1" + std::string(s.names.size() - 1, ';') + '\n' + s.text(";");
     }},
    {"blank rows and columns", [](const sheet& s) { return s.text(",", ",,,\n,,,\n\n"); }},
    {"write.csv's row names", [](const sheet& s) { return with_row_names(s, "\"\","); }},
    {"write.table's row names", [](const sheet& s) { return with_row_names(s, ""); }},
    {"letter case in names",
     [](sheet s) { return s.rename("area", " AREA ").rename("x1", "X1").text(); }},
    {"TRUE and FALSE",
     [](sheet s) {
       return s
           .change("x4",
                   [](const std::string& x) { return x == "1"   ? "TRUE"
                                                     : x == "0" ? "FALSE"
                                                                : x; })
           .text();
     }},
    {"aligned with spaces", [](const sheet& s) { return s.text("   "); }},
    {"gzip padded with zeros",
     [](const sheet& s) { return gzipped(s.text()) + std::string(40000, '\0'); }},
    {"gzip",
     [](const sheet& s) { return gzipped(s.text().substr(0, 99)) + gzipped(s.text().substr(99)); }},
    {"no last line feed", [](const sheet& s) { return s.text().substr(0, s.text().size() - 1); }}};

/// Runs the program itself in a shell, with 1 GB and 20 seconds of processor time.
outcome run_capped(const std::string& before, const std::string& words) {
#if defined(SMALLAREA_SANITIZED)
  const std::string caps = "ulimit -t 100; ";  // The sanitizers reserve terabytes.
#else
  const std::string caps = "ulimit -v 1000000; ulimit -t 20; ";
#endif
  return run_in_shell(caps + before, words);
}

}  // namespace

TEST_CASE_METHOD(small_country,
                 "survey, census and area files give the same results in every form") {
  for (const char* const name : {"survey.csv", "census.csv"})
    sheet{name}
        .change("area", [](const std::string& area) { return "\u0160\u00e9" + area; })
        .save(name);
  std::string areas = "area,welfare,variance,x1,x4\n";
  for (int d = 0; d < 12; ++d)
    areas += smallarea::detail::message("\u00e9", d, ',', 3000.25 + 211 * (d * d % 7), ",900.5,", d,
                                        ',', d % 2, '\n');
  write_file("areas.csv", areas);
  const std::string map =
      "eb --survey survey.csv --census census.csv --area area --formula 'welfare ~ x1 + x3 + x4 + "
      "x5' --line line --bootstrap 0";
  for (const auto& [file, command] : std::map<std::string, std::string>{
           {"survey.csv", map},
           {"census.csv", map},
           {"areas.csv",
            "fh --data areas.csv --area area --formula 'welfare ~ x1 + x4' --variance variance"}}) {
    const sheet clean{file};
    const outcome want = succeeds(command);
    for (const auto& [form, rewrite] : file_forms) {
      CAPTURE(file, form);
      write_file(file, rewrite(clean));
      const outcome got = run_program(command);
      INFO(got.err);
      CHECK(got.out == want.out);
    }
    clean.save(file);
  }
}

TEST_CASE_METHOD(scratch_folder,
                 "an ambiguous or foreign file is refused with its cause and the remedy") {
  const std::string direct = "direct --survey s.csv --y y --area area ";
  const std::string thai = "\u0e40\u0e0a\u0e35\u0e22\u0e07\u0e43\u0e2b\u0e21\u0e48";
  const std::string rows = "area,y\n" + thai + ",1\n" + thai + ",3\n";
  const std::vector<std::array<std::string, 3>> cases{
      {"area;y\na;1.234\na;2.500\n", "'1.234'", "--decimal"},
      {"area,y\na,\"1,234\"\na,7\n", "'1,234'", "--decimal"},
      {"area;y\na;1,5\na;2,5\na;3.5\n", "line 4", "'3.5'"},
      {encoded(rows, "TIS-620"), "line 2", "--encoding"},
      {"PK\x03\x04 workbook", "Excel", "CSV UTF-8"},
      {gzipped(rows).substr(0, 30), "gzip", "cut short"},
      {"Area,AREA,y\na,b,1\n", "two columns", "'area'"},
      {"areas,y\na,1\n", "no column 'area'", "Did you mean 'areas'"}};
  for (const auto& [text, cause, remedy] : cases) {
    write_file("s.csv", text);
    CHECK_THAT(refusal(direct), has(cause) && has(remedy));
  }
  write_file("s.csv", cases[0][0]);
  CHECK(succeeds(direct + "--decimal comma").value("a", "mean") == 1867);
  CHECK(succeeds(direct + "--decimal point").value("a", "mean") == 1.867);
  write_file("s.csv", cases[3][0]);
  CHECK(succeeds(direct + "--encoding TIS-620").value(thai, "mean") == 2);

  CHECK_THAT(refusal(direct + "--encoding Klingon"), has("WINDOWS-1252"));

  // This code page holds back the last letter, in case an accent follows.
  write_file("s.csv", "y,area\n1,\xD0\xE0o\n3,\xD0\xE0o");
  CHECK(succeeds(direct + "--encoding CP1258").value("\u0110\u00e0o", "mean") == 2);
  // A BGZF file ends in an empty block.
  std::string blocked =
      gzipped(rows).replace(3, 13, std::string{"\4\0\0\0\0\0\0\6\0BC\2\0\0\0", 15});
  write_file("s.csv", blocked);
  CHECK_THAT(succeeds(direct).err, has("cut short"));
  write_file("s.csv", blocked + gzipped(""));
  CHECK_THAT(succeeds(direct).err, !has("cut short"));
}

TEST_CASE_METHOD(small_country, "a category that is spelled in two ways is not taken as two") {
  sheet{"survey.csv"}.set(0, "x3", "Farming.").save("survey.csv");
  CHECK_THAT(refusal(eb), has("'Farming.' and 'farming'") && has("factor(x3)"));
}

TEST_CASE("Stata and SPSS files give the estimates of their CSV") {
  const auto run = [](const std::string& extension, const std::string& more = "") {
    const std::string file = '\'' + replaced(stored_path("labelled"), ".csv", extension) + '\'';
    return run_program(
        "eb --survey " + file + " --census " + file +
        " --area area --formula 'welfare ~ age + sector' --line 2500 --bootstrap 8 --drop-missing" +
        more);
  };
  SKIP_UNLESS(run(".dta").err.find("without ReadStat") == std::string::npos,
              "ReadStat is not installed")
  const outcome want = run(".csv");
  REQUIRE(want.table().rows() == 20);
  for (const std::string extension : {".dta", ".sav"}) {
    INFO(extension << run(extension).err);
    CHECK(run(extension).out == want.out);
    CHECK_THAT(run(extension, " --value-codes").value("3", "fgt1"),
               near(want.value("East", "fgt1"), 1e-9));
  }
}

TEST_CASE_METHOD(small_country, "a census may come in parts, or from standard input") {
  const outcome want = succeeds(eb);
  sheet first{"census.csv"};
  sheet second = first;
  first.rows.resize(700);
  second.rows.erase(second.rows.begin(), second.rows.begin() + 700);
  first.save("first.csv");
  write_file("second.csv", second.text(";"));
  const std::string rest = " --survey survey.csv --line line --bootstrap 16" + model;
  check_same(succeeds("eb --census first.csv --census second.csv" + rest), want, 1e-10);
  CHECK_THAT(refusal("eb --census first.csv --census ./first.csv" + rest), has("twice"));
  CHECK(run_capped("gzip -c census.csv |", "eb --threads 2 --census -" + rest).out == want.out);
}

TEST_CASE_METHOD(small_country, "input past a limit is refused within a cap on memory and time") {
  const auto refused = [](const std::string& before, const std::string& words) {
    const outcome run = run_capped(before, words + " --threads 2");
    CHECK(run.status == 2);
    return run.err;
  };
  const std::string direct = "direct --survey - --y y --area area";
  CHECK_THAT(refused("(printf 'area,y\\na,\"'; yes) |", direct), has("32 MB") && has("line 2"));
  CHECK_THAT(
      refused("(printf 'area,y\\na,'; head -c 2000000 /dev/zero | tr '\\0' 1; echo) |", direct),
      has("1 MB"));
  CHECK_THAT(refused("(printf area; head -c 3000000 /dev/zero | tr '\\0' ,; echo) |", direct),
             has("1000000 columns"));
  CHECK_THAT(refused("(echo area,y,x; seq 20000 | sed 's/.*/a,1,k&/') |",
                     "eb --survey - --census census.csv --area area --formula 'y ~ x'"),
             has("5000 coefficients"));
  const std::string names = " --survey survey.csv --census census.csv --area area --formula ";
  CHECK_THAT(refused("", "eb" + names + "'welfare ~ " + std::string(5000, '(') + "x1'"),
             has("100 deep"));
  CHECK_THAT(
      refused("", "eb" + names + "'welfare ~ (a + b + c + d + e + f + g + h + i + j + k + l)^20'"),
      has("2000 terms"));
  succeeds(eb + "--out e.csv");
  CHECK_THAT(run_capped("head -c 9000000 /dev/zero | tr '\\0' [ |",
                        "report --estimates e.csv --out r.html --map -")
                 .err,
             has("100 deep"));
  CHECK_THAT(refused("", "hb" + files + "--iterations 2000000000"), has("the draws would need"));
}

TEST_CASE_METHOD(small_country, "a full disk or an interrupt leaves the earlier output") {
  write_file("e.csv", "earlier");
  CHECK(run_capped("ulimit -f 2;", eb + "--threads 2 --quiet --out e.csv").status == 1);
  CHECK(read_file("e.csv") == "earlier");
  CHECK(run_capped("timeout --preserve-status -s INT 0.5",
                   "simulate --households 100000000 --areas 9 --sample 90 --out .")
            .status == 130);
  CHECK(smallarea::csv_table{"census.csv"}.rows() == 1500);
  for (const auto& entry : std::filesystem::directory_iterator{"."})
    CHECK(entry.path().extension() != ".partial");
}

TEST_CASE_METHOD(scratch_folder,
                 "a label that a spreadsheet would run stays text, and is read back") {
  write_file("s.csv", "area,y\n=1+1,1\n@a,2\n-5,3\n''+b,4\n's-Hertogenbosch,5\n");
  const outcome run = succeeds("direct --survey s.csv --y y --area area");
  CHECK_THAT(run.out, has(",'=1+1,") && has(",'@a,") && has(",-5,") && has(",''+b,") &&
                          has(",'s-Hertogenbosch,"));
  CHECK(run.value("=1+1", "mean") == 1);
  CHECK(run.value("'+b", "mean") == 4);
}
