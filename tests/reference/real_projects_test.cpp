// Real projects' files, as they are shipped.
#include <support/moments.hpp>
#include <support/reference.hpp>
#include <support/typed_files.hpp>

namespace real_projects_test {

std::string real_path(const std::string& name) { return reference_folder() + "/../real/" + name; }
std::string real_word(const std::string& name) { return " '" + real_path(name) + "' "; }

#define NEEDS_REAL_PROJECTS()                                                        \
  SKIP_UNLESS(!reference_folder().empty() && std::filesystem::exists(real_path("")), \
              "the real projects' files are not there")

TEST_CASE_METHOD(scratch_folder,
                 "US counties, from aligned text and a shapefile to a spatial fit's map") {
  NEEDS_REAL_PROJECTS()
  NEEDS_GDAL()
  const std::string map =
      real_word("us/cb_2013_us_county_20m.shp") + "--map-key GEOID --encoding WINDOWS-1252 ";
  const outcome run =
      succeeds("fh --data" + real_word("us/data2.txt") +
               "--area FIPS --variance D --formula 'y ~ x' --fit fit.json --out e.csv "
               "--textbook --neighbours" +
               map);
  CHECK_THAT(run.err, has("islands") && has("'15003'"));
  CHECK(parameter(read_json("fit.json"), "rho") > 0.1);
  CHECK_THAT(succeeds("report --estimates e.csv --out r.html --geojson j.json --map" + map).err,
             !has("map lacks"));
  const nlohmann::json joined = read_json("j.json");
  CHECK(std::ranges::count_if(joined["features"], [](const nlohmann::json& own) {
          return own["properties"].contains("mean");
        }) == smallarea::csv_table{"e.csv"}.rows());
}

TEST_CASE_METHOD(scratch_folder, "Ghana, from Stata files through select to fh") {
  NEEDS_REAL_PROJECTS()
  const std::string files =
      " --data" + real_word("ghana/direct_glss7.dta") + "--covariates" +
      real_word("ghana/FHcensus_district.dta") +
      "--area 'region:I(district %% 100)' --variance dir_fgt0_var --smooth --sample-size N ";
  const outcome chosen = succeeds(
      "select --formula 'dir_fgt0 ~ .' --direction forward --criterion bic --max-vif 5" + files);
  const std::string formula = chosen.out.substr(chosen.out.rfind("dir_fgt0 ~"));
  const smallarea::csv_table rates =
      succeeds("fh --population pop --indicator fgt0 --formula '" + formula + '\'' + files).table();
  CHECK(rates.rows() == 216);
  // The survey's published national rate is 23.4%.
  CHECK_THAT(rates.numbers("estimate").dot(rates.numbers("population")) /
                 rates.numbers("population").sum(),
             WithinAbs(0.234, 0.03));
}

TEST_CASE_METHOD(scratch_folder,
                 "Colombia, from the survey and the census of cells, with the line joined on") {
  NEEDS_REAL_PROJECTS()
  write_file("lines.csv", "area,lp\n1,296845\n0,200760\n");
  const bool weighted = GENERATE(true, false);
  const outcome run = succeeds(
      (weighted ? "eb --weight fep --survey" : "eb --survey") +
      real_word("colombia/encuesta_COL.csv.gz") + "--census" +
      real_word("colombia/censo_COL.csv.gz") +
      "--count n --area mpio --join lines.csv=area --line lp --indicators fgt0 --levels all "
      "--bootstrap 40 "
      "--formula 'ingreso ~ area + factor(sexo) + factor(edad) + factor(anoest) + factor(etnia)'");
  CHECK(run.value("all", "fgt0", "population") == 34'180'812);
  CHECK(run.value("all", "fgt0", "n") == 549'077);
  CHECK_THAT(run.value("all", "fgt0"), WithinAbs(0.242, 0.015));  // The survey's own weighted rate.
  // The survey oversamples the towns. Without weights, that cannot be told from an old census.
  CHECK((run.value("11001", "fgt0", "se") < 0.01 || !weighted));
}

TEST_CASE_METHOD(scratch_folder,
                 "Colombia's lack of water, from the survey and the census of cells") {
  NEEDS_REAL_PROJECTS()
  const outcome run = succeeds(
      "logit --survey" + real_word("colombia/encuesta_COL.csv.gz") + "--census" +
      real_word("colombia/censo_COL.csv.gz") +
      "--count n --area mpio --levels all --bootstrap 40 --textbook --fit fit.json "
      "--formula 'ipm_Agua ~ area + factor(sexo) + factor(edad) + factor(anoest) + factor(etnia)'");
  CHECK_THAT(parameter(read_json("fit.json"), "area_variance"), near(8.134395, 1e-4));  // lme4's.
  CHECK_THAT(run.value("all", "rate"), WithinAbs(0.1087, 0.01));  // The survey's own weighted rate.
  const Eigen::VectorXd rates = run.table().numbers("estimate");
  CHECK((rates.size() > 1100 && rates.minCoeff() > 0 && rates.maxCoeff() < 1));
  // The file has a row for each adult, and no column of households.
  CHECK_THAT(run.err, has("consecutive rows"));
}

TEST_CASE("calibrated Fay-Herriot intervals cover on real incomes") {
  NEEDS_REAL_PROJECTS()
  const smallarea::csv_table rows =
      succeeds("validate --population" + real_word("colombia/households.csv.gz") +
               "--area municipality --line line --fraction 0.1 --samples 10 --methods fh "
               "--indicators fgt0 --formula 'income ~ urban + secondary + tertiary + crowded + "
               "no_internet'")
          .table();
  CHECK_THAT(rows.at("coverage").number(0), WithinAbs(0.95, 0.025));
}

TEST_CASE("the logistic model's poverty rates cover on real incomes") {
  NEEDS_REAL_PROJECTS()
  const smallarea::csv_table rows =
      succeeds("validate --population" + real_word("colombia/households.csv.gz") +
               "--area municipality --line line --fraction 0.1 --unlinked --samples 20 "
               "--replicates 100 --methods logit "
               "--formula 'income ~ urban + log(adults) + young + elderly + secondary + tertiary + "
               "employed + "
               "crowded + poor_materials + no_water + poor_energy + no_internet'")
          .table();
  CHECK(std::sqrt(rows.at("mse").number(0)) < 0.091);
  CHECK_THAT(rows.at("coverage").number(0), WithinAbs(0.9525, 0.0225));
}

TEST_CASE("auto is accurate on real incomes, and its intervals cover") {
  NEEDS_REAL_PROJECTS()
  const smallarea::csv_table rows =
      succeeds("validate --population" + real_word("colombia/households.csv.gz") +
               "--area municipality --line line --fraction 0.1 --unlinked --samples 10 "
               "--replicates 60 --methods auto --indicators fgt0,fgt1,mean "
               "--formula 'income ~ urban + log(adults) + young + elderly + secondary + tertiary + "
               "employed + crowded + poor_materials + no_water + poor_energy + no_internet'")
          .table();
  CHECK(std::sqrt(rows.at("mse").number(0)) < 0.09);
  for (int k = 0; k < 3; ++k) CHECK_THAT(rows.at("coverage").number(k), WithinAbs(0.9525, 0.0225));
}

TEST_CASE(
    "the defaults cover in a sample of PSUs, in areas, in regions and where there is no sample") {
  NEEDS_REAL_PROJECTS()
  const smallarea::csv_table rows =
      succeeds(
          "validate --population" + real_word("populations/dominican.csv.gz") +
          "--area area --line line --size size --levels province --psu psu --strata province "
          "--fraction 0.15 --psu-households 30 --cluster psu --weighted --unlinked --samples 20 "
          "--methods direct,eb,logit,auto --indicators fgt0,fgt1,mean --formula 'welfare ~ urban + "
          "female + age + school + kids + workers + rooms + no_water + solid_fuel + poor_walls'")
          .table();
  int averages = 0;
  for (int row = 0; row < rows.rows(); ++row) {
    if (!rows.cell(row, 1).starts_with("average")) continue;
    CAPTURE(rows.cell(row, 0), rows.cell(row, 1), rows.cell(row, 2));
    CHECK(rows.at("coverage").number(row) > (rows.cell(row, 1) == "average" ? 0.90 : 0.87));
    ++averages;
  }
  CHECK(averages == 27);
}

TEST_CASE_METHOD(scratch_folder,
                 "the workflow's examples give the program's bytes on real households") {
  NEEDS_REAL_PROJECTS()
  const std::string census = real_word("colombia/households.csv.gz");
  REQUIRE(std::system(("gzip -dc" + census + "| awk 'NR % 10 == 1' >survey.csv").c_str()) == 0);
  const std::string formula = "'income ~ urban + log(adults) + secondary + tertiary + employed'";
  const std::string want = succeeds(
                               "eb --survey survey.csv --area municipality --line line --transform "
                               "log-shift --bootstrap 20 --formula " +
                               formula + " --census" + census)
                               .out;
  const std::string arguments = "survey.csv" + census + "municipality " + formula;
  for (const char* const example : {"workflow_from_files", "workflow_from_columns"}) {
    const outcome run = run_in_shell("", arguments, example);
    INFO(run.err);
    CHECK(run.out == want);
  }
}

TEST_CASE_METHOD(scratch_folder, "Colombia, calibrated by the library as by the program") {
  NEEDS_REAL_PROJECTS()
  REQUIRE(std::system(
              ("gzip -dc" + real_word("colombia/households.csv.gz") + ">all.csv").c_str()) == 0);
  sheet people{"all.csv"};
  people.rename("municipality", "area").rename("income", "welfare").rename("urban", "x1");
  people.rename("young", "x2")
      .rename("secondary", "x3")
      .rename("tertiary", "x4")
      .rename("employed", "x5");
  people.without("welfare", "0").save("census.csv");
  for (std::size_t i = 0; 20 * i < people.rows.size(); ++i)
    std::swap(people.rows[i], people.rows[20 * i]);
  people.rows.resize(people.rows.size() / 20);
  people.save("survey.csv");
  const outcome library = run_in_shell("", "", "calibrated_map");
  INFO(library.err);
  check_same(library,
             succeeds("eb --survey survey.csv --census census.csv --area area --line line "
                      "--formula 'welfare ~ x1 + x2 + x3 + x4 + x5'"),
             1e-10, {"estimate", "se", "lower", "upper", "model_se"});
  CHECK(library.table().numbers("se").sum() > library.table().numbers("model_se").sum());
}

TEST_CASE_METHOD(
    scratch_folder,
    "Colombia's labour status, from samples of its census to a report on unemployment") {
  NEEDS_REAL_PROJECTS()
  REQUIRE(std::system(
              ("gzip -dc" + real_word("colombia/censo_COL.csv.gz") + "> census.csv").c_str()) == 0);
  const smallarea::csv_table census{"census.csv"};
  const Eigen::VectorXd counts = census.numbers("n");
  const Eigen::VectorXd status = census.numbers_or_nan("condact3");
  const smallarea::labels areas = census.labels("mpio");
  std::map<std::string, moments> covered;
  for (std::uint64_t seed = 1; seed <= 4; ++seed) {
    // 60 people in each of two fifths of the municipalities.
    smallarea::random_stream random{seed};
    std::map<std::string, std::array<double, 4>> truth;
    std::ostringstream survey;
    survey << "depto,mpio,area,sexo,edad,etnia,anoest,weight,condact3\n";
    for (const std::vector<smallarea::index_t>& rows : areas.members()) {
      std::array<double, 4>& own = truth[areas[rows[0]]];
      std::vector<double> sums{0};
      for (const smallarea::index_t row : rows) {
        const bool known = status[row] >= 1 && status[row] <= 3;
        sums.push_back(sums.back() + (known ? counts[row] : 0));
        if (known) own[static_cast<int>(status[row]) - 1] += counts[row];
      }
      for (double& share : own) share /= sums.back();
      own[3] = own[1] / (own[0] + own[1]);
      for (int left = random.uniform() < 0.4 ? 60 : 0; left > 0; --left) {
        const smallarea::index_t row =
            rows[std::ranges::upper_bound(sums, random.uniform() * sums.back()) - sums.begin() - 1];
        for (int j = 0; j < 7; ++j) survey << census.cell(row, j) << ',';
        survey << sums.back() / 24 << ',' << status[row] << '\n';
      }
    }
    write_file("survey.csv", survey.str());
    succeeds(
        "auto --survey survey.csv --census census.csv --count n --area mpio --levels depto "
        "--weight weight --out . "
        "--where '!is.na(condact3)' --ratios unemployment=2/(1+2) --formula "
        "'factor(condact3) ~ area + factor(sexo) + factor(edad) + factor(etnia) + factor(anoest)'");
    const smallarea::csv_table found{"estimates.csv"};
    const Eigen::VectorXd lower = found.numbers("lower");
    const Eigen::VectorXd upper = found.numbers("upper");
    for (int row = 0; found.cell(row, 0) == "mpio"; ++row) {
      const double value = truth.at(std::string{found.cell(row, 1)})[row % 4];
      covered[std::string{found.cell(row, 2)} + (found.cell(row, 8) == "0" ? ", unsampled" : "")]
          .add(lower[row] <= value && value <= upper[row]);
    }
  }
  CHECK(covered.size() == 8);
  for (const auto& [name, share] : covered) {
    INFO(name << ' ' << share.mean);
    CHECK((share.mean > 0.92 && share.mean < 0.975));
  }
  CHECK_THAT(read_file("report.html"), has("<title>unemployment") && has("<h3>The highest areas"));
}

TEST_CASE_METHOD(scratch_folder, "Malawi, from its files as shipped to a report without a census") {
  NEEDS_REAL_PROJECTS()
  NEEDS_GDAL()
  std::filesystem::create_directory_symlink(real_path("malawi"), "in");
  const std::string map =
      " --map in/mw3.zip --map-key TA_CODE --raster ntl=in/ntl.tif --raster ndvi1=in/ndvi1.tif ";
  // From exactextract 0.3.0, with each pixel's area on the sphere as its weight.
  const smallarea::csv_table zones = succeeds("zonal --raster sum=in/ntl.tif:sum" + map).table();
  CHECK_THAT(by_key(zones, "ntl").at("10120"), near(1.684854258, 1e-6));
  CHECK_THAT(by_key(zones, "sum").at("10506"), near(104.3983663, 1e-6));
  CHECK_THAT(by_key(zones, "ndvi1").at("10413"), near(7730.583664, 1e-6));

  succeeds(
      "auto --survey in/ihs5_consumption_aggregate.dta --join "
      "in/householdgeovariables_ihs5.dta=case_id "
      "--covariates in/mwi_pop.dta --join in/mw4centroids.csv=EA_CODE --people population "
      "--rename Longitude=ea_lon_mod,Latitude=ea_lat_mod --coordinates ea_lon_mod,ea_lat_mod "
      "--raster ndvi7=in/ndvi7.tif --area TA --formula 'rexpaggpc ~ .' --line pline --size hhsize "
      "--weight hh_wgt --psu ea_id --out map" +
      map);
  const outcome found{0, read_file("map/estimates.csv"), ""};
  CHECK(found.table().rows() == 77);
  CHECK_THAT(found.value("all", "fgt0"), WithinAbs(0.329, 0.01));
  CHECK(found.table().numbers("lower").minCoeff() >= 0);
  CHECK(found.table().numbers("upper").maxCoeff() <= 1);
  CHECK_THAT(read_file("map/report.html"), has("<svg") && has("points where there is a sample"));
  REQUIRE(std::system("PATH='" SMALLAREA_EXAMPLES_DIR
                      "/..':$PATH sh map/commands.sh again 2>err.txt") == 0);
  CHECK(read_file("again/estimates.csv") == found.out);
}

}  // namespace real_projects_test
