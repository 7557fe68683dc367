# From a call's R values to the arguments that src/from_r.cpp reads.

refuse <- function(name, value, expected) {
  found <- if (is.atomic(value) && length(value) == 1) {
    strtrim(deparse(as.vector(value))[1], 80)
  } else {
    paste0("of class ", class(value)[1], " and length ", length(value))
  }
  bad_option("`", name, "` is ", found, "; expected ", expected)
}

# Text in the native encoding is passed as it is, since R would spoil UTF-8 in the C locale.
as_utf8 <- function(text) {
  marked <- Encoding(text) == "latin1"
  text[marked] <- enc2utf8(text[marked])
  text
}

# Digits that give the same double back.
digits_of <- function(number) {
  if (is.finite(number) && number == round(number)) {
    return(sprintf("%.0f", number))
  }
  short <- sprintf("%.15g", number)
  if (as.numeric(short) == number) short else sprintf("%.17g", number)
}

formula_text <- function(expression) paste(trimws(deparse(expression, 500L)), collapse = " ")

# The a and b of ~ a + b.
terms_in <- function(expression) {
  if (is.call(expression) && identical(expression[[1]], quote(`+`)) && length(expression) == 3) {
    return(c(terms_in(expression[[2]]), terms_in(expression[[3]])))
  }
  formula_text(expression)
}

words_of <- function(name, option, value) {
  if (inherits(value, "formula")) {
    names_columns <- length(value) == 2 && option$hint != "TEXT"
    return(as_utf8(if (names_columns) terms_in(value[[2]]) else formula_text(value)))
  }
  if (is.list(value) && !is.object(value)) {
    parts <- lapply(value, words_of, name = name, option = option)
    return(stats::setNames(as.character(unlist(parts)), rep(names(value), lengths(parts))))
  }
  plain_words(name, value)
}

plain_words <- function(name, value) {
  if (!mode(value) %in% c("character", "numeric") || anyNA(value)) {
    refuse(name, value, "text or numbers, without NA")
  }
  words <- if (is.numeric(value) && !inherits(value, "integer64")) {
    vapply(as.double(value), digits_of, "")
  } else {
    as_utf8(as.character(value))
  }
  stats::setNames(words, names(value))
}

one_word <- function(name, option, value) {
  words <- if (length(value) == 1 || inherits(value, "formula")) words_of(name, option, value)
  if (length(words) != 1) {
    column <- "the name of a column; a key of two is \"a:b\""
    refuse(name, value, if (option$hint == "COL") column else "one value")
  }
  words
}

texts_of <- function(name, option, value) {
  if (!option$repeats && option$kind != "list") {
    return(one_word(name, option, value))
  }
  words <- words_of(name, option, value)
  if (option$repeats && !is.null(names(words))) {
    words <- paste0(as_utf8(names(words)), ifelse(names(words) == "", "", "="), words)
  }
  if (option$kind == "list") paste(words, collapse = ",") else words
}

path_of <- function(name, value, expected) {
  if (!is.character(value) || length(value) != 1 || value %in% c(NA, "")) {
    refuse(name, value, expected)
  }
  path.expand(enc2native(value))
}

table_arguments <- function(name, option, value, reading) {
  several <- option$repeats && (is.character(value) || identical(class(value), "list"))
  tables <- if (several) as.list(value) else list(value)
  keys <- if (several && option$kind == "join") names(value)
  lapply(seq_along(tables), function(k) {
    title <- if (length(tables) == 1) name else paste0(name, "[[", k, "]]")
    key <- if (!is.null(keys)) as_utf8(keys[k])
    c(list(option = name, key = key), table_of(name, title, tables[[k]], reading))
  })
}

file_argument <- function(name, kind, value) {
  if (kind == "file" && inherits(value, "smallarea_result") && !is.null(value$fit_file)) {
    return(list(option = name, text = "(an earlier result)", contents = value$fit_file))
  }
  expected <- c(output = "TRUE or a path", path = "a path", file = "a path or a result with a fit")
  path <- path_of(name, value, expected[[kind]])
  if (grepl("[.](dta|rds|rda|rdata)$", path, ignore.case = TRUE)) {
    refuse(name, value, "CSV or .xlsx. saveRDS() or haven::write_dta() can save the result")
  }
  list(option = name, text = path)
}

arguments_of <- function(name, option, value, reading) {
  if (option$kind %in% c("flag", "output") && (isTRUE(value) || isFALSE(value))) {
    return(if (value) list(list(option = name)))
  }
  switch(option$kind,
    flag = refuse(name, value, "TRUE or FALSE"),
    table = ,
    join = table_arguments(name, option, value, reading),
    output = ,
    path = ,
    file = list(file_argument(name, option$kind, value)),
    lapply(texts_of(name, option, value), function(text) list(option = name, text = text))
  )
}
