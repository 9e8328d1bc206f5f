// Package maths is the mathematics of the entry model: the entry game and its equilibria (participation.go,
// equilibria.go), the auctions that follow (bidding.go), the published estimator (moments.go, estimate.go,
// inference.go), the costs that its log-normal bids imply (pools.go), and the outcomes of a rule (rules.go).
// Its subpackage exact has the likelihood that needs no approximation of bids.
package maths
