# The engines are no libraries of R's, and have a folder of their own.
put <- function(files, folder) {
  target <- file.path(R_PACKAGE_DIR, paste0(folder, R_ARCH))
  dir.create(target, recursive = TRUE, showWarnings = FALSE)
  file.copy(files[file.exists(files)], target, overwrite = TRUE)
}

put(c(paste0("smallarea", SHLIB_EXT), "symbols.rds"), "libs")
put(Sys.glob(paste0("smallarea_*", SHLIB_EXT)), "engines")
