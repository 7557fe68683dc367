# Findings, as classed conditions.

finding <- function(code, severity, ...) {
  list(code = code, severity = severity, message = paste0(...))
}

condition_of <- function(found, classes, caller = NULL) {
  own <- paste0("smallarea_", chartr("-", "_", found$code))
  structure(
    list(
      message = found$message, call = caller, code = found$code, option = found$option,
      place = found$place, figures = unlist(found$figures)
    ),
    class = c(own, classes, "condition")
  )
}

tell <- function(found, caller, quiet) {
  if (found$severity == "warning") {
    warning(condition_of(found, c("smallarea_warning", "warning"), caller))
  } else if (!quiet) {
    found$message <- paste0("Note: ", found$message, "\n")
    message(condition_of(found, c("smallarea_note", "message"), caller))
  }
}

fail <- function(found) {
  kind <- paste0("smallarea_", found$kind, "_error")
  stop(condition_of(found, c(kind, "smallarea_error", "error")))
}

bad_option <- function(...) fail(c(finding("bad-option", "error", ...), kind = "input"))

# Makes the package's errors name the function that the user called.
in_call <- function(caller, work) {
  tryCatch(work, smallarea_error = function(error) {
    error$call <- caller
    stop(error)
  })
}

need_package <- function(name, reason) {
  if (!requireNamespace(name, quietly = TRUE)) {
    bad_option(reason, " needs the package ", name, ". Install it")
  }
}
