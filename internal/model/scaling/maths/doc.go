// Package maths is the mathematics of the scaling model, in the order of the paper's steps.
// Equation numbers are those of Bolotnyy and Vasserman, "Scaling Auctions as Insurance".
//
// The data are [Tabs], on a common scale. Stage 1 ([QuantityModel]) turns final quantities into bidders'
// beliefs. Stage 2 ([SecondStage]) reads efficiency α and risk tolerance θ = 1/γ from the way in which a bid
// spreads its score; [Estimate] is its point estimate, and GMMBootstrap and TypePosterior give intervals.
// [TypeFit] sums the bidders up auction by auction, and a [World] solves those auctions under other [Rules].
// A [Game] is an auction with known parameters, to solve or to simulate.
package maths
