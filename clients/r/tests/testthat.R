library(testthat)
library(lowbid)

test_check("lowbid")
