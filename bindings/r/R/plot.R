# Maps and plots of a result.

# A row for each level, area and indicator, in one period if there are several. Decisions are of one
# of each, which they do not name.
long_table <- function(x, period) {
  rows <- x$estimates
  if (x$command == "decide") {
    names(rows) <- sub("^hpd_", "", names(rows))
    rows[c("level", "indicator")] <- list("area", "estimate")
  }
  if (!all(c("area", "indicator", "estimate") %in% names(rows))) {
    bad_option("this needs a table with a row for each area and indicator, made without `wide`")
  }
  if (is.null(period) && is.null(rows$period)) {
    return(rows)
  }
  known <- unique(rows$period)
  rows[rows$period == chosen_value("period", period, known, last_period(rows)), ]
}

# Each area's periods are in order, so the last is the one that no other follows.
last_period <- function(rows) {
  followed <- c(rows$area[-1] == rows$area[-nrow(rows)], FALSE)
  setdiff(rows$period, rows$period[followed])
}

# The features of a map, with the `area` that each matches at the `level` that it is a map of.
matched_map <- function(rows, map, map_key, level, caller) {
  need_package("sf", "a map")
  if (is.character(map)) map <- sf::read_sf(map)
  if (!inherits(map, "sf")) refuse("map", map, "an sf data frame or a path")
  given <- list(estimates = rows, map = map, map_key = map_key, level = level)
  matched <- run_command("map", command_options$report, given, FALSE, caller)
  list(map = map, area = matched$estimates$area, level = attr(matched, "level"))
}

st_as_sf.smallarea_result <- function(x, map, map_key = NULL, # nolint: object_name_linter.
                                      level = NULL, ..., period = NULL) {
  rows <- long_table(x, period)
  matched <- matched_map(rows, map, map_key, level, quote(st_as_sf()))
  rows <- rows[rows$level == matched$level, ]
  map <- matched$map
  for (indicator in unique(rows$indicator)) {
    own <- rows[rows$indicator == indicator, ]
    columns <- c("estimate", setdiff(names(Filter(is.numeric, rows)), "estimate"))
    names <- c(indicator, paste0(indicator, "_", columns[-1]))
    own <- own[match(matched$area, own$area), columns]
    for (k in seq_along(columns)) map[[names[k]]] <- own[[k]]
  }
  map
}

# One of the `known` values: the one asked for, or else the first of those that are `usual`.
chosen_value <- function(name, value, known, usual = NULL) {
  if (is.null(value)) {
    return(c(intersect(usual, known), known)[1])
  }
  if (length(value) != 1 || !value %in% known) {
    refuse(name, value, paste("one of", toString(known)))
  }
  value
}

indicator_title <- function(indicator) {
  titles <- c(fgt0 = "Poverty rate", fgt1 = "Poverty gap", fgt2 = "Poverty severity", mean = "Mean")
  if (indicator %in% names(titles)) titles[[indicator]] else indicator
}

plot.smallarea_result <- function(x, map = NULL, map_key = NULL, indicator = NULL, level = NULL,
                                  column = "estimate", ..., period = NULL) {
  rows <- long_table(x, period)
  indicator <- chosen_value("indicator", indicator, unique(rows$indicator), "fgt0")
  column <- chosen_value("column", column, names(Filter(is.numeric, rows)))
  rows <- rows[rows$indicator == indicator, ]
  title <- paste0(indicator_title(indicator), if (column != "estimate") paste(":", column))
  title <- paste(c(title, rows$period[1]), collapse = ", ")
  if (is.null(map)) {
    level <- chosen_value("level", level, unique(rows$level))
    plot_ranked(rows[rows$level == level, ], column, title, list(...))
  } else {
    plot_map(rows, matched_map(rows, map, map_key, level, quote(plot())), column, title, list(...))
  }
  invisible(x)
}

plot_map <- function(rows, matched, column, title, extras) {
  rows <- rows[rows$level == matched$level, ]
  values <- rows[[column]][match(matched$area, rows$area)]
  shapes <- sf::st_sf(value = values, geometry = sf::st_geometry(matched$map))
  colours <- function(count) grDevices::hcl.colors(count, "YlOrRd", rev = TRUE)
  usual <- list(main = title, pal = colours, border = "grey45", lwd = 0.2)
  do.call(plot, c(list(shapes), utils::modifyList(usual, extras)))
}

# The areas in order, each with its interval.
plot_ranked <- function(rows, column, title, extras) {
  rows <- rows[order(rows[[column]], na.last = NA), ]
  if (nrow(rows) == 0) bad_option("no area has a value in the column '", column, "'")
  ranks <- seq_len(nrow(rows))
  ends <- if (column == "estimate") rows[c("lower", "upper")]
  named <- nrow(rows) <= 30
  usual <- list(
    ylab = title, xlab = if (named) "" else "Areas, in order", xaxt = if (named) "n" else "s",
    ylim = range(rows[[column]], ends, finite = TRUE), pch = 20
  )
  behind <- if (!is.null(ends)) {
    list(panel.first = bquote(graphics::segments(.(ranks), .(ends$lower), y1 = .(ends$upper),
                                                 col = "grey70")))
  }
  do.call(plot, c(list(ranks, rows[[column]]), utils::modifyList(usual, extras), behind))
  if (named) graphics::axis(1, ranks, rows$area, las = 2)
}
