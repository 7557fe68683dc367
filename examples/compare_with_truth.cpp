// Says how close the poverty rates in estimates.csv are to the truth in population.csv, beside the
// survey's own rates. Run it in a folder that `smallarea simulate` wrote.
#include <cstdio>
#include <map>
#include <smallarea/indicators/fgt.hpp>
#include <smallarea/io/csv_table.hpp>

namespace {

/// The share of people who are poor in each area.
std::map<std::string, double> poverty_rates(const smallarea::csv_table& households) {
  const smallarea::labels areas = households.labels("area");
  std::map<std::string, double> rates;
  for (const std::vector<smallarea::index_t>& rows : areas.members()) {
    const smallarea::csv_table area = households.select(rows);
    smallarea::household_weights<double> weights{.size = area.numbers("size")};
    if (area.has("weight")) weights.weight = area.numbers("weight");
    rates[areas[rows[0]]] =
        smallarea::fgt(area.numbers("welfare"), area.numbers("line"), 0, weights);
  }
  return rates;
}

struct accuracy {
  double squares = 0;
  int areas = 0;

  void add(double error) {
    squares += error * error;
    ++areas;
  }

  void print(const char* what) const {
    std::printf("  %-28s %4.1f points (%d areas)\n", what, 100 * std::sqrt(squares / areas), areas);
  }
};

}  // namespace

int main() {
  const std::map<std::string, double> truth = poverty_rates(smallarea::csv_table{"population.csv"});
  const std::map<std::string, double> direct = poverty_rates(smallarea::csv_table{"survey.csv"});
  const smallarea::csv_table results{"estimates.csv"};
  const smallarea::labels areas = results.labels("area");
  const smallarea::labels indicators = results.labels("indicator");
  const Eigen::VectorXd estimate = results.numbers("estimate");
  const Eigen::VectorXd lower = results.numbers("lower");
  const Eigen::VectorXd upper = results.numbers("upper");

  accuracy survey_alone;
  accuracy sampled;
  accuracy unsampled;
  int covered = 0;
  for (smallarea::index_t row = 0; row < results.rows(); ++row) {
    if (indicators[row] != "fgt0" || !truth.contains(areas[row])) continue;
    const double rate = truth.at(areas[row]);
    const bool has_sample = direct.contains(areas[row]);
    (has_sample ? sampled : unsampled).add(estimate[row] - rate);
    if (has_sample) survey_alone.add(direct.at(areas[row]) - rate);
    covered += lower[row] <= rate && rate <= upper[row] ? 1 : 0;
  }
  std::puts("Root mean squared error of the poverty rate, against the simulated truth:");
  survey_alone.print("survey alone");
  sampled.print("model, sampled areas");
  if (unsampled.areas > 0) unsampled.print("model, unsampled areas");
  std::printf("The 95%% intervals contain the truth in %d of %d areas.\n", covered,
              sampled.areas + unsampled.areas);
}
