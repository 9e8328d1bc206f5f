# Prints the reference values of diagnostics_test.go: Rscript diagnostics.R
options(digits = 12, warn = -1)
autoregression <- function(draws, chains, memory, shift, rounding) {
  state <- 1
  x <- matrix(0, draws, chains)
  for (chain in seq_len(chains)) {
    value <- 0
    for (i in seq_len(draws)) {
      state <- (state * 16807) %% 2147483647
      value <- memory * value - log(state / 2147483647)
      x[i, chain] <- floor((value + shift * chain) / rounding) * rounding
    }
  }
  x
}
cases <- list(
  c(1000, 4, 0, 0, 2^-30), c(501, 4, 0.9, 0, 2^-30), c(400, 4, -0.7, 0, 2^-30), c(200, 3, 0.5, 1, 2^-30),
  c(300, 1, 0.6, 0, 2^-30), c(250, 4, 0.5, 0, 0.5), c(15, 2, 0.3, 0, 2^-30), c(9, 4, 0.3, 0, 2^-30)
)
for (case in cases) {
  x <- do.call(autoregression, as.list(case))
  cat(case[1:4], "|", posterior::ess_bulk(x), posterior::ess_tail(x), posterior::rhat(x), posterior::mcse_mean(x),
    sd(x), quantile(x, 0.975), "\n", sep = ", ")
}
