# What a command returns.

new_result <- function(command, made, findings) {
  about <- made$about
  field <- function(name) vapply(findings, function(own) c(own[[name]], NA_character_)[1], "")
  parts <- c(
    list(command = command),
    lapply(made[names(made) != "about"], list2DF),
    list(
      findings = data.frame(
        code = field("code"), severity = field("severity"), message = field("message"),
        option = field("option")
      ),
      account = as.character(unlist(about[["shown"]])),
      formula = if (!is.null(about[["formula"]])) stats::as.formula(about$formula, globalenv()),
      fit = about[["fit"]], fit_file = about[["fit_file"]], model = about[["model"]]
    )
  )
  structure(parts, level = about[["level"]], class = "smallarea_result")
}

result_table <- function(x, name) {
  if (is.null(x[[name]])) {
    advice <- if (name != "estimates") paste0(". Ask for them with `", name, " = TRUE`")
    bad_option("the result of ", x$command, "() has no ", name, advice)
  }
  x[[name]]
}

as.data.frame.smallarea_result <- function(x, ...) result_table(x, "estimates")

as_draws.smallarea_result <- function(x, ...) { # nolint: object_name_linter, object_length_linter.
  posterior::as_draws_df(result_table(x, "draws"))
}

# A row for each of the fit's coefficients or parameters.
fitted_table <- function(entries) {
  columns <- unique(unlist(lapply(entries, names)))
  cells <- lapply(entries, function(own) unlist(own)[columns])
  matrix(
    as.double(unlist(cells)), length(entries), length(columns),
    byrow = TRUE, dimnames = list(names(entries), columns)
  )
}

print_findings <- function(findings) {
  kinds <- ifelse(findings$severity == "note", "Note:", "Warning:")
  if (nrow(findings) > 0) writeLines(c("", strwrap(paste(kinds, findings$message), exdent = 2)))
}

# A column may hold both incomes and rates, so each number is formatted by itself.
print_table <- function(rows, digits, ...) {
  numeric <- vapply(rows, is.numeric, TRUE)
  rows[numeric] <- lapply(rows[numeric], function(cells) {
    vapply(cells, format, "", digits = digits, scientific = 4)
  })
  print(rows, row.names = FALSE, ...)
}

print.smallarea_result <- function(x, rows = 10, digits = 4, ...) {
  model <- if (!is.null(x$fit)) paste0(": ", x$fit$model, " (", x$fit$method, ")")
  cat("smallarea::", x$command, "()", model, "\n", sep = "")
  if (!is.null(x$formula)) writeLines(formula_text(x$formula))
  if (!is.null(x$estimates)) {
    print_table(utils::head(x$estimates, rows), digits, ...)
    left <- nrow(x$estimates) - rows
    if (left > 0) cat("... and", left, "more rows; as.data.frame() gives them all\n")
  }
  print_findings(x$findings)
  invisible(x)
}

# The range and the precision of each level's and indicator's estimates.
spread_of <- function(estimates) {
  if (!all(c("level", "indicator", "estimate", "cv") %in% names(estimates))) {
    return(NULL)
  }
  if (!is.null(estimates$period)) {
    estimates$indicator <- paste0(estimates$indicator, ":", estimates$period)
  }
  groups <- paste(estimates$level, estimates$indicator)
  rows <- lapply(split(estimates, factor(groups, unique(groups))), function(own) {
    ends <- stats::quantile(own$estimate, c(0, 0.5, 1), na.rm = TRUE, names = FALSE)
    data.frame(
      level = own$level[1], indicator = own$indicator[1], areas = nrow(own), lowest = ends[1],
      median = ends[2], highest = ends[3], median_cv = stats::median(own$cv, na.rm = TRUE)
    )
  })
  do.call(rbind, unname(rows))
}

summary.smallarea_result <- function(object, ...) {
  parts <- list(
    account = object$account, coefficients = fitted_table(object$fit$coefficients),
    parameters = fitted_table(object$fit$parameters), estimates = spread_of(object$estimates),
    findings = object$findings
  )
  structure(parts, class = "smallarea_summary")
}

print.smallarea_summary <- function(x, digits = 4, ...) {
  writeLines(sub("\n$", "", x$account))
  if (!is.null(x$estimates)) {
    cat("\nEstimates\n")
    print_table(x$estimates, digits, ...)
  }
  print_findings(x$findings)
  invisible(x)
}
