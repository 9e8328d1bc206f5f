# The commands that need no run.

# The folder of a run that keeps the frames it was given.
input_folder <- function(path) file.path(path, "input")

begin_run <- function(command, operands, out, flags) {
  out <- full_path(out)
  new_run(out, call_json(command, operands, c(flags, out = out))[["job"]])
}

lowbid_fit <- function(model, data = character(), ..., out = tempfile("lowbid-")) {
  out <- full_path(out)
  if (file.exists(file.path(out, "study.toml")) || file.exists(input_folder(out))) {
    stop_lowbid(paste(out, "is in use; open it with lowbid_open(), or choose another `out`"), 2)
  }
  existed <- file.exists(out)
  on.exit(if (!file.exists(file.path(out, "study.toml"))) { # no run began, so its frames go
    unlink(if (existed) input_folder(out) else out, recursive = TRUE, expand = FALSE)
  })
  paths <- data_paths(data, input_folder(out))
  if (grepl("\\.toml$|^-", model, ignore.case = TRUE)) {
    begin_run("fit", c(full_path(model), paths), out, list(...))
  } else {
    begin_run(c("fit", model), paths, out, list(...))
  }
}

lowbid_open <- function(path) {
  call_json("summary", full_path(path), list())
  new_run(full_path(path))
}

lowbid_demo <- function(model = NULL, ..., out = tempfile("lowbid-")) begin_run("demo", model, out, list(...))

lowbid_calibrate <- function(spec, ..., out = tempfile("lowbid-")) {
  begin_run("calibrate", full_path(spec), out, list(...))
}

lowbid_inspect <- function(data, ...) {
  scratch <- tempfile()
  on.exit(unlink(scratch, recursive = TRUE))
  call_json("inspect", data_paths(data, scratch), list(...))
}

lowbid_compare <- function(runs, ...) {
  if (inherits(runs, "lowbid_run")) runs <- list(runs)
  paths <- vapply(runs, function(run) if (is.character(run)) full_path(run) else run$path, "")
  result <- call_json("compare", paths, list(...))
  described(result[[intersect(c("runs", "estimates"), names(result))]], result["warnings"])
}

lowbid_solve <- function(spec, ...) call_json("solve", full_path(spec), list(...))

lowbid_simulate <- function(spec, ...) {
  flags <- list(...)
  printed <- call_lowbid("simulate", full_path(spec), flags)
  on.exit(unlink(printed))
  read_table(c(flags[["out"]], printed)[1])
}

lowbid_status <- function(jobs = NULL, ...) call_json("status", jobs, list(...))

lowbid_cancel <- function(jobs, ...) invisible(unlink(call_lowbid("cancel", jobs, list(...))))

lowbid_remove <- function(jobs, ...) invisible(unlink(call_lowbid("remove", jobs, list(...))))
