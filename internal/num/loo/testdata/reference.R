# Prints the reference values of loo_test.go: Rscript reference.R
options(digits = 12, warn = -1)
observations <- c(0, 0.5, -1, 2, 4, 9)
log_lik <- array(0, c(300, 4, length(observations)))
state <- 1
for (chain in 1:4) {
  location <- 0
  for (i in 1:300) {
    state <- (state * 16807) %% 2147483647
    location <- 0.6 * location + 0.3 * qnorm(state / 2147483647)
    log_lik[i, chain, ] <- -(observations - location)^2 / 2
  }
}
fit <- loo::loo(log_lik, r_eff = loo::relative_eff(exp(log_lik)))
write.table(cbind(fit$pointwise[, c("elpd_loo", "p_loo")], fit$diagnostics$pareto_k),
  sep = ", ", row.names = FALSE, col.names = FALSE
)
cat(fit$estimates["elpd_loo", ], sep = ", ")
