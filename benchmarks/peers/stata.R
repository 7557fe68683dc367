# Usage: stata.R IN.csv OUT.dta
# Saves a table as a Stata file, and prints its number of rows.
arguments <- commandArgs(TRUE)
rows <- data.table::fread(arguments[1])
haven::write_dta(rows, arguments[2])
cat(nrow(rows), "\n")
