model <- welfare ~ x1 + x2 + x3
usual <- list(census = census, area = "area", line = "line", bootstrap = 5)
with_usual <- function(...) quietly(do.call(eb, c(list(...), usual)))

test_that("a formula needs no name, and the survey may be called data", {
  expected <- run_eb()
  expect_same(with_usual(model, data = survey, seed = 1), expected)
  expect_same(with_usual(model, survey, seed = 1), expected)
  expect_same(with_usual(survey, model, seed = 1), expected)
  expect_same(with_usual(model, survey = survey, seed = 1), expected)
  expect_error(with_usual(model, data = survey, survey = survey), "another name for `survey`")
  expect_error(with_usual(model, survey, formula = model), "by name")
  means <- quietly(direct(~welfare, survey, area = ~area))
  expect_same(means, quietly(direct(survey, y = "welfare", area = "area")))
  expect_named(
    coef(quietly(fh(mean ~ x1, data = means, covariates = country$areas, area = "area"))),
    c("(Intercept)", "x1")
  )
})

test_that("set.seed() decides the random numbers, unless a seed is given", {
  errors <- function(start, ...) {
    set.seed(start)
    with_usual(model, survey, ...)$estimates$se
  }
  expect_identical(errors(1), errors(1))
  expect_false(identical(errors(1), errors(2)))
  expect_identical(errors(1, seed = 7), errors(2, seed = 7))
})

test_that("update() changes the formula or an option", {
  first <- quietly(eb(model, survey, census = census, area = "area", line = "line", bootstrap = 0))
  expect_equal(formula(first), model, ignore_attr = TRUE)
  half <- survey[survey$x4 == 1, ]
  expect_same(
    quietly(update(first, . ~ . - x3, data = half, levels = "all", line = NULL)),
    run_eb(survey = half, formula = welfare ~ x1 + x2, levels = "all", line = NULL, bootstrap = 0)
  )
  expect_error(update(first, . ~ ., half), "by name")
  drawn <- quietly(update(first, bootstrap = 5))
  expect_same(quietly(update(drawn)), drawn)
  chosen <- quietly(select(welfare ~ x1 + x2 + size, survey))
  expect_identical(formula(chosen), chosen$formula)
})

test_that("the methods of a linear model give lme4's values", {
  skip_if_not_installed("lme4")
  same <- function(ours, formula, tolerance) {
    theirs <- lme4::lmer(formula, survey)
    expect_equal(vcov(ours), as.matrix(vcov(theirs)), tolerance = tolerance)
    expect_equal(fitted(ours), unname(fitted(theirs)), tolerance = tolerance / 10)
    expect_equal(residuals(ours), unname(residuals(theirs)), tolerance = tolerance)
    expect_equal(confint(ours, level = 0.9), confint(theirs, "beta_", 0.9, method = "Wald"),
                 tolerance = tolerance)
  }
  same(run_eb(textbook = TRUE), log(welfare) ~ x1 + x2 + x3 + (1 | area), 1e-4)
  same(run_eb(textbook = TRUE, effects = "region"),
       log(welfare) ~ x1 + x2 + x3 + (1 | region) + (1 | area), 5e-3)
  expect_identical(rownames(confint(run_eb(), "x2")), "x2")
})

test_that("the methods of a logistic model are near lme4's", {
  skip_if_not_installed("lme4")
  # Its effects are modes where ours are means, and by default the variance has a prior.
  theirs <- lme4::glmer(welfare < line ~ x1 + x4 + (1 | area), survey, stats::binomial, nAGQ = 9)
  for (textbook in c(TRUE, FALSE)) {
    ours <- quietly(logit(welfare ~ x1 + x4, survey, census = census, area = "area", line = "line",
                          bootstrap = 0, textbook = textbook))
    expect_lt(max(abs(fitted(ours) - fitted(theirs))), if (textbook) 0.01 else 0.05)
    expect_equal(fitted(ours) + residuals(ours), as.double(survey$welfare < survey$line))
    expect_equal(stats::cov2cor(vcov(ours)), stats::cov2cor(as.matrix(vcov(theirs))),
                 tolerance = 0.05)
  }
})

test_that("an area-level model's fitted values are its estimates, and draws give a covariance", {
  means <- quietly(direct(~welfare, survey, area = ~area))
  for (command in c(fh, hb_fh)) {
    ours <- quietly(command(mean ~ x1, means, covariates = country$areas, area = "area",
                            textbook = TRUE, seed = 1))
    sampled <- ours$estimates[match(means$estimates$area, ours$estimates$area), ]
    expect_equal(fitted(ours), sampled$estimate)
    expect_equal(residuals(ours), means$estimates$estimate - sampled$estimate)
    expect_equal(sqrt(diag(vcov(ours))), summary(ours)$coefficients[, "se"])
  }
  expect_error(fitted(means), "keeps no fitted values")
})

test_that("the functions that ours mask still work", {
  line <- stats::lm(dist ~ speed, datasets::cars)
  expect_identical(simulate(line, 2, seed = 1), stats::simulate(line, 2, seed = 1))
  expect_identical(lapply(list(line), simulate, seed = 1)[[1]], stats::simulate(line, seed = 1))
  skip_if_not_installed("dplyr")
  shown <- run_script(c(
    "detach(package:smallarea); library(dplyr, warn.conflicts = FALSE)",
    "library(smallarea, warn.conflicts = FALSE)",
    "writeLines(names(mtcars %>% select(weight = wt, starts_with('cy'))))",
    "writeLines(names(mtcars |> select(-(1:10))))",
    "writeLines(names(select(mtcars, data = mpg)))",
    "model <- mpg ~ wt + hp; writeLines(class(select(model, mtcars, quiet = TRUE)))"
  ))
  expect_identical(shown, c("weight", "cyl", "carb", "data", "smallarea_result"))
})
