# One call of a command: its arguments in, and its findings and result out.

.onLoad <- function(libname, pkgname) {
  .Call(c_look_for_engines, file.path(libname, pkgname, "engines", .Platform$r_arch))
}

simd <- function() .Call(c_simd)

# Runs a command with the arguments that were given to the function whose frame is `frame`.
run_function <- function(command, frame) {
  position <- sys.parent()
  written <- sys.call(position)
  origin <- parent.frame(2)
  caller <- call(chartr("-", "_", command))
  words <- match.call(function(...) NULL, written, envir = origin)
  if (!is.null(other <- masked_function(command, words, origin))) {
    written[[1]] <- other
    return(eval(written, origin))
  }
  in_call(caller, {
    options <- command_options[[command]]
    given <- given_arguments(frame, caller, names(options))
    if ("seed" %in% names(options) && is.null(given[["seed"]])) {
      given$seed <- sample.int(.Machine$integer.max, 1)
    }
    result <- run_command(command, options, given, isTRUE(frame$progress), caller)
    result$call <- named_call(caller, words, attr(given, "places"))
    result$call$seed <- given[["seed"]]
    if (!is.null(given[["formula"]])) {
      result$given_formula <- one_word("formula", options$formula, given$formula)
    }
    if (is.null(result$estimates)) invisible(result) else result
  })
}

run_command <- function(command, options, given, progress, caller) {
  quiet <- isTRUE(given[["quiet"]])
  designed <- with_design(Filter(Negate(is.null), given), names(options))
  reading <- list(
    encodings = if (!is.null(given[["encoding"]])) {
      texts_of("encoding", options$encoding, given$encoding)
    },
    value_codes = isTRUE(given[["value_codes"]])
  )
  arguments <- unlist(
    Map(arguments_of, names(designed$given), options[names(designed$given)], designed$given,
        list(reading)),
    recursive = FALSE, use.names = FALSE
  )
  made <- .Call(c_call_command, command, as.list(arguments), progress && !quiet)
  noted <- lapply(arguments, function(own) own$table$findings)
  told <- without_padding(made$about$findings, designed$padding)
  findings <- c(designed$findings, unlist(noted, recursive = FALSE), told)
  for (found in findings) tell(found, caller, quiet)
  if (!is.null(made$about$error)) fail(made$about$error)
  new_result(deparse(caller[[1]]), made, findings)
}
