#include <src/workflow/tables/periods.hpp>
#include <support/typed_files.hpp>

namespace periods_test {

using smallarea::detail::message;
using smallarea::detail::split_outside_brackets;

std::optional<std::vector<int>> steps_of(const std::string& labels) {
  return smallarea::detail::steps::times_of_labels(split_outside_brackets(labels, ';'));
}

TEST_CASE("periods are put in order, with their gaps, however they are typed") {
  const std::string labels = GENERATE(
      "2017;2018;2020;2021", "2010;2012;2016;2018", "98;99;01;02", "FY98;FY99;FY01;FY02",
      "1998/99;1999/00;2001/02;2002/03", "2009-10;2010-11;2012-13;2013-14",
      "FY 2009–2010;FY 2010–2011;FY 2012–2013;FY 2013–2014", "Nov-19;Dec-19;Feb-20;Mar-20",
      "Jan-98;Jan-99;Jan-01;Jan-02",
      "noviembre de 2019;diciembre de 2019;febrero de 2020;marzo de 2020",
      "2019-11;2019-12;2020-02;2020-03", "2019m11;2019m12;2020m2;2020m3",
      "201911;201912;202002;202003", "11/2019;12/2019;2/2020;3/2020",
      "Q3-2019;Q4-2019;Q2-2020;Q3-2020", "2019Q3;2019Q4;2020Q2;2020Q3", "32019;42019;22020;32020",
      "20193;20194;20202;20203", "2019.3;2019.4;2020.2;2020.3", "2019-III;2019-IV;2020-II;2020-III",
      "3Q19;4Q19;2Q20;3Q20", "2019.5;2019.75;2020.25;2020.5",
      "2019-20 Q3;2019-20 Q4;2020-21 Q2;2020-21 Q3", "2019S1;2019S2;2020S2;2021S1",
      "01/11/2019;01/12/2019;01/02/2020;01/03/2020", "11/30/2019;12/31/2019;02/29/2020;03/31/2020",
      "2019-11-01;2019-12-01;2020-02-01;2020-03-01",
      "2019-11-01 00:00:00;2019-12-01 00:00:00;2020-02-01 00:00:00;2020-03-01 00:00:00",
      "01nov2019;01dec2019;01feb2020;01mar2020", "20191101;20191201;20200201;20200301",
      "2005-06-30;2006-07-15;2008-06-01;2009-06-20", "wave 1;Wave 2;wave 4;wave 5", "-2;-1;1;2",
      "Jan;Feb;Apr;May", "19-11-01;19-12-01;20-02-01;20-03-01",
      "Sep-Nov 2019;Dec-Feb 2020;Jun-Aug 2020;Sep-Nov 2020", "25603;25604;25612;25613",
      "2005;2006/07;2008;2009/10", "Wave 1 (2010);Wave 2 (2012);Wave 3 (2016);Wave 4 (2018)",
      "2019W51;2019W52;2020W2;2020W3");
  INFO(labels);
  CHECK(steps_of(labels) == std::vector{0, 1, 3, 4});
}

TEST_CASE("labels that could mean several orders give none") {
  CHECK_FALSE(steps_of(GENERATE("baseline;endline;midline", "03/04/2019;05/02/2019;01/06/2019",
                                "Nov;Dec;Jan", "Oct 10;Oct 24;Nov 07", "2019;2020;total")));
}

/// Twelve areas in four periods, of which the third comes after a gap.
struct uneven_panel : scratch_folder {
  uneven_panel() {
    std::string text = "area,time,y,v\n";
    for (int k = 0; k < 48; ++k)
      text += message('A', k / 4, ',', times[k % 4], ',',
                      std::sin(k / 4) + std::sin(0.7 * k) + 0.3 * std::cos(k * k), ",0.02\n");
    write_file("p.csv", text);
    want = succeeds(fh + "p.csv");
  }

  [[nodiscard]] sheet relabelled(const std::string& labels) const {
    const std::vector<std::string> names = split_outside_brackets(labels, ';');
    return sheet{"p.csv"}.change("time", [&](const std::string& own) {
      return names[std::ranges::find(times, std::stoi(own)) - times.begin()];
    });
  }

  /// The estimates are the same, and a report leads with the `last` period.
  void check(const std::string& file, const std::string& last) const {
    const outcome got = succeeds(fh + file);
    check_same(got, want, 1e-9);
    write_file("e.csv", got.out);
    CHECK_THAT(succeeds("report --estimates e.csv --out r.html").err,
               has("The period is '" + last + '\''));
  }

  const std::array<int, 4> times{1, 2, 4, 5};
  const std::string fh = "fh --area area --time time --variance v --formula 'y ~ 1' --data ";
  outcome want{};
};

TEST_CASE_METHOD(uneven_panel, "a model over time follows the calendar and not the alphabet") {
  relabelled("Nov-19;Dec-19;Feb-20;Mar-20").shuffle().save("q.csv");
  check("q.csv", "Mar-20");
  relabelled("baseline;midline;endline;followup").save("q.csv");
  CHECK_THAT(refusal(fh + "q.csv"), has("'time'") && has("Number them"));
}

TEST_CASE_METHOD(uneven_panel, "a misspelt area, or a period for each row, stops a panel") {
  sheet{"p.csv"}.set(0, "area", GENERATE("A0.", "a0")).save("q.csv");
  CHECK_THAT(refusal(fh + "q.csv"), has("'A0'") && has("no period in common"));
  std::string text = "area,time,y,v\n";
  for (int k = 0; k < 1200; ++k) text += message(k / 2, ',', 20'000 + k % 600, ",1,1\n");
  write_file("q.csv", text);
  CHECK_THAT(refusal(fh + "q.csv"), has("Check that --time"));
}

#if defined(SMALLAREA_HAS_READSTAT)

TEST_CASE_METHOD(uneven_panel, "labelled periods follow their codes, and dates their calendar") {
  save_typed(sheet{"p.csv"}, "p.dta",
             {{"time", {{1, "baseline"}, {2, "midline"}, {4, "endline"}, {5, "after"}}}});
  check("p.dta", "after");
  save_typed(sheet{"p.csv"}, "p.dta", {{"time", {{1, "Q3"}, {2, "Q4"}, {4, "Q1"}, {5, "Q2"}}}});
  check_same(succeeds(fh + "p.dta"), want, 1e-9);
  // The first days of 2005, 2006, 2008 and 2009, from 1960 and in seconds from 1582.
  const std::string days = "16437;16802;17532;17898";
  const std::string seconds = "13323916800;13355452800;13418524800;13450147200";
  using form = std::array<std::string, 4>;
  const form own = GENERATE_REF(
      form{"p.dta", "%td", days, "2009-01-01"}, form{"p.dta", "%tq", "238;239;241;242", "2020Q3"},
      form{"p.dta", "%tm", "718;719;721;722", "2020-03"},
      form{"p.sav", "DATE11", seconds, "2009-01-01"}, form{"p.xpt", "DATE9", days, "2009-01-01"},
      form{"p.sas7bdat", "YYMMDD10", days, "2009-01-01"});
  save_typed(relabelled(own[2]), own[0], {}, 0,
             [&](readstat_writer_t* /*writer*/, readstat_variable_t* variable) {
               if (variable->index == 1) readstat_variable_set_format(variable, own[1].c_str());
             });
  check(own[0], own[3]);
}

#endif

}  // namespace periods_test
