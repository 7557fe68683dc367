// The simulation design of Manandhar and Nandram (2021, section 4.4), on synthetic covariates: a
// census from a log-linear model, a sample of 12 households in each of 32 wards, and the R squared
// between GB2's poverty rates and the true ones for districts, municipalities and wards.
#include <iostream>
#include <map>
#include <smallarea/census/gb2_census.hpp>
#include <smallarea/census/matrix_census.hpp>

int main() {
  using namespace smallarea;
  constexpr int wards = 6 * 8 * 4;
  constexpr int households = 40;
  constexpr double line = 19'000;
  random_stream random{1};
  matrix<double> x(wards * households, 4);
  vector<double> welfare(x.rows());
  Eigen::VectorXi ward(x.rows());
  std::vector<int> sampled;
  Eigen::Array3d wealth;  // Of the district, the municipality and the ward.
  double effect = 0;
  for (int i = 0; i < x.rows(); ++i) {
    ward[i] = i / households;
    for (int level = 0; level < 3; ++level) {
      if (i % (households * std::array{32, 4, 1}[level]) == 0)
        wealth[level] = 0.35 * random.normal();
    }
    if (i % households == 0) effect = 0.1 * random.normal();
    x.row(i) << 1, wealth.sum() + random.normal(), wealth.sum() + random.normal(), random.normal();
    welfare[i] = std::exp(x.row(i).dot(Eigen::Vector4d{10.2, 0.25, 0.15, -0.1}) + effect +
                          0.4 * random.normal());
    if (ward[i] % 6 == 0 && i % households < 12) sampled.push_back(i);
  }

  const gb2_target<double> model{vector<double>(welfare(sampled)),
                                 matrix<double>(x(sampled, Eigen::indexing::all)),
                                 Eigen::VectorXi(ward(sampled))};
  const std::vector<level> levels{{"municipality", Eigen::VectorXi(ward / 4)},
                                  {"district", Eigen::VectorXi(ward / 32)}};
  const drawn_estimates<double> rates =
      hierarchical_bayes(sample(model, {.chains = 2, .iterations = 100, .warmup = 200}),
                         matrix_census{x, ward, {.line = line, .level = "ward", .levels = levels}},
                         {.indicators = {indicator::named("fgt0")}});

  std::cout << "level,r_squared\n";
  for (const auto& [name, size] : std::map<std::string, int>{
           {"district", 32 * households}, {"municipality", 4 * households}, {"ward", households}}) {
    matrix<double> pairs(x.rows() / size, 2);
    for (int d = 0; d < pairs.rows(); ++d) {
      pairs.row(d) << rates.at(std::to_string(d), "fgt0", name).value,
          (welfare.segment(Eigen::Index{d} * size, size).array() < line).cast<double>().mean();
    }
    pairs.rowwise() -= pairs.colwise().mean().eval();
    std::cout << name << ','
              << std::pow(pairs.col(0).normalized().dot(pairs.col(1).normalized()), 2) << '\n';
  }
}
