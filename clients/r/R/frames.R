# Writes data frames as files that lowbid reads, and reads its tables back.

# Keeps every bit. Three decimals get a fourth, since in some countries 1.234 is a whole number.
number_text <- function(x) {
  text <- sprintf("%.15g", x)
  inexact <- which(suppressWarnings(as.numeric(text)) != x)
  text[inexact] <- sprintf("%.17g", x[inexact])
  sub("(\\.[0-9]{3})$", "\\10", text)
}

as_text <- function(column) {
  text <- if (inherits(column, "POSIXt")) {
    sub(" 00:00:00$", "", format(column, "%Y-%m-%d %H:%M:%S"))
  } else if (is.double(column) && !inherits(column, c("Date", "integer64"))) {
    number_text(as.vector(column))
  } else {
    enc2utf8(as.character(column))
  }
  replace(text, is.na(column), "")
}

# Writes a frame under a name that its content gives, and beside it the types of its columns.
write_frame <- function(frame, folder) {
  quoted <- function(text) ifelse(grepl("[\",\r\n]", text), paste0("\"", gsub("\"", "\"\"", text), "\""), text)
  cells <- unname(lapply(frame, function(column) quoted(as_text(column))))
  lines <- c(paste(quoted(enc2utf8(names(frame))), collapse = ","), do.call(paste, c(cells, sep = ",")))
  dir.create(folder, showWarnings = FALSE, recursive = TRUE)
  draft <- tempfile(tmpdir = folder)
  writeLines(lines, draft, useBytes = TRUE)
  stem <- file.path(folder, paste0("frame-", substr(tools::md5sum(draft), 1, 12)))
  file.rename(draft, paste0(stem, ".csv"))
  kinds <- lapply(frame, function(x) list(class = class(x)[1], levels = levels(x), zone = attr(x, "tzone")))
  jsonlite::write_json(kinds, paste0(stem, ".rtypes"), null = "null")
  paste0(stem, ".csv")
}

full_path <- function(path) {
  path <- path.expand(path)
  ifelse(grepl("^([/\\\\]|[A-Za-z]:)", path), path, file.path(getwd(), path))
}

# Returns the paths of some data, after writing the frames among them to a folder.
data_paths <- function(data, folder) {
  parts <- if (is.data.frame(data)) list(data) else as.list(data)
  paths <- vapply(parts, function(part) if (is.data.frame(part)) write_frame(part, folder) else part, "")
  as.character(full_path(unname(paths)))
}

# Returns the types that the columns had in those of the files that were frames.
column_kinds <- function(paths) {
  files <- sub("\\.csv$", ".rtypes", grep("frame-[0-9a-f]+\\.csv$", paths, value = TRUE))
  do.call(c, lapply(files[file.exists(files)], jsonlite::read_json, simplifyVector = TRUE))
}

restore_column <- function(text, kind) {
  values <- suppressWarnings(switch(kind$class,
    factor = ,
    ordered = factor(text, union(kind$levels, text[!is.na(text)]), ordered = kind$class == "ordered"),
    Date = as.Date(text, optional = TRUE),
    POSIXct = as.POSIXct(sub("^(.{10})$", "\\1 00:00:00", text), c(kind$zone, "")[1], format = "%Y-%m-%d %H:%M:%S"),
    logical = as.logical(text),
    integer = as.integer(text),
    numeric = as.numeric(text),
    text
  ))
  # lowbid may have labels of its own there, as for types that it guessed.
  if (identical(is.na(values), is.na(text))) values else text
}

# Columns that hold names, however much those look like numbers.
name_columns <- c("auction", "bidder", "type", "name", "column", "specification", "policy", "quantity", "file")

convert_column <- function(name, text, kind) {
  known <- unique(text[!is.na(text)])
  if (!is.null(kind)) {
    restore_column(text, kind)
  } else if (name %in% name_columns) {
    text
  } else if (length(known) > 0 && all(known %in% c("true", "false"))) {
    as.logical(text)
  } else if (all(grepl("^-?((0|[1-9][0-9]*)(\\.[0-9]+)?([eE][-+]?[0-9]+)?|Inf)$", known))) {
    as.numeric(text)
  } else {
    text
  }
}

# Only an empty cell is missing. lowbid puts an apostrophe before text that a spreadsheet would run.
read_table <- function(path, kinds = NULL) {
  unguarded <- function(text) sub("^'(?=\\s*[-=+@]|[\t\r])", "", text, perl = TRUE)
  table <- utils::read.csv(path, colClasses = "character", na.strings = "", check.names = FALSE, encoding = "UTF-8")
  names(table) <- unguarded(names(table))
  table[] <- Map(function(name, text) convert_column(name, unguarded(text), kinds[[name]]), names(table), table)
  table
}

# Keeps a command's findings, warnings and other results as a table's attributes.
described <- function(table, result) {
  for (key in setdiff(names(result), c("rows", "names", "class"))) attr(table, key) <- result[[key]]
  table
}
