# Samples the quantity model with rstan, for internal/model/scaling/maths/versus_test.go.
#
# Takes the Stan file and a folder for its compiled form. Reads the settings and the data in the order below.
# Prints the CPU-seconds of all chains, their leapfrog steps, and the draws by parameter and chain.
suppressMessages(library(rstan))

arguments <- commandArgs(trailingOnly = TRUE)
compiled <- file.path(arguments[2], sprintf("%s-%s.rds", tools::md5sum(arguments[1]), packageVersion("rstan")))
if (!file.exists(compiled)) {
  # Debian's BH package leaves Boost's headers to the system.
  boost <- system.file("include", package = "BH")
  model <- stan_model(arguments[1], boost_lib = if (dir.exists(file.path(boost, "boost"))) boost else "/usr/include")
  dir.create(arguments[2], recursive = TRUE, showWarnings = FALSE)
  saveRDS(model, compiled)
} else {
  model <- readRDS(compiled)
}

input <- file("stdin", "rb")
take <- function(n) readBin(input, "double", n, endian = "little")
chains <- take(1)
warmup <- take(1)
draws <- take(1)
data <- list(N = take(1), K = take(1), least_deviation = take(1), prior_deviation = take(1))
start <- list(beta = take(data$K), delta = take(data$K))
data$y <- take(data$N)
data$X <- matrix(take(data$N * data$K), data$N)
close(input)

fit <- suppressMessages(suppressWarnings(sampling(model, data, chains = chains, warmup = warmup, iter = warmup + draws,
  init = rep(list(start), chains), cores = 1, seed = 1, refresh = 0)))
steps <- sum(sapply(get_sampler_params(fit), function(chain) sum(chain[, "n_leapfrog__"])))
# Stan's own timer counts CPU time, and leaves out the passing of data and draws.
cat(sprintf("%.17g\n", c(sum(get_elapsed_time(fit)), steps, as.array(fit, pars = c("beta", "delta")))))
