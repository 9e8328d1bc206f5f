# A run folder, and the commands that work on one. Its tables are read whenever they are asked for.

new_run <- function(path, job = NULL) structure(list(path = path, job = job), class = "lowbid_run")

run_info <- function(run) call_json("summary", run$path, list(), warn = FALSE)

`$.lowbid_run` <- function(x, name) {
  switch(name,
    summary = summary(x),
    costs = lowbid_table(x, "costs"),
    draws = read_draws(x$path),
    info = run_info(x),
    findings = ,
    warnings = as.character(unlist(run_info(x)[[name]])),
    .subset2(x, name)
  )
}

# The types of the frames' columns, under the names that lowbid's tables give them.
run_kinds <- function(run, paths = NULL) {
  study <- readLines(file.path(run$path, "study.toml"), encoding = "UTF-8")
  setting <- function(key) sub("^[^=]*= .(.*).$", "\\1", study[startsWith(study, paste(key, "= "))])
  if (is.null(paths)) {
    frames <- unlist(regmatches(setting("data"), gregexpr("frame-[0-9a-f]+\\.csv", setting("data"))))
    paths <- file.path(input_folder(run$path), frames)
  }
  kinds <- column_kinds(paths)
  own <- c("auction", "bidder", "type", "bid", "cost", "value", "markup", "winner", "estimate")
  found <- kinds[setdiff(names(kinds), own)]
  for (name in names(kinds)) found[[paste0("source_", name)]] <- kinds[[name]]
  for (role in own[1:3]) found[[role]] <- kinds[[c(setting(role), "")[1]]]
  found
}

lowbid_table <- function(run, name) {
  kinds <- run_kinds(run)
  if (name != "costs") kinds <- kinds[intersect(c("auction", "bidder"), names(kinds))]
  read_table(file.path(run$path, paste0(name, ".csv")), kinds)
}

read_draws <- function(path) {
  count <- length(list.files(file.path(path, "draws"), "^chain-[0-9]+\\.csv$"))
  if (count == 0) {
    return(data.frame(chain = integer(), draw = integer()))
  }
  if (!file.exists(file.path(path, "draw_names.csv"))) {
    stop_lowbid(paste(path, "was written before draws were labelled; lowbid_resume() writes its files again"))
  }
  labels <- read_table(file.path(path, "draw_names.csv"))
  do.call(rbind, lapply(seq_len(count), function(chain) {
    file <- file.path(path, "draws", sprintf("chain-%d.csv", chain))
    draws <- utils::read.csv(file, comment.char = "#", check.names = FALSE, colClasses = "numeric")
    names(draws)[match(labels$column, names(draws))] <- labels$name
    cbind(chain = chain, draw = seq_len(nrow(draws)), draws)
  }))
}

# A detached command has no file yet.
table_of <- function(result) {
  described(if (is.null(result[["file"]])) data.frame() else read_table(result[["file"]]), result)
}

counterfactual <- function(run, ...) UseMethod("counterfactual")

counterfactual.lowbid_run <- function(run, policy, ..., data = NULL) {
  flags <- c(list(...), list(data = data_paths(data, input_folder(run$path))))
  table_of(call_json("counterfactual", c(run$path, policy), flags))
}

sensitivity <- function(run, ...) UseMethod("sensitivity")

sensitivity.lowbid_run <- function(run, ...) table_of(call_json("sensitivity", run$path, list(...)))

predict.lowbid_run <- function(object, newdata, ..., data = newdata) {
  scratch <- tempfile()
  on.exit(unlink(scratch, recursive = TRUE))
  paths <- data_paths(data, scratch)
  flags <- utils::modifyList(list(out = file.path(scratch, "forecast.csv")), list(...))
  result <- call_json("predict", c(object$path, paths), flags)
  described(read_table(flags$out, run_kinds(object, paths)["auction"]), result)
}

lowbid_totals <- function(run, by) {
  result <- call_json("summary", run$path, list(by = by))
  described(result$groups, result[names(result) != "groups"])
}

lowbid_report <- function(run, ...) call_json("report", run$path, list(...))$report

lowbid_resume <- function(run, ...) new_run(run$path, call_json("resume", run$path, list(...))[["job"]])

lowbid_fetch <- function(run, ..., out = tempfile("lowbid-")) {
  if (is.character(run)) {
    return(begin_run("fetch", run, out, list(...)))
  }
  call_json("fetch", run$path, list(...))
  run
}
