# Finds and runs the program. No shell is involved.

lowbid_program <- function() {
  named <- getOption("lowbid.program", Sys.getenv("LOWBID_PROGRAM"))
  places <- if (nzchar(named)) named else c("lowbid", file.path(Sys.getenv("HOME"), "go", "bin", "lowbid"))
  found <- c(Sys.which(places), places[file.exists(places) & !dir.exists(places) & places != "lowbid"])
  if (!any(nzchar(found))) {
    stop_lowbid(paste(
      "the lowbid program was not found. Unpack a release's archive, install its Python wheel, or run",
      "`go install ./cmd/lowbid` in a checkout. Then put it on the PATH, or set options(lowbid.program = PATH)."
    ))
  }
  unname(found[nzchar(found)][1])
}

stop_lowbid <- function(message, status = 1) {
  kind <- switch(as.character(status), "2" = "lowbid_usage", "4" = "lowbid_unfinished")
  stop(errorCondition(message, status = status, class = c(kind, "lowbid_error")))
}

flag_text <- function(value) {
  if (is.logical(value)) tolower(value) else as_text(value)
}

# A vector repeats its flag, unless it is of numbers, which commas join. Names give NAME=VALUE pairs.
flag_arguments <- function(flags) {
  if (length(flags) > 0 && (is.null(names(flags)) || !all(nzchar(names(flags))))) {
    stop_lowbid("every setting needs a name, such as chains = 2", 2)
  }
  joined <- function(value) paste(flag_text(value), collapse = ",")
  unlist(Map(function(name, value) {
    items <- if (!is.null(names(value))) {
      paste0(names(value), "=", vapply(value, joined, ""))
    } else if (is.numeric(value)) {
      joined(value)
    } else {
      vapply(value, joined, "")
    }
    sprintf("--%s=%s", gsub("[_.]", "-", name), items)
  }, names(flags), flags), use.names = FALSE)
}

# Waits for a checkpoint. Another interruption ends the program at once.
stop_process <- function(process) {
  on.exit(process$kill())
  if (process$is_alive()) {
    process$interrupt()
    message(utils::tail(process$read_all_error_lines(), 1))
  }
}

# Shows the program's progress, and returns all the lines of its standard error.
follow_process <- function(process, quiet) {
  seen <- character()
  while (process$is_incomplete_error()) {
    process$poll_io(200)
    lines <- process$read_error_lines()
    progress <- lines[!grepl("^(warning|lowbid): ", lines)]
    if (!quiet && length(progress) > 0) message(paste(progress, collapse = "\n"))
    seen <- c(seen, lines)
  }
  process$wait()
  seen
}

# Runs a command, raises its warnings and errors, and returns the file of what it printed.
call_lowbid <- function(command, operands, flags, warn = TRUE) {
  printed <- tempfile()
  arguments <- enc2utf8(c(command, flag_arguments(flags), "--", operands))
  process <- processx::process$new(lowbid_program(), arguments, stdout = printed, stderr = "|", encoding = "UTF-8")
  on.exit(stop_process(process))
  lines <- follow_process(process, isTRUE(flags[["quiet"]]))
  after <- function(prefix) substring(lines[startsWith(lines, prefix)], nchar(prefix) + 1)
  status <- process$get_exit_status()
  not_converged <- 3
  for (doubt in c(after("warning: "), if (status == not_converged) after("lowbid: "))) {
    if (warn) warning(warningCondition(doubt, class = "lowbid_warning"))
  }
  if (!status %in% c(0, not_converged)) {
    stop_lowbid(c(after("lowbid: "), paste("lowbid ended with status", status))[1], status)
  }
  printed
}

call_json <- function(command, operands, flags, warn = TRUE) {
  printed <- call_lowbid(command, operands, c(flags, json = TRUE), warn)
  on.exit(unlink(printed))
  jsonlite::read_json(printed, simplifyVector = TRUE)
}
