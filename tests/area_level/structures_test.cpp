#include <support/area_panel.hpp>
#include <support/moments.hpp>

namespace structures_test {

using namespace smallarea;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// The MSE matrix of all the rows: g1 less its bias, plus the noise of the coefficients and of the
/// gain. Every derivative is a finite difference.
MatrixXd dense_mse(const area_panel& data, const VectorXd& top, bool restricted) {
  const auto count = static_cast<int>(top.size());
  const auto gain_at = [&](const VectorXd& at) -> MatrixXd {
    const MatrixXd g = data.covariance(at);
    return g(Eigen::indexing::all, data.sampled) * data.dense(g).precision;
  };
  const auto g1_at = [&](const VectorXd& at) -> MatrixXd {
    const MatrixXd g = data.covariance(at);
    return g - gain_at(at) * g(data.sampled, Eigen::indexing::all);
  };
  const auto step = [&](int k) -> VectorXd { return 1e-4 * VectorXd::Unit(count, k); };
  const dense_gls dense = data.dense(data.covariance(top));
  std::vector<MatrixXd> slopes(count);
  std::vector<MatrixXd> gains(count);
  for (int k = 0; k < count; ++k) {
    slopes[k] = (data.covariance(top + step(k)) - data.covariance(top - step(k)))(data.sampled,
                                                                                  data.sampled) /
                2e-4;
    gains[k] = (gain_at(top + step(k)) - gain_at(top - step(k))) / 2e-4;
  }
  MatrixXd information(count, count);
  for (int i = 0; i < information.size(); ++i)
    information(i) =
        (dense.projection * slopes[i % count] * dense.projection * slopes[i / count]).trace() / 2;
  const MatrixXd spread = dense_inverse(information);
  const MatrixXd direction = data.x - gain_at(top) * data.x(data.sampled, Eigen::indexing::all);
  MatrixXd mse = g1_at(top) + direction * dense.covariance * direction.transpose();
  for (int k = 0; k < count; ++k) {
    for (int l = 0; l < count; ++l) {
      mse += spread(k, l) * gains[k] * dense_inverse(dense.precision) * gains[l].transpose();
      // g1's bias is minus that again, and for SAR alone also what comes of G's curvature in rho.
      if (data.kinds != "s")
        mse += spread(k, l) * gains[k] * dense_inverse(dense.precision) * gains[l].transpose();
      if (data.kinds == "s")
        mse -= spread(k, l) *
               (g1_at(top + step(k) + step(l)) - g1_at(top + step(k) - step(l)) -
                g1_at(top - step(k) + step(l)) + g1_at(top - step(k) - step(l))) /
               8e-8;
      if (restricted) continue;
      mse -= spread(k, l) * ((dense.projection - dense.precision) * slopes[l]).trace() / 2 *
             (g1_at(top + step(k)) - g1_at(top - step(k))) / 2e-4;
    }
  }
  return mse;
}

TEST_CASE("each structure's fit, rows, changes and larger areas match the dense formulas") {
  const std::string kinds = GENERATE("s", "ic", "ig", "ia", "iu", "sa", "icgu");
  const bool restricted = kinds != "ig" && kinds != "ia";
  INFO(kinds);
  area_panel data{kinds, kinds.ends_with('a') || kinds.ends_with('u') ? 5 : 9};
  // Over time, the sampling errors may be correlated. The model is given that, or all their
  // covariances.
  const int errors = GENERATE(0, 1, 2);
  if (errors > 0 && data.year[0] == 0) return;
  if (errors > 0) data.correlate(0.6);
  fay_herriot_options<double> options = data.options();
  if (errors == 2) {
    options.sampling_correlation.reset();
    options.covariances = data.covariances();
  }
  const auto fit_data = [&] {
    return fit(fay_herriot<double>{data.y, data.psi, data.x, options}, data.effects(),
               {.method = restricted ? fay_herriot_method::reml : fay_herriot_method::ml});
  };
  // The formulas hold inside the parameters' ranges.
  while (fit_data().on_boundary()) data.redraw();
  const fay_herriot_fit<double> fitted = fit_data();
  const VectorXd top = data.estimated(fitted);
  const MatrixXd g = data.covariance(top);
  const dense_gls dense = data.dense(g);
  CHECK_THAT(fitted.log_likelihood(), near(dense.log_likelihood, 1e-8));
  CHECK(largest_gap(fitted.coefficients(), dense.beta) < 1e-7);
  CHECK(largest_gap(fitted.covariance(), dense.covariance) < 1e-7);
  for (int k = 0; k < top.size(); ++k) {
    const VectorXd step = 1e-5 * VectorXd::Unit(top.size(), k);
    const dense_gls above = data.dense(data.covariance(top + step));
    const dense_gls below = data.dense(data.covariance(top - step));
    CHECK_THAT((restricted ? above.restricted - below.restricted
                           : above.log_likelihood - below.log_likelihood) /
                   2e-5,
               WithinAbs(0, 1e-5));
  }
  const VectorXd best =
      data.x * dense.beta + g(Eigen::indexing::all, data.sampled) * dense.scaled_residuals;
  const MatrixXd mse = dense_mse(data, top, restricted);
  std::set<std::string> seen;
  for (const area_panel::figure& own : data.figures(uncalibrated(fitted))) {
    INFO(own.what);
    seen.insert(own.what);
    CHECK_THAT(own.value, WithinAbs(own.weights.dot(best), 1e-6));
    CHECK_THAT(own.se * own.se, near(own.weights.dot(mse * own.weights), 1e-5));
  }
  CHECK(std::ssize(seen) == 1 + (data.has('g') ? 1 : 0) + (data.year[0] > 0 ? 1 : 0));

  // The constraints of the last period.
  const std::string period = data.year[0] > 0 ? "2018" : "";
  std::vector<int> rows;
  for (int row = 0; row < data.x.rows(); ++row) {
    if (data.year[row] == data.year.back()) rows.push_back(row);
  }
  const MatrixXd given = (g - g(Eigen::indexing::all, data.sampled) * dense.precision *
                                  g(data.sampled, Eigen::indexing::all))(rows, rows);
  const double h1 = given.trace() - given.sum() / given.rows();
  CHECK_THAT(ensemble_of(fitted, period).spread_variance, near(h1, 1e-6));
  std::vector<double> spread_out;
  for (const estimate<double>& row : constrained(uncalibrated(fitted), fitted).rows) {
    if (row.level == "area" && row.period == period) spread_out.push_back(row.value);
  }
  CHECK_THAT(ensemble<double>::spread(detail::to_vector<double>(spread_out)),
             near(ensemble<double>::spread(best(rows)) + h1, 1e-6));
}

TEST_CASE("each structure's intervals cover, for rows, changes and larger areas") {
  const std::string kinds = GENERATE("s", "ic", "ig", "ia", "sa");
  INFO(kinds);
  area_panel data{kinds, kinds.ends_with('a') ? 6 : 10};
  std::map<std::string, moments> covered;
  for (int round = 0; round < 100; ++round, data.redraw()) {
    const fay_herriot_fit<double> fitted = fit(data.model(), data.effects());
    REQUIRE(fitted.converged());
    for (const area_panel::figure& own : data.figures(uncalibrated(fitted)))
      covered[own.what].add(std::abs(own.value - own.weights.dot(data.truth)) < 1.96 * own.se);
  }
  for (const auto& [what, share] : covered) {
    INFO(what);
    CHECK_THAT(share.mean, WithinAbs(0.95, 0.02));
  }
}

TEST_CASE("the bootstrap's MSE is the true one at the fitted parameters") {
  area_panel data{GENERATE("s", "icg", "ia"), 4};
  if (data.has('a')) data.correlate(0.6);
  INFO(data.kinds);
  const fay_herriot_fit<double> fitted = fit(data.model(), data.effects());
  const bootstrap_estimates<double> table = eblup(fitted, {.replicates = 300});
  CHECK(table.bootstrap.failed == 0);
  std::map<std::string, double> claimed;
  for (const area_panel::figure& own : data.figures(table)) claimed[own.what] += own.se * own.se;
  const MatrixXd g = data.covariance(data.estimated(fitted));
  data.root = (g + 1e-10 * MatrixXd::Identity(g.rows(), g.rows())).llt().matrixL();
  std::map<std::string, moments> errors;
  for (int round = 0; round < 300; ++round) {
    data.redraw();
    std::map<std::string, double> squares;
    for (const area_panel::figure& own :
         data.figures(uncalibrated(fit(data.model(), data.effects()))))
      squares[own.what] += std::pow(own.value - own.weights.dot(data.truth), 2);
    for (const auto& [what, sum] : squares) errors[what].add(sum);
  }
  for (const auto& [what, sums] : errors)
    CHECK_THAT(claimed.at(what), WithinAbs(sums.mean, 4.5 * std::sqrt(2.0) * sums.error()));
}

TEST_CASE("no fit of any structure fails on small maps, and each boundary is told") {
  std::set<std::string> codes;
  for (const char* const kinds : {"ic", "ia", "sa", "sg", "ica"}) {
    for (const int side : {4, 5}) {
      area_panel data{kinds, side, {2010, 2012, 2014}};
      const MatrixXd root = data.root;
      for (int round = 0; round < 50; ++round) {
        data.root = root * std::array{1.0, 0.2, 30.0}[round % 3];
        data.redraw();
        INFO(kinds << ' ' << side << ' ' << round);
        const fay_herriot_fit<double> fitted = fit(data.model(), data.effects());
        REQUIRE(fitted.converged());
        for (const area_panel::figure& own : data.figures(uncalibrated(fitted)))
          REQUIRE((std::isfinite(own.value) && own.se > 0 && std::isfinite(own.se)));
        const fit_summary summary = summarise(fitted);
        CHECK(summary.findings.empty() != fitted.on_boundary());
        for (const finding& found : summary.findings) codes.insert(found.code);
      }
    }
  }
  CHECK(codes == std::set<std::string>{"area-variance-zero", "effect-variance-zero",
                                       "phi-on-boundary", "rho-on-boundary"});
}

TEST_CASE("a series that is nearly a lasting effect is fitted, and its intervals cover") {
  area_panel data{"ia", 6, {2010, 2012, 2014}};
  data.root = data.covariance(Eigen::Vector3d{5, 0.05, 0.9}).llt().matrixL();
  moments covered;
  for (int round = 0; round < 150; ++round) {
    data.redraw();
    const fay_herriot_fit<double> fitted = fit(data.model(), data.effects());
    REQUIRE(fitted.converged());
    for (const area_panel::figure& own : data.figures(uncalibrated(fitted))) {
      if (own.what == "area")
        covered.add(std::abs(own.value - own.weights.dot(data.truth)) < 1.96 * own.se);
    }
  }
  CHECK_THAT(covered.mean, WithinAbs(0.95, 0.02));
}

TEST_CASE("a SAR model's MSE is never wild without a warning") {
  area_panel data{"s", 4};
  int warned = 0;
  for (int round = 0; round < 300; ++round, data.redraw()) {
    const fay_herriot_fit<double> fitted = fit(data.model(), data.effects());
    if (std::ranges::count(summarise(fitted).findings, "mse-unstable", &finding::code) > 0) {
      ++warned;
      continue;
    }
    // The direct estimates' variances are at most 0.8.
    const estimates<double> table = uncalibrated(fitted);
    for (const int row : data.sampled) REQUIRE(*table.rows[row].se < 1.5);
  }
  CHECK((warned > 0 && warned < 60));
}

TEST_CASE("a large model's simulated MSE of changes is near the exact one") {
  const area_panel data{"sa", 20};  // Just over the rows from which it is simulated.
  const fay_herriot<double> model = data.model();
  const detail::area_data<double>& rows = detail::access::data(model);
  const detail::effect_layout<double> layout{rows, data.effects()};
  const auto gls = layout.model(rows, rows.all, layout.errors_of(rows, rows.variance, 0));
  gls->move_to({{0.5, 0.5}, {0.5, 0.5}});
  const VectorXd ratios =
      detail::sparse_predictor<double>{*gls, true, 0}.mse_of(rows.sums).cwiseQuotient(
          detail::sparse_predictor<double>{*gls, true, 5000}.mse_of(rows.sums));
  CHECK((ratios.array() - 1).abs().maxCoeff() < 0.02);
}

TEST_CASE("structures that the data cannot show are refused") {
  const area_panel data{"iga", 4};
  const auto with = [&](const std::function<void(fay_herriot_options<double>&)>& change) {
    fay_herriot_options<double> options = data.options();
    change(options);
    return fit(fay_herriot{data.y, data.psi, data.x, options}, data.effects());
  };
  CHECK_THROWS_WITH(fit(data.model()), has("area_effects"));
  CHECK_THROWS_WITH(fay_herriot_target{data.model()}, has("sparse_fay_herriot_target"));
  CHECK_THROWS_WITH(uncalibrated(with([](auto&) {})).at("1", "mean"), has("several periods"));
  CHECK_THROWS_WITH(with([&](auto& o) { o.within = data.area; }), has("cannot be told apart"));
  CHECK_THROWS_WITH(with([&](auto& o) { o.within = data.year; }), has("lies in both"));
  CHECK_THROWS_WITH(with([&](auto& o) { o.within = std::vector<int>(data.area.size()); }),
                    has("each larger area a level of its own"));
  CHECK_THROWS_WITH(with([&](auto& o) { o.periods = data.group; }), has("each area and period"));
  CHECK_THROWS_WITH(with([&](auto& o) { o.base_period = "2011"; }), has("no period '2011'"));
  const area_panel two{"ia", 4, {2010, 2012}};
  CHECK_THROWS_WITH(fit(two.model(), two.effects()), has("three periods"));
  CHECK_THROWS_WITH(fit(data.model(), data.effects(), {.robust = true}), has("no robust fit"));
}

}  // namespace structures_test
