# Times quadprog on portfolio problems, for bench/portfolio_test.go.
#
# Reads the numbers of problems and items, the CPU-seconds to spend, and for each problem its score, its risk
# aversion, and its items' quantities, expected quantities, variances and costs. Prints the CPU-seconds of a
# solve, and all unit bids.
library(quadprog)

input <- file("stdin", "rb")
take <- function(n) readBin(input, "double", n, endian = "little")
count <- take(1)
n <- take(1)
seconds <- take(1)

# The fastest form that the package offers: sparse constraints, and the inverse Cholesky factor given.
# Each bid is in units that make that factor the identity. None of this set-up is timed.
prepare <- function(i) {
  score <- take(1)
  aversion <- take(1)
  quantity <- take(n)
  expected <- take(n)
  variance <- take(n)
  cost <- take(n)
  unit <- 1 / sqrt(aversion * variance)
  values <- matrix(0, n, n + 1)
  values[, 1] <- quantity * unit
  values[1, -1] <- 1
  places <- matrix(0L, n + 1, n + 1)
  places[, 1] <- c(n, seq_len(n))
  places[1, -1] <- 1L
  places[2, -1] <- seq_len(n)
  list(unit = unit, factor = diag(n), linear = (expected + aversion * variance * cost) * unit,
       values = values, places = places, bounds = c(score, rep(0, n)))
}
problems <- lapply(seq_len(count), prepare)
close(input)

solve <- function(p) solve.QP.compact(p$factor, p$linear, p$values, p$places, p$bounds, meq = 1, factorized = TRUE)$solution
bids <- unlist(lapply(problems, function(p) solve(p) * p$unit))

cpu <- function() sum(proc.time()[1:2])
start <- cpu()
rounds <- 0
while (cpu() < start + seconds) {
  for (p in problems) solve(p)
  rounds <- rounds + 1
}
cat(sprintf("%.17g\n", c((cpu() - start) / (rounds * count), bids)))
