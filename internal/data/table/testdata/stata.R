# Writes the Stata files of this folder with haven: Rscript stata.R
library(haven)
bids <- data.frame(
  auction = c("007", "007", "A-9"),
  bidder = c("Müller & Söhne", "", "Acme"),
  type = labelled(c(1L, 2L, 3L), c(small = 1L, large = 2L)),
  bid = c(1.234, tagged_na("a"), 1250000.75),
  days = c(30L, NA, -7L),
  opened = as.Date(c("2020-01-31", NA, "1959-12-31"))
)
for (version in 10:15) {
  format <- c(114, 114, 115, 117, 118, 119)[version - 9]
  if (version >= 13) bids$remark <- c(strrep("long ", 500), "", "short") # a strL
  write_dta(bids, sprintf("haven-%d.dta", format), version = version)
}
