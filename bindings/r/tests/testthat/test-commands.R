jobs <- lapply(grep("^[a-z]", readLines("jobs.txt"), value = TRUE), function(line) {
  scan(text = line, what = "", quote = "'", quiet = TRUE)
})

options_of <- function(job) {
  flags <- grep("^--", job)
  values <- lapply(flags, function(at) if ((at + 1) %in% flags) TRUE else job[at + 1])
  stats::setNames(values, chartr("-", "_", substring(job[flags], 3)))
}

read <- function(path) utils::read.csv(path, check.names = FALSE)

# Calls the job's function on data frames, and compares with the files that the program wrote.
check_job <- function(job) {
  given <- options_of(job)
  tables <- c("pseudo_census", "cells", "summary", "draws", "covariances")
  further <- unlist(given[setdiff(tables, switch(job[1], decide = "draws", fh = "covariances"))])
  out <- if (job[1] == "auto") file.path(given$out, "estimates.csv") else given$out
  given$out <- if (job[1] %in% c("simulate", "report")) file.path("again", out)
  given[names(further)] <- TRUE
  if ("seed" %in% names(command_options[[job[1]]]) && is.null(given$seed)) given$seed <- 1
  is_table <- grepl("[.]csv$", given)
  given[is_table] <- lapply(given[is_table], read)
  result <- quietly(do.call(chartr("-", "_", job[1]), given))
  if (!is.null(given[["out"]])) {
    written <- if (job[1] == "simulate") "census.csv" else out
    expect_identical(readLines(file.path("again", written)), readLines(written))
  } else if (job[1] == "select") {
    expect_identical(deparse(result$formula), utils::tail(readLines(out), 1))
  } else {
    expect_same(result, read(out))
    for (name in names(further)) expect_same(result[[name]], read(further[[name]]))
  }
}

test_that("every command has a job", {
  expect_setequal(vapply(jobs, `[`, "", 1), names(command_options))
})

test_that("a call on data frames gives the program's table", {
  program <- Sys.getenv("SMALLAREA_PROGRAM")
  skip_if(program == "", "SMALLAREA_PROGRAM does not name the program")
  dir.create(folder <- tempfile())
  before <- setwd(folder)
  on.exit(setwd(before))
  for (job in jobs) {
    expect_identical(system2(program, shQuote(job), stderr = FALSE), 0L)
    if (job[1] == "simulate") {
      rows <- read("census.csv")
      means <- stats::aggregate(rows[c("x1", "x2", "x4")], rows["area"], mean)
      means$households <- c(table(rows$area))
      utils::write.csv(means, "areas.csv", row.names = FALSE)
    }
    check_job(job)
  }
})

test_that("each instruction set gives the same table", {
  skip_on_os(c("windows", "mac"))
  skip_if(Sys.getenv("SMALLAREA_NO_ENGINES") != "", "a native build")
  flags <- unlist(strsplit(readLines("/proc/cpuinfo"), " "))
  usable <- c(avx512 = "avx512vl" %in% flags, avx2 = "avx2" %in% flags, baseline = TRUE)
  expect_identical(simd(), names(which(usable))[1])
  saveRDS(country, data <- tempfile())
  for (set in names(which(usable))) {
    out <- tempfile()
    shown <- run_script(env = paste0("SMALLAREA_SIMD=", set), c(
      sprintf("country <- readRDS('%s')", data),
      "result <- suppressWarnings(eb(country$survey, census = country$census, area = 'area',",
      "  formula = welfare ~ x1 + x2 + x3, line = 'line', bootstrap = 5, seed = 1,",
      sprintf("  out = '%s'))", out),
      "writeLines(simd())"
    ))
    expect_identical(shown, set)
    expect_same(run_eb(), read(out))
  }
})

test_that("Colombia goes from its .rds files to a map", {
  skip_if_not_installed("sf")
  folder <- file.path(Sys.getenv("SMALLAREA_REFERENCE_DIR"), "..", "real", "colombia")
  skip_if_not(dir.exists(folder), "SMALLAREA_REFERENCE_DIR is not set")
  households <- readRDS(file.path(folder, "encuesta_COL.rds"))
  result <- quietly(eb(
    households,
    census = file.path(folder, "censo_COL.rds"), count = "n", area = "mpio", line = "lp",
    formula = ingreso ~ area + sexo + edad + anoest + etnia, weight = "fep",
    join = list(area = stats::aggregate(lp ~ area, households, mean)), indicators = "fgt0",
    levels = "all", bootstrap = 8
  ))
  national <- result$estimates[result$estimates$level == "all", ]
  expect_identical(national$population, 34180812)
  expect_lt(abs(national$estimate - 0.242), 0.015) # The survey's own weighted rate.
  expect_true(all(c("edad3", "edad4", "edad5") %in% names(coef(result))))
  boundaries <- file.path(folder, "co_2018_MGN_MPIO_POLITICO.geojson")
  map <- quietly(sf::st_as_sf(result, boundaries, map_key = "MPIO_CCNCT"))
  expect_identical(map$MPIO_CCNCT[is.na(map$fgt0)], c("18029", "25483")) # Not in the census.
})
