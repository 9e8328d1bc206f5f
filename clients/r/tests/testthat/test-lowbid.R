test_that("a missing program is explained", {
  before <- options(lowbid.program = "no-such-program")
  on.exit(options(before))
  expect_error(lowbid_open("."), "go install", class = "lowbid_error")
})

if (!nzchar(Sys.getenv("LOWBID_PROGRAM"))) skip_if(inherits(try(lowbid_program(), silent = TRUE), "try-error"))

spec <- tempfile(fileext = ".toml")
writeLines(c(
  "model = 'first-price'", "sigma_u = 0.1",
  "[[type]]", "name = '2'", "bidders = 2", "cost = { family = 'legendre', psi = [-0.5] }",
  "[[type]]", "name = '1'", "bidders = 1", "cost = { family = 'legendre', psi = [0.3] }"
), spec)
bids <- lowbid_simulate(spec, auctions = 24)[c("auction", "bidder", "type", "bid", "reserve")]
file <- tempfile(fileext = ".csv")
bids$bid <- round(bids$bid, 4)
utils::write.csv(bids, file, row.names = FALSE)
run <- suppressWarnings(lowbid_fit(
  "first-price", bids, outliers = 0, terms = 2, chains = 2, warmup = 30, draws = 20, quiet = TRUE,
  out = tempfile("a b;$(c)")
))

test_that("the results are the command line's", {
  out <- tempfile()
  command <- function(...) processx::run(lowbid_program(), c(...))
  flags <- c("--outliers=0", "--terms=2", "--chains=2", "--warmup=30", "--draws=20")
  command("fit", "first-price", file, flags, "--out", out)
  command("counterfactual", out, "reserve", "--grid=0.8,0.9", "--draws=4")
  doubts <- capture_warnings(policy <- counterfactual(run, "reserve", grid = c(0.8, 0.9), draws = 4, quiet = TRUE))
  expect_true(length(run$warnings) > 0 && all(run$warnings %in% doubts))
  stored <- function(name) utils::read.csv(file.path(out, name))
  expect_identical(summary(run)$mean, stored("summary.csv")$mean)
  expect_identical(run$costs$markup, stored("costs.csv")$markup)
  expect_identical(policy$payment_change, stored("counterfactuals/reserve.csv")$payment_change)
  expect_identical(suppressWarnings(lowbid_open(out))$draws, run$draws)
})

test_that("draws have their own labels", {
  rows <- tidy(run)
  expect_equal(unname(colMeans(run$draws[rows$term])), rows$estimate)
  skip_if_not_installed("posterior")
  draws <- posterior::as_draws(run)
  expect_equal(posterior::nchains(draws), 2)
  expect_equal(mean(draws[["cost_mean[2]"]]), rows$estimate[rows$term == "cost_mean[2]"])
})

test_that("ids, dates, categories and missing values come back", {
  number <- as.integer(bids$auction)
  ids <- c("007", "1e3", "=1+2", "-4", "a \"b\", c", "\u00c5sa", "$(touch x)", sprintf("%05d", 8:24))
  frame <- data.frame(
    auction = ids[number], bidder = 100000L * stats::ave(number, number, FUN = seq_along), bid = bids$bid,
    reserve = bids$reserve, let = as.Date("2020-01-30") + number, lanes = ifelse(number %% 2 == 0, number, NA),
    district = factor(c(NA, "north", "01")[1 + number %% 3], c("north", "01", "unused")), length = 1.234 + number
  )
  costs <- suppressWarnings(lowbid_fit("nonparametric", frame, bootstrap = 0, type = "none", quiet = TRUE))$costs
  columns <- setdiff(names(frame), "reserve")
  sorted <- function(table) as.list(table[order(table$auction, table$bidder), columns])
  expect_identical(sorted(costs), sorted(frame))
})

test_that("the methods and the other commands work", {
  expect_output(print(run), "first-price fit of 24 auctions.*not converged")
  expect_false(glance(run)$converged)
  grDevices::pdf(NULL)
  expect_invisible(plot(run, "cost_mean"))
  grDevices::dev.off()
  suppressWarnings({
    expect_equal(sum(lowbid_totals(run, "bidders")$auctions), 24)
    expect_equal(lowbid_compare(run)$elpd_diff, 0)
    forecast <- predict(run, data.frame(auction = "01", reserve = 1000), quiet = TRUE)
    expect_true(forecast$auction == "01" && forecast$low_bid_q10 < forecast$low_bid_q90)
    small <- lowbid_fit("nonparametric", bids, bootstrap = 0, type = "none", quiet = TRUE)
    ranges <- sensitivity(small, vary = list(bandwidth_factor = c(0.8, 1.2)), quiet = TRUE)
    expect_true(all(c("base", "bandwidth-factor-0.8", "range") %in% ranges$specification))
  })
})

test_that("errors have lowbid's message and lose nothing", {
  out <- tempfile()
  expect_error(lowbid_fit("first-price", bids, chans = 2, out = out), "did you mean --chains", class = "lowbid_usage")
  expect_false(file.exists(out))
  expect_error(lowbid_fit("first-price", bids[1:9, ], out = run$path), "in use")
})

test_that("an interruption stops at a checkpoint and leaves no process", {
  out <- tempfile()
  script <- sprintf("lowbid::lowbid_fit('first-price', '%s', terms = 2, draws = 1e5, out = '%s')", file, out)
  child <- processx::process$new(file.path(R.home("bin"), "Rscript"), c("-e", script), stderr = "|")
  while (child$is_alive() && !any(startsWith(child$read_error_lines(), "posterior:"))) child$poll_io(200)
  child$interrupt()
  expect_match(child$read_all_error(), "stopped at a checkpoint")
  # The folder's lock is free.
  stopped <- suppressWarnings(lowbid_open(out))
  expect_error(lowbid_resume(stopped, max_time = "1ns"), "checkpoint", class = "lowbid_unfinished")
})
