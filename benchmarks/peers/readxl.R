# Usage: readxl.R BOOK.xlsx
# Writes a synthetic survey there if there is none, and prints the seconds that readxl takes to read it.
book <- commandArgs(TRUE)[1]
if (!file.exists(book)) {
  set.seed(1)
  rows <- 500000
  numbers <- lapply(1:24, function(j) round(runif(rows, 0, if (j %% 2) 1000 else 9), 2 * (j %% 2)))
  names(numbers) <- paste0("x", 1:24)
  openxlsx::write.xlsx(data.frame(area = paste0("A", seq_len(rows) %% 500), numbers), book)
}
read <- readxl::read_excel
cat(system.time(read(book, progress = FALSE))[["elapsed"]], "\n")
