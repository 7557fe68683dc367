test_that("a file, a tibble, factors and parts give the data frame's estimates", {
  skip_if_not_installed("tibble")
  expected <- run_eb()
  utils::write.csv(census, zipped <- gzfile(path <- tempfile()), row.names = FALSE)
  saveRDS(census, saved <- tempfile(fileext = ".rds"))
  factors <- transform(census, area = factor(area, rev(unique(area))), x3 = factor(x3))
  parts <- list(census[1:5000, ], factors[-(1:5000), ])
  for (form in list(path, saved, tibble::as_tibble(census), factors, parts)) {
    expect_same(run_eb(census = form), expected)
  }
  expect_error(run_eb(census = path, out = path), "would overwrite")
})

test_that("coefficients are named and coded as lm() has them", {
  recode <- function(rows) {
    transform(rows,
      group = factor(pmin(pmax(x1, 4), 6), c(9, 6, 4, 5)), digits = as.character(x2 %% 3),
      old = x2 > 50, x5 = scale(x5, FALSE, 2), x3 = stats::relevel(factor(x3), "services")
    )
  }
  model <- welfare ~ group + digits + old * x5 + x3 + I(x2^2)
  result <- run_eb(survey = recode(survey), census = recode(census), formula = model)
  expect_named(coef(result), names(coef(stats::lm(model, recode(survey)))))
})

test_that("a factor's codes never match another table's numbers", {
  numbered <- transform(survey, area = match(area, unique(area)))
  result <- run_eb(survey = numbered, census = transform(census, area = factor(area)))
  expect_true("no-area-matches" %in% result$findings$code)
  expect_identical(unique(result$estimates$n), 0)
})

test_that("labelled columns are categories, or keys that match by code", {
  skip_if_not_installed("haven")
  label <- function(texts, known) {
    haven::labelled(match(texts, known) * 10, c(stats::setNames(seq_along(known) * 10, known),
                                                refused = haven::tagged_na("a")))
  }
  areas <- sort(unique(census$area))
  sectors <- sort(unique(census$x3))
  coded <- transform(census, area = label(area, areas), x3 = label(x3, sectors))
  bare <- transform(survey, area = match(area, areas) * 10, x3 = label(x3, sectors))
  haven::write_dta(coded, path <- tempfile(fileext = ".dta"))
  expect_same(run_eb(survey = bare, census = coded), run_eb())
  expect_same(run_eb(survey = bare, census = path), run_eb())

  y <- haven::labelled_spss(c(1, 3, 99, -5), na_values = 99, na_range = c(-9, -1))
  result <- quietly(direct(data.frame(a = "A", y), y = "y", area = "a", drop_missing = TRUE))
  expect_identical(result$estimates$estimate, 2)
})

test_that("keys keep their identity", {
  labels_of <- function(codes) {
    rows <- data.frame(y = 1:4)
    rows$a <- codes
    quietly(direct(rows, y = "y", area = "a"))$estimates$area
  }
  expect_identical(labels_of(c(1e5, 1e5, 2e5, 2e5)), c("100000", "200000"))
  expect_identical(labels_of(as.Date("2020-01-31") + c(0, 0, 1, 1)), c("2020-01-31", "2020-02-01"))
  city <- "Bogot\u00e1"
  expect_identical(labels_of(c(city, iconv(city, "UTF-8", "latin1"), "NA", "NA")), c(city, "NA"))
  bytes <- as.raw(rep(c(0, 0, 0, 0, 0, 0, 32, 0, 1, 0, 0, 0, 0, 0, 32, 0), 2))
  wide <- structure(readBin(bytes, "double", 4, endian = "little"), class = "integer64")
  expect_identical(labels_of(wide), c("9007199254740992", "9007199254740993"))
})

test_that("joins, renames and missing codes take R's named forms", {
  coded <- rbind(census, transform(census[1:3, ], x2 = -99))
  names(coded)[names(coded) == "x1"] <- "school"
  lines <- unique(census[c("region", "line")])
  result <- run_eb(
    census = coded[names(coded) != "line"], join = list(region = lines),
    rename = c(school = "x1"), missing = list(x2 = c(-98, -99)), drop_missing = TRUE, area = ~area
  )
  expect_same(result, run_eb())
  expect_same(run_eb(line = c(`30%` = 1e5 / 30)), run_eb(line = "3333.3333333333335"), 0)
})

test_that("a missing cell is placed", {
  for (cells in list(census$x3, factor(census$x3), census$x1, census$x5, census$x1 > 5)) {
    cells[9000] <- NA
    error <- tryCatch(run_eb(census = transform(census, x3 = cells)), error = identity)
    expect_s3_class(error, "smallarea_error")
    if (is.character(cells) || is.factor(cells)) {
      expect_identical(error$place, list(table = "census", position = 9000, column = "x3"))
    }
    rows <- data.frame(a = cells, y = 1)
    expect_error(direct(rows, y = "y", area = "a"), "row 9000", class = "smallarea_missing_values")
  }
})

test_that("a census is not copied", {
  skip_if_not(file.exists("/proc/self/clear_refs"))
  saveRDS(country, data <- tempfile())
  shown <- run_script(c(
    sprintf("country <- readRDS('%s')", data),
    "census <- list2DF(lapply(country$census, rep, 400))",
    "used <- function(name) {",
    "  as.numeric(gsub('[^0-9]', '', grep(name, readLines('/proc/self/status'), value = TRUE)))",
    "}",
    "cat(5, file = '/proc/self/clear_refs')",
    "before <- used('VmRSS')",
    "result <- suppressWarnings(eb(country$survey, census = census, area = 'area', line = 'line',",
    "  formula = welfare ~ x1 + x2 + x3 + x5, bootstrap = 0, threads = 2))",
    "cat(1000 * (used('VmHWM') - before) / object.size(census))"
  ))
  expect_lt(as.numeric(shown), 0.15)
})

test_that("neighbours come from sf or a matrix", {
  skip_if_not_installed("sf")
  by_area <- quietly(direct(survey, y = "welfare", area = "area", weight = "weight"))
  fitted <- function(neighbours) {
    quietly(fh(
      by_area,
      covariates = country$areas, formula = mean ~ x1, area = "area", smooth = TRUE,
      neighbours = neighbours, seed = 1
    ))
  }
  shapes <- sf::st_set_crs(sf::read_sf(country$map), NA)[30:1, ]
  touching <- 1 * sf::st_touches(shapes, sparse = FALSE)
  expect_error(fitted(touching), "no dimnames")
  rownames(touching) <- shapes$area
  expect_same(fitted(shapes), fitted(country$map))
  expect_same(fitted(touching), fitted(country$map))
})

test_that("a text file is read in the encoding that is named", {
  city <- "\u041a\u0438\u0457\u0432"
  text <- paste0("a,y\n", city, ",1\n", city, ",3\n")
  writeBin(iconv(text, "UTF-8", "CP1251", toRaw = TRUE)[[1]], path <- tempfile())
  expect_identical(direct(path, y = "y", area = "a", encoding = "CP1251")$estimates$area, city)
})

test_that("labels are matched whatever their codes and letter case", {
  skip_if_not_installed("haven")
  sectors <- sort(unique(census$x3))
  label <- function(texts, codes, names) {
    haven::labelled(codes[match(texts, sectors)], stats::setNames(codes, names))
  }
  own <- transform(survey, x3 = label(x3, seq_along(sectors), sectors))
  theirs <- transform(census, x3 = label(x3, rev(seq_along(sectors)), toupper(sectors)))
  expect_same(run_eb(survey = own, census = theirs), run_eb())
})

test_that("a code for no answer is not averaged, and a row of totals is no area", {
  skip_if_not_installed("haven")
  rows <- data.frame(a = "A", y = haven::labelled(c(1:40, 999), c("Don't know" = 999)))
  expect_error(quietly(direct(rows, y = "y", area = "a")), "is no amount")
  expect_error(run_eb(census = rbind(census, transform(census[1, ], area = "Total"))), "Total")
})

test_that("files that haven reads give what the program gives", {
  skip_if_not_installed("haven")
  areas <- function(table, ...) quietly(direct(table, y = "pay", area = "area", ...))$estimates$area
  coded <- haven::labelled(c("a", "a", "b", "c"), c(North = "a", South = "b", South = "c"))
  path <- tempfile(fileext = ".zsav")
  haven::write_sav(data.frame(area = coded, pay = 1:4), path, "zsav")
  expect_identical(areas(path), c("North", "South (b)", "South (c)"))
  expect_identical(areas(path, value_codes = TRUE), c("a", "b", "c"))

  haven::write_dta(data.frame(area = "QQQ", pay = 1:4), path <- tempfile(fileext = ".dta"), 13)
  bytes <- readBin(path, "raw", file.size(path))
  bytes[outer(grepRaw("QQQ", bytes, all = TRUE), 0:2, `+`)] <- rep(as.raw(0xc0:0xc2), each = 4)
  writeBin(bytes, path)
  expect_identical(areas(path, encoding = "WINDOWS-1251"), "\u0410\u0411\u0412")
  expect_identical(areas(path, encoding = c("CP850", survey = "CP1251")), "\u0410\u0411\u0412")
})

test_that("a map may have curves", {
  skip_if_not_installed("sf")
  shapes <- c("CURVEPOLYGON(CIRCULARSTRING(0 0,2 0,0 0))", "POLYGON((3 0,4 0,4 1,3 0))")
  map <- sf::st_sf(area = c("a", "b"), geometry = sf::st_as_sfc(shapes, crs = 4326))
  means <- quietly(direct(data.frame(area = c("a", "b"), y = 1:12), y = "y", area = "area"))
  drawn <- quietly(report(means, map = map, out = tempfile(fileext = ".html")))
  expect_false(any(grepl("lacks", drawn$findings$message)))
})
