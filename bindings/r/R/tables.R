# From R's kinds of table to the columns that src/from_r.cpp reads. No plain vector is copied.

# An option's `text`, which is a path, or its `table`, or both. `title` stands for it in messages.
# `reading` has the options `encodings` and `value_codes`.
table_of <- function(option, title, value, reading) {
  if (!is.character(value) || is.matrix(value)) {
    return(list(table = described_table(option, title, value, reading$value_codes)))
  }
  path <- path_of(option, value, "a data frame or one path")
  table <- read_with_r(path, encoding_for(as.character(reading$encodings), option, path))
  if (!is.null(table)) table <- described_table(option, path, table, reading$value_codes)
  list(text = path, table = table)
}

# `encodings` has entries NAME, OPTION=NAME and PATH=NAME, of which the most particular holds.
encoding_for <- function(encodings, option, path) {
  targets <- sub("=?[^=]*$", "", encodings)
  chosen <- stats::na.omit(match(c(path, basename(path), option, ""), path.expand(targets)))
  if (length(chosen) > 0) sub(".*=", "", encodings[chosen[1]])
}

# NULL for a file that the package reads by itself.
read_with_r <- function(path, encoding) {
  readers <- c(
    dta = "read_dta", sav = "read_sav", zsav = "read_sav", sas7bdat = "read_sas", xpt = "read_xpt"
  )
  ending <- tolower(tools::file_ext(path))
  if (!ending %in% c("rds", names(readers)) || !file.exists(path)) {
    return(NULL)
  }
  if (ending != "rds") need_package("haven", path)
  read <- if (ending == "rds") readRDS else getExportedValue("haven", readers[[ending]])
  takes_encoding <- !is.null(encoding) && "encoding" %in% names(formals(read))
  arguments <- c(list(path), if (takes_encoding) list(encoding = encoding))
  tryCatch(do.call(read, arguments), error = function(error) {
    bad_option("cannot read ", path, ": ", conditionMessage(error))
  })
}

data_frame_of <- function(option, value) {
  if (inherits(value, "smallarea_result")) {
    return(result_table(value, if (option == "draws") "draws" else "estimates"))
  }
  if (inherits(value, "draws")) {
    need_package("posterior", "a draws object")
    return(as.data.frame(posterior::as_draws_df(value)))
  }
  if (is.matrix(value) || inherits(value, "Matrix")) {
    return(matrix_frame(as.matrix(value), option == "neighbours"))
  }
  if (!is.data.frame(value)) refuse(option, value, "a data frame or a path")
  value
}

# A square matrix of neighbours may have the areas' labels on either side.
matrix_frame <- function(value, is_neighbours) {
  if (is_neighbours && is.null(unlist(dimnames(value)))) {
    bad_option("`neighbours` has no dimnames. Areas are matched by label, so give it theirs")
  }
  if (!is_neighbours || is.null(rownames(value)) || nrow(value) != ncol(value)) {
    return(as.data.frame(value))
  }
  if (is.null(colnames(value))) colnames(value) <- rownames(value)
  data.frame(.area = rownames(value), value, row.names = NULL, check.names = FALSE)
}

described_table <- function(option, title, value, value_codes) {
  frame <- data_frame_of(option, value)
  rows <- .row_names_info(frame, 2L)
  columns <- Filter(function(cells) !inherits(cells, "sfc"), unclass(frame))
  usable <- vapply(columns, is_usable, TRUE, rows = rows)
  names <- as_utf8(as.character(names(columns)))
  list(
    name = title, rows = rows,
    columns = Map(described_column, names[usable], columns[usable], value_codes, USE.NAMES = FALSE),
    outlines = if (inherits(frame, "sf") && option %in% c("map", "neighbours")) {
      outlines_of(frame, option == "map")
    },
    findings = if (!all(usable)) {
      list(finding(
        "columns-passed-over", "note", title, " has columns that are neither numbers nor text: ",
        toString(sQuote(names[!usable], FALSE))
      ))
    }
  )
}

is_usable <- function(cells, rows) {
  plain <- typeof(cells) %in% c("double", "integer", "logical", "character")
  (plain || inherits(cells, "POSIXlt")) && length(cells) == rows
}

described_column <- function(name, cells, value_codes) {
  if (is.factor(cells)) {
    return(list(name = name, values = cells, levels = as_utf8(as.character(levels(cells)))))
  }
  if (inherits(cells, c("Date", "POSIXt"))) cells <- as.character(cells)
  if (inherits(cells, "haven_labelled_spss")) cells <- without_missing_codes(cells)
  labels <- attr(cells, "labels", exact = TRUE)
  if (is.character(cells) && !value_codes) cells <- labelled_text(cells, labels)
  if (!is.numeric(labels) || is.null(names(labels)) || is.character(cells)) {
    return(list(name = name, values = cells))
  }
  list(name = name, values = cells, codes = as.double(labels), labels = as_utf8(names(labels)))
}

# SPSS may label strings too. A label that two of them share has the string added.
labelled_text <- function(cells, labels) {
  if (!is.character(labels) || is.null(shown <- names(labels))) {
    return(cells)
  }
  shared <- shown %in% shown[duplicated(shown)]
  shown[shared] <- paste0(shown[shared], " (", labels[shared], ")")
  found <- match(unclass(cells), labels)
  ifelse(is.na(found), unclass(cells), shown[found])
}

# SPSS's own codes for missing values.
without_missing_codes <- function(cells) {
  plain <- unclass(cells)
  ends <- attr(cells, "na_range", exact = TRUE)
  inside <- if (is.null(ends)) FALSE else plain >= ends[1] & plain <= ends[2]
  plain[which(inside | plain %in% attr(cells, "na_values", exact = TRUE))] <- NA
  plain
}

outlines_of <- function(map, in_degrees) {
  need_package("sf", "a map")
  shapes <- sf::st_geometry(map)
  if (in_degrees && isFALSE(sf::st_is_longlat(shapes))) shapes <- sf::st_transform(shapes, 4326)
  lapply(unclass(shapes), polygons_of)
}

as_surface <- function(shape) {
  structure(list(shape), class = c(class(shape)[1], "MULTISURFACE", "sfg"))
}

polygons_of <- function(shape) {
  switch(class(shape)[2],
    POLYGON = list(shape),
    MULTIPOLYGON = unclass(shape),
    GEOMETRYCOLLECTION = as.list(do.call(c, lapply(shape, polygons_of))),
    CURVEPOLYGON = polygons_of(sf::st_cast(as_surface(shape), "MULTIPOLYGON")),
    MULTISURFACE = unclass(sf::st_cast(shape, "MULTIPOLYGON")),
    list()
  )
}
