skip_if_not_installed("survey")
schools <- new.env()
utils::data("api", package = "survey", envir = schools)

expect_as_survey <- function(design) {
  expected <- survey::svyby(~api00, ~awards, design, survey::svymean)
  result <- direct(design, y = ~api00, area = ~awards)
  expect_identical(result$findings$code, character())
  expect_equal(result$estimates$estimate, expected$api00, tolerance = 1e-9)
  expect_equal(result$estimates$se, unname(survey::SE(expected)), tolerance = 1e-9)
}

stratified <- survey::svydesign(~1, strata = ~stype, fpc = ~fpc, data = schools$apistrat)
clustered <- survey::svydesign(~dnum, weights = ~pw, data = schools$apiclus1)
totals <- data.frame(stype = c("E", "H", "M"), Freq = c(4421, 755, 1018))

test_that("designs give the survey package's estimates and standard errors", {
  expect_as_survey(stratified)
  expect_as_survey(clustered)
  expect_as_survey(survey::svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = schools$apiclus2))
  expect_as_survey(survey::svydesign(~ dnum + snum, weights = ~pw, data = schools$apiclus2))
})

test_that("the units that a subset has lost still count", {
  expect_as_survey(subset(stratified, stype != "H"))
  expect_as_survey(subset(stratified, meals > 40))
  expect_as_survey(subset(clustered, meals > 70))
  two_stages <- survey::svydesign(~ dnum + snum, fpc = ~ fpc1 + fpc2, data = schools$apiclus2)
  expect_as_survey(subset(two_stages, api99 > 600))

  winners <- subset(stratified, awards == "Yes")
  total <- direct(winners, y = ~enroll, area = ~awards, indicators = "total")$estimates
  expect_equal(total$se, c(survey::SE(survey::svytotal(~enroll, winners))), tolerance = 1e-9)
  expect_identical(total$n, 113)
  winners$variables$enroll[1:2] <- NA
  expect_warning(direct(winners, y = ~enroll, area = ~awards), "dropped 2 of the rows")
})

test_that("so do replicate weights, also after a subset or calibration", {
  jackknife <- survey::as.svrepdesign(clustered)
  expect_as_survey(jackknife)
  expect_as_survey(survey::as.svrepdesign(stratified, mse = TRUE))
  expect_as_survey(subset(jackknife, meals > 40))
  expect_as_survey(survey::postStratify(jackknife, ~stype, totals))
})

test_that("so do calibrated, post-stratified and raked designs, and their subsets", {
  known <- c(`(Intercept)` = 6194, stypeH = 755, stypeM = 1018, api99 = 3914069)
  negative <- survey::calibrate(clustered, ~ stype + api99, replace(known, 4, 4700000))
  expect_lt(min(stats::weights(negative)), 0)
  for (design in list(
    survey::postStratify(clustered, ~stype, totals), negative,
    survey::calibrate(stratified, ~ stype + api99, known, calfun = "raking"),
    survey::postStratify(subset(clustered, meals > 60), ~stype, totals)
  )) {
    expect_as_survey(design)
    expect_as_survey(subset(design, ell > 15))
  }
  wide <- data.frame(sch.wide = c("No", "Yes"), Freq = c(1072, 5122))
  expect_as_survey(survey::rake(clustered, list(~stype, ~sch.wide), list(totals, wide),
                                control = list(maxit = 100, epsilon = 1e-12)))
})

test_that("so do three stages", {
  set.seed(1)
  rows <- expand.grid(third = 1:3, second = 1:3, first = 1:8)
  rows <- cbind(rows, n1 = 20, n2 = 5 + rows$first %% 3, n3 = 4 + rows$second,
                api00 = stats::rnorm(72), awards = sample(c("No", "Yes"), 72, TRUE))
  design <- survey::svydesign(~ first + second + third, fpc = ~ n1 + n2 + n3, data = rows)
  expect_as_survey(design)
  expect_as_survey(subset(design, api00 > 0.3))
})

test_that("subpopulations, categories, ratios and covariances are the survey package's", {
  result <- direct(clustered, y = "factor(stype)", area = ~awards, where = "meals > 20",
                   ratios = "high=H/(H+M)", covariances = TRUE, textbook = TRUE, quiet = TRUE)
  winners <- subset(clustered, meals > 20 & awards == "Yes")
  shares <- survey::svymean(~stype, winners)
  ratio <- survey::svyratio(~ I(stype == "H"), ~ I(stype != "E"), winners)
  own <- result$estimates[result$estimates$area == "Yes", ]
  expect_identical(own$indicator, c("share:E", "share:H", "share:M", "high"))
  expect_equal(own$estimate, unname(c(coef(shares), coef(ratio))), tolerance = 1e-9)
  expect_equal(own$se, unname(c(survey::SE(shares), survey::SE(ratio))), tolerance = 1e-9)
  pairs <- subset(result$covariances, area == "Yes" & other_indicator != "high")
  expect_equal(pairs$covariance, stats::vcov(shares)[c(2, 3, 6)], tolerance = 1e-9)
})

test_that("what a design's standard errors leave out is told", {
  once <- survey::postStratify(clustered, ~stype, totals)
  calibrated <- survey::postStratify(once, ~stype, totals)
  unequal <- survey::svydesign(~1, fpc = ~ I(enroll / 4000), pps = "brewer", data = schools$apisrs)
  set.seed(1)
  resampled <- survey::as.svrepdesign(clustered, type = "bootstrap", replicates = 100)
  for (design in list(calibrated, subset(calibrated, meals > 40), unequal, resampled)) {
    expect_warning(
      result <- direct(design, y = ~api00, area = ~awards, quiet = TRUE),
      class = "smallarea_design_simplified"
    )
    expected <- survey::svyby(~api00, ~awards, design, survey::svymean)
    expect_equal(result$estimates$estimate, expected$api00, tolerance = 1e-9)
  }
  expect_error(direct(clustered, y = ~api00, area = ~awards, weight = "pw"), "the design gives it")
})

test_that("a model takes the design's weights and PSUs, or says that it does not", {
  design <- survey::svydesign(~cluster, strata = ~stratum, weights = ~weight, data = survey)
  plain <- census[names(census) != "cluster"]
  expect_same(run_eb(survey = design, census = plain),
              run_eb(weight = "weight", cluster = "cluster", census = plain))
  expect_same(run_eb(survey = design, textbook = TRUE), run_eb(weight = "weight", textbook = TRUE))
  result <- quietly(gb2(
    design,
    census = census, formula = welfare ~ x1, area = "area", iterations = 10, warmup = 10
  ))
  expect_true("design-simplified" %in% result$findings$code)
})

test_that("a design's own columns keep long codes apart, and have no codes for missing values", {
  skip_if_not_installed("survey")
  same <- function(design, ...) {
    theirs <- survey::svyby(~welfare, ~x4, design, survey::svymean)
    ours <- quietly(direct(design, y = ~welfare, area = ~x4, textbook = TRUE, ...))$estimates
    ours <- ours[order(ours$area), ]
    expect_equal(c(ours$estimate, ours$se), c(theirs$welfare, theirs$se))
  }
  rows <- data.frame(survey[c("welfare", "x4")], w = 99, psu = 1101010000000000 + 1:15)
  same(survey::svydesign(~1, weights = ~w, data = rows), missing = 99, drop_missing = TRUE)
  same(survey::svydesign(~psu, weights = ~w, data = rows))
})
