\name{lowbid_run}
\alias{lowbid_run}
\alias{counterfactual}
\alias{counterfactual.lowbid_run}
\alias{sensitivity}
\alias{sensitivity.lowbid_run}
\alias{predict.lowbid_run}
\alias{plot.lowbid_run}
\alias{lowbid_totals}
\alias{lowbid_table}
\alias{lowbid_report}
\alias{lowbid_resume}
\alias{lowbid_fetch}
\alias{tidy}
\alias{glance}
\title{Work with a Run}
\description{
A run has the data frames \code{$summary}, \code{$costs} and \code{$draws}, the sentences \code{$findings} and
\code{$warnings}, the list \code{$info}, its \code{$path} and, if it was detached, its \code{$job}. It has methods for
\code{print}, \code{summary}, \code{plot}, \code{tidy}, \code{glance} and \code{posterior::as_draws}.
}
\usage{
counterfactual(run, ...)
\method{counterfactual}{lowbid_run}(run, policy, ..., data = NULL)
sensitivity(run, ...)
\method{predict}{lowbid_run}(object, newdata, ..., data = newdata)
\method{plot}{lowbid_run}(x, terms = NULL, ...)
lowbid_totals(run, by)
lowbid_table(run, name)
lowbid_report(run, ...)
lowbid_resume(run, ...)
lowbid_fetch(run, ..., out = tempfile("lowbid-"))
}
\arguments{
\item{run, object, x}{A run. \code{lowbid_fetch} also takes a job's id, and then makes the folder \code{out}.}
\item{policy}{A policy's name, such as \code{"reserve"}.}
\item{...}{The command's flags, as for \code{\link{lowbid_fit}}.}
\item{data, newdata}{Other auctions, or the lettings to predict: a data frame or paths.}
\item{terms}{The quantities to plot. The default is the first ten.}
\item{by}{A column of the data, or \code{"year"}, \code{"firm"}, \code{"size"} or \code{"bidders"}.}
\item{name}{A CSV file of the run, without its ending, such as \code{"dropped"}.}
\item{out}{A new folder.}
}
\value{A data frame, with the command's findings and warnings as attributes; a run; or the report's path.}
