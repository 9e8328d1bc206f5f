\name{lowbid_fit}
\alias{lowbid_fit}
\alias{lowbid_open}
\alias{lowbid_demo}
\alias{lowbid_calibrate}
\alias{lowbid_inspect}
\alias{lowbid_compare}
\alias{lowbid_solve}
\alias{lowbid_simulate}
\alias{lowbid_status}
\alias{lowbid_cancel}
\alias{lowbid_remove}
\alias{lowbid_program}
\title{Fit a Model to Bids}
\description{
Each function runs the \command{lowbid} command of its name. Its warnings are R warnings of class
\code{lowbid_warning}, and its errors have the class \code{lowbid_error}. An interruption stops a run at a checkpoint.

The program is looked for in the option \code{lowbid.program}, in \env{LOWBID_PROGRAM}, on the \env{PATH}
and in \file{~/go/bin}.
}
\usage{
lowbid_fit(model, data = character(), ..., out = tempfile("lowbid-"))
lowbid_open(path)
lowbid_demo(model = NULL, ..., out = tempfile("lowbid-"))
lowbid_calibrate(spec, ..., out = tempfile("lowbid-"))
lowbid_inspect(data, ...)
lowbid_compare(runs, ...)
lowbid_solve(spec, ...)
lowbid_simulate(spec, ...)
lowbid_status(jobs = NULL, ...)
lowbid_cancel(jobs, ...)
lowbid_remove(jobs, ...)
lowbid_program()
}
\arguments{
\item{model}{A model's name, such as \code{"first-price"}, or for \code{lowbid_fit} a study file.}
\item{data}{A data frame, paths, or a list of both.}
\item{...}{The command's flags, with underscores for hyphens. A vector of text repeats its flag, commas join a vector
  of numbers, and names give \code{NAME=VALUE} pairs.}
\item{out}{A new folder for the run. The default goes when R ends.}
\item{path}{The folder of a stored run.}
\item{spec}{A spec file.}
\item{runs}{A list of runs, or their folders.}
\item{jobs}{Ids of jobs on a cluster.}
}
\value{A \code{\link{lowbid_run}}, a data frame, or the list that the command prints with \code{--json}.}
\examples{
\dontrun{
run <- lowbid_fit("first-price", bids, type = "size", preference = c(small = 0.05), out = "runs/base")
}
}
