#pragma once

#include <support/reference.hpp>
#include <support/sheet.hpp>

// The options of the models that several reference cases share. Some write files to the current
// folder.

inline std::string corn_model() {
  return " --means" + data_word("cornsoybeanmeans") +
         "--formula 'CornHec ~ CornPix + SoyBeansPix' --area County --rename "
         "CountyIndex=County,MeanCornPixPerSeg=CornPix,MeanSoyBeansPixPerSeg=SoyBeansPix ";
}

inline const char* const spanish_formula =
    "income ~ age2 + age3 + age4 + age5 + nat1 + educ1 + educ3 + labor1 + labor2";

/// Writes Xoutsamp.csv, and everyone.csv, which adds the same provinces' sampled persons.
inline std::string spanish_model() {
  REQUIRE(std::system(("gzip -dc '" + data_path("Xoutsamp") + ".gz' > Xoutsamp.csv").c_str()) == 0);
  std::string everyone = read_file("Xoutsamp.csv");
  const sheet survey{data_path("incomedata")};
  for (const sheet::row& row : survey.rows) {
    const std::string& province = row[survey.column("prov")];
    if (std::string{" 5 34 40 42 44 "}.find(' ' + province + ' ') == std::string::npos) continue;
    everyone += province;
    for (const char* const name :
         {"age2", "age3", "age4", "age5", "nat1", "educ1", "educ3", "labor1", "labor2"}) {
      everyone += ',' + row[survey.column(name)];
    }
    everyone += '\n';
  }
  write_file("everyone.csv", everyone);
  return " --survey" + data_word("incomedata") +
         "--area prov --rename domain=prov --line 6477.486 --shift 3500 --formula '" +
         spanish_formula + "' ";
}

inline const char* const austrian_formula =
    "eqIncome ~ genderfemale + eqsize + cash + self_empl + unempl_ben + age_ben + surv_ben + "
    "sick_ben + dis_ben + rent + "
    "fam_allow + house_allow + cap_inv + tax_adj";

/// Writes survey.csv and census.csv, with gender coded as the reference has it: men are the
/// baseline.
inline std::string austrian_model() {
  for (const auto& [from, to] :
       {std::pair{"eusilcA_smp", "survey.csv"}, {"eusilcA_pop", "census.csv"}}) {
    sheet{data_path(from)}
        .change("gender", [](const auto& g) { return g == "female" ? "1" : "0"; })
        .rename("gender", "genderfemale")
        .save(to);
  }
  return std::string{
             " --survey survey.csv --census census.csv --area district --line 10885.33 --formula "
             "'"} +
         austrian_formula + "' ";
}
