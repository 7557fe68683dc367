# One call of a command: its arguments in, and its findings and result out.

.onLoad <- function(libname, pkgname) {
  .Call(c_look_for_engines, file.path(libname, pkgname, "engines", .Platform$r_arch))
}

simd <- function() .Call(c_simd)

# Runs a command with the arguments that were given to the function whose frame is `frame`.
run_function <- function(command, frame) {
  options <- command_options[[command]]
  caller <- call(chartr("-", "_", command))
  in_call(caller, {
    refuse_others(frame, caller, names(options))
    is_missing <- function(name) eval(as.call(list(missing, as.name(name))), frame)
    given <- mget(Filter(Negate(is_missing), names(options)), frame)
    run_command(command, options, given, isTRUE(frame$progress), caller)
  })
}

refuse_others <- function(frame, caller, known) {
  if (eval(quote(...length()), frame) == 0) {
    return()
  }
  name <- c(eval(quote(...names()), frame), "")[1]
  if (is.na(name) || name == "") {
    bad_option(deparse(caller), " takes its arguments by name, all but the first, `", known[1], "`")
  }
  distances <- utils::adist(name, known)
  advice <- if (min(distances) <= 3) paste0(". Did you mean `", known[which.min(distances)], "`?")
  bad_option(deparse(caller), " does not use `", name, "`", advice)
}

run_command <- function(command, options, given, progress, caller) {
  quiet <- isTRUE(given[["quiet"]])
  designed <- with_design(Filter(Negate(is.null), given), names(options))
  arguments <- unlist(
    Map(arguments_of, names(designed$given), options[names(designed$given)], designed$given),
    recursive = FALSE, use.names = FALSE
  )
  made <- .Call(c_call_command, command, as.list(arguments), progress && !quiet)
  noted <- lapply(arguments, function(own) own$table$findings)
  told <- without_padding(made$about$findings, designed$padding)
  findings <- c(designed$findings, unlist(noted, recursive = FALSE), told)
  for (found in findings) tell(found, caller, quiet)
  if (!is.null(made$about$error)) fail(made$about$error)
  result <- new_result(deparse(caller[[1]]), made, findings)
  if (is.null(result$estimates)) invisible(result) else result
}
