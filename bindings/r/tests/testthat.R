library(testthat)
library(smallarea)

test_check("smallarea")
