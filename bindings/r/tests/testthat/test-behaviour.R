level <- data.frame(area = letters[1:6], y = c(1, 1.1, 0.9, 1, 1.1, 0.9), v = 1)

test_that("findings are classed conditions", {
  found <- tryCatch(fh(level, formula = y ~ 1, area = "area", variance = "v", textbook = TRUE),
                    warning = identity)
  expect_s3_class(found, c("smallarea_area_variance_zero", "smallarea_warning", "warning",
                           "condition"), exact = TRUE)
  expect_match(conditionMessage(found), '`method = "amrl"`', fixed = TRUE)
  expect_identical(conditionCall(found), quote(fh()))
  expect_identical(found$option, "calibrate")

  survey$parts <- as.list(survey$x1)
  noted <- function(...) direct(survey, y = "welfare", area = "region", ...)
  expect_message(noted(), "'parts'", class = "smallarea_columns_passed_over")
  expect_silent(noted(quiet = TRUE))
})

test_that("errors spell options as R does", {
  refuses <- function(words, ...) {
    error <- expect_error(run_eb(...), class = "smallarea_input_error")
    expect_match(conditionMessage(error), words, fixed = TRUE)
  }
  refuses("has no column 'aera'. Did you mean 'area'?", area = "aera")
  refuses("eb needs `area`", area = NULL)
  refuses("`calibrate = TRUE` would be ignored with `bootstrap = 0`",
          bootstrap = 0, calibrate = TRUE)
  refuses("Did you mean `weight`?", weights = "weight")
  refuses("expected the name of a column", weight = survey$weight)
  refuses("`robust` is NA; expected TRUE or FALSE", robust = NA)
  refuses("`census` is 3; expected a data frame", census = 3)
  refuses("haven::write_dta()", out = "estimates.dta")
  expect_error(eb(survey, census), "by name, all but the first")
})

test_that("an argument that a wrapper was not given keeps its default", {
  wrapper <- function(kernel) {
    eb(survey, census = census, formula = welfare ~ x1, area = "area", bootstrap = 0,
       kernel = kernel)
  }
  expect_s3_class(quietly(wrapper()), "smallarea_result")
  expect_error(wrapper("parametric"), class = "smallarea_option_ignored")
})

test_that("no value of any option escapes as another error", {
  dir.create(folder <- tempfile())
  before <- setwd(folder)
  on.exit(setwd(before))
  writeLines("no R data", "cut.rds")
  with_area <- function(cells) {
    structure(c(list(area = cells), census[-2]), class = "data.frame", row.names = c(NA, -12000L))
  }
  values <- list(
    -1, 1e308, NaN, Inf, NA, 1i, "", NA_character_, character(), as.raw(1), sum, globalenv(),
    list(NULL, list()), list(a = sum), matrix(0, 2, 2), matrix("", 0, 0), quote(a), ~1, "cut.rds",
    Sys.Date(), factor(1:2), data.frame(), census[0, ], cbind(census, census),
    transform(census, x1 = Inf), transform(census, x1 = NA), with_area(1:3),
    with_area(structure(rep(c(7L, -3L), 6000), levels = "a", class = "factor")),
    with_area(rep("\xff\xfe\xfd\xfc\xfb", 12000)), structure(1, class = "data.frame"),
    structure(list(), class = "smallarea_result")
  )
  refused <- 0
  for (name in c("census", "survey", "formula", "area", "line", "levels", "seed", "join", "rename",
                 "shift", "threads", "missing", "wide", "fit", "pseudo_census", "sheet")) {
    for (value in values) {
      tryCatch(
        do.call(run_eb, stats::setNames(list(value), name), quote = TRUE),
        smallarea_input_error = function(error) refused <<- refused + 1
      )
    }
  }
  expect_gt(refused, 450)
})

test_that("an interrupt stops a run, clears its bar, and leaves no file", {
  skip_on_os("windows")
  out <- tempfile()
  shown <- run_script(c(
    "country <- example_country()",
    "system(paste('(sleep 2; kill -INT', Sys.getpid(), ') >/dev/null 2>&1'), wait = FALSE)",
    "ended <- tryCatch(interrupt = function(condition) 'stopped', gb2(",
    "  country$survey, census = country$census, formula = welfare ~ x1, area = 'area',",
    sprintf("  warmup = 2e9, progress = TRUE, out = '%s'", out),
    "))",
    "cat(ended, nrow(direct(country$survey, y = 'welfare', area = 'x4')$estimates), '\\n')"
  ))
  expect_match(paste(shown, collapse = "\r"), "Sampling \\[ +\\] 0%.* \r+stopped 2")
  expect_false(file.exists(out))
})

test_that("a result prints, and sums up, with its findings", {
  result <- quietly(fh(level, formula = y ~ 1, area = "area", variance = "v", textbook = TRUE))
  expect_output(print(result, rows = 4), "Fay-Herriot.*2 more rows.*Warning: the area variance")
  expect_output(print(summary(result)), "Intercept.*median_cv.*Warning: the area variance")
  expect_equal(coef(result), c(`(Intercept)` = 1))
  expect_equal(coef(summary(result))[, "se"], sqrt(1 / 6))
  expect_identical(unserialize(serialize(result, NULL)), result)
})

test_that("draws go to posterior, and come back for decide", {
  skip_if_not_installed("posterior")
  result <- quietly(hb(
    survey,
    census = census, formula = welfare ~ x1, area = "area", line = "line", iterations = 50,
    draws = TRUE
  ))
  draws <- posterior::as_draws_array(result)
  expect_identical(dim(draws)[1:2], c(50L, 4L))
  expect_identical(c(draws[, 2, "fgt0[A01]"]), result$draws[["fgt0[A01]"]][51:100])
  expect_same(decide(draws, indicator = "fgt0"), decide(result, indicator = "fgt0"))
  if (requireNamespace("sf", quietly = TRUE)) {
    decisions <- decide(result, indicator = "fgt0", above = 0.3)
    map <- sf::st_as_sf(decisions, country$map)
    expect_identical(map$estimate_p_above, decisions$estimates$p_above)
  }
  expect_error(posterior::as_draws_df(run_eb()), "draws = TRUE")
})

test_that("a map gets its own level's estimates, however its keys are spelt", {
  skip_if_not_installed("sf")
  result <- run_eb(levels = "region")
  shapes <- sf::read_sf(country$map)[30:2, ]
  shapes$code <- tolower(shapes$area)
  expect_warning(
    map <- suppressMessages(sf::st_as_sf(result, shapes, map_key = "code")),
    class = "smallarea_areas_not_on_map"
  )
  rates <- subset(result$estimates, level == "area" & indicator == "fgt0")
  expect_identical(map$fgt0_se, rates$se[30:2])

  # What is drawn differs with what is asked for.
  drawn <- function(...) {
    grDevices::pdf(file <- tempfile(), compress = FALSE)
    quietly(plot(result, ...))
    grDevices::dev.off()
    paste(grep(" (Tj|TJ)$", readLines(file, warn = FALSE), value = TRUE, useBytes = TRUE),
          collapse = " ")
  }
  expect_match(drawn(map = shapes, indicator = "mean", column = "cv"), "Mean: cv")
  expect_match(drawn(level = "region"), "(R1)", fixed = TRUE)
  expect_error(plot(result, indicator = "gini"), "expected one of mean, fgt0")

  # A model over time is drawn a period at a time.
  panel <- expand.grid(area = unique(rates$area), year = 9:11, v = 0.1)
  panel$y <- sin(seq_len(nrow(panel)))
  result <- quietly(fh(panel, formula = y ~ 1, area = "area", variance = "v", time = "year"))
  expect_match(drawn(), "Mean, 11")
  map <- quietly(sf::st_as_sf(result, shapes, period = 10))
  expect_identical(map$mean, subset(result$estimates, period == 10)$estimate[30:2])
})
