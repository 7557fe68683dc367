country <- example_country(households = 12000, areas = 30, sample = 1200)
survey <- country$survey
census <- country$census

quietly <- function(work) suppressMessages(suppressWarnings(work))

run_eb <- function(...) {
  usual <- list(
    survey = survey, census = census, formula = welfare ~ x1 + x2 + x3, area = "area",
    line = "line", bootstrap = 5, seed = 1
  )
  given <- list(...)
  quietly(do.call(eb, c(given, usual[setdiff(names(usual), names(given))]), quote = TRUE))
}

# Each cell is compared, and not the mean difference. Labels may have been read as numbers.
expect_same <- function(found, expected, tolerance = 1e-9) {
  found <- as.data.frame(found)
  expected <- as.data.frame(expected)
  expect_identical(dimnames(found), dimnames(expected))
  numeric <- vapply(found, is.numeric, TRUE)
  expect_identical(as.list(found[!numeric]), lapply(expected[!numeric], as.character))
  ours <- unlist(found[numeric], use.names = FALSE)
  theirs <- unlist(expected[numeric], use.names = FALSE)
  expect_identical(is.na(ours), is.na(theirs))
  expect_lte(max(abs(ours - theirs) / (abs(theirs) + 1e-3), na.rm = TRUE), tolerance)
}

# Runs lines of R in a process of their own, and gives what they print.
run_script <- function(lines, env = character()) {
  writeLines(c("library(smallarea, warn.conflicts = FALSE)", lines), file <- tempfile())
  system2(file.path(R.home("bin"), "Rscript"), file, stdout = TRUE, stderr = TRUE, env = env,
          timeout = 300)
}
