// What a run's files may disclose, and which files it may replace.
#include <unistd.h>

#include <src/files/archive.hpp>
#include <src/files/output_files.hpp>
#include <support/reference.hpp>
#include <support/sheet.hpp>

namespace publishing_test {

namespace fs = std::filesystem;

/// The files are in a folder. The area Solo has one household in the survey, and Uno one in the
/// census, of nine people. One survey household and one in the census have wild values.
struct sensitive_country : small_country {
  sensitive_country() {
    fs::create_directory("secret");
    sheet{"survey.csv"}
        .set(0, "area", "Solo")
        .set(0, "welfare", "4321.87")
        .set(20, "welfare", "987654321")
        .set(30, "x1", "")
        .save("secret/survey.csv");
    sheet census{"census.csv"};
    for (int row = 0; row < 10; ++row) census.set(row, "area", "Solo");
    census.set(10, "area", "Uno")
        .set(10, "size", "9")
        .set(700, "x2", "7777.25")
        .save("secret/census.csv");
  }

  static std::string text_of(const std::string& file) {
    if (!file.ends_with(".xlsx")) return read_file(file);
    const smallarea::app::archive book{file};
    std::string all;
    for (const std::string& member : book.members())
      book.read(member, [&](std::string_view bytes) { all += bytes; });
    return all;
  }

  static void check_publishable(const std::string& file) {
    const std::string text = text_of(file);
    REQUIRE(!text.empty());
    for (const char* const secret : {"4321.87", "4,322", "987654321", "7777.25", "secret",
                                     "line 22", "line 32", "\"position\""}) {
      INFO(file << " and " << secret);
      CHECK(text.find(secret) == std::string::npos);
    }
  }

  const std::string job = " --survey secret/survey.csv --census secret/census.csv" + model +
                          "--line line --size size --bootstrap 8 --drop-missing ";
};

TEST_CASE_METHOD(sensitive_country, "auto's report, workbook and fit disclose no household") {
  const outcome run = succeeds("auto" + job + "--out map");
  CHECK_THAT(run.err, has("987654321"));
  for (const char* const file : {"map/report.html", "map/fit.json", "map/tables.xlsx"})
    check_publishable(file);
  const std::string population =
      "direct --survey map/tables.xlsx --sheet area --area area --y population --weight mean "
      "--drop-missing";
  CHECK_THAT(succeeds(population).out, has("Solo") && !has("Uno"));
  CHECK_THAT(read_file("map/report.html"), has("fewer than 5 households: 1."));
  succeeds("auto" + job + "--out map --min-sample 1");
  CHECK_THAT(succeeds(population).out, has("Uno"));
  CHECK(text_of("map/tables.xlsx").find("4321.87") != std::string::npos);
}

TEST_CASE_METHOD(sensitive_country, "nor do the fit and the report of the single commands") {
  const outcome run = succeeds("eb" + job + "--transform log --fit f.json --out e.csv");
  CHECK_THAT(run.err, has("line 22 (987654321)") && has("line 32") && has("7777.25"));
  CHECK_THAT(read_file("f.json"), has("cannot come from the model") && has("dropped 1 row"));
  succeeds("direct --survey secret/survey.csv --y welfare --area area --out d.csv");
  succeeds("report --estimates e.csv --fit f.json --direct d.csv --out r.html");
  succeeds("report --estimates d.csv --out d.html");
  nlohmann::json old = read_json("f.json");
  old["warnings"] = {
      "2 households of secret/survey.csv cannot come from the model: line 22 (987654321)"};
  write_file("old.json", old.dump());
  succeeds("report --estimates e.csv --fit old.json --out old.html");
  for (const char* const file : {"f.json", "r.html", "d.html", "old.html"}) check_publishable(file);
  succeeds("report --estimates d.csv --out d.html --min-sample 1");
  CHECK_THAT(read_file("d.html"), has("4321.87"));
}

TEST_CASE_METHOD(small_country,
                 "auto's script spares the user's files, and a rerun clears its own") {
  write_file("direct.csv", "mine");
  write_file("lines.csv", "mine");
  sheet census{"census.csv"};
  census.rename("line", "unused").save("census.csv");
  const std::string line = "auto" + files + "--line line --bootstrap 4 --out .";
  succeeds(line);
  REQUIRE(std::system("PATH='" SMALLAREA_EXAMPLES_DIR "/..':$PATH sh commands.sh 2>err.txt") == 0);
  CHECK(read_file("direct.csv") + read_file("lines.csv") == "minemine");
  CHECK(fs::exists("repeated.html"));
  succeeds(line);
  CHECK_FALSE(fs::exists("repeated.html"));
  // Only the table that the new script starts from is left.
  CHECK(fs::remove("smallarea-steps/lines.csv"));
  CHECK(fs::is_empty("smallarea-steps"));
}

TEST_CASE_METHOD(scratch_folder, "if one file cannot be put in place, the others are put back") {
  write_file("a", "old");
  {
    smallarea::app::output_files files;
    for (const char* const name : {"a", "b", "c"}) files.open(name) << "new";
    fs::create_directory("c");
    fs::create_directories(smallarea::detail::message("c.", getpid(), ".partial.old/taken"));
    CHECK_THROWS_WITH(files.commit(), has("No file was changed"));
  }
  CHECK(read_file("a") == "old");
  CHECK(std::distance(fs::directory_iterator{"."}, {}) == 3);
}

TEST_CASE_METHOD(small_country,
                 "a link is followed, and another user's file is refused at the start") {
  fs::create_symlink("target.csv", "link.csv");
  succeeds(eb + "--out link.csv");
  CHECK((fs::is_symlink("link.csv") && fs::exists("target.csv")));
  SKIP_UNLESS(geteuid() == 0 && std::system("command -v setpriv >/dev/null") == 0,
              "only root can act as another user")
  fs::permissions(".", fs::perms::all | fs::perms::sticky_bit);
  fs::permissions("target.csv", fs::perms::all);
  const outcome run =
      run_in_shell("setpriv --reuid=65534 --regid=65534 --clear-groups", eb + "--out target.csv");
  SKIP_UNLESS(run.status != 126, "another user cannot run the program from this folder")
  CHECK_THAT(run.err, has("another user's") && !has("Coefficients"));
}

TEST_CASE_METHOD(small_country, "a census that changes during the run is named as such") {
  struct meddler : std::stringbuf {
    int sync() override {
      std::ofstream{"census.csv", std::ios::app} << '\n';
      return 0;
    }
  } notes;
  std::ostream err{&notes};
  std::ostringstream out;
  CHECK(smallarea::cli::run(words_of(eb + "--size size"), {out, err << std::unitbuf, false}) == 2);
  CHECK_THAT(notes.str(), has("census.csv changed"));
  CHECK(out.str().empty());
}

TEST_CASE_METHOD(scratch_folder, "one rank inside a larger Slurm job runs") {
  CHECK(run_in_shell("OMPI_COMM_WORLD_SIZE=1 PMIX_RANK=0 SLURM_NTASKS=4", "--version").status == 0);
}

TEST_CASE_METHOD(scratch_folder, "targets under another name get a remedy that works") {
  write_file("e.csv", "area,indicator,estimate,population\na,mean,1,1\nb,mean,3,1\n");
  write_file("t.csv", "rate\n4\n");
  const std::string line = "benchmark --estimates e.csv --indicator mean --targets t.csv";
  CHECK_THAT(refusal(line), has("--rename rate=target"));
  CHECK(succeeds(line + " --rename rate=target").value("b", "mean") == 6);
}

}  // namespace publishing_test
