#include <set>
#include <support/reference.hpp>
#include <support/sheet.hpp>

TEST_CASE_METHOD(scratch_folder, "the simulated country looks like a real one") {
  succeeds("simulate --households 30000 --areas 40 --sample 1500 --covariates 7 --out here");
  const smallarea::csv_table survey{"here/survey.csv"};
  const smallarea::csv_table population{"here/population.csv"};
  CHECK(read_file("here/census.csv")
            .starts_with("region,area,cluster,size,line,x1,x2,x3,x4,x5,x6,x7\n"));
  CHECK(survey.rows() == 1500);
  CHECK(population.rows() == 30000);
  const auto sizes = std::ranges::minmax(population.labels("area").counts());
  CHECK(sizes.max > 4 * sizes.min);
  CHECK(population.labels("area").groups() == 40);
  CHECK(survey.labels("area").groups() < 40);
  CHECK(survey.labels("cluster").groups() == 150);
  CHECK_THAT(survey.numbers("weight").sum(), near(30000, 1e-5));
  const Eigen::VectorXd welfare = population.numbers("welfare");
  CHECK((welfare.array() < welfare.mean()).count() > 0.57 * 30000);

  const nlohmann::json map = read_json("here/areas.geojson");
  std::set<std::string> drawn;
  for (const auto& feature : map["features"]) {
    drawn.insert(feature["properties"]["area"].get<std::string>());
    const auto ring =
        feature["geometry"]["coordinates"][0].get<std::vector<std::array<double, 2>>>();
    double surface = 0;
    double perimeter = 0;
    for (std::size_t i = 1; i < ring.size(); ++i) {
      surface += (ring[i - 1][0] * ring[i][1] - ring[i][0] * ring[i - 1][1]) / 2;
      perimeter += std::hypot(ring[i][0] - ring[i - 1][0], ring[i][1] - ring[i - 1][1]);
    }
    CHECK(ring.front() == ring.back());
    CHECK(4 * M_PI * surface / (perimeter * perimeter) > 0.6);  // A circle has 1.
  }
  CHECK(std::ranges::equal(drawn, population.labels("area").names()));
}

TEST_CASE_METHOD(scratch_folder, "simulate copes with extreme sizes, and refuses impossible ones") {
  for (const auto& [households, areas, sample] :
       {std::array{1, 1, 1}, {50, 50, 50}, {900, 2, 899}, {5000, 300, 3}}) {
    succeeds(smallarea::detail::message("simulate --out . --households ", households, " --areas ",
                                        areas, " --sample ", sample));
    CHECK(smallarea::csv_table{"survey.csv"}.rows() == sample);
    CHECK(smallarea::csv_table{"census.csv"}.labels("area").groups() == areas);
  }
  CHECK_THAT(refusal("simulate --households 10 --areas 2 --sample 11 --out ."),
             has("from 1 to 10"));
}
