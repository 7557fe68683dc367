# Prints the better of two times to read a file whole, on the given number of threads.
arguments <- commandArgs(TRUE)
read <- function() data.table::fread(arguments[1], nThread = as.integer(arguments[2]), showProgress = FALSE)
cat(min(replicate(2, system.time(read())[["elapsed"]])), "\n")
