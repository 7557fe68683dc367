# subset() drops rows, but the sampling units that it empties still count in the variance.
# Each comes back as a row of missing values, which the commands keep in the design alone.

# The design's columns, with a row for each unit that it has lost at one of the `stages`.
with_lost_units <- function(columns, design, stages) {
  kept <- which(columns$.weight != 0)
  for (k in stages) {
    groups <- split(kept, design$strata[[k]][kept], drop = TRUE)
    present <- vapply(groups, function(rows) length(unique(design$cluster[[k]][rows])), 0)
    firsts <- vapply(groups, `[`, 0, 1)
    added <- lapply(columns, `[`, rep(firsts, pmax(design$fpc$sampsize[firsts, k] - present, 0)))
    added[[paste0(".psu", k)]] <- sprintf("(lost unit %d)", seq_along(added$.weight))
    # A lost unit is its one row, which then has no variance of its own, and was not calibrated.
    for (later in stages[stages > k]) added[[paste0(".fpc", later)]][] <- 1
    for (name in grep("^[.]calibration", names(added), value = TRUE)) added[[name]][] <- 0
    columns <- Map(c, columns, added)
  }
  columns
}

# The rows at some positions, of which those that are NA give rows of missing values.
padded <- function(rows, positions) {
  # Without their packages' methods, such columns would lose their meaning.
  owners <- c(haven_labelled = "haven", integer64 = "bit64")
  for (kind in intersect(names(owners), unlist(lapply(rows, class)))) {
    need_package(owners[[kind]], paste("a subset with a column of class", kind))
  }
  rows[positions, , drop = FALSE]
}

# The findings, with the rows that were added taken off the count of those that were dropped.
without_padding <- function(findings, count) {
  corrected <- lapply(findings, function(found) {
    if (!isTRUE(count > 0) || found$code != "rows-dropped" || found$place$table != "survey") {
      return(found)
    }
    found$figures$rows <- found$figures$rows - count
    found$message <- sub("[0-9]+ rows", paste(found$figures$rows, "of the rows"), found$message)
    if (found$figures$rows > 0) found
  })
  Filter(Negate(is.null), corrected)
}
