# What R users expect of a fitted model.

print.lowbid_run <- function(x, ...) {
  info <- run_info(x)
  status <- if (info$status == "done" && !info$converged) "not converged" else info$status
  cat(sprintf("%s fit of %s (%s), in %s\n", info$model, info$data, status, x$path))
  writeLines(strwrap(c(unlist(info$findings), sprintf("Warning: %s", unlist(info$warnings))), exdent = 2))
  invisible(x)
}

summary.lowbid_run <- function(object, ...) {
  file <- file.path(object$path, "summary.csv")
  if (file.exists(file)) read_table(file) else as.data.frame(run_info(object)$estimates)
}

tidy.lowbid_run <- function(x, ...) {
  rows <- summary(x)
  data.frame(term = rows$name, estimate = rows$mean, std.error = rows$sd, conf.low = rows$q2.5, conf.high = rows$q97.5)
}

glance.lowbid_run <- function(x, ...) {
  info <- run_info(x)
  first <- function(values) c(values, NA)[[1]]
  data.frame(
    model = info$model, data = info$data, status = info$status, converged = info$converged,
    dropped_rows = info$dropped_rows, max_rhat = first(info$sampling$max_rhat), min_ess = first(info$sampling$min_ess),
    replicates = first(info$bootstrap$replicates), warnings = length(info$warnings)
  )
}

plot.lowbid_run <- function(x, terms = NULL, ...) {
  rows <- tidy.lowbid_run(x)
  rows <- rows[is.finite(rows$estimate), ]
  if (is.null(terms)) terms <- utils::head(rows$term, 10)
  rows <- rows[rows$term %in% terms | sub("\\[.*", "", rows$term) %in% terms, ]
  if (nrow(rows) == 0) stop_lowbid("there is nothing to plot; summary() lists the terms", 2)
  rows <- rows[rev(seq_len(nrow(rows))), ]
  limits <- range(rows[c("estimate", "conf.low", "conf.high")], finite = TRUE)
  graphics::dotchart(rows$estimate, rows$term, xlim = limits, pch = 19, xlab = "Estimate and 95% interval", ...)
  graphics::segments(rows$conf.low, seq_len(nrow(rows)), rows$conf.high)
  invisible(x)
}

run_as_draws <- function(x, ...) {
  draws <- read_draws(x$path)
  if (nrow(draws) == 0) stop_lowbid("this fit is bootstrapped or unfinished, so it has no posterior draws", 2)
  names(draws)[1:2] <- c(".chain", ".iteration")
  posterior::as_draws_df(draws)
}
